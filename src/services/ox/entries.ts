import type { Entry, Lock, Rights } from '../../drive/entry';
import { type Folder, SHARED } from './folderCalls';
import { type FileRow, listedName } from './rows';

/** A lock without an end is given one in ten years. */
const ENDLESS_MS = 365 * 86_400_000;

export interface Revision {
  readonly id: string;
  readonly version: string;
  readonly size: number;
  readonly hash?: string;
}

/** Not the sequence number: that also moves when a file is shared or locked. */
export function revisionOf(row: FileRow): string {
  return `${row.version}:${row.file_size}:${row.file_md5sum ?? ''}:${row.id}`;
}

export function parseRevision(revision: string): Revision | undefined {
  const [, version, size, hash, id] = /^([^:]+):(\d+):([0-9a-f]*):(.+)$/s.exec(revision) ?? [];
  return id && version ? { id, version, size: Number(size), hash: hash || undefined } : undefined;
}

/** A folder's bits hold levels, not flags. For files, level 1 means own files only. */
export function levelsOf(bits: number): Record<'folder' | 'write' | 'remove' | 'admin', number> {
  const level = (shift: number): number => (bits >> shift) & 127;
  return { folder: level(0), write: level(14), remove: level(21), admin: level(28) };
}

export function folderEntry(folder: Folder): Entry {
  const levels = levelsOf(folder.rights);
  const isAdmin = levels.admin > 0;
  return {
    name: folder.name,
    ...(folder.label && { label: folder.label }),
    kind: 'folder',
    size: 0,
    modified: folder.modified,
    revision: folder.id,
    id: folder.id,
    rights: { write: levels.folder >= 2, remove: isAdmin && !folder.isStandard, share: isAdmin },
    shared: folder.shared,
  };
}

export function fileEntry(row: FileRow, folder: Folder, me: string, lockedBy?: string): Entry {
  const lock = lockOf(row, me, lockedBy);
  return {
    name: listedName(row),
    kind: 'file',
    size: row.file_size,
    modified: row.last_modified,
    revision: revisionOf(row),
    ...(row.file_md5sum && { hash: row.file_md5sum }),
    rights: fileRights(row, folder, me),
    shared: row.object_permissions.length > 0,
    ...(lock && { lock }),
  };
}

function fileRights(row: FileRow, folder: Folder, me: string): Rights {
  // Which groups the user is in is not known here, so the server has the last word on those.
  const mine = row.object_permissions.filter(({ entity, group }) =>
    group ? folder.id === SHARED.id : entity === me,
  );
  const bits = Math.max(0, ...mine.map((permission) => permission.bits));
  const levels = levelsOf(folder.id === SHARED.id ? 0 : folder.rights);
  const reaches = (level: number): boolean => level > 1 || (level === 1 && row.created_by === me);
  return {
    write: reaches(levels.write) || bits >= 2,
    remove: reaches(levels.remove) || bits >= 4,
    share: row.shareable,
  };
}

/** The server names no holder, but locking makes the holder the last to have changed the file. */
export function lockOf(row: FileRow, me: string, by?: string): Lock | undefined {
  if (row.locked_until === 0) return undefined;
  const hasEnd = row.locked_until > 0 && row.locked_until < Date.now() + ENDLESS_MS;
  return {
    mine: row.modified_by === me,
    ...(by && { by }),
    ...(hasEnd && { until: row.locked_until }),
  };
}
