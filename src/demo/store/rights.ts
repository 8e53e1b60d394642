import { type Code, OxError } from '../errors';
import type { Role } from '../types';
import { type FileNode, type Folder, type Item, isInTrash, isSystem, subtree } from './nodes';
import type { User } from './people';

export const ownerBits = 403710016;
export const folderRoles: Record<Role, number> = {
  viewer: 257,
  reviewer: 33025,
  author: 4227332,
  admin: 272662788,
};
export const fileRoles: Record<Role, number> = { viewer: 1, reviewer: 2, author: 4, admin: 4 };

const shifts = { folder: 0, read: 7, write: 14, delete: 21, admin: 28 };
type Part = keyof typeof shifts;

export function levelIn(bits: number, part: Part): number {
  return (bits >> shifts[part]) & 127;
}

function highest(user: User, item: Item, value: (bits: number) => number): number {
  let best = 0;
  for (const { entity, group, bits } of item.permissions) {
    if (group ? user.groups.includes(entity) : entity === user.id) {
      best = Math.max(best, value(bits));
    }
  }
  return best;
}

/** The folders on the way to a share can be seen, and no more. */
function leadsToShare(user: User, folder: Folder): boolean {
  return folder.folders.all().some((child) => maySee(user, child));
}

function level(user: User, folder: Folder, part: Part): number {
  const given = highest(user, folder, (bits) => levelIn(bits, part));
  return given === 0 && part === 'folder' && leadsToShare(user, folder) ? 1 : given;
}

export function ownRights(user: User, folder: Folder): number {
  const parts = ['folder', 'read', 'write', 'delete', 'admin'] as const;
  return parts.reduce((bits, part) => bits | (level(user, folder, part) << shifts[part]), 0);
}

export function objectRights(user: User, file: FileNode): number {
  return highest(user, file, (bits) => bits);
}

export function maySee(user: User, folder: Folder): boolean {
  return level(user, folder, 'folder') > 0;
}

export function mayCreateFiles(user: User, folder: Folder): boolean {
  return !isSystem(folder) && level(user, folder, 'folder') >= 2;
}

/** `drive` asks for more than the storage does. */
export function maySyncNewFiles(user: User, folder: Folder): boolean {
  return mayCreateFiles(user, folder) && level(user, folder, 'write') >= 1;
}

export function mayCreateFolders(user: User, folder: Folder): boolean {
  return level(user, folder, 'folder') >= 4;
}

export function isAdmin(user: User, folder: Folder): boolean {
  return !isSystem(folder) && level(user, folder, 'admin') > 0;
}

function folderAllows(user: User, file: FileNode, part: Part): boolean {
  return level(user, file.parent, part) >= (file.createdBy === user.id ? 1 : 2);
}

export function mayRead(user: User, file: FileNode): boolean {
  return folderAllows(user, file, 'read') || objectRights(user, file) >= 1;
}

export function mayWrite(user: User, file: FileNode): boolean {
  return folderAllows(user, file, 'write') || objectRights(user, file) >= 2;
}

export function mayDelete(user: User, file: FileNode): boolean {
  return folderAllows(user, file, 'delete') || objectRights(user, file) >= 4;
}

export function mayEmpty(user: User, folder: Folder): boolean {
  return (
    level(user, folder, 'delete') >= 2 ||
    folder.files.all().every((file) => folderAllows(user, file, 'delete'))
  );
}

/** The storage's check, which also covers the subfolders that the user cannot see. */
export function requireFolderDeletable(user: User, top: Folder): void {
  const refuse = (code: Code): never => {
    throw new OxError(code, top.name);
  };
  for (const folder of subtree(top)) {
    if (folder.standard) refuse('FLD-0021');
    if (!isAdmin(user, folder)) refuse(folder === top ? 'FLD-0010' : 'FLD-0029');
    if (!mayEmpty(user, folder)) refuse('FLD-0029');
  }
}

export function mayShare(user: User, item: Item): boolean {
  if (isInTrash(item)) return false;
  return item.kind === 'file' ? folderAllows(user, item, 'write') : isAdmin(user, item);
}

export function isShared(user: User, item: Item): boolean {
  return item.permissions.some(({ entity, group }) => group || entity !== user.id);
}
