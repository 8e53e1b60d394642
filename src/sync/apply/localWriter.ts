import { systemCodeOf } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { nameKey } from '../../drive/names';
import { isWithin, joinPath, lineageOf, nameOf, parentOf, ROOT } from '../../drive/paths';
import { sameAccess, type Access, type Stat } from '../disk/disk';
import { Stale, type LocalFolder, type Sighting } from '../local/localFolder';
import type { Mounts } from '../mounts/mounts';
import type { FileRecord } from '../state/records';
import type { Recovery } from '../state/recovery';
import type { SyncState } from '../state/state';
import { dropTempFile, newTempPath, writeTempFile, type Source } from './tempFiles';

/**
 * The only code that changes the user's files. Each change takes what the caller has just seen, and
 * throws `Stale` if that no longer holds. What it replaces or removes goes to the recovery folder.
 */
export class LocalWriter {
  constructor(
    private readonly local: LocalFolder,
    private readonly state: SyncState,
    private readonly mounts: Mounts,
    private readonly recovery: Recovery,
    private readonly unsavedFiles: () => readonly string[],
  ) {}

  /** The top of the disk that holds this file, which is where its temporary files belong. */
  diskOf(path: string): string {
    return this.mounts.topOf(this.local.onDisk(parentOf(path)));
  }

  /** Gives a file of our own the mode, owner and group of the one that it stands in for. */
  async withAccess(source: Source, access: Access | undefined): Promise<Source> {
    if (!access || sameAccess(source.stat, access)) return source;
    return { ...source, stat: await this.local.disk.setAccess(source.pathOnDisk, access) };
  }

  async place(
    source: Source,
    path: string,
    replaced: Sighting | undefined,
    remote?: string,
  ): Promise<{ file: FileRecord; kept: string | undefined }> {
    const { local } = this;
    const keepAs = replaced && (await this.placeForCopy(path, 'replaced'));
    await local.requireFolder(parentOf(path));
    await local.announceChange(path);
    this.refuseUnsaved(path);
    const checks = { source: source.stat, target: replaced?.stat ?? null, keepAs };
    const stat = await this.move(source.pathOnDisk, local.onDisk(path), checks);
    const file = this.record(path, local.recordAfterMove(source.hash, source.stat, stat, remote));
    return { file, kept: keepAs };
  }

  async moveFile(
    from: string,
    seen: Required<Sighting>,
    to: string,
    replaced: Sighting | undefined,
    remote?: string,
  ): Promise<FileRecord> {
    const { local } = this;
    await local.announceChange(from);
    this.refuseUnsaved(from);
    const source = { pathOnDisk: local.onDisk(from), stat: seen.stat, hash: seen.file.hash };
    let file: FileRecord;
    if (replaced && (await this.isSameItem(from, seen.stat, to, replaced.stat))) {
      await local.announceChange(to);
      const stat = await this.move(source.pathOnDisk, local.onDisk(to), { source: seen.stat });
      file = this.record(to, local.recordAfterMove(source.hash, seen.stat, stat, remote));
    } else if (this.diskOf(from) !== this.diskOf(to)) {
      file = await this.copyAcross(source, to, replaced, remote);
      // A power cut must leave at least one of the two in place.
      await local.disk.flushFolder(local.onDisk(parentOf(to)));
      await this.discard(from, seen);
    } else {
      ({ file } = await this.place(source, to, replaced, remote));
    }
    local.dropFile(from);
    return file;
  }

  async discard(path: string, seen: Sighting): Promise<void> {
    const copy = await this.placeForCopy(path, 'removed');
    await this.local.announceChange(path);
    this.refuseUnsaved(path);
    await this.move(this.local.onDisk(path), copy, { source: seen.stat, target: null });
    this.local.dropFile(path);
  }

  async makeFolder(path: string): Promise<void> {
    const { local } = this;
    await local.requireFolder(parentOf(path));
    try {
      await local.disk.makeFolder(local.onDisk(path));
    } catch (error) {
      // What has appeared since the scan may hold files: it must not pass for empty.
      throw systemCodeOf(error) === 'EEXIST' ? new Stale() : error;
    }
    local.tree.addFolder(path);
    this.state.flushFirst(local.onDisk(parentOf(path)));
  }

