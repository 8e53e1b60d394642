import { isUtf8 } from 'node:buffer';

/** A line of a rule file that is neither blank nor a comment. */
export interface RuleLine {
  /** From 1. */
  readonly line: number;
  readonly text: string;
}

const LEGACY_ENCODINGS = [
  ...['windows-1252', 'windows-1250', 'windows-1251'],
  ...['shift_jis', 'gbk', 'big5', 'euc-kr'],
];
/** Each costs seven readings. A file with more is no text, and the rest is read as Latin-1. */
const MAX_LEGACY_LINES = 1000;
const BYTE_ORDER_MARK = /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/;
// In a UTF-16 file, it was added by a shell that writes another encoding, and would read as Chinese.
const ASCII_LINE = /[ -~]{3}\r?\n(?!\0)/;

/** Splits a rule file as git does. What git cannot read, such as UTF-16, is read as it was meant. */
export function decodeRules(file: Uint8Array): RuleLine[] {
  const bytes = (fromUtf16(file) ?? Buffer.from(file)).toString('latin1');
  const lines = bytes.replace(BYTE_ORDER_MARK, '').split(bytes.includes('\n') ? '\n' : '\r');
  let legacyLines = 0;
  const readingsOf = (line: string): string[] => {
    const encoded = Buffer.from(line, 'latin1');
    if (isUtf8(encoded)) return [normalized(encoded.toString())];
    // Synced names are Unicode, so a rule in a code page would cover nothing. Each reading counts.
    if (++legacyLines > MAX_LEGACY_LINES) return [line];
    return [...new Set(LEGACY_ENCODINGS.flatMap((encoding) => decodeAs(encoding, encoded) ?? []))];
  };
  return lines.flatMap((raw, index) => {
    const line = withoutZeros(raw);
    if (line === '' || line.startsWith('#')) return [];
    const texts = readingsOf(line).map(trimEnd);
    return texts.flatMap((text) => (text === '' ? [] : [{ line: index + 1, text }]));
  });
}

/** Sorting a run of accents takes quadratic time, and no name is as long as these pieces. */
function normalized(text: string): string {
  return text.replace(/.{1,1000}/gsu, (piece) => piece.normalize('NFC'));
}

/** As UTF-8, if the whole file is UTF-16, with or without a byte-order mark. */
function fromUtf16(file: Uint8Array): Buffer | undefined {
  const bytes = Buffer.from(file).toString('latin1');
  const mark = BYTE_ORDER_MARK.exec(bytes)?.[0];
  const zero = bytes.indexOf('\0');
  if ((mark ? mark.length !== 2 : zero < 0) || ASCII_LINE.test(bytes)) return undefined;
  const isLittle = mark ? mark === '\xff\xfe' : zero % 2 === 1;
  const text = decodeAs(isLittle ? 'utf-16le' : 'utf-16be', file);
  if (text === undefined || text.includes('\0')) return undefined;
  // Without a mark, a line feed that is no UTF-16 character shows that there are bytes of UTF-8.
  return mark || !bytes.includes('\n') || text.includes('\n') ? Buffer.from(text) : undefined;
}

/** Git ends a rule at a zero byte. But PowerShell appends lines in UTF-16 to any file. */
function withoutZeros(line: string): string {
  if (!line.includes('\0')) return line.replace(/\r$/, '');
  const parts = line.replace(/^\0?(\xff\xfe|\xfe\xff)?/, '').split('\0');
  const isWide = parts.every((part) => part.length <= 1);
  const isAfterWideLine = parts.length === 1 && line.startsWith('\0');
  const text = isWide || isAfterWideLine ? parts.join('') : (line.split('\0')[0] ?? '');
  return text.replace(/\r$/, '');
}

function decodeAs(encoding: string, bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Spaces at the end go, unless a backslash keeps them. */
function trimEnd(text: string): string {
  let end = 0;
  for (let index = 0; index < text.length; index++) {
    if (text[index] === '\\') end = ++index + 1;
    else if (text[index] !== ' ') end = index + 1;
  }
  return text.slice(0, end);
}
