import * as fs from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { systemCodeOf } from '../../drive/errors';
import { whenHandleIsFree } from '../../drive/handles';
import { l10n } from '../../drive/l10n';
import { ROOT } from '../../drive/paths';
import { pace } from '../../drive/pace';
import { createAsIn, setAccess, wherePossible } from './access';
import type { Access, Disk, DiskEntry, DiskMove, DiskWrite, Fingerprint, Stat } from './disk';
import { sameFingerprint } from './disk';
import { MountTable } from './mountTable';
import { writeChunks } from './writeBehind';

// Metadata calls are synchronous and paced: they take microseconds, far less than a trip through
// the thread pool, and a check stays next to the rename that it guards.

const CHUNK_BYTES = 256 * 1024;
// A file that has just become a FIFO must not block, and one that became a link must not open.
const READ_FLAGS = fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK;
const CANNOT_FLUSH = new Set(['EPERM', 'EISDIR', 'EINVAL', 'ENOTSUP', 'EACCES', 'EBADF']);
// On Windows a file that is open cannot be renamed, and virus scanners open each new one briefly.
const IN_USE = new Set(['EPERM', 'EBUSY', 'EACCES']);
const RENAME_WAITS_MS = [10, 40, 150, 600];

const fsync = promisify(fs.fsync);
const read = promisify(fs.read);

export class NodeDisk implements Disk {
  private readonly separator: string;
  private readonly prefix: string;
  private readonly renameWaits: readonly number[];
  private readonly mounts = new MountTable();

  /** `root` is absolute, with its links resolved. */
  constructor(
    readonly root: string,
    platform = process.platform,
  ) {
    this.separator = platform === 'win32' ? '\\' : '/';
    this.prefix = root.endsWith(this.separator) ? root.slice(0, -1) : root;
    this.renameWaits = platform === 'win32' ? RENAME_WAITS_MS : [];
  }

  now(): number {
    return Date.now();
  }

  async stat(path: string): Promise<Stat | undefined> {
    await pace();
    return statOf(this.native(path));
  }

  async followLink(path: string): Promise<string> {
    const link = this.native(path);
    const target = await fs.promises.realpath(link).catch(async (error: unknown) => {
      if (!isAbsence(error)) throw error;
      return resolve(dirname(link), await fs.promises.readlink(link));
    });
    return ROOT + relative(this.root, target).replaceAll(this.separator, '/');
  }

  async list(path: string): Promise<DiskEntry[]> {
    const folder = this.native(path);
    const entries: DiskEntry[] = [];
    if (path === ROOT) this.mounts.expire();
    for (const name of await whenHandleIsFree(() => fs.readdirSync(folder))) {
      if (entries.length % 256 === 0) await pace();
      try {
        const stat = statOf(folder + this.separator + name);
        if (stat) entries.push({ name, stat });
        else if (name.includes('\ufffd')) entries.push({ name, error: { code: 'EILSEQ' } });
      } catch (error) {
        entries.push({ name, error });
      }
    }
    return entries;
  }

  isMountPoint(path: string): Promise<boolean> {
    return whenHandleIsFree(() => this.mounts.has(this.native(path)));
  }

  async mountPoints(): Promise<string[]> {
    const found = await whenHandleIsFree(() => this.mounts.below(this.prefix + this.separator));
    return found.map((point) => point.slice(this.prefix.length).replaceAll(this.separator, '/'));
  }

