import type { FileTree } from '../../drive/fileTree';
import { l10n } from '../../drive/l10n';
import { nameKey } from '../../drive/names';
import { isWithin, joinPath, parentOf, rebasePath, ROOT, segmentsOf } from '../../drive/paths';
import { clearTempFiles, dropTempFile } from '../apply/tempFiles';
import { isStrayName } from '../disk/access';
import { checkedDisk } from '../disk/checkedDisk';
import type { Disk, DiskEntry, Stat } from '../disk/disk';
import { createWorkFolders, LOWER_CASE_FILE, onDiskAt } from '../state/layout';
import { PAIRING_FILE, STATE_NAME } from '../state/layout';
import type { SyncState } from '../state/state';
import { LetterCase, probeLetterCase } from './letterCase';
import { NOT_MOUNTED } from './missing';
import { Mounts } from './mounts';

/**
 * The folder's disks as sync must see them. Below a mount point whose disk is away, nothing is
 * reported absent and nothing is changed: the calls fail, so the folder counts as unreadable.
 */
export class FolderDisks {
  readonly disk: Disk;
  readonly mounts: Mounts;
  private readonly letterCase: LetterCase;
  private readonly prepared = new Set<string>();
  private readonly unwritable = new Map<string, unknown>();
  private readonly strays = new Set<string>();

  constructor(
    private readonly plain: Disk,
    state: SyncState,
    scanned: () => FileTree<unknown>,
  ) {
    const mounts = (this.mounts = new Mounts(plain, state));
    this.letterCase = new LetterCase(plain, () => state.synced, scanned);
    const checked = checkedDisk(plain, (path) => mounts.require(parentOf(path)));
    this.disk = {
      ...checked,
      stat: (path) => this.stat(path),
      list: (path) => this.list(path),
      read: (...call) => this.read(...call),
      async move(from, to, options) {
        await mounts.require(parentOf(to));
        const stat = await checked.move(from, to, options);
        if (stat?.kind === 'folder') mounts.moved(from, to);
        return stat;
      },
    };
  }

  /** Makes each disk ready to be written to. A scan changes nothing, so it cannot do this. */
  async prepare(): Promise<void> {
    const { plain, mounts } = this;
    for (const top of [ROOT, ...mounts.points]) {
      if (this.prepared.has(top) || (await mounts.isMissing(top))) continue;
      try {
        if (top !== ROOT) {
          await createWorkFolders(plain, top);
          await mounts.mark(top);
          await clearTempFiles(plain, top);
        }
        await probeLetterCase(plain, top);
        this.prepared.add(top);
        this.unwritable.delete(top);
      } catch (error) {
        // A read-only disk can still send.
        if (top !== ROOT) this.unwritable.set(top, error);
      }
    }
    for (const path of this.strays) await dropTempFile(plain, path);
    this.strays.clear();
    this.letterCase.expire();
  }

  /** Throws what kept `prepare` from making the disk's own folders. */
  requireWritable(top: string): void {
    if (this.unwritable.has(top)) throw this.unwritable.get(top);
  }

  /** Whatever is mounted there next is another disk. */
  async forgetMissing(folder: string): Promise<void> {
    if (!(await this.mounts.forgetMissing(folder))) {
      throw new Error(l10n.t('No disk is missing at {0}.', folder));
    }
    for (const top of this.prepared) if (isWithin(top, folder)) this.prepared.delete(top);
    this.unwritable.clear();
  }

  private async stat(path: string): Promise<Stat | undefined> {
    const stat = await this.plain.stat(path);
    if (!stat) await this.mounts.require(path);
    return stat;
  }

  private async *read(...call: Parameters<Disk['read']>): AsyncIterable<Uint8Array> {
    try {
      yield* this.plain.read(...call);
    } catch (error) {
      await this.mounts.require(call[0]);
      throw error;
    }
  }

  private async list(folder: string): Promise<DiskEntry[]> {
    const { plain, mounts } = this;
    let entries = await plain.list(folder).catch(async (error: unknown) => {
      await mounts.require(folder);
      const [point] = await this.missingBelow(folder);
      if (point === undefined || (await plain.stat(folder))) throw error;
      throw new Error(NOT_MOUNTED);
    });
    if (segmentsOf(folder).includes(STATE_NAME)) return entries;
    const hasState = folder !== ROOT && entries.some(({ name }) => name === STATE_NAME);
    if (hasState && (await plain.stat(folder + PAIRING_FILE))) return entries;
    // After the listing, so that an unmount during it is noticed too.
    await mounts.review(folder);
    await mounts.require(folder);

    const top = mounts.topOf(folder);
    entries = entries.filter(({ name, stat }) => {
      if (!isStrayName(name) || stat?.size !== 0) return name !== STATE_NAME || top !== folder;
      this.strays.add(joinPath(folder, name));
      return false;
    });
    if (await plain.stat(onDiskAt(top, LOWER_CASE_FILE))) {
      entries = await this.letterCase.restore(folder, entries);
    }
    return [...entries, ...(await this.vanishedIn(folder, entries))];
  }

  /** Many systems remove a mount point along with its disk. It is listed all the same. */
  private async vanishedIn(folder: string, entries: DiskEntry[]): Promise<DiskEntry[]> {
    const names = new Set<string>();
    for (const point of await this.missingBelow(folder)) {
      const [name = ''] = segmentsOf(rebasePath(point, folder.normalize('NFC'), ROOT));
      if (!entries.some((entry) => nameKey(entry.name) === nameKey(name))) names.add(name);
    }
    const stat = names.size > 0 && (await this.plain.stat(folder));
    return stat ? [...names].map((name) => ({ name, stat })) : [];
  }

  private async missingBelow(folder: string): Promise<string[]> {
    const missing: string[] = [];
    for (const point of this.mounts.points) {
      const isBelow = isWithin(parentOf(point), folder.normalize('NFC'));
      if (isBelow && (await this.mounts.isMissing(point))) missing.push(point);
    }
    return missing;
  }
}
