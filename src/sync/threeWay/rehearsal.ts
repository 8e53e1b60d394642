import type { EntryKind } from '../../drive/entry';
import { FileTree } from '../../drive/fileTree';
import { conflictName, nameKey } from '../../drive/names';
import { pace } from '../../drive/pace';
import { joinPath, nameOf, parentOf } from '../../drive/paths';
import type { Acknowledge, Action, Edit, FileDownload, Upload } from '../../drive/reconciler';
import type { LocalVersion, SyncedVersion, Tree } from '../../drive/reconciler';
import type { Preview } from '../status';
import type { Step } from './batch';
import type { Mirror } from './mirror';
import { type Facts, findItem, pathOf, subtreeOf } from './remoteTree';
import { noteOf } from './versions';

type Lists = { [Key in Exclude<keyof Preview, 'skipped' | 'lapsed'>]: Preview[Key][number][] };

/** Plays steps and actions on trees in memory, and notes what they would have done. */
export class Rehearsal {
  readonly local: FileTree<LocalVersion>;
  readonly synced: FileTree<SyncedVersion>;
  private readonly lists: Lists = {
    upload: [],
    download: [],
    conflicts: [],
    moves: [],
    removeHere: [],
    removeThere: [],
  };
  /** Temporary name to the path that the file had. */
  private readonly parked = new Map<string, string>();
  private madeUp = 0;

  constructor(
    private readonly mirror: Mirror,
    local: Tree<LocalVersion>,
    synced: Tree<SyncedVersion>,
    private readonly device: string,
  ) {
    this.local = new FileTree(local);
    this.synced = new FileTree(synced);
  }

  get result(): Omit<Preview, 'skipped' | 'lapsed'> {
    return this.lists;
  }

  async apply(work: readonly (Step | Action)[]): Promise<void> {
    const leaving = new Set(work.flatMap((item) => ('to' in item ? [item.path] : [])));
    for (const item of work) {
      await pace();
      if ('to' in item) this.noteMove(item, leaving);
      if ('step' in item) this.perform(item);
      else if (item.action === 'acknowledge') this.acknowledge(item);
      else if (item.action === 'edit') this.edit(item);
      else if (item.action === 'remove') this.removeHere(item.path, item.kind);
      else if (item.action === 'upload') this.upload(item);
      else if (item.action === 'download' && item.kind === 'file') this.download(item);
      else if (item.action === 'download') this.addFolder(item.path);
    }
  }

  /** A move to a name that a later move of the batch leaves is the detour of a swap. */
  private noteMove(move: Edit | (Step & { to: string }), leaving: Set<string>): void {
    const { path, to } = move;
    leaving.delete(path);
    const isTwin = 'action' in move && move.kind === 'folder' && this.isTwin(path);
    if (isTwin || ('conflict' in move && move.conflict)) this.lists.conflicts.push(path);
    else if (leaving.has(to)) this.parked.set(to, path);
    else this.lists.moves.push({ from: this.parked.get(path) ?? path, to });
    this.parked.delete(path);
  }

  private isTwin(folder: string): boolean {
    const parent = parentOf(folder);
    const names = [
      ...this.local.subfoldersOf(parent).map(nameOf),
      ...this.local.filesIn(parent).keys(),
    ];
    return names.filter((name) => nameKey(name) === nameKey(nameOf(folder))).length > 1;
  }

  private perform(step: Step): void {
    const { mirror } = this;
    const item = findItem(mirror.root, step.path);
    if (step.step === 'makeFolder') {
      mirror.written(step.path, this.factsOf(step.path, 'folder'));
    } else if (item && step.step === 'move') {
      const parent = findItem(mirror.root, parentOf(step.to)) ?? mirror.root;
      mirror.store.put(parent, { ...item.facts, name: nameOf(step.to) }, item);
    } else if (item && step.step === 'remove') {
      const files = subtreeOf(item).filter(({ facts }) => facts.kind === 'file');
      for (const file of files) this.lists.removeThere.push(pathOf(file).normalize('NFC'));
      mirror.store.drop(item);
    }
    for (const record of step.records) this.acknowledge(record);
  }

  private acknowledge(record: Acknowledge): void {
    const { synced } = this;
    if (record.kind === 'file') synced.setFile(record.path, record.synced);
    else if (record.kind === 'gone' && record.was === 'file') synced.deleteFile(record.path);
    else if (record.kind === 'gone') synced.deleteFolder(record.path);
    else if (record.from === undefined) synced.addFolder(record.path);
    else synced.moveFolder(record.from, record.path);
  }

  private edit(edit: Edit): void {
    const { local, synced } = this;
    if (edit.kind === 'folder') {
      for (const tree of [local, synced]) tree.moveFolder(edit.path, edit.to);
      return;
    }
    const file = local.file(edit.path);
    for (const tree of [local, synced]) tree.deleteFile(edit.path);
    if (file) local.setFile(edit.to, file);
    if (edit.synced) synced.setFile(edit.to, edit.synced);
  }

  private removeHere(path: string, kind: EntryKind): void {
    if (kind === 'file') this.lists.removeHere.push(path);
    else for (const [file] of this.local.filesWithin(path)) this.lists.removeHere.push(file);
    for (const tree of [this.local, this.synced]) {
      if (kind === 'file') tree.deleteFile(path);
      else tree.deleteFolder(path);
    }
  }

  private addFolder(path: string): void {
    for (const tree of [this.local, this.synced]) tree.addFolder(path);
  }

  private upload({ path, hash }: Upload): void {
    const size = this.local.file(path)?.size ?? 0;
    const facts = { ...this.factsOf(path, 'file'), hash, size };
    this.lists.upload.push({ path, size });
    this.mirror.written(path, facts);
    this.synced.setFile(path, { hash, remote: noteOf(facts) });
  }

  private download({ path, size, remote, hash = this.makeUp() }: FileDownload): void {
    this.moveFolderAside(path);
    this.lists.download.push({ path, size });
    this.local.setFile(path, { hash, size });
    this.synced.setFile(path, { hash, remote });
  }

  /** As the engine does with a folder in the way of a download. */
  private moveFolderAside(path: string): void {
    const { local } = this;
    const parent = parentOf(path);
    const folder = local.subfoldersOf(parent).find((other) => nameKey(other) === nameKey(path));
    if (folder === undefined) return;
    const isTaken = (name: string): boolean =>
      local.hasFolder(joinPath(parent, name)) || local.file(joinPath(parent, name)) !== undefined;
    this.lists.conflicts.push(folder);
    this.synced.deleteFolder(folder);
    local.moveFolder(folder, joinPath(parent, conflictName(nameOf(folder), this.device, isTaken)));
  }

  private factsOf(path: string, kind: EntryKind): Facts {
    const id = this.makeUp();
    return { name: nameOf(path), kind, size: 0, modified: 0, revision: id, id };
  }

  private makeUp(): string {
    return `preview ${++this.madeUp}`;
  }
}
