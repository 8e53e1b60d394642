import { join } from 'node:path';
import { nameKey } from '../../drive/names';
import { joinPath, lineageOf, parentOf, rebasePath, ROOT } from '../../drive/paths';
import { ensureFolder, keepPrivacy, type Disk } from '../disk/disk';
import type { RecoveryCopy } from '../status';
import { createWorkFolders, onDiskAt, PAIRING_FILE, RECOVERY_FOLDER } from './layout';

// A copy lies at <batch>/<its path>, where the batch's name holds the time and the reason. With no
// index there is nothing to damage, and a file manager is enough to get a file back.

export const KEEP_MS = 30 * 24 * 60 * 60 * 1000;
export const DEFAULT_RECOVERY_BYTES = 2 * 1024 ** 3;

type Reason = RecoveryCopy['reason'];

interface Batch {
  /** Of the disk that it lies on. */
  readonly top: string;
  readonly folder: string;
  readonly time: number;
  readonly reason: Reason;
}

export class Recovery {
  private readonly open = new Map<string, { folder: string; used: Map<string, boolean> }>();
  private readonly sizes = new Map<string, number>();
  private lastTime = 0;
  private passStart: number | undefined;

  constructor(private readonly disk: Disk) {}

  /** A free path for a copy of the file, with its folders made. `top` is that of the file's disk. */
  async placeFor(file: string, reason: Reason, top = ROOT): Promise<string> {
    const { disk } = this;
    const store = onDiskAt(top, RECOVERY_FOLDER);
    const path = rebasePath(file, top, ROOT);
    const parents = [...lineageOf(parentOf(path))].reverse();
    let batch = this.open.get(reason + top);
    const used = batch?.used;
    if (!batch || used?.has(nameKey(path)) || parents.some((p) => used?.get(nameKey(p)))) {
      this.lastTime = Math.max(Math.floor(this.disk.now()), this.lastTime + 1);
      this.passStart ??= this.lastTime;
      const stamp = new Date(this.lastTime).toISOString().replaceAll(':', '');
      batch = { folder: joinPath(store, `${stamp}-${reason}`), used: new Map() };
      this.open.set(reason + top, batch);
    }
    batch.used.set(nameKey(path), true);
    for (const parent of parents) batch.used.set(nameKey(parent), false);
    // The user may have deleted it to make room.
    if ((await disk.stat(store))?.kind !== 'folder') await createWorkFolders(disk, top);
    for (const parent of parents) {
      const folder = rebasePath(parent, ROOT, batch.folder);
      if ((await disk.stat(folder))?.kind === 'folder') continue;
      await ensureFolder(disk, folder);
      if (parent !== ROOT) await keepPrivacy(disk, onDiskAt(top, parent), folder);
    }
    return batch.folder + path;
  }

  /** Newest first. */
  async list(): Promise<RecoveryCopy[]> {
    const copies: RecoveryCopy[] = [];
    for (const { top, folder, time, reason } of await this.batches()) {
      for (const { path: id, size } of (await this.walk(folder)).files) {
        // Some disks give names back decomposed.
        const path = onDiskAt(top, id.slice(folder.length)).normalize('NFC');
        copies.push({ id, path, time, size, reason, file: join(this.disk.root, id) });
      }
    }
    return copies;
  }

  /** Drops what is too old, then the oldest over the cap; never what this pass has kept. */
  async finishPass(maxBytes: number): Promise<void> {
    const { passStart } = this;
    this.open.clear();
    this.passStart = undefined;
    let total = 0;
    for (const { folder, time } of await this.batches()) {
      if (passStart !== undefined) total += await this.sizeOf(folder);
      const isOver = passStart !== undefined && time < passStart && total > maxBytes;
      if (!isOver && this.disk.now() - time <= KEEP_MS) continue;
      // One that another program has open goes after a later pass, and keeps no other.
      await this.drop(folder).catch(() => undefined);
    }
  }

  private async drop(batch: string): Promise<void> {
    this.sizes.delete(batch);
    const { files, folders } = await this.walk(batch);
    for (const file of files) await this.disk.removeFile(file.path);
    for (const path of folders.reverse()) await this.disk.removeFolder(path);
  }

  private async sizeOf(folder: string): Promise<number> {
    const size =
      this.sizes.get(folder) ??
      (await this.walk(folder)).files.reduce((sum, file) => sum + file.size, 0);
    this.sizes.set(folder, size);
    return size;
  }

  private async batches(): Promise<Batch[]> {
    const batches = await this.batchesOn(ROOT);
    for (const top of await this.disk.mountPoints()) {
      // A disk that cannot be read is shown as skipped, and must not hide the other copies.
      batches.push(...(await this.batchesOn(top).catch(() => [])));
    }
    return batches.sort((a, b) => b.time - a.time);
  }

  private async batchesOn(top: string): Promise<Batch[]> {
    const store = onDiskAt(top, RECOVERY_FOLDER);
    if (!(await this.disk.stat(store))) return [];
    if (top !== ROOT && (await this.disk.stat(top + PAIRING_FILE))) return [];
    const batches: Batch[] = [];
    for (const { name, stat } of await this.disk.list(store)) {
      // Some disks list names in lower case.
      const match = /^(.+T\d\d)(\d\d)(.+Z)-(REPLACED|REMOVED)$/.exec(name.toUpperCase());
      const time = Date.parse(match?.slice(1, 4).join(':') ?? '');
      if (stat?.kind !== 'folder' || Number.isNaN(time)) continue;
      const reason = match?.[4] === 'REMOVED' ? 'removed' : 'replaced';
      batches.push({ top, folder: joinPath(store, name), time, reason });
    }
    return batches;
  }

  private async walk(
    top: string,
  ): Promise<{ files: { path: string; size: number }[]; folders: string[] }> {
    const files = [];
    const folders = [top];
    for (const folder of folders) {
      for (const { name, stat } of await this.disk.list(folder)) {
        if (stat?.kind === 'folder') folders.push(joinPath(folder, name));
        else files.push({ path: joinPath(folder, name), size: stat?.size ?? 0 });
      }
    }
    return { files, folders };
  }
}
