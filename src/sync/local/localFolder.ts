import type { Hashing } from '../../drive/content';
import type { EntryKind } from '../../drive/entry';
import { FileTree } from '../../drive/fileTree';
import type { NameRules } from '../../drive/names';
import { joinPath, lineageOf, nameOf, parentOf, ROOT, segmentsOf } from '../../drive/paths';
import { sameFingerprint, type Disk, type DiskEntry, type Stat } from '../disk/disk';
import { isStateName } from '../state/layout';
import { recordOf, UNVERIFIED, type FileRecord } from '../state/records';
import type { Skipped } from '../status';
import { readRuleFiles } from './ignore/ruleFiles';
import type { IgnoreRules } from './ignore/rules';
import type { Verdict } from './ignore/verdict';

/** An item that is on disk and not in the tree: unknown with a reason, or else excluded. */
export interface LeftOut {
  readonly kind: EntryKind;
  readonly reason?: string;
  readonly verdict?: Verdict;
}

/** What is at a path right now. `file` is set for a regular file. */
export interface Sighting {
  readonly stat: Stat;
  readonly file?: FileRecord;
}

/** The disk no longer matches what an action was based on. Nothing was changed. */
export class Stale extends Error {}

/** The local side as last seen, by NFC path. */
export class LocalFolder {
  readonly tree = new FileTree<FileRecord>();
  readonly leftOut = new FileTree<LeftOut>();
  /** The names that are not in NFC on disk. */
  readonly spellings = new FileTree<string>();

  constructor(
    readonly disk: Disk,
    readonly rules: IgnoreRules,
    readonly names: NameRules,
    readonly hashing: Hashing,
  ) {}

  onDisk(path: string): string {
    if (this.spellings.view.size === 0) return path;
    let [logical, spelled] = [ROOT, ROOT];
    for (const name of segmentsOf(path)) {
      logical = joinPath(logical, name);
      spelled = joinPath(spelled, this.spellings.file(logical) ?? name);
    }
    return spelled;
  }

  /** Puts the rule files among the folder's entries in force. Returns whether the rules changed. */
  async readRules(folder: string, entries: readonly DiskEntry[]): Promise<boolean> {
    const { disk, rules } = this;
    const onDisk = this.onDisk(folder);
    const reading = await readRuleFiles(disk, onDisk, entries, rules.fileNames);
    const own = rules.concern(folder, reading) ? await disk.stat(onDisk) : undefined;
    for (const { name, stat } of rules.book.store.size > 0 ? entries : []) {
      if (stat?.kind === 'folder')
        rules.book.recognize(joinPath(folder, name.normalize('NFC')), stat);
    }
    return rules.set(folder, reading, own);
  }

  /** Before sync writes, moves or removes a file: what the rules say afterwards is not the user's. */
  async announceChange(path: string): Promise<void> {
    await this.announceIn(this.rules.book.foldersRuledBy(path));
  }

  /** Before sync moves a folder. */
  async announceMove(from: string, to: string, stat: Stat): Promise<void> {
    const { book } = this.rules;
    if (book.store.size === 0) return;
    // A link may lead through the folder.
    await this.announceIn(book.foldersRuledBy(ROOT));
    book.announceMove(from, to, stat);
    await book.store.commit();
  }

  private async announceIn(folders: readonly string[]): Promise<void> {
    const { book, fileNames } = this.rules;
    for (const folder of folders) {
      const onDisk = this.onDisk(folder);
      const stat = await this.disk.stat(onDisk);
      const entries = stat?.kind === 'folder' ? await this.disk.list(onDisk) : [];
      // What the user has written since the scan is still the user's.
      book.take(folder, await readRuleFiles(this.disk, onDisk, entries, fileNames), stat, true);
    }
    if (folders.length > 0) await book.store.commit();
  }

  /** Why the item is left out, if it is. Its parents are known not to be. */
  judge(path: string, kind: EntryKind, name = nameOf(path)): Verdict | undefined {
    if (isStateName(name) || this.names.ignores(name, kind)) return { rule: name };
    return this.rules.judge(path, kind);
  }

