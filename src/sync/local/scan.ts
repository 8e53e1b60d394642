import { isDeepStrictEqual } from 'node:util';
import type { EntryKind } from '../../drive/entry';
import { systemCodeOf } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { caseClash, nameKey } from '../../drive/names';
import { paced, type Pausable } from '../../drive/pace';
import { joinPath, nameOf, parentOf, ROOT, segmentsOf } from '../../drive/paths';
import { reasonOf, sameFingerprint, type DiskEntry, type Stat } from '../disk/disk';
import * as limits from '../limits';
import { PAIRING_FILE, STATE_NAME } from '../state/layout';
import { recordOf, type FileRecord } from '../state/records';
import type { SyncState } from '../state/state';
import { SyncError } from '../status';
import type { LeftOut, LocalFolder } from './localFolder';

const EMPTIED = l10n.t(
  "It is empty but has the time of its synced version, as after a power cut. Save it again to send it empty, or delete it to fetch the drive's version.",
);

interface Item {
  readonly name: string;
  readonly kind: EntryKind;
}

/** One look at the disk. It updates the local tree, and reads only files that look changed. */
export class Scan {
  /** Whether the tree differs from the one before. */
  changed = false;
  private fileCount = 0;

  constructor(
    private readonly local: LocalFolder,
    private readonly state: SyncState,
    private readonly signal: AbortSignal | undefined,
    /** Folders whose files are read whatever their fingerprints say. */
    private readonly mustHash: (folder: string) => boolean = () => false,
  ) {}

  async everything(): Promise<void> {
    await this.from(ROOT, true);
    await this.foldersWithNewRules();
  }

  /** These folders' direct content, and whatever is new below them or has new rules. */
  async folders(paths: Iterable<string>): Promise<void> {
    const { book } = this.local.rules;
    // No hint tells of a change to the file that a link leads to.
    await this.each([...book.foldersRuledBy(ROOT), ...paths, ...book.unscanned]);
    await this.foldersWithNewRules();
  }

  /** A scan gives a folder new rules when it finds that it is another one, renamed. */
  private foldersWithNewRules(): Promise<void> {
    const { tree, rules } = this.local;
    return this.each([...rules.book.unscanned].filter((path) => tree.hasFolder(path)));
  }

  private async each(paths: readonly string[]): Promise<void> {
    for (const path of new Set(paths.map((path) => this.knownFolderAt(path)))) {
      if (path === ROOT || this.local.tree.hasFolder(path)) await this.from(path, false);
    }
  }

  private knownFolderAt(path: string): string {
    const isKnown = path === ROOT || this.local.tree.hasFolder(path);
    return isKnown ? path : this.knownFolderAt(parentOf(path));
  }

  private async from(path: string, deep: boolean): Promise<void> {
    try {
      await this.local.requireFolder(path);
      await this.folder(path, deep);
    } catch (error) {
      this.rethrowIfFatal(error);
      if (path === ROOT) {
        throw new SyncError(
          'failed',
          l10n.t('Cannot sync {0}: {1}', this.local.disk.root, reasonOf(error)),
        );
      }
      // Only the parent's listing can tell whether it is gone or unreadable.
      this.local.dropFolder(path);
      this.changed = true;
      await this.from(parentOf(path), deep);
    }
  }