  async *read(path: string, start = 0, end = Infinity): AsyncIterable<Uint8Array> {
    await pace();
    const descriptor = await whenHandleIsFree(() => fs.openSync(this.native(path), READ_FLAGS));
    try {
      const stats = fs.fstatSync(descriptor);
      if (!stats.isFile()) throw new Error(l10n.t('It is not a regular file.'));
      const last = Math.min(end, stats.size);
      for (let position = start; position < last;) {
        const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, last - position));
        const count =
          stats.size <= CHUNK_BYTES
            ? fs.readSync(descriptor, buffer, 0, buffer.length, position)
            : (await read(descriptor, buffer, 0, buffer.length, position)).bytesRead;
        if (count === 0) return;
        position += count;
        yield buffer.subarray(0, count);
      }
    } finally {
      fs.closeSync(descriptor);
    }
  }

  async write(
    path: string,
    bytes: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
    options: DiskWrite = {},
  ): Promise<Stat> {
    await pace();
    const { O_WRONLY, O_CREAT, O_APPEND, O_TRUNC, O_NOFOLLOW } = fs.constants;
    const creation = options.mustExist ? 0 : O_CREAT;
    const flags = O_WRONLY | creation | O_NOFOLLOW | (options.append ? O_APPEND : O_TRUNC);
    const file = this.native(path);
    const { mode, modified, inheritFrom } = options;
    const model = options.append ? undefined : inheritFrom;
    const descriptor = await whenHandleIsFree(
      () =>
        (model ? createAsIn(this.native(model), file, flags) : undefined) ?? openOwn(file, flags),
    );
    try {
      if (mode !== undefined) wherePossible(() => fs.fchmodSync(descriptor, mode));
      await writeChunks(descriptor, bytes);
      if (modified !== undefined) {
        wherePossible(() => fs.futimesSync(descriptor, Date.now() / 1000, modified / 1000));
      }
      if (!options.volatile) await fsync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    // Windows and network disks may set a file's times only when it is closed.
    return toStat(fs.lstatSync(file));
  }

  async move(from: string, to: string, options: DiskMove = {}): Promise<Stat | undefined> {
    await pace();
    const [source, target] = [this.native(from), this.native(to)];
    const copy = options.keepAs === undefined ? undefined : this.native(options.keepAs);
    let expected = options.target;
    for (let attempt = 0; ; attempt++) {
      if (!matches(source, options.source) || !matches(target, expected)) return undefined;
      try {
        renameKeeping(source, target, copy);
        return toStat(fs.lstatSync(target));
      } catch (error) {
        const wait = this.renameWaits[attempt];
        if (wait === undefined || !IN_USE.has(systemCodeOf(error) ?? '')) throw error;
        // Keeping the target, and taking that back, has changed its ctime.
        if (expected) expected = { ...expected, ctime: statOf(target)?.ctime ?? expected.ctime };
        await setTimeout(wait);
      }
    }
  }

  async setAccess(path: string, access: Access): Promise<Stat> {
    await pace();
    setAccess(this.native(path), access);
    return toStat(fs.lstatSync(this.native(path)));
  }

  async makeFolder(path: string): Promise<void> {
    await pace();
    fs.mkdirSync(this.native(path));
  }

  removeFile(path: string): Promise<void> {
    return fs.promises.unlink(this.native(path));
  }

  removeFolder(path: string): Promise<void> {
    return fs.promises.rmdir(this.native(path));
  }

  async flushFolder(path: string): Promise<void> {
    let descriptor: number | undefined;
    try {
      const flags = fs.constants.O_RDONLY | fs.constants.O_DIRECTORY;
      descriptor = await whenHandleIsFree(() => fs.openSync(this.native(path), flags));
      await fsync(descriptor);
    } catch (error) {
      // Windows and some network disks cannot flush a folder; one that is gone needs no flush.
      if (!CANNOT_FLUSH.has(systemCodeOf(error) ?? '') && !isAbsence(error)) throw error;
    } finally {
      if (descriptor !== undefined) fs.closeSync(descriptor);
    }
  }

  native(path: string): string {
    if (path === ROOT) return this.root;
    return this.prefix + (this.separator === '/' ? path : path.replaceAll('/', this.separator));
  }
}

/** For our own files. A cut download has the mode of the file that it replaces, even read-only. */
function openOwn(file: string, flags: number): number {
  try {
    return fs.openSync(file, flags, 0o666);
  } catch (error) {
    const stat = statOf(file);
    if (stat?.kind !== 'file' || stat.mode & fs.constants.S_IWUSR) throw error;
    fs.chmodSync(file, stat.mode | fs.constants.S_IWUSR);
    return fs.openSync(file, flags);
  }
}

function renameKeeping(source: string, target: string, copy: string | undefined): void {
  const undo = copy === undefined ? undefined : keep(target, copy);
  try {
    fs.renameSync(source, target);
  } catch (error) {
    undo?.();
    throw error;
  }
}

/** Returns the way back. A hard link keeps the old content in place until the rename. */
function keep(file: string, copy: string): () => void {
  try {
    fs.linkSync(file, copy);
    return () => fs.unlinkSync(copy);
  } catch {
    fs.renameSync(file, copy);
    return () => fs.renameSync(copy, file);
  }
}

function matches(file: string, expected: Fingerprint | null | undefined): boolean {
  if (expected === undefined) return true;
  const stat = statOf(file);
  return stat && expected ? sameFingerprint(stat, expected) : !stat && !expected;
}

function isAbsence(error: unknown): boolean {
  const code = systemCodeOf(error);
  return code === 'ENOENT' || code === 'ENOTDIR';
}

function statOf(file: string): Stat | undefined {
  try {
    const stats = fs.lstatSync(file, { throwIfNoEntry: false });
    return stats && toStat(stats);
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}

function toStat(stats: fs.Stats): Stat {
  return {
    kind: kindOf(stats),
    size: stats.size,
    mtime: stats.mtimeMs,
    ctime: stats.ctimeMs,
    inode: stats.ino,
    mode: stats.mode & 0o777,
    owner: stats.uid,
    group: stats.gid,
    birth: stats.birthtimeMs,
  };
}

function kindOf(stats: fs.Stats): Stat['kind'] {
  if (stats.isFile()) return 'file';
  if (stats.isDirectory()) return 'folder';
  return stats.isSymbolicLink() ? 'link' : 'special';
}
