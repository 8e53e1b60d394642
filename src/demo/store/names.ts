import { OxError } from '../errors';

const plainAscii = /^[ -~]*$/;
// eslint-disable-next-line no-control-regex
const illegalCharacter = /[<>:"/\\|?*\x00-\x1f]/;
const reservedName = /^(con|prn|aux|nul|com[1-9]|lpt[1-9])(\.[^.]*)?$/i;
const ignoredFileName =
  /^(desktop\.ini|thumbs\.db|\.ds_store|icon\r|.*\.drivepart|\.msngr_hstr_data_.*\.log)$/is;
const ignoredPath = /^\/\.drive(\/|$)|\/(\.msngr_hstr_data|\.drive-meta)$/i;

export const temporaryName = '.drive';
const longestSyncedName = 255;
export const longestName = 767;

export function nfc(text: string): string {
  return plainAscii.test(text) ? text : text.normalize('NFC');
}

/** The key under which names are equal. Java folds case one character at a time: ß is not SS. */
export function fold(text: string): string {
  if (plainAscii.test(text)) return text.toLowerCase();
  return foldCase(text.normalize('NFC'));
}

export function foldCase(text: string): string {
  return Array.from(text, (character) => {
    const upper = character.toUpperCase();
    const lower = (upper.length === character.length ? upper : character).toLowerCase();
    return lower.slice(0, character.length);
  }).join('');
}

export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function segments(path: string): string[] {
  return path.split('/').filter((segment) => segment !== '');
}

/** The names that a `drive` path stands for: `/ a` is `/a`. */
export function trimmedSegments(path: string): string[] {
  return path.includes(' ') ? segments(path.replace(/ *\/ *| +$/g, '/')) : segments(path);
}

export function isPartName(name: string): boolean {
  return name.endsWith('.drivepart');
}

export function joinPath(parent: string, name: string): string {
  return parent === '/' ? `/${name}` : `${parent}/${name}`;
}

function isInvalidSegment(name: string): boolean {
  return (
    name.trim() === '' ||
    name.length > longestSyncedName ||
    illegalCharacter.test(name) ||
    /[. ]$/.test(name)
  );
}

/** For files and for stored folders. A path that a client sends may hold a reserved name. */
export function isInvalidName(name: string): boolean {
  return isInvalidSegment(name) || reservedName.test(name);
}

export function isInvalidPath(path: string): boolean {
  if (path === '/') return false;
  return !path.startsWith('/') || path.slice(1).split('/').some(isInvalidSegment);
}

export function isIgnoredFileName(name: string): boolean {
  return ignoredFileName.test(name);
}

export function isIgnoredPath(path: string): boolean {
  return ignoredPath.test(path);
}

/** The storage layer's own check. It lets through names that `drive` hides, such as `nul.txt`. */
export function checkName(name: string, kind: 'file' | 'folder' = 'file'): void {
  if (/[<>:"/\\|?*]/.test(name)) throw new OxError('FILE_STORAGE-0065', name);
  if (!name.includes('.') && reservedName.test(name)) throw new OxError('FILE_STORAGE-0066', name);
  if (name === '.' || name === '..') throw new OxError('FILE_STORAGE-0067', name);
  if (/[. \t-\r]$/.test(name)) throw new OxError('FILE_STORAGE-0068', name);
  if (name.length > longestName) throw new OxError(kind === 'file' ? 'IFO-0100' : 'FLD-0064');
}

function splitExtension(name: string): [string, string] {
  const dot = name.lastIndexOf('.');
  return dot < 0 ? [name, ''] : [name.slice(0, dot), name.slice(dot)];
}

function nextName(name: string, device: string | undefined): string {
  const [stem, extension] = splitExtension(name);
  const label = device ? `${device} ` : '';
  const [, base, suffix = ''] = /^(.*) \(([^()]*)\)$/s.exec(stem) ?? [];
  if (device && suffix === device) return `${base} (${label}1)${extension}`;
  const count = suffix.startsWith(label) ? suffix.slice(label.length) : '';
  if (/^\d+$/.test(count)) return `${base} (${label}${BigInt(count) + 1n})${extension}`;
  return `${stem} (${device || 1})${extension}`;
}

/** `name` itself if it is free, else `a (1).txt` or `a (PC).txt` and their successors. */
export function freeName(name: string, taken: (name: string) => boolean, device?: string): string {
  let candidate = name;
  while (taken(candidate)) candidate = nextName(candidate, device);
  return candidate;
}

/** The storage layer's way to a free name: it appends a count, even to a name that has one. */
export function numberedName(name: string, taken: (name: string) => boolean): string {
  const [stem, extension] = splitExtension(name);
  let candidate = name;
  for (let count = 1; taken(candidate); count++) candidate = `${stem} (${count})${extension}`;
  return candidate;
}

export function timestampName(name: string, now: number, device?: string): string {
  const [stem, extension] = splitExtension(name);
  return device ? `${stem} (${device} ${now})${extension}` : `${stem} ${now}${extension}`;
}

const mimeTypes = new Map([
  ['.txt', 'text/plain'],
  ['.old', 'application/x-trash'],
  ['.csv', 'text/csv'],
  ['.css', 'text/css'],
  ['.html', 'text/html'],
  ['.js', 'application/javascript'],
  ['.json', 'application/json'],
  ['.jpg', 'image/jpeg'],
  ['.png', 'image/png'],
  ['.svg', 'image/svg+xml'],
  ['.pdf', 'application/pdf'],
  ['.zip', 'application/zip'],
]);

export function guessMimeType(name: string): string {
  return mimeTypes.get(splitExtension(name)[1].toLowerCase()) ?? 'application/octet-stream';
}

/** Whole-string match in which `*` and `?` match any character, and `\*` and `\?` are literal. */
export function globToRegExp(glob: string, caseSensitive = false): RegExp {
  const source = glob.replace(/\\[*?]|\*+|[?\\^$.+()[\]{}|]/g, (token) => {
    if (token.startsWith('*')) return '.*';
    if (token === '?') return '.';
    return token.length === 2 ? token : `\\${token}`;
  });
  return new RegExp(`^${source}$`, caseSensitive ? 'su' : 'sui');
}