  /** A folder cannot be renamed onto another disk, nor while a disk is mounted on it. */
  canMoveFolder(from: string, to: string): boolean {
    return this.mounts.topOf(this.local.onDisk(from)) === this.diskOf(to);
  }

  async moveFolder(from: string, to: string): Promise<void> {
    const { local } = this;
    await local.requireFolder(from);
    await local.requireFolder(parentOf(to));
    const [source, target] = [local.onDisk(from), joinPath(local.onDisk(parentOf(to)), nameOf(to))];
    const [seen, existing] = [await local.disk.stat(source), await local.disk.stat(target)];
    this.refuseUnsaved(from);
    if (seen) await local.announceMove(from, to, seen);
    const isCaseOnly = seen && existing && (await this.isSameItem(from, seen, to, existing));
    await this.move(source, target, isCaseOnly ? {} : { target: null });
    local.moveFolder(from, to);
  }

  /** Returns whether it is gone. A mount point stays, as does a folder that holds anything. */
  async removeFolder(path: string): Promise<boolean> {
    const { local } = this;
    if (this.mounts.topOf(path) === path) return false;
    try {
      await local.requireFolder(path);
      await local.disk.removeFolder(local.onDisk(path));
    } catch (error) {
      const code = systemCodeOf(error);
      if (code === 'ENOTEMPTY' || code === 'EEXIST') return false;
      if (!(error instanceof Stale)) throw error;
    }
    this.state.flushFirst(local.onDisk(parentOf(path)));
    local.dropFolder(path);
    return true;
  }

  /** A folder that no scan has seen may be `.git` under a second name, as `GIT~1` on Windows. */
  requireScannedParent(path: string): void {
    if (!this.local.tree.hasFolder(parentOf(path))) throw new Stale();
  }

  refuseUnsaved(path: string): void {
    if (this.unsavedFiles().some((file) => isWithin(nameKey(file), nameKey(path)))) {
      throw new Error(
        l10n.t('It changed on the drive, and has unsaved text here. Save or revert it.'),
      );
    }
  }

  /** On a disk that ignores case, the new name already finds the old item. */
  async isSameItem(from: string, source: Stat, to: string, target: Stat): Promise<boolean> {
    if (nameKey(from) !== nameKey(to)) return false;
    if (source.inode === target.inode) return true;
    // FUSE numbers each spelling by itself. Two items would both be listed.
    for (const path of lineageOf(from)) {
      if (to.startsWith(`${path}/`) || path === ROOT) break;
      const entries = await this.local.disk.list(this.local.onDisk(parentOf(path)));
      const key = nameKey(nameOf(path));
      if (entries.filter(({ name }) => nameKey(name) === key).length !== 1) return false;
    }
    return true;
  }

  private placeForCopy(path: string, reason: 'replaced' | 'removed'): Promise<string> {
    return this.recovery.placeFor(path, reason, this.diskOf(path).normalize('NFC'));
  }

  private async copyAcross(
    { pathOnDisk, stat, hash }: Source,
    to: string,
    replaced: Sighting | undefined,
    remote: string | undefined,
  ): Promise<FileRecord> {
    const { disk, hashing } = this.local;
    const temp = newTempPath(this.diskOf(to));
    try {
      const open = (): Promise<AsyncIterable<Uint8Array>> => Promise.resolve(disk.read(pathOnDisk));
      const options = { modified: stat.mtime, inheritFrom: this.local.onDisk(parentOf(to)) };
      const copy = await writeTempFile(disk, hashing, temp, open, options);
      if (copy.hash !== hash) throw new Stale();
      return (await this.place(await this.withAccess(copy, stat), to, replaced, remote)).file;
    } catch (error) {
      await dropTempFile(disk, temp);
      throw error;
    }
  }

  private record(path: string, file: FileRecord): FileRecord {
    this.local.tree.setFile(path, file);
    return file;
  }

  private async move(...call: Parameters<LocalFolder['disk']['move']>): Promise<Stat> {
    const stat = await this.local.disk.move(...call).catch((error: unknown) => {
      throw systemCodeOf(error) === 'ENOENT' ? new Stale() : error;
    });
    if (!stat) throw new Stale();
    const [from, to, options] = call;
    for (const path of [from, to, options?.keepAs ?? to]) this.state.flushFirst(parentOf(path));
    return stat;
  }
}
