import type { EntryKind } from './entry';
import { l10n } from './l10n';

export interface NameRules {
  /** Why the service cannot hold this name, as a sentence for the user; undefined if it can. */
  problem(name: string, kind: EntryKind): string | undefined;
  /** Names that the service passes over by design, such as `.DS_Store`. */
  ignores(name: string, kind: EntryKind): boolean;
}

/** Two names or paths with the same key are the same item to every service. */
export function nameKey(name: string): string {
  return name.normalize('NFC').toLowerCase();
}

/** An exact name wins over one that differs in case or encoding. */
export function findByName<T>(
  items: readonly T[],
  name: string,
  nameOf: (item: T) => string,
): T | undefined {
  const key = nameKey(name);
  return (
    items.find((item) => nameOf(item) === name) ??
    items.find((item) => nameKey(nameOf(item)) === key)
  );
}

// eslint-disable-next-line no-control-regex -- control characters are what it looks for
const RESERVED_CHARACTER = /[<>:"/\\|?*\u0000-\u001f]/;
const DEVICE_NAME = /^(con|prn|aux|nul|com[1-9]|lpt[1-9])(\.[^.]*)?$/i;
const MAX_NAME_LENGTH = 255;
/** Leaves room for a conflict copy's mark, in any script. */
const MAX_EXTENSION_LENGTH = 40;

/** The rules of Windows, which the services share and add to. */
export function portableNameProblem(name: string): string | undefined {
  const reserved = RESERVED_CHARACTER.exec(name)?.[0];
  if (reserved !== undefined) {
    return reserved < ' '
      ? l10n.t('A name cannot contain control characters.')
      : l10n.t('A name cannot contain {0}.', reserved);
  }
  if (name.trim() === '') return l10n.t('A name cannot be blank.');
  if (name.endsWith('.') || name.endsWith(' '))
    return l10n.t('A name cannot end with a dot or a space.');
  if (DEVICE_NAME.test(name)) return l10n.t('Windows reserves this name for a device.');
  if (name.length > MAX_NAME_LENGTH)
    return l10n.t('A name has at most {0} characters.', MAX_NAME_LENGTH);
  return undefined;
}

export function caseClash(other: string): string {
  return l10n.t(
    'The drive cannot tell it from "{0}": they differ only in case. Rename one of them.',
    other,
  );
}

/** Linux and macOS count a name's length in bytes. */
export function fitsOnDisk(name: string): boolean {
  return Buffer.byteLength(name) <= MAX_NAME_LENGTH;
}

/** Names a second version as OX does: `a (PC).txt`, then `a (PC 1).txt`. A long stem is cut. */
export function conflictName(
  name: string,
  device: string,
  isTaken: (candidate: string) => boolean,
): string {
  const dot = name.lastIndexOf('.');
  const hasExtension = dot > 0 && name.length - dot <= MAX_EXTENSION_LENGTH;
  const [stem, extension] = hasExtension ? [name.slice(0, dot), name.slice(dot)] : [name, ''];
  for (let count = 0; ; count++) {
    const tail = ` (${count === 0 ? device : `${device} ${count}`})${extension}`;
    const head = [...stem];
    while (head.length > 1 && !fitsOnDisk(head.join('') + tail)) head.pop();
    const candidate = head.join('') + tail;
    if (!isTaken(candidate)) return candidate;
  }
}