  private async folder(path: string, deep: boolean): Promise<void> {
    this.signal?.throwIfAborted();
    const { local } = this;
    const onDisk = local.onDisk(path);
    const entries = await local.disk.list(onDisk);
    if (path !== ROOT && entries.some(({ name }) => name === STATE_NAME)) {
      if (await local.disk.stat(onDisk + PAIRING_FILE)) {
        throw new Error(l10n.t('It is synced by itself. Unpair it, or move it out.'));
      }
    }
    for (const { name, stat } of entries) {
      const isRuleFile = stat?.size === 0 && local.rules.fileNames.includes(name);
      if (isRuleFile && this.looksEmptied(joinPath(path, name), stat))
        local.rules.book.disown(path, name);
    }
    if (await local.readRules(path, entries)) deep = this.changed = true;

    const leftOut = new Map<string, LeftOut>();
    const found = await paced(this.sortOut(path, entries, leftOut));
    const known = this.mustHash(path) ? undefined : local.tree.filesIn(path);
    const synced = this.state.synced.filesIn(path);
    const files = new Map<string, FileRecord>();
    for (const [name, stat] of found.files) {
      const last = known && (known.get(name) ?? synced.get(name));
      try {
        const isUnchanged = last && sameFingerprint(last, stat);
        files.set(name, isUnchanged ? last : await this.hashFile(joinPath(path, name), stat));
      } catch (error) {
        this.rethrowIfFatal(error);
        if (systemCodeOf(error) === 'ENOENT') continue;
        leftOut.set(name, { kind: 'file', reason: reasonOf(error) });
      }
    }
    this.store(path, files);

    const subfolders = new Set(found.folders.map((name) => joinPath(path, name)));
    for (const child of local.tree.subfoldersOf(path)) {
      if (!subfolders.has(child)) this.dropFolder(child);
    }
    for (const name of found.folders) {
      const child = joinPath(path, name);
      try {
        if (deep || !local.tree.hasFolder(child)) await this.folder(child, true);
      } catch (error) {
        this.rethrowIfFatal(error);
        if (local.tree.hasFolder(child)) this.dropFolder(child);
        leftOut.set(name, { kind: 'folder', reason: reasonOf(error) });
      }
    }
    this.storeLeftOut(path, leftOut);
  }

  private *sortOut(
    folder: string,
    entries: DiskEntry[],
    leftOut: Map<string, LeftOut>,
  ): Pausable<{ files: Map<string, Stat>; folders: string[] }> {
    const { local } = this;
    const files = new Map<string, Stat>();
    const folders = new Set<string>();
    const byKey = new Map<string, Item>();
    const spellings = new Map<string, string>();
    let taken: Set<string> | undefined;
    for (const entry of entries) {
      if (local.rules.wasSlow) yield this.signal?.throwIfAborted();
      const name = entry.name.normalize('NFC');
      const kind: EntryKind = entry.stat?.kind === 'folder' ? 'folder' : 'file';
      const path = joinPath(folder, name);
      if (name !== entry.name) {
        taken ??= new Set(entries.map((other) => other.name));
        if (taken.has(name)) {
          leftOut.set(entry.name, {
            kind,
            reason: l10n.t('Another name here differs only in its encoding.'),
          });
          continue;
        }
        taken.add(name);
        spellings.set(name, entry.name);
      }
      const isLinkedRules = entry.stat?.kind === 'link' && local.rules.fileNames.includes(name);
      const verdict = local.judge(path, kind, name) ?? (isLinkedRules ? { rule: name } : undefined);
      if (verdict) {
        const item = { kind, verdict, reason: verdict.problem };
        if (folder !== ROOT || name !== STATE_NAME) leftOut.set(name, item);
        continue;
      }
      const reason = this.problemOf(path, name, kind, entry);
      if (reason !== undefined || !entry.stat) {
        leftOut.set(name, { kind, reason });
        continue;
      }
      if (kind === 'file') files.set(name, entry.stat);
      else folders.add(name);
      const twin = this.lesserTwin(folder, { name, kind }, byKey);
      if (!twin) continue;
      (twin.kind === 'file' ? files : folders).delete(twin.name);
      leftOut.set(twin.name, { kind: twin.kind, reason: twin.reason });
    }
    this.leaveOutUndecided(folder, leftOut);
    if (spellings.size > 0 || local.spellings.hasFolder(folder)) {
      local.spellings.setFiles(folder, spellings);
    }
    if ((this.fileCount += files.size) > limits.MAX_FILES) {
      const count = limits.MAX_FILES.toLocaleString('en');
      const advice = l10n.t('Ignore some, or sync a smaller folder.');
      throw new SyncError(
        'stopped',
        l10n.t('{0} has more than {1} files. {2}', local.disk.root, count, advice),
      );
    }
    return { files, folders: [...folders] };
  }

  /** While it is not known whether an item is excluded, its absence must not delete it either. */
  private leaveOutUndecided(folder: string, leftOut: Map<string, LeftOut>): void {
    if (!this.local.rules.isUnreadable(folder)) return;
    const { synced } = this.state;
    const names = {
      file: [...synced.filesIn(folder).keys()],
      folder: synced.subfoldersOf(folder).map(nameOf),
    };
    for (const kind of ['file', 'folder'] as const) {
      for (const name of names[kind]) {
        const reason = this.local.judge(joinPath(folder, name), kind)?.problem;
        if (reason !== undefined && !leftOut.has(name)) leftOut.set(name, { kind, reason });
      }
    }
  }

