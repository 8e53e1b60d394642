import pLimit from 'p-limit';
import type { EntryKind } from '../../drive/entry';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { caseClash, conflictName, nameKey } from '../../drive/names';
import { isWithin, joinPath, lineageOf, nameOf, parentOf, rebasePath } from '../../drive/paths';
import type { Edit } from '../../drive/reconciler';
import { Spelling } from '../../drive/spelling';
import { keepPrivacy } from '../disk/disk';
import { Stale, type Sighting } from '../local/localFolder';
import type { Parts } from '../parts';

/** Renames and new folders for one batch, and making way for what the drive has. */
export class Edits {
  private readonly spelling: Spelling;
  private readonly oneAtATime = pLimit(1);

  constructor(
    private readonly parts: Parts,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.spelling = new Spelling(parts.local.tree.snapshot());
  }

  async ensureFolder(path: string): Promise<void> {
    const { local, writer, removals, state } = this.parts;
    for (const folder of [...lineageOf(path)].reverse()) {
      if (local.tree.hasFolder(folder)) continue;
      await this.makeWay(folder, 'folder');
      await writer.makeFolder(folder);
    }
    removals.cancel(path, 'folder');
    state.addFolder(path);
  }

  /** To the reconciler, a deleted folder is still here while its deletion is held. */
  async requireParent(path: string): Promise<void> {
    const { local, state, guard, writer } = this.parts;
    const folder = parentOf(path);
    const gone = [...lineageOf(folder)].findLast((above) => !local.tree.hasFolder(above));
    if (gone !== undefined && state.synced.hasFolder(folder) && guard.holdsWithin(gone)) {
      // Transfers run side by side, and a folder can be made only once.
      await this.oneAtATime(() => this.ensureFolder(folder));
    }
    writer.requireScannedParent(path);
  }

  async renameFile(action: Edit & { kind: 'file' }): Promise<void> {
    const { local, state, writer, removals, tell } = this.parts;
    const { path, to, synced, clashesWith } = action;
    if (clashesWith !== undefined) throw new DriveError('exists', caseClash(clashesWith));
    const seen = await local.look(path, this.signal);
    if (!seen && synced && this.parts.guard.followFile(path, to, synced.remote)) return;
    // Deleted here and renamed there: the rename wins, and comes as a download.
    if (!seen && !local.tree.file(path)) return state.forgetFile(path);
    if (seen?.file?.hash !== action.hash) throw new Stale();
    if (action.conflict && this.parts.exclusions.shelf.takeBack(path)) throw new Stale();
    await this.requireParent(to);
    const source = { stat: seen.stat, file: seen.file };
    if (!synced) {
      const isTaken = this.spelling.folder(to) !== undefined || (await local.look(to));
      return this.keepAsCopy(path, source, isTaken ? undefined : to);
    }

    await this.makeWay(to, 'file');
    const target = await local.look(to, this.signal);
    const isItself = target && (await writer.isSameItem(path, seen.stat, to, target.stat));
    const isSynced = target?.file && target.file.hash === state.synced.file(to)?.hash;
    if (target && !isItself && !isSynced) throw new Stale();
    const file = await writer.moveFile(path, source, to, target, synced.remote);
    state.forgetFile(path);
    state.setFile(to, file);
    removals.cancel(to, 'file');
    if (action.conflict) this.noteConflict(path, to);
    else tell('renamed', path, to);
  }

  async renameFolder(from: string, to: string): Promise<void> {
    const { local, state, writer, removals, setAside, tell } = this.parts;
    // What is left of a rename when only a parent's case had changed.
    if (from === to) return;
    if (!local.tree.hasFolder(from)) return this.renameDeletedFolder(from, to);
    // The files still move, one by one, when the drive offers them at the new place.
    if (local.tree.hasFolder(to) || isWithin(to, from)) return removals.add(from, 'folder');
    if (!writer.canMoveFolder(from, to)) return this.moveByFiles(from, to);
    await this.ensureFolder(parentOf(to));
    await this.makeWay(to, 'folder');
    // Without their records after a crash, files that the drive has changed would be conflicts.
    state.memory('moving').set(from, to);
    await state.commit();
    await writer.moveFolder(from, to);
    state.forgetFolder(to);
    state.moveFolder(from, to);
    state.memory('moving').set(from, undefined);
    for (const path of [from, to]) removals.cancelWithin(path);
    setAside.releaseWithin(from);
    tell('renamed', from, to, [...local.tree.filesWithin(to)].length);
  }

