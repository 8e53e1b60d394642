import pLimit from 'p-limit';
import { FileTree } from '../../drive/fileTree';
import { isWithin, joinPath, rebasePath, ROOT } from '../../drive/paths';
import type { Memory } from '../../drive/reconciler';
import type { Disk } from '../disk/disk';
import { appendToJournal, DamagedState, readJournal, rewriteJournal } from './journal';
import { JOURNAL_FILE } from './layout';
import { fileChange, parseChanges, parseHeader, STATE_FORMAT } from './records';
import type { Binding, Change, FileRecord, Header } from './records';

const CHANGES_PER_LINE = 2000;
const PARALLEL_FLUSHES = 16;

export type Topic =
  | 'pair'
  | 'reconciler'
  | 'excluded'
  | 'emptied'
  | 'moving'
  | 'disks'
  | 'rules'
  | 'lapsed'
  | 'shelved'
  | (typeof DECISIONS)[number];

/** What waits for the user, by path. These notes move with their folder. */
const DECISIONS = ['conflicts', 'heldLocal', 'heldRemote'] as const;

/** What both sides last agreed on. Changes show at once, and are durable after `commit`. */
export class SyncState {
  /** Read it freely; change it through the methods, which also keep the journal. */
  synced = new FileTree<FileRecord>();
  /** Why there are no stored records to go by. */
  discarded: 'damaged' | 'foreign' | 'missing' | undefined;

  private readonly topics = new Map<string, Map<string, string>>();
  private readonly unflushed = new Set<string>();
  private readonly oneAtATime = pLimit(1);
  private pending: Change[] = [];
  private storedChanges = 0;
  private mustRewrite = true;

  private constructor(
    private readonly disk: Disk,
    private readonly binding: Binding,
  ) {}

  /** Writes nothing. */
  static async load(disk: Disk, binding: Binding): Promise<SyncState> {
    const state = new SyncState(disk, binding);
    state.discarded = (await disk.stat(JOURNAL_FILE)) ? await state.read() : 'missing';
    if (!state.discarded) return state;
    state.topics.clear();
    state.clear();
    return state;
  }

  /** For reading: the state if it is this very folder's, whichever pair it is of. */
  static async peek(disk: Disk): Promise<SyncState | undefined> {
    const root = await disk.stat(ROOT);
    if (!root || !(await disk.stat(JOURNAL_FILE))) return undefined;
    const { inode, birth } = root;
    const state = new SyncState(disk, { pair: '', path: disk.root, inode, birth });
    return (await state.read(true)) ? undefined : state;
  }

  setFile(path: string, file: FileRecord): void {
    this.synced.setFile(path, file);
    this.pending.push(fileChange(path, file));
  }

  forgetFile(path: string): void {
    if (this.synced.file(path)) this.change(['noFile', path]);
  }

  addFolder(path: string): void {
    if (!this.synced.hasFolder(path)) this.change(['folder', path]);
  }

  forgetFolder(path: string): void {
    if (this.synced.hasFolder(path)) this.change(['noFolder', path]);
  }

  moveFolder(from: string, to: string): void {
    const folders = this.synced.foldersWithin(from);
    const files = [...this.synced.filesWithin(from)];
    this.forgetFolder(from);
    for (const path of folders) this.addFolder(rebasePath(path, from, to));
    for (const [path, file] of files) this.setFile(rebasePath(path, from, to), file);
    for (const topic of [...DECISIONS, 'shelved'] as const) {
      const notes = this.memory(topic);
      const moved = [...notes.entries()].filter(([path]) => isWithin(path, from));
      for (const [path] of moved) notes.set(path, undefined);
      for (const [path, note] of moved) notes.set(rebasePath(path, from, to), note);
    }
  }

  memory(topic: Topic): Memory {
    const notes = this.notesOf(topic);
    return {
      get: (key) => notes.get(key),
      set: (key, value) => {
        if (notes.get(key) !== value) this.change(['note', topic, key, value ?? null]);
      },
      entries: () => notes.entries(),
      commit: () => this.commit(),
    };
  }

  /** The ignore rules' histories stay: they are about this side alone. */
  clear(): void {
    this.synced = new FileTree();
    for (const [topic, notes] of this.topics) if (topic !== 'rules') notes.clear();
    this.pending = [];
    this.mustRewrite = true;
  }