  /** Of two names that differ only in case, the synced one goes on, or else the first. */
  private lesserTwin(
    folder: string,
    item: Item,
    byKey: Map<string, Item>,
  ): (Item & { reason: string }) | undefined {
    const key = nameKey(item.name);
    const twin = byKey.get(key);
    if (!twin) return void byKey.set(key, item);
    const { synced } = this.state;
    const isSynced = ({ name, kind }: Item): boolean =>
      kind === 'file'
        ? !!synced.file(joinPath(folder, name))
        : synced.hasFolder(joinPath(folder, name));
    // Some drives hold both.
    if (isSynced(item) && isSynced(twin) && [item.kind, twin.kind].includes('file'))
      return undefined;
    const [winner, loser] = isSynced(item) ? [item, twin] : [twin, item];
    byKey.set(key, winner);
    return { ...loser, reason: caseClash(winner.name) };
  }

  private problemOf(
    path: string,
    name: string,
    kind: EntryKind,
    entry: DiskEntry,
  ): string | undefined {
    if (!entry.stat) return reasonOf(entry.error);
    if (entry.stat.kind === 'link') return l10n.t('Links are not followed.');
    if (entry.stat.kind === 'special') return l10n.t('It is not a regular file.');
    if (kind === 'file' && entry.stat.size > limits.MAX_FILE_BYTES) return limits.TOO_LARGE;
    if (kind === 'folder' && segmentsOf(path).length > limits.MAX_DEPTH) return limits.TOO_DEEP;
    return this.local.names.problem(name, kind);
  }

  private looksEmptied(path: string, { size, mtime, inode }: Stat): boolean {
    const records = this.state.synced;
    const synced = records.file(path);
    if (!synced || synced.size === 0 || size > 0 || Math.abs(synced.mtime - mtime) >= 1)
      return false;
    // An empty file that was moved here can have the same time by chance.
    const isMoved = ([, file]: [string, FileRecord]): boolean =>
      file.size === 0 && file.inode === inode;
    return synced.inode === inode || ![...records.filesWithin(ROOT)].some(isMoved);
  }

  private async hashFile(path: string, stat: Stat): Promise<FileRecord> {
    const synced = this.state.synced.file(path);
    const looksEmptied = this.looksEmptied(path, stat);
    this.state.memory('emptied').set(path, looksEmptied ? '' : undefined);
    if (looksEmptied) throw new Error(EMPTIED);
    const file = await this.local.hash(this.local.onDisk(path), stat, this.signal);
    if (synced?.hash !== file.hash) return file;
    if (sameFingerprint(synced, file)) return synced;
    const touched = recordOf(file.hash, file, synced.remote);
    this.state.setFile(path, touched);
    return touched;
  }

  private store(folder: string, files: Map<string, FileRecord>): void {
    const { tree } = this.local;
    const synced = this.state.synced.filesIn(folder);
    const before = tree.hasFolder(folder) ? tree.filesIn(folder) : undefined;
    if (before && haveSame(before, files, (a, b) => a === b)) return;
    if (!before || !haveSame(before, files, (a, b) => a.hash === b.hash)) this.changed = true;
    // Sharing the map saves memory, and tells everyone later that nothing differs.
    const isSynced = haveSame(synced, files, (a, b) => a === b);
    tree.setFiles(folder, isSynced ? synced : files);
  }

  private storeLeftOut(folder: string, items: Map<string, LeftOut>): void {
    const { leftOut } = this.local;
    const before = leftOut.filesIn(folder);
    if (haveSame(before, items, isDeepStrictEqual)) return;
    leftOut.setFiles(folder, items);
  }

  private dropFolder(path: string): void {
    this.local.dropFolder(path);
    this.changed = true;
  }

  private rethrowIfFatal(error: unknown): void {
    this.signal?.throwIfAborted();
    if (error instanceof SyncError) throw error;
  }
}

function haveSame<Item>(
  a: ReadonlyMap<string, Item>,
  b: ReadonlyMap<string, Item>,
  equal: (a: Item, b: Item) => boolean,
): boolean {
  if (a.size !== b.size) return false;
  for (const [name, item] of a) {
    const other = b.get(name);
    if (other === undefined || !equal(item, other)) return false;
  }
  return true;
}
