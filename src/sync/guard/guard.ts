import type { EntryKind } from '../../drive/entry';
import { FileTree } from '../../drive/fileTree';
import { isWithin, nameOf, parentOf, ROOT } from '../../drive/paths';
import type { Exclusion, Trees } from '../../drive/reconciler';
import { Spelling } from '../../drive/spelling';
import type { Removals } from '../apply/removals';
import { Shelf } from '../local/ignore/shelf';
import type { LocalFolder } from '../local/localFolder';
import type { SetAside } from '../setAside';
import type { FileRecord } from '../state/records';
import type { SyncState } from '../state/state';
import { findAbsences, findUnsynced, foldersHolding, Moves, type Absences } from './absences';
import { Brake, type MassRule } from './brake';

type Files = FileTree<FileRecord>;

/**
 * Decides what the reconciler gets to see. To a reconciler, a file that is synced and not local is
 * an order to delete it, so everything that is not such an order is dealt with here.
 */
export class Guard {
  /** For deletions on the drive. */
  readonly brake: Brake;
  readonly moves = new Moves();
  private confirmed = new Set<string>();

  constructor(
    private readonly local: LocalFolder,
    private readonly state: SyncState,
    private readonly setAside: SetAside,
    private readonly removals: Removals,
    massRule?: MassRule,
  ) {
    this.brake = new Brake(state.memory('heldRemote'), massRule);
  }

  /** `whole` also shows what waits for a later round, for a preview. */
  look({ whole = false } = {}): Trees {
    this.removals.review();
    const local = this.localWithUnknown();
    const synced = new FileTree(this.state.synced.snapshot());
    const excluded = [...this.setAside.list(), ...this.remoteExclusions()];
    hide(whole ? excluded : [...excluded, ...this.removals.pending()], local, synced);
    if (whole)
      for (const path of this.removals.brake.noted().keys()) reportSynced(path, local, synced);

    const absences = findAbsences(local.view, synced.view);
    const deletions = this.deletionsAmong(absences);
    this.releaseMoot((path) => absences.files.has(path) && !deletions.has(path));
    const held = this.brake.hold(deletions);
    if (!whole) hideReplacements(absences, local, synced);
    reportHeldUnchanged(held, absences, local);
    return { local: local.snapshot(), synced: synced.snapshot(), excluded };
  }

  hasNewAbsences(): boolean {
    const { files, folders } = this.absences();
    return [...files.keys(), ...folders].some((path) => !this.confirmed.has(path));
  }

  /** After a scan. Drops the records whose absence has another cause than a deletion. */
  confirmAbsences(): void {
    this.finishFolderMoves();
    this.removals.review();
    this.dropOldSpellings();
    const { local, state } = this;
    const { files, folders } = this.absences();
    const emptied = state.memory('emptied');
    this.forgetMoveTargets([...files].filter(([path]) => !this.confirmed.has(path)));
    this.confirmed = new Set([...files.keys(), ...folders]);
    for (const path of folders.filter((folder) => local.exclusionOf(folder, 'folder'))) {
      state.forgetFolder(path);
      this.removals.cancel(path, 'folder');
    }
    for (const [path, file] of files) {
      const isExcluded = local.exclusionOf(path, 'file') !== undefined;
      if (isExcluded) {
        new Shelf(state).put(path, file);
        this.removals.cancel(path, 'file');
      }
      if (isExcluded || emptied.get(path) !== undefined) state.forgetFile(path);
      emptied.set(path, undefined);
    }
    this.releaseMoot();
  }

  /** Ignored items on the drive are learnt one by one: OX's patterns cannot express gitignore. */
  excludeRemote({ path, kind }: Exclusion): void {
    this.state.memory('excluded').set(path, kind);
  }

  /** Those in a deleted folder are learnt afresh, since they decide whether it may go. */
  reviewRemoteExclusions(): void {
    for (const { path, kind } of this.remoteExclusions()) {
      const stands = this.local.tree.hasFolder(parentOf(path)) && this.local.excludes(path, kind);
      if (!stands) this.state.memory('excluded').set(path, undefined);
    }
  }

  /** Without their records, the held files are new on the drive, and come back. */
  restore(paths: readonly string[]): void {
    const absences = this.absences();
    const held = paths.filter((path) => this.brake.isHeld(path));
    for (const path of held) this.state.forgetFile(path);
    // A folder that still has records holds deletions that the user has not taken back.
    for (const folder of foldersHolding(held, absences.folders)) {
      const [record] = this.state.synced.filesWithin(folder);
      if (!record) this.state.forgetFolder(folder);
    }
    this.releaseMoot();
  }

  /** Whether the hold on a file that is gone here has followed it to another folder on the drive. */
  followFile(from: string, to: string, remote: string | undefined): boolean {
    const { local, state } = this;
    const record = state.synced.file(from);
    if (!record || this.brake.hashOf(from) === undefined || nameOf(from) !== nameOf(to))
      return false;
    if (local.tree.file(from) || local.tree.file(to) || state.synced.file(to)) return false;
    state.forgetFile(from);
    state.setFile(to, { ...record, remote });
    this.brake.follow(from, to);
    this.removals.cancel(from, 'file');
    return true;
  }

  holdsWithin(folder: string): boolean {
    return [...this.brake.noted().keys()].some((path) => isWithin(path, folder));
  }

