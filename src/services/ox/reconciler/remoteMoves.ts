import * as v from 'valibot';
import type { CallOptions } from '../../../drive/calls';
import { FileTree } from '../../../drive/fileTree';
import { nameKey } from '../../../drive/names';
import { joinPath, lineageOf, nameOf, parentOf, rebasePath, ROOT } from '../../../drive/paths';
import type { Action, Trees } from '../../../drive/reconciler';
import { Spelling } from '../../../drive/spelling';
import type { OxApi } from '../api';
import { optionalData } from '../replies';
import { isRevival } from './folderActions';
import type { SyncRequests } from './requests';
import { EMPTY_CHECKSUM, folderChecksum } from './wire';
import type { File, Files, FolderAction, FolderVersion } from './wire';
import type { Lists } from './withheld';

/** Files that are compared in search of one folder's new place. */
const MAX_SAMPLES = 200;

const rowsSchema = v.array(v.tuple([v.string(), v.string()]));

/**
 * Finds where folders have moved on the drive. What is excluded here, such as `.git`, follows only if
 * the folder is renamed as a whole, and the server is a poor judge of that: it pairs folders by the
 * checksum of their direct files, so it misses a move after one edit, and takes any two folders
 * without files for each other.
 */
export class RemoteMoves {
  constructor(
    private readonly api: OxApi,
    private readonly requests: SyncRequests,
    private readonly options: CallOptions,
  ) {}

  /** The actions to take in place of the answer, or undefined if the answer can stand. */
  async revise(
    answer: readonly FolderAction[],
    lists: Lists,
    trees: Trees,
  ): Promise<Action[] | undefined> {
    const known = new Spelling(trees.synced);
    const recorded = (actions: readonly FolderAction[]): string[] =>
      actions.flatMap(
        ({ version }) => (version && known.folder(version.path.normalize('NFC'))) ?? [],
      );
    const moves = answer.filter(
      ({ action, version, newVersion }) =>
        action === 'edit' && nameKey(version?.path ?? '') !== nameKey(newVersion?.path ?? ''),
    );
    const isGuess = moves.some(({ version }) => version?.checksum === EMPTY_CHECKSUM);
    const removed = recorded(answer.filter(({ action }) => action === 'remove'));
    const revived = recorded(answer.filter((action) => isRevival(action, lists)));
    const here = new Spelling(trees.local);
    const isNew = (path: string): boolean =>
      (known.folder(path) ?? here.folder(path)) === undefined;
    const hasNews = answer.some(
      ({ action, version }) => action === 'sync' && version && isNew(version.path.normalize('NFC')),
    );
    if (!isGuess && !(hasNews && removed.length + revived.length > 0)) return undefined;

    const listed = await this.requests.tree(trees.excluded);
    if (!listed) return undefined;
    const onDrive = listed.map(({ path, checksum }) => ({ path: path.normalize('NFC'), checksum }));
    const there = new Set([ROOT, ...onDrive.map(({ path }) => nameKey(path))]);
    const isGone = (path: string): boolean => !there.has(nameKey(path));
    const synced = new FileTree<File>(trees.synced);
    const gone = [...trees.synced.keys()].filter(isGone);
    const arrived = await this.read(
      onDrive.filter(({ path }) => isNew(path)),
      gone.map((path) => synced.filesIn(path)),
    );
    const found = pair(
      gone.filter((path) => !isGone(parentOf(path))),
      synced,
      arrived,
    );

    const edits = [...found].flatMap(([from, to]): Action[] => {
      const path = here.folder(from);
      return path === undefined
        ? []
        : [{ action: 'edit', kind: 'folder', path, to: here.below(to) }];
    });
    if (edits.length > 0 || !isGuess) return edits.length > 0 ? edits : undefined;
    // Nothing has moved. Once these wait for their removal, the server has nothing left to pair.
    return recorded(moves).map((path) => ({ action: 'remove', kind: 'folder', path }));
  }

  /** The files of these folders. A checksum that a gone folder had saves the listing. */
  private async read(
    folders: readonly FolderVersion[],
    gone: readonly Files[],
  ): Promise<Map<string, Files>> {
    const known = new Map(gone.map((files) => [folderChecksum(files), files]));
    known.set(EMPTY_CHECKSUM, new Map());
    const listings = folders.map(async ({ path, checksum }): Promise<[string, Files]> => {
      const files = known.get(checksum);
      if (files) return [path, files];
      const query = { root: this.requests.root, path, columns: '702,708' };
      const request = { module: 'drive', action: 'fileMetadata', query, item: path };
      const [outcome] = await this.api.reads.read([request], this.options);
      const rows = optionalData(outcome, rowsSchema) ?? [];
      return [path, new Map(rows.map(([name, hash]) => [name.normalize('NFC'), { hash }]))];
    });
    return new Map(await Promise.all(listings));
  }
}

/** A folder has moved to where at least half of its files lie unchanged, each under its old path. */
function pair(
  tops: string[],
  synced: FileTree<File>,
  arrived: ReadonlyMap<string, Files>,
): Map<string, string> {
  const holders = new Map<string, string[]>();
  for (const [folder, files] of arrived) {
    for (const [name, { hash }] of files) {
      const paths = holders.get(hash + name) ?? [];
      holders.set(hash + name, paths);
      if (paths.length < MAX_SAMPLES) paths.push(joinPath(folder, name));
    }
  }
  const moves = new Map<string, string>();
  const [targets, aboveTargets] = [new Set<string>(), new Set<string>()];
  const isFree = (to: string): boolean =>
    arrived.has(to) &&
    !aboveTargets.has(to) &&
    ![...lineageOf(to)].some((path) => targets.has(path));
  const filled = new Set(
    [...arrived].flatMap(([path, { size }]) => (size > 0 ? [...lineageOf(path)] : [])),
  );
  const empty = [...arrived.keys()].filter((path) => !filled.has(path)).slice(0, MAX_SAMPLES);
  for (const from of tops) {
    const all = [...synced.filesWithin(from)];
    const samples = all.filter((_, index) => index % Math.ceil(all.length / MAX_SAMPLES) === 0);
    const votes = new Map<string, number>();
    for (const [path, { hash }] of samples) {
      const tail = rebasePath(path, from, ROOT);
      for (const holder of holders.get(hash + nameOf(path)) ?? []) {
        const to = holder.slice(0, -tail.length);
        if (holder.endsWith(tail) && isFree(to)) votes.set(to, (votes.get(to) ?? 0) + 1);
      }
    }
    const best = [...votes].sort((a, b) => b[1] - a[1])[0] ?? [];
    const [to, count = 0] = all.length > 0 ? best : [likeliestEmpty(from, empty.filter(isFree))];
    if (to === undefined || count * 2 < samples.length) {
      for (const child of synced.subfoldersOf(from)) tops.push(child);
      continue;
    }
    moves.set(from, to);
    targets.add(to);
    for (const path of lineageOf(to)) aboveTargets.add(path);
  }
  return moves;
}

/** Without any file to go by: the one empty new folder of that name, or else the one beside it. */
function likeliestEmpty(from: string, candidates: readonly string[]): string | undefined {
  return [nameOf, parentOf]
    .map((partOf) => candidates.filter((path) => partOf(path) === partOf(from)))
    .find((alike) => alike.length === 1)?.[0];
}
