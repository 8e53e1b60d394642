import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { systemCodeOf } from '../../drive/errors';
import { isOutOfHandles } from '../../drive/handles';
import type { Access } from './disk';

/** From FAT and network disks, which have no modes or owners, or do not let us set times. */
const CANNOT_SET = new Set(['EPERM', 'ENOTSUP', 'ENOSYS', 'EINVAL', 'EACCES']);
const SETGID = 0o2000;

/** Returns whether the attribute was set. */
export function wherePossible(setAttribute: () => void): boolean {
  try {
    setAttribute();
    return true;
  } catch (error) {
    if (!CANNOT_SET.has(systemCodeOf(error) ?? '')) throw error;
    return false;
  }
}

export function setAccess(file: string, { mode, owner, group }: Access): void {
  const now = fs.lstatSync(file);
  if (now.isSymbolicLink()) return;
  // Only root can give a file away, and others only to a group of their own.
  const hasGroup =
    (now.uid !== owner && wherePossible(() => fs.lchownSync(file, owner, group))) ||
    now.gid === group ||
    wherePossible(() => fs.lchownSync(file, -1, group));
  // The rights of one group must not go to another.
  const allowed = hasGroup ? mode : mode & (0o707 | ((mode & 0o007) << 3));
  wherePossible(() => fs.chmodSync(file, allowed | (now.isDirectory() ? now.mode & SETGID : 0)));
}

/** An empty file that a kill has left in the middle of `createAsIn`. */
export function isStrayName(name: string): boolean {
  return /^\.drive-new-[\da-f]{8}$/.test(name);
}

/**
 * Makes `file` in `folder` and moves it away at once: only so does it inherit the folder's group
 * and default ACL, which Node cannot copy. Undefined where that is not possible.
 */
export function createAsIn(folder: string, file: string, flags: number): number | undefined {
  const stray = join(folder, `.drive-new-${randomBytes(4).toString('hex')}`);
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(stray, flags | fs.constants.O_EXCL, 0o666);
    fs.renameSync(stray, file);
    return descriptor;
  } catch (error) {
    if (isOutOfHandles(error)) throw error;
    if (descriptor === undefined) return undefined;
    fs.closeSync(descriptor);
    fs.rmSync(stray, { force: true });
    return undefined;
  }
}