  /** A hold ends once the file is back, has only moved, or has no record that could delete it. */
  releaseMoot(hasMoved: (path: string) => boolean = () => false): void {
    const spelling = new Spelling(this.local.tree.view);
    for (const path of this.brake.noted().keys()) {
      const isBack = spelling.file(path) !== undefined;
      if (isBack || hasMoved(path) || !this.state.synced.file(path)) this.brake.release(path);
    }
  }

  absences(): Absences {
    return findAbsences(this.localWithUnknown().view, this.state.synced.view);
  }

  /** A folder that sync renamed just before a crash gets its records. */
  private finishFolderMoves(): void {
    const { local, state } = this;
    const moving = state.memory('moving');
    for (const [from, to] of [...moving.entries()]) {
      const isGone = !local.tree.hasFolder(from) && local.whyUnknown(from) === undefined;
      if (isGone && local.tree.hasFolder(to) && state.synced.hasFolder(from)) {
        state.forgetFolder(to);
        state.moveFolder(from, to);
      }
      moving.set(from, undefined);
    }
  }

  /**
   * A file that was moved onto a path whose record has the same content looks deleted, and its new
   * place unchanged. If the drive has deleted that path, both would go.
   */
  private forgetMoveTargets(absent: readonly [string, FileRecord][]): void {
    if (absent.length === 0) return;
    const { local, state } = this;
    const inodes = new Map(absent.map(([, { inode, hash }]) => [inode, hash]));
    for (const [path, { inode, hash }] of local.tree.filesWithin(ROOT)) {
      if (inodes.get(inode) !== hash || state.synced.file(path)?.hash !== hash) continue;
      state.forgetFile(path);
      this.removals.cancel(path, 'file');
    }
  }

  /** A change of case that could not be carried out leaves records under both names. */
  private dropOldSpellings(): void {
    const { local, state } = this;
    const spelling = new Spelling(local.tree.view);
    for (const path of [...state.synced.view.keys()]) {
      const here = spelling.folder(path);
      if (here !== undefined && here !== path && state.synced.hasFolder(here)) {
        state.forgetFolder(path);
      }
    }
  }

  private localWithUnknown(): Files {
    const local = new FileTree(this.local.tree.snapshot());
    for (const { path } of this.local.unknown()) reportUnchanged(path, local, this.state.synced);
    return local;
  }

  private remoteExclusions(): Exclusion[] {
    return [...this.state.memory('excluded').entries()].map(([path, kind]) => ({
      path,
      kind: kind === 'folder' ? 'folder' : 'file',
    }));
  }

  private deletionsAmong({ files }: Absences): Map<string, string> {
    const { tree } = this.local;
    const unsynced = findUnsynced(tree.view, this.state.synced.view);
    let deleted = this.moves.pair(files, tree, unsynced, (file) => file.hash);
    if (this.brake.wouldHold(deleted)) {
      // A move that was cut short has its new half synced already. The inode still tells.
      deleted = this.moves.pair(
        files,
        tree,
        tree.filesWithin(ROOT),
        (file) => file.hash + file.inode,
      );
    }
    return new Map(deleted.map((path) => [path, files.get(path)?.hash ?? '']));
  }
}

function reportUnchanged(path: string, local: Files, synced: Files): void {
  const file = synced.file(path);
  if (file) local.setFile(path, file);
  if (!synced.hasFolder(path)) return;
  for (const folder of synced.foldersWithin(path)) local.setFiles(folder, synced.filesIn(folder));
}

function reportSynced(path: string, local: Files, synced: Files): void {
  const file = local.file(path);
  if (file && !synced.file(path)) synced.setFile(path, file);
}

/** Takes the items out of both trees, along with the record of a name that changed its case. */
function hide(items: readonly Exclusion[], local: Files, synced: Files): void {
  if (items.length === 0) return;
  const spelling = new Spelling(synced.snapshot());
  const has = (path: string, kind: EntryKind): boolean =>
    kind === 'file' ? local.file(path) !== undefined : local.hasFolder(path);
  for (const { path, kind } of items) {
    const recorded = spelling[kind](path) ?? path;
    const isTwin = recorded !== path && has(recorded, kind);
    const remove = kind === 'file' ? 'deleteFile' : 'deleteFolder';
    local[remove](path);
    if (!isTwin) synced[remove](recorded);
  }
}

/** A folder that took a file's name, or the reverse, waits until the drive has freed the name. */
function hideReplacements({ files, folders }: Absences, local: Files, synced: Files): void {
  const spelling = new Spelling(local.snapshot());
  for (const path of files.keys()) {
    const folder = spelling.folder(path);
    if (folder !== undefined && !synced.hasFolder(folder)) local.deleteFolder(folder);
  }
  for (const path of folders) {
    const file = spelling.file(path);
    if (file !== undefined && !synced.file(file)) local.deleteFile(file);
  }
}

function reportHeldUnchanged(held: readonly string[], absences: Absences, local: Files): void {
  if (held.length === 0) return;
  const spelling = new Spelling(local.snapshot());
  for (const folder of foldersHolding(held, absences.folders))
    local.addFolder(spelling.below(folder));
  for (const path of held) {
    const file = absences.files.get(path);
    if (file) local.setFile(spelling.below(path), file);
  }
}