  /** A record that outlived its file's rename in a power cut would read as a deletion. */
  flushFirst(folderOnDisk: string): void {
    this.unflushed.add(folderOnDisk);
  }

  commit(): Promise<void> {
    return this.oneAtATime(async () => {
      if (this.pending.length === 0 && !this.mustRewrite) return;
      const changes = this.pending;
      const folders = [...this.unflushed];
      const live = this.liveChanges();
      const isBloated = this.storedChanges + changes.length > 2 * live + CHANGES_PER_LINE;
      const whole = this.mustRewrite || isBloated ? this.everything(live) : undefined;
      this.pending = [];
      this.unflushed.clear();
      this.mustRewrite = false;
      try {
        const limit = pLimit(PARALLEL_FLUSHES);
        await Promise.all(folders.map((folder) => limit(() => this.disk.flushFolder(folder))));
        await (whole ? rewriteJournal(this.disk, whole) : appendToJournal(this.disk, changes));
        this.storedChanges = whole ? live : this.storedChanges + changes.length;
      } catch (error) {
        // The file may now end in half a line.
        this.mustRewrite = true;
        for (const folder of folders) this.unflushed.add(folder);
        throw error;
      }
    });
  }

  private async read(ofAnyPair = false): Promise<SyncState['discarded']> {
    let header: Header | undefined;
    try {
      const isWhole = await readJournal(this.disk, (record) => {
        if (!header) return void (header = parseHeader(record));
        for (const change of parseChanges(record)) {
          this.apply(change);
          this.storedChanges++;
        }
      });
      if (!header || this.storedChanges < header.changes) return 'damaged';
      const likeness = likenessOf(header.binding, this.binding);
      this.mustRewrite = !isWhole || likeness < 3 || header.binding.given !== this.binding.given;
      const isSamePair = ofAnyPair || header.binding.pair === this.binding.pair;
      return isSamePair && likeness >= 2 ? undefined : 'foreign';
    } catch (error) {
      if (error instanceof DamagedState) return 'damaged';
      throw error;
    }
  }

  private change(change: Change): void {
    this.apply(change);
    this.pending.push(change);
  }

  private apply(change: Change): void {
    switch (change[0]) {
      case 'file': {
        const [, path, hash, size, mtime, ctime, inode, remote] = change;
        const file = { hash, size, mtime, ctime, inode, remote: remote ?? undefined };
        return this.synced.setFile(path, file);
      }
      case 'noFile':
        return this.synced.deleteFile(change[1]);
      case 'folder':
        return this.synced.addFolder(change[1]);
      case 'noFolder':
        return this.synced.deleteFolder(change[1]);
      case 'note': {
        const [, topic, key, value] = change;
        if (value === null) this.notesOf(topic).delete(key);
        else this.notesOf(topic).set(key, value);
      }
    }
  }

  private notesOf(topic: string): Map<string, string> {
    const notes = this.topics.get(topic) ?? new Map<string, string>();
    this.topics.set(topic, notes);
    return notes;
  }

  private liveChanges(): number {
    let count = this.synced.view.size + this.synced.fileCount;
    for (const notes of this.topics.values()) count += notes.size;
    return count;
  }

  /** The records as they are at this call, however late they are read. */
  private everything(count: number): Iterable<unknown> {
    const header: Header = { format: STATE_FORMAT, binding: this.binding, changes: count };
    const tree = this.synced.snapshot();
    const topics = [...this.topics].map(([topic, notes]) => [topic, [...notes]] as const);
    function* changes(): Generator<Change> {
      for (const [folder, files] of tree) {
        yield ['folder', folder];
        for (const [name, file] of files) yield fileChange(joinPath(folder, name), file);
      }
      for (const [topic, notes] of topics) {
        for (const [key, value] of notes) yield ['note', topic, key, value];
      }
    }
    return (function* lines() {
      yield header;
      let line: Change[] = [];
      for (const change of changes()) {
        if (line.push(change) < CHANGES_PER_LINE) continue;
        yield line;
        line = [];
      }
      yield line;
    })();
  }
}

/** A renamed folder keeps inode and birth time; a remounted one keeps its path and one of them. */
function likenessOf(a: Binding, b: Binding): number {
  return Number(a.path === b.path) + Number(a.inode === b.inode) + Number(a.birth === b.birth);
}
