import { join } from 'node:path';
import { messageOf, systemCodeOf } from '../../drive/errors';
import { l10n } from '../../drive/l10n';

export interface Fingerprint {
  readonly size: number;
  readonly mtime: number;
  readonly ctime: number;
  readonly inode: number;
}

/** Who may use an item. */
export interface Access {
  readonly mode: number;
  readonly owner: number;
  readonly group: number;
}

export interface Stat extends Fingerprint, Access {
  readonly kind: 'file' | 'folder' | 'link' | 'special';
  readonly birth: number;
}

export type DiskEntry =
  | { readonly name: string; readonly stat: Stat }
  | { readonly name: string; readonly stat?: undefined; readonly error: unknown };

export interface DiskWrite {
  readonly append?: boolean;
  /** Fails with `ENOENT` instead of making the file. */
  readonly mustExist?: boolean;
  readonly modified?: number;
  readonly mode?: number;
  /** A new file gets the group and the ACL that it would get in this folder. */
  readonly inheritFrom?: string;
  /** Skips the flush, for what need not survive a power cut. */
  readonly volatile?: boolean;
}

export interface DiskMove {
  /** What the source must still be. */
  readonly source?: Fingerprint;
  /** What the target must still be; null if nothing may be there. Absent: replace whatever is. */
  readonly target?: Fingerprint | null;
  /** Where the replaced target is kept. */
  readonly keepAs?: string;
}

/**
 * The file system seam, rooted at the synced folder. Paths start with a slash on every platform.
 * No call follows a link in its last segment. Failures are Node's system errors.
 */
export interface Disk {
  /** The folder's own path on this machine. */
  readonly root: string;
  now(): number;
  /** Undefined only if the item is certainly not there. */
  stat(path: string): Promise<Stat | undefined>;
  /** Where a link leads, whether or not anything is there. Outside the folder, it starts with `/..`. */
  followLink(path: string): Promise<string>;
  list(path: string): Promise<DiskEntry[]>;
  /** Whether the folder is the top of another file system, so that nothing can be renamed into it. */
  isMountPoint(path: string): Promise<boolean>;
  /** Those below the root. Outside Linux, only the ones that `isMountPoint` has met. */
  mountPoints(): Promise<string[]>;
  read(path: string, start?: number, end?: number): AsyncIterable<Uint8Array>;
  /** Returns once the bytes are flushed. */
  write(
    path: string,
    bytes: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
    options?: DiskWrite,
  ): Promise<Stat>;
  /** Checks and renames in one step. Undefined if a check fails, with nothing changed. */
  move(from: string, to: string, options?: DiskMove): Promise<Stat | undefined>;
  /** As far as the disk and our rights allow. It never lets in more people than `access` does. */
  setAccess(path: string, access: Access): Promise<Stat>;
  makeFolder(path: string): Promise<void>;
  removeFile(path: string): Promise<void>;
  /** Fails unless it is empty. */
  removeFolder(path: string): Promise<void>;
  /** Makes the folder's renames durable, where the platform can. */
  flushFolder(path: string): Promise<void>;
}

export function sameFingerprint(a: Fingerprint, b: Fingerprint): boolean {
  return a.size === b.size && a.mtime === b.mtime && a.ctime === b.ctime && a.inode === b.inode;
}

export function sameAccess(a: Access, b: Access): boolean {
  return a.mode === b.mode && a.owner === b.owner && a.group === b.group;
}

/** Shuts out everybody but the owner, if the item is there. */
export async function makePrivate(disk: Disk, path: string): Promise<void> {
  const stat = await disk.stat(path);
  if (stat && stat.mode & 0o077) await disk.setAccess(path, { ...stat, mode: stat.mode & 0o700 });
}

/** Gives a folder that we have made the access of its model, if that shuts anybody out. */
export async function keepPrivacy(disk: Disk, model: string, path: string): Promise<void> {
  const stat = await disk.stat(model);
  if (stat?.kind !== 'folder' || (stat.mode & 0o055) === 0o055) return;
  await disk.setAccess(path, { ...stat, mode: stat.mode | 0o700 });
}

export async function ensureFolder(disk: Disk, path: string): Promise<void> {
  if ((await disk.stat(path))?.kind === 'folder') return;
  try {
    await disk.makeFolder(path);
  } catch (error) {
    if (systemCodeOf(error) !== 'EEXIST') throw error;
    if ((await disk.stat(path))?.kind === 'folder') return;
    const message = l10n.t(
      '{0} must be a folder, not a file or a link. Move it away.',
      join(disk.root, path),
    );
    throw new Error(message, { cause: error });
  }
}

/** Replaces a small file of our own, so that a crash leaves the old or the new one. */
export async function replaceFile(
  disk: Disk,
  path: string,
  bytes: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): Promise<void> {
  await disk.write(`${path}.new`, bytes);
  await disk.move(`${path}.new`, path);
}

const REASONS: Readonly<Record<string, string>> = {
  ENOSPC: l10n.t('The disk is full.'),
  EDQUOT: l10n.t('The disk is full.'),
  EACCES: l10n.t('This computer denies access to it.'),
  EPERM: l10n.t('This computer denies access to it, or another program has it open.'),
  EBUSY: l10n.t('Another program has it open.'),
  EROFS: l10n.t('The disk is read-only.'),
  ENAMETOOLONG: l10n.t('The name is too long for this disk.'),
  EXDEV: l10n.t('It lies on another disk than its folder.'),
  EMFILE: l10n.t('This program may open no more files. Raise its limit (ulimit -n).'),
  ENFILE: l10n.t('This computer has too many files open.'),
  EILSEQ: l10n.t('The name is not valid Unicode.'),
};

export function reasonOf(error: unknown): string {
  return REASONS[systemCodeOf(error) ?? ''] ?? messageOf(error);
}
