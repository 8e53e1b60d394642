import { createHash } from 'node:crypto';
import type { CallOptions } from '../../../drive/calls';
import { nameKey } from '../../../drive/names';
import { pace } from '../../../drive/pace';
import { nameOf, parentOf, ROOT } from '../../../drive/paths';
import type { Action, ReconcilerContext, Trees } from '../../../drive/reconciler';
import type { OxApi } from '../api';
import { isRefusal } from './bisect';
import { UncheckedCopies } from './copies';
import { DriveRenames } from './driveRenames';
import { quarantine, unsettled } from './failures';
import { FileRounds, MAX_EMPTY_ANSWERS } from './fileRounds';
import { caseChanges, FolderActions } from './folderActions';
import { HiddenItems } from './hiddenItems';
import { LateFiles } from './lateFiles';
import type { Locks } from './locks';
import { creationsAndRenames, findRefusedFolders, type Suspects } from './refusedFolders';
import { RemoteMoves } from './remoteMoves';
import { MAYBE_CUT, SyncRequests } from './requests';
import type { Rhythm } from './rhythm';
import { Tally } from './tally';
import { folderChecksum, type FolderAction } from './wire';
import { Withheld, type Lists } from './withheld';

// How often the same question may be asked in one pass. The engine gives up on a single item sooner.
const MAX_TREE_ANSWERS = 8;
const MAX_REFUSALS = 2;
const MAX_RELEASES = 2;

/** One pass of the protocol: `syncfolders`, then `syncfiles` where it says so, until it is silent. */
export class Rounds {
  private readonly tally = new Tally();
  private readonly requests: SyncRequests;
  private readonly hidden: HiddenItems;
  private readonly copies: UncheckedCopies;
  private readonly renames: DriveRenames;
  private readonly files: FileRounds;
  private readonly moves: RemoteMoves;
  private readonly lateFiles: LateFiles;

  constructor(
    api: OxApi,
    context: ReconcilerContext,
    private readonly root: string,
    private readonly locks: Locks,
    private readonly look: () => Trees,
    private readonly options: CallOptions,
  ) {
    this.requests = new SyncRequests(api, root, context.device, options);
    this.hidden = new HiddenItems(api, context, options);
    this.copies = new UncheckedCopies(api, root, context.memory, options);
    this.renames = new DriveRenames(api, context, options);
    this.files = new FileRounds(this.requests, this.hidden, this.copies, this.renames, (files) =>
      locks.find(root, files, options),
    );
    this.moves = new RemoteMoves(api, this.requests, options);
    this.lateFiles = new LateFiles(api, this.requests, context, options);
  }

  async *run(rhythm: Rhythm): AsyncGenerator<Action[]> {
    let leftOut: number | undefined;
    let idle: number | undefined;
    for (;;) {
      const trees = this.look();
      leftOut ??= trees.excluded.length;
      await pace();
      const withheld = new Withheld(trees);
      const first = await this.precautions(trees, withheld);
      if (first.length > 0) {
        yield first;
        continue;
      }
      const cautious = withheld.cautious();
      if (yield* this.round(cautious, trees, () => creationsAndRenames(cautious))) continue;
      const lists = withheld.release();
      if (!lists) {
        idle ??= trees.excluded.length > leftOut ? rhythm.idleRequests() : 0;
        if (idle-- > 0) continue;
        return this.lateFiles.finishPass();
      }
      // A cut answer deals with only some of them: while they get fewer, none is stuck.
      const { released } = lists;
      const stuck = released.filter(
        (path) => this.tally.add(`release ${released.length} ${path}`) > MAX_RELEASES,
      );
      const suspects: Suspects = { folders: released, listsWith: (some) => withheld.release(some) };
      if (stuck.length > 0) yield stuck.map((path) => quarantine('folder', path, unsettled(path)));
      else yield* this.round(lists, trees, () => suspects);
    }
  }

  /** Before the round, so that nothing comes between its answer and a deletion. */
  private async precautions(trees: Trees, withheld: Withheld): Promise<Action[]> {
    const deleted = withheld.deleted();
    const [hidden, locked] = await Promise.all([
      this.hidden.find([...this.hidden.due(trees), ...deleted]),
      this.locks.recheck(this.root, trees, this.options),
    ]);
    const failures = [...hidden, ...this.hidden.unproven(deleted), ...locked];
    if (failures.length > 0) return failures;
    return withheld.foldersToKeep().map((path) => ({ action: 'download', kind: 'folder', path }));
  }

