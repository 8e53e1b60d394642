import { randomBytes } from 'node:crypto';
import { isWithin, joinPath, lineageOf, rebasePath, ROOT } from '../../drive/paths';
import type { Memory } from '../../drive/reconciler';
import type { Disk } from '../disk/disk';
import { STATE_FOLDER } from '../state/layout';
import type { SyncState } from '../state/state';
import { NOT_MOUNTED } from './missing';

/** The note of a disk that has no marker: it is read-only, or nothing has been synced yet. */
const UNMARKED = '';
const SAMPLED_FILES = 50;

/**
 * The other disks that are, or were, mounted inside the folder. Each is known by a marker file, so
 * that neither an empty mount point nor another disk in its place reads as a deletion.
 */
export class Mounts {
  /** By mount point: the name of its marker. */
  private readonly notes: Memory;

  constructor(
    private readonly disk: Disk,
    private readonly state: SyncState,
  ) {
    this.notes = state.memory('disks');
  }

  get points(): string[] {
    return [...this.notes.entries()].map(([point]) => point);
  }

  /** The top folder of the disk that holds the folder's content. */
  topOf(folder: string): string {
    for (const above of lineageOf(folder)) {
      if (this.noteOf(above) !== undefined) return above;
    }
    return ROOT;
  }

  /** Throws if what lies at this path is not what was synced, since its disk is away. */
  async require(path: string): Promise<void> {
    const top = this.topOf(path);
    if (top !== ROOT && (await this.isMissing(top))) throw new Error(NOT_MOUNTED);
  }

  async isMissing(point: string): Promise<boolean> {
    const marker = this.noteOf(point);
    if (marker === undefined) return false;
    if (marker === UNMARKED) return !(await this.disk.isMountPoint(point));
    if (await this.carries(point, marker)) return false;
    // The disk moves along when a folder above it is renamed.
    for (const other of await this.disk.mountPoints()) {
      if (this.noteOf(other) !== undefined || !(await this.carries(other, marker))) continue;
      this.note(point, undefined);
      this.note(other, marker);
      return false;
    }
    return true;
  }

  /** Takes note of a folder that has become a mount point, or has stopped being one. */
  async review(folder: string): Promise<void> {
    const isMounted = folder !== ROOT && (await this.disk.isMountPoint(folder));
    const marker = this.noteOf(folder);
    if (!isMounted) {
      // The user has copied all of the disk's content here.
      if (marker && (await this.carries(folder, marker))) this.note(folder, undefined);
    } else if (marker === undefined) {
      for (const point of this.points) await this.isMissing(point);
      if (this.noteOf(folder) !== undefined) return;
      // A new disk may hide what was synced here.
      if (await this.hidesRecords(folder)) this.state.forgetFolder(folder.normalize('NFC'));
      this.note(folder, UNMARKED);
    }
  }

  /** Needs the disk's `.drive` folder. */
  async mark(point: string): Promise<void> {
    if (this.noteOf(point) !== UNMARKED) return;
    const marker = `disk-${randomBytes(8).toString('hex')}`;
    await this.disk.write(joinPath(point + STATE_FOLDER, marker), []);
    for (const folder of [point, point + STATE_FOLDER]) this.state.flushFirst(folder);
    this.note(point, marker);
  }

  moved(from: string, to: string): void {
    const source = from.normalize('NFC');
    for (const [point, marker] of [...this.notes.entries()]) {
      if (!isWithin(point, source)) continue;
      this.note(point, undefined);
      this.note(rebasePath(point, source, to), marker);
    }
  }

  /**
   * Goes on without the missing disks at or below the folder, and returns whether there were any.
   * Without their records both sides are merged: the drive's files come into what is here now.
   */
  async forgetMissing(folder: string): Promise<boolean> {
    let hasForgotten = false;
    for (const point of this.points.filter((point) => isWithin(point, folder))) {
      if (!(await this.isMissing(point))) continue;
      this.state.forgetFolder(point);
      this.note(point, undefined);
      hasForgotten = true;
    }
    return hasForgotten;
  }

  private async hidesRecords(folder: string): Promise<boolean> {
    let count = 0;
    for (const [path, { inode, mtime }] of this.state.synced.filesWithin(folder.normalize('NFC'))) {
      const stat = await this.disk.stat(path);
      if (stat?.inode === inode && stat.mtime === mtime) return false;
      if (++count === SAMPLED_FILES) break;
    }
    return true;
  }

  private async carries(point: string, marker: string): Promise<boolean> {
    const path = joinPath(point + STATE_FOLDER, marker);
    return (await this.disk.stat(path).catch(() => undefined)) !== undefined;
  }

  private noteOf(point: string): string | undefined {
    return this.notes.get(point.normalize('NFC'));
  }

  private note(point: string, marker: string | undefined): void {
    this.notes.set(point.normalize('NFC'), marker);
  }
}