  /** The drive has an item of this kind where this side may have one of the other. */
  async makeWay(path: string, kind: EntryKind): Promise<void> {
    const { local, state, removals, setAside } = this.parts;
    const otherKind = kind === 'file' ? 'folder' : 'file';
    const isThere = (other: string): boolean =>
      kind === 'file' ? local.tree.hasFolder(other) : local.tree.file(other) !== undefined;
    const other = isThere(path) ? path : this.spelling[otherKind](path);
    if (other === undefined || !isThere(other)) return;
    const isSynced =
      kind === 'file'
        ? state.synced.hasFolder(other) && !setAside.covers(other, 'folder')
        : state.synced.file(other)?.hash === local.tree.file(other)?.hash;
    if (isSynced && other === path && otherKind === 'file') removals.add(other, 'file');
    if (removals.has(other, otherKind)) await removals.removeNow(other, this.signal);
    else if (isSynced && other !== path) return this.refuseClash(path, other);
    if (!isThere(other)) return;

    if (otherKind === 'folder') return this.keepFolderAsCopy(other);
    const seen = await local.look(other, this.signal);
    if (!seen?.file) throw new Stale();
    await this.keepAsCopy(other, { stat: seen.stat, file: seen.file });
  }

  /** Makes the new folders as private as the old ones. The files follow when the drive offers them. */
  private async moveByFiles(from: string, to: string): Promise<void> {
    const { local, state, removals } = this.parts;
    for (const folder of state.synced.foldersWithin(from)) {
      const target = rebasePath(folder, from, to);
      if (local.exclusionOf(target, 'folder')) continue;
      await this.ensureFolder(target);
      await keepPrivacy(local.disk, local.onDisk(folder), local.onDisk(target));
    }
    removals.add(from, 'folder');
  }

  /** The rename wins, and comes as downloads, unless the deletion waits for the user. */
  private async renameDeletedFolder(from: string, to: string): Promise<void> {
    const { state, guard } = this.parts;
    const isFree = !state.synced.hasFolder(to) && !isWithin(to, from);
    if (!isFree || !guard.holdsWithin(from)) return state.forgetFolder(from);
    if (!state.synced.hasFolder(parentOf(to))) await this.ensureFolder(parentOf(to));
    state.moveFolder(from, to);
  }

  /** The drive has both, which only a disk that tells case apart can hold. */
  private async refuseClash(path: string, other: string): Promise<void> {
    const { local, writer } = this.parts;
    const [seen, twin] = await Promise.all(
      [path, other].map((item) => local.disk.stat(local.onDisk(item))),
    );
    if (!seen || !twin || !(await writer.isSameItem(other, twin, path, seen))) return;
    const reason = l10n.t(
      'This disk cannot tell it from "{0}". Rename one of them.',
      nameOf(other),
    );
    throw new DriveError('exists', reason);
  }

  private async keepAsCopy(path: string, seen: Required<Sighting>, to?: string): Promise<void> {
    const { state, writer, setAside } = this.parts;
    const copy = to ?? this.freeCopyPath(path);
    writer.refuseUnsaved(path);
    // With its record still there, the vacated name would read as a deletion after a crash.
    state.forgetFile(path);
    state.forgetFile(copy);
    await state.commit();
    await writer.moveFile(path, seen, copy, undefined);
    setAside.releaseWithin(path);
    this.noteConflict(path, copy);
  }

  private async keepFolderAsCopy(path: string): Promise<void> {
    const { state, writer, setAside, removals } = this.parts;
    const copy = this.freeCopyPath(path);
    writer.refuseUnsaved(path);
    state.forgetFolder(path);
    await state.commit();
    await writer.moveFolder(path, copy);
    removals.cancelWithin(path);
    setAside.releaseWithin(path);
    this.noteConflict(path, copy);
  }

  private freeCopyPath(path: string): string {
    const { local, state, device } = this.parts;
    const folder = parentOf(path);
    const names = [local.tree, state.synced].flatMap((tree) => [
      ...tree.filesIn(folder).keys(),
      ...tree.subfoldersOf(folder).map(nameOf),
    ]);
    const taken = new Set(names.map(nameKey));
    const isTaken = (name: string): boolean => taken.has(nameKey(name));
    return joinPath(folder, conflictName(nameOf(path), device, isTaken));
  }

  private noteConflict(path: string, copy: string): void {
    this.parts.conflicts.add({ path, copy, time: this.parts.local.disk.now() });
    this.parts.tell('conflict', path, copy);
  }
}