  /** For an item whose parents are known not to be excluded. */
  excludes(path: string, kind: EntryKind): boolean {
    const verdict = this.judge(path, kind);
    return verdict !== undefined && verdict.problem === undefined;
  }

  /** The topmost excluded item at or above the path. */
  exclusionOf(path: string, kind: EntryKind): { path: string; kind: EntryKind } | undefined {
    for (const item of [...lineageOf(path)].reverse().slice(1)) {
      const itemKind = item === path ? kind : 'folder';
      if (this.excludes(item, itemKind)) return { path: item, kind: itemKind };
    }
    return undefined;
  }

  /** Why the item at or above the path could not be read, if so. */
  whyUnknown(path: string): string | undefined {
    if (this.leftOut.view.size === 0) return undefined;
    for (const item of lineageOf(path)) {
      const reason = this.leftOut.file(item)?.reason;
      if (reason !== undefined) return reason;
    }
    return undefined;
  }

  unknown(): Skipped[] {
    return [...this.leftOut.filesWithin(ROOT)].flatMap(([path, { kind, reason }]) =>
      reason === undefined ? [] : [{ path, kind, reason }],
    );
  }

  excluded(): string[] {
    const items = [...this.leftOut.filesWithin(ROOT)];
    return items.filter(([, item]) => item.reason === undefined).map(([path]) => path);
  }

  /** Looks at the disk, and hashes the file again unless it is certainly unchanged. */
  async look(path: string, signal?: AbortSignal): Promise<Sighting | undefined> {
    await this.requireFolder(parentOf(path));
    const stat = await this.disk.stat(this.onDisk(path));
    if (stat?.kind !== 'file') return stat && { stat };
    const known = this.tree.file(path);
    if (known && sameFingerprint(known, stat)) return { stat, file: known };
    return { stat, file: await this.hash(this.onDisk(path), stat, signal) };
  }

  /** Real folders all the way down, so that nothing is reached through a link. */
  async requireFolder(path: string): Promise<void> {
    for (const folder of lineageOf(this.onDisk(path))) {
      if (folder !== ROOT && (await this.disk.stat(folder))?.kind !== 'folder') throw new Stale();
    }
  }

  async hash(pathOnDisk: string, stat: Stat, signal?: AbortSignal): Promise<FileRecord> {
    const isSettled = this.isSettled(stat.ctime, stat) && this.isSettled(stat.mtime, stat);
    const hasher = this.hashing.create();
    for await (const chunk of this.disk.read(pathOnDisk)) {
      signal?.throwIfAborted();
      hasher.update(chunk);
    }
    return recordOf(hasher.digest(), isSettled ? stat : { ...stat, ctime: UNVERIFIED });
  }

  /** The record of a file that we have just renamed from `before`, without reading it again. */
  recordAfterMove(hash: string, before: Stat, after: Stat, remote?: string): FileRecord {
    const isSame = before.size === after.size && before.mtime === after.mtime;
    const isSure = isSame && this.isSettled(after.mtime, after);
    return recordOf(hash, isSure ? after : { ...before, ctime: UNVERIFIED }, remote);
  }

  distrust(path: string): void {
    const file = this.tree.file(path);
    if (file) this.tree.setFile(path, { ...file, ctime: UNVERIFIED });
  }

  dropFile(path: string): void {
    this.tree.deleteFile(path);
    this.spellings.deleteFile(path);
  }

  dropFolder(path: string): void {
    for (const tree of [this.tree, this.leftOut, this.spellings]) tree.deleteFolder(path);
    this.rules.forgetWithin(path);
  }

  moveFolder(from: string, to: string): void {
    for (const tree of [this.tree, this.leftOut, this.spellings]) tree.moveFolder(from, to);
    this.spellings.deleteFile(from);
    this.rules.forgetWithin(from);
  }

  /** A second write within one tick of the disk's clock would leave the times as they are. */
  private isSettled(time: number, stat: Stat): boolean {
    const tick = stat.ctime % 1000 === 0 ? 2000 : 20;
    return Math.abs(this.disk.now() - time) > tick;
  }
}