  /** Returns whether there was anything to do. */
  private async *round(
    lists: Lists,
    trees: Trees,
    suspects: () => Suspects,
  ): AsyncGenerator<Action[], boolean> {
    let answer: FolderAction[];
    try {
      answer = await this.requests.folders(lists, trees.excluded);
    } catch (error) {
      const changes = isRefusal(error) ? suspects() : undefined;
      if (!changes?.folders.length) throw error;
      if (this.tally.add(`refused ${digestOf(lists, trees)}`) > MAX_REFUSALS) throw error;
      yield await findRefusedFolders(this.requests, changes, trees.excluded);
      return true;
    }
    const { synced } = trees;
    const notices = await this.lateFiles.rescue(deletedBy(answer, lists), this.hidden.ids, synced);
    if (notices.length > 0) yield notices;
    const removed = answer.flatMap(
      ({ action, version }) => (action === 'remove' && version?.path.normalize()) || [],
    );
    const reclaimed = await this.lateFiles.reclaim(removed, synced);
    const revised =
      reclaimed.length > 0 ? reclaimed : await this.moves.revise(answer, lists, trees);
    if (revised) yield revised;
    const { isQuiet, hasFiles } = revised
      ? { isQuiet: false, hasFiles: false }
      : yield* this.follow(answer, lists, trees);

    // A folder that keeps coming back is given up first, and by its name.
    const limit = MAX_TREE_ANSWERS + (hasFiles ? MAX_EMPTY_ANSWERS : 0);
    if (!isQuiet && this.tally.add(digestOf(lists, trees)) > limit) {
      throw unsettled((answer[0]?.version ?? answer[0]?.newVersion)?.path ?? ROOT);
    }
    return !isQuiet;
  }

  private async *follow(
    answer: readonly FolderAction[],
    lists: Lists,
    trees: Trees,
  ): AsyncGenerator<Action[], { isQuiet: boolean; hasFiles: boolean }> {
    const onDrive = answer.flatMap(({ action, version, newVersion }) =>
      action === 'sync' || action === 'edit'
        ? ((newVersion ?? version)?.path.normalize() ?? [])
        : [],
    );
    // A folder on the drive that has a file's name here may be hiding that file.
    const covers = onDrive.filter((path) =>
      [trees.local, trees.synced].some(
        (tree) => !tree.has(path) && tree.get(parentOf(path))?.has(nameOf(path)),
      ),
    );
    const uncovered = await Promise.all(covers.map((path) => this.renames.uncover(path)));
    const renamed = [...caseChanges(lists), ...uncovered.flat()];
    if (renamed.length > 0) yield renamed;
    // Each path in an answer assumes that the renames before it are done.
    for (const edits of editBatches(answer)) {
      yield new FolderActions(lists, this.look()).translate(edits);
    }
    const rest = answer.filter(({ action }) => action !== 'edit');
    const hasRenamed = renamed.length > 0 || rest.length < answer.length;
    const translation = new FolderActions(lists, hasRenamed ? this.look() : trees);
    const actions = translation.translate(rest);
    const { toSync } = translation;
    const asksAgain = answer.some(({ action, version }) => action === 'sync' && !version);
    const isNotice = (action: Action): boolean => action.action === 'error' && !action.quarantine;
    const isQuiet = !hasRenamed && !asksAgain && toSync.size === 0 && actions.every(isNotice);
    if (isQuiet) {
      const leftOut = new Set(trees.excluded.map(({ path }) => path));
      this.copies.confirm((folder) => !leftOut.has(folder));
    } else if (!hasRenamed && isWhole(answer)) {
      this.copies.confirm((folder) => lists.client.has(folder) && !toSync.has(folder));
    }
    if (actions.length > 0) yield actions;

    if (toSync.size > 0) {
      // A new folder may have a file of its name beside it.
      const arrived = [...toSync].filter((path) => !trees.local.has(path));
      const finding = this.hidden.find([...arrived, ...arrived.map(parentOf)]);
      // It runs beside the transfers, and is not awaited if they fail.
      finding.catch(() => undefined);
      for await (const batch of this.files.run(toSync, this.look())) {
        this.lateFiles.noteUploads(batch);
        yield batch;
      }
      const hidden = await finding;
      if (hidden.length > 0) yield hidden;
    }
    return { isQuiet, hasFiles: toSync.size > 0 };
  }
}

/** Whether a folder that the answer does not name is the same on both sides. */
function isWhole(answer: readonly FolderAction[]): boolean {
  return (
    answer.length < MAYBE_CUT && answer.every(({ action, reset }) => !reset && action !== 'remove')
  );
}

/** The folders that the server has deleted because these lists told it to. */
function deletedBy(
  answer: readonly FolderAction[],
  { released = [], moving = [] }: Lists,
): string[] {
  const gone = answer.filter(({ action, newVersion }) => action === 'acknowledge' && !newVersion);
  const keys = new Set(gone.map(({ version }) => nameKey(version?.path ?? '')));
  return moving.length > 0 ? [] : released.filter((path) => keys.has(nameKey(path)));
}

/** A change of case ends a batch: the paths after it are spelled the new way. */
function editBatches(answer: readonly FolderAction[]): FolderAction[][] {
  const batches: FolderAction[][] = [[]];
  for (const edit of answer.filter(({ action }) => action === 'edit')) {
    batches.at(-1)?.push(edit);
    if (nameKey(edit.version?.path ?? '') === nameKey(edit.newVersion?.path ?? ''))
      batches.push([]);
  }
  return batches.filter((batch) => batch.length > 0);
}

function digestOf({ client, original }: Lists, { excluded }: Trees): string {
  const digest = createHash('sha256').update(String(excluded.length));
  for (const tree of [client, original]) {
    for (const [path, files] of tree) digest.update(path + folderChecksum(files));
  }
  return digest.digest('hex');
}
