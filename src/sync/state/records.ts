import * as v from 'valibot';
import { l10n } from '../../drive/l10n';
import type { Fingerprint } from '../disk/disk';
import { SyncError } from '../status';
import { DamagedState } from './journal';

export const STATE_FORMAT = 1;

/** A file's content and how it looked on disk when it was hashed. */
export interface FileRecord extends Fingerprint {
  readonly hash: string;
  /** In a synced record: the reconciler's note of the remote side. */
  readonly remote?: string;
}

/** As a `ctime`, it matches no file: the next look hashes again. */
export const UNVERIFIED = -1;

const bindingSchema = v.object({
  /** The account, the remote path and the kind of hash. */
  pair: v.string(),
  path: v.string(),
  inode: v.number(),
  birth: v.number(),
  /** A digest of the account and the certificates that the user has given for this folder. */
  given: v.optional(v.string()),
});
export type Binding = v.InferOutput<typeof bindingSchema>;

const headerSchema = v.object({
  format: v.literal(STATE_FORMAT),
  binding: bindingSchema,
  /** How many changes the lines after it hold at least, so that a cut file is noticed. */
  changes: v.number(),
});
export type Header = v.InferOutput<typeof headerSchema>;

export type Change =
  | [type: 'folder', path: string]
  | [type: 'noFolder', path: string]
  | [type: 'noFile', path: string]
  | [type: 'note', topic: string, key: string, value: string | null]
  | FileChange;

type FileChange = [
  type: 'file',
  path: string,
  hash: string,
  size: number,
  mtime: number,
  ctime: number,
  inode: number,
  remote: string | null,
];

const NUMBER_FIELDS = [3, 4, 5, 6];

export function fileChange(path: string, file: FileRecord): FileChange {
  const { hash, size, mtime, ctime, inode, remote } = file;
  return ['file', path, hash, size, mtime, ctime, inode, remote ?? null];
}

export function recordOf(hash: string, print: Fingerprint, remote?: string): FileRecord {
  const { size, mtime, ctime, inode } = print;
  return { hash, size, mtime, ctime, inode, remote };
}

export function parseHeader(record: unknown): Header {
  if (v.is(v.object({ format: v.pipe(v.number(), v.gtValue(STATE_FORMAT)) }), record)) {
    throw newerFormat();
  }
  if (!v.is(headerSchema, record)) throw new DamagedState();
  return record;
}

export function newerFormat(): SyncError {
  return new SyncError(
    'stopped',
    l10n.t('A newer oxdrive has synced this folder. Update oxdrive to go on.'),
  );
}

// Checked by hand: a schema library takes longer for 100,000 records than reading them does.
export function parseChanges(record: unknown): Change[] {
  if (Array.isArray(record) && record.every(isChange)) return record;
  throw new DamagedState();
}

function isChange(change: unknown): change is Change {
  if (!Array.isArray(change)) return false;
  const items: unknown[] = change;
  // By index: destructuring makes an iterator for each record.
  const { 0: type, 1: first, 2: second } = items;
  if (typeof first !== 'string') return false;
  if (type === 'note') return typeof second === 'string' && isTextOrNull(items[3]);
  if (!first.startsWith('/')) return false;
  if (type !== 'file') return type === 'folder' || type === 'noFolder' || type === 'noFile';
  return (
    typeof second === 'string' &&
    NUMBER_FIELDS.every((index) => typeof items[index] === 'number') &&
    isTextOrNull(items[7])
  );
}

function isTextOrNull(value: unknown): boolean {
  return value === null || typeof value === 'string';
}
