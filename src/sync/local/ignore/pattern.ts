// Git matches bytes, and a regular expression can take exponential time, so no library fits.
// Patterns and paths are strings with one character for each byte of their UTF-8.

/** A byte, a set of bytes with a bit for each, or a star. */
type Token = number | bigint | '*';
/** What matches one name, or any number of names. */
type Segment = readonly Token[] | '*';

/** A rule in gitignore syntax, without regard to case. */
export interface Pattern {
  readonly foldersOnly: boolean;
  /** Whether it is about the path below the rule's folder. Otherwise it is about the name. */
  readonly isAnchored: boolean;
  /** What each match starts with. */
  readonly prefix: string;
  /** What each match ends with. */
  readonly suffix: string;
  /** The longest plain text in it, which rules out most items at little cost. */
  readonly infix: string;
  /** For what follows the prefix. */
  readonly segments: readonly Segment[];
}

/** The comparisons that are left. When they are used up, nothing matches. */
export interface Budget {
  steps: number;
}

const SLASH = 0x2f;
const ANY_BYTE = rangeOf(0, 255);
const CAPITALS = rangeOf(0x41, 0x5a);
const CLASSES = new Map(
  Object.entries({
    alnum: '09AZaz',
    alpha: 'AZaz',
    blank: '\t\t  ',
    cntrl: '\0\x1f\x7f\x7f',
    digit: '09',
    graph: '!~',
    lower: 'az',
    print: ' ~',
    punct: '!/:@[`{~',
    space: '\t\n\r\r  ',
    upper: 'AZ',
    xdigit: '09AFaf',
  }),
);

export function foldedBytes(text: string): string {
  return bytesOf(text).replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
}

/** Capitals of ASCII stay, since the ranges in brackets depend on them. */
function bytesOf(text: string): string {
  if (Buffer.byteLength(text) === text.length) return text;
  const folded = text.replace(/\P{ASCII}/gu, (letter) => letter.toLowerCase().replace('ς', 'σ'));
  return Buffer.from(folded).toString('latin1');
}

export function isException(rule: string): boolean {
  return rule.startsWith('!');
}

/** Undefined for a malformed rule, which matches nothing in git either. */
export function parsePattern(rule: string): Pattern | undefined {
  const foldersOnly = rule.endsWith('/');
  const whole = bytesOf(rule.slice(Number(isException(rule)), foldersOnly ? -1 : undefined));
  const glob = whole.replace(/^\//, '');
  const plain = /^[^*?[\\]*/.exec(glob)?.[0] ?? '';
  const segments = parseSegments(glob.slice(plain.length));
  if (!segments || glob === '') return undefined;
  const prefix = plain.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
  const suffix = plain === glob ? prefix : suffixOf(segments.at(-1) ?? []);
  return {
    foldersOnly,
    isAnchored: whole.includes('/'),
    prefix,
    suffix,
    infix: infixOf(segments),
    segments,
  };
}

function parseSegments(glob: string): Segment[] | undefined {
  const segments: Segment[] = [];
  let tokens: Token[] = [];
  const endSegment = (mayBeNone: boolean): void => {
    if (tokens.length < 2 || tokens.some((token) => token !== '*')) segments.push(tokens);
    else segments.push(...(mayBeNone ? ['*' as const] : [['*' as const], '*' as const]));
    tokens = [];
  };
  for (let index = 0; index < glob.length; index++) {
    const character = glob[index];
    if (character === '[') {
      const set = parseSet(glob, index + 1);
      if (!set) return undefined;
      tokens.push(set.bytes);
      index = set.end;
    } else if (character === '*' || character === '?') {
      tokens.push(character === '*' ? '*' : ANY_BYTE);
    } else {
      if (character === '\\' && ++index === glob.length) return undefined;
      const byte = glob.charCodeAt(index);
      if (byte === SLASH) endSegment(character === '/');
      else tokens.push(byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte);
    }
  }
  endSegment(false);
  return segments;
}

/** From after the opening bracket. `end` is the place of the closing one. */
function parseSet(glob: string, start: number): { bytes: bigint; end: number } | undefined {
  const isNegated = glob[start] === '!' || glob[start] === '^';
  const first = start + Number(isNegated);
  let [bytes, index, bracket] = [0n, first, 0];
  let previous: number | undefined;
  for (; index === first || glob[index] !== ']'; index++) {
    if (bracket <= index) bracket = glob.indexOf(']', index + 1);
    if (bracket < 0) return undefined;
    if (glob.startsWith('[:', index) && bracket > index + 2 && glob[bracket - 1] === ':') {
      const ranges = CLASSES.get(glob.slice(index + 2, bracket - 1));
      if (ranges === undefined) return undefined;
      for (let at = 0; at < ranges.length; at += 2) {
        bytes |= rangeOf(ranges.charCodeAt(at), ranges.charCodeAt(at + 1));
      }
      [index, previous] = [bracket, undefined];
      continue;
    }
    const low = glob[index] === '-' && glob[index + 1] !== ']' ? previous : undefined;
    if (low !== undefined) index++;
    if (glob[index] === '\\') index++;
    const byte = glob.charCodeAt(index);
    bytes |= rangeOf(low ?? byte, byte);
    previous = low === undefined ? byte : undefined;
  }
  bytes |= (bytes & CAPITALS) << 0x20n;
  return { bytes: isNegated ? ANY_BYTE ^ bytes : bytes, end: index };
}

function rangeOf(low: number, high: number): bigint {
  return low <= high ? (2n << BigInt(high)) - (1n << BigInt(low)) : 0n;
}

function suffixOf(segment: Segment): string {
  if (segment === '*') return '';
  const start = segment.findLastIndex((token) => typeof token !== 'number') + 1;
  return Buffer.from(segment.slice(start).map(Number)).toString('latin1');
}

function infixOf(segments: readonly Segment[]): string {
  let longest = '';
  for (const segment of segments) {
    let run = '';
    for (const token of segment) {
      run = typeof token === 'number' ? run + String.fromCharCode(token) : '';
      if (run.length > longest.length) longest = run;
    }
  }
  return longest;
}

/** `subject` is the name or the relative path, whichever the pattern is about, in `foldedBytes`. */
export function matches(pattern: Pattern, subject: string, budget: Budget): boolean {
  budget.steps--;
  if (!subject.startsWith(pattern.prefix) || !subject.endsWith(pattern.suffix)) return false;
  if (!subject.includes(pattern.infix)) return false;
  const names = subject.slice(pattern.prefix.length).split('/');
  budget.steps -= names.length;
  return matchesAll(pattern.segments, names.length, budget, (tokens, at) => {
    const name = names[at] ?? '';
    return matchesAll(tokens, name.length, budget, (token, index) => {
      const byte = name.charCodeAt(index);
      return typeof token === 'number' ? token === byte : ((token >> BigInt(byte)) & 1n) === 1n;
    });
  });
}

/** Only the latest star is ever tried again, so the time is at most parts times length. */
function matchesAll<Part>(
  parts: readonly (Part | '*')[],
  length: number,
  budget: Budget,
  fits: (part: Part, index: number) => boolean,
): boolean {
  let [next, index, afterStar, starEnd] = [0, 0, -1, 0];
  while (budget.steps-- > 0) {
    const part = parts[next];
    if (part === '*') {
      afterStar = ++next;
      starEnd = index;
    } else if (index === length) {
      return part === undefined;
    } else if (part !== undefined && fits(part, index)) {
      next++;
      index++;
    } else if (afterStar < 0) {
      return false;
    } else {
      next = afterStar;
      index = ++starEnd;
    }
  }
  return false;
}
