import { createHash, randomBytes } from 'node:crypto';
import type { Hashing } from '../../drive/content';
import { joinPath, ROOT } from '../../drive/paths';
import type { Disk, DiskWrite, Stat } from '../disk/disk';
import { onDiskAt, TEMP_FOLDER } from '../state/layout';

const PART_SUFFIX = '.part';
const KEEP_PARTS_MS = 7 * 24 * 60 * 60 * 1000;

/** A file that is whole, verified and flushed. */
export interface Source {
  readonly pathOnDisk: string;
  readonly stat: Stat;
  readonly hash: string;
}

const processTag = randomBytes(4).toString('hex');
let count = 0;

/** `top` is that of the disk which the file is meant for. */
export function newTempPath(top: string): string {
  return joinPath(onDiskAt(top, TEMP_FOLDER), `${processTag}-${count++}`);
}

/** The same for the same content, so that a download that was cut finds its start again. */
export function partPathOf(top: string, contentId: string): string {
  const name = createHash('sha256').update(contentId).digest('hex').slice(0, 24);
  return joinPath(onDiskAt(top, TEMP_FOLDER), name + PART_SUFFIX);
}

export async function clearTempFiles(disk: Disk, top = ROOT): Promise<void> {
  const folder = onDiskAt(top, TEMP_FOLDER);
  for (const { name, stat } of await disk.list(folder)) {
    if (name.endsWith(PART_SUFFIX) && stat && disk.now() - stat.ctime < KEEP_PARTS_MS) continue;
    await dropTempFile(disk, joinPath(folder, name));
  }
}

/** One that stays behind is cleared when the folder is next opened. */
export function dropTempFile(disk: Disk, path: string): Promise<void> {
  return disk.removeFile(path).catch(() => undefined);
}

/** Writes and flushes the bytes. The hash is of the whole file, also when appending. */
export async function writeTempFile(
  disk: Disk,
  hashing: Hashing,
  path: string,
  open: () => Promise<Iterable<Uint8Array> | AsyncIterable<Uint8Array>>,
  options: DiskWrite,
): Promise<Source> {
  const hasher = hashing.create();
  if (options.append) for await (const chunk of disk.read(path)) hasher.update(chunk);
  async function* hashed(): AsyncIterable<Uint8Array> {
    for await (const chunk of await open()) {
      hasher.update(chunk);
      yield chunk;
    }
  }
  const stat = await disk.write(path, hashed(), options);
  return { pathOnDisk: path, stat, hash: hasher.digest() };
}
