import type { CallOptions } from '../../drive/calls';
import { isDriveError } from '../../drive/errors';
import { nameKey } from '../../drive/names';
import { ROOT, segmentsOf } from '../../drive/paths';
import { changed, notFound } from '../shared/errors';
import { type Connection, FOLDERS_PROBE, type OxRequest } from './connection';
import {
  type Folder,
  SEE_ONLY,
  TOP_ID,
  driveFoldersOf,
  folderNamed,
  folderOf,
  hintCalls,
  hintOf,
  lineageCall,
  splitPlace,
  subfoldersCall,
  subfoldersOf,
  withoutDrive,
} from './folderCalls';
import { oxNames } from './names';
import type { Profile } from './profile';
import { type Outcome, dataOf, optionalData } from './replies';
import { folders } from './rows';
import type { SharedReads } from './sharedReads';

export interface Located extends Folder {
  /** The answers to the calls that went along. */
  readonly outcomes: readonly Outcome[];
}

type Known = Pick<Folder, 'id' | 'name' | 'label'>;

/** A folder that keeps moving must not keep a lookup going for ever. */
const SPARE_ROUNDS = 6;

/**
 * Maps paths to folder ids. A remembered id is only a guess: it is checked in the same request that
 * uses it, because a folder keeps its id when someone renames it, moves it or puts it in the trash.
 */
export class FolderIndex {
  /** Parent id to name to folder. */
  private readonly children = new Map<string, Map<string, Known>>();
  private readonly confirmed = new Map<string, string>();

  constructor(
    private readonly connection: Pick<Connection, 'isFoldersClosed'>,
    private readonly reads: SharedReads,
    private readonly profile: Profile,
  ) {}

  /** The id that the path had when it was last checked. Makes no request. */
  confirmedId(path: string): string | undefined {
    const { top, names } = splitPlace(path, this.profile);
    return names.length === 0 ? top : this.confirmed.get(path);
  }

  /** The path with real names in place of translated ones, as far as known. Makes no request. */
  realPath(path: string): string {
    const { top, names } = splitPlace(path, this.profile);
    const known = this.guess(top, names);
    const place = segmentsOf(path).slice(0, top === this.profile.homeId ? 0 : 1);
    return ROOT + [...place, ...names.map((name, index) => known[index]?.name ?? name)].join('/');
  }

  /** `drive` hides a folder whose name it cannot sync, so at and below one, only `folders` serves. */
  profileAt(names: readonly string[]): Profile {
    const isHidden = names.some((name) => oxNames.problem(name, 'folder'));
    return isHidden && !this.connection.isFoldersClosed ? withoutDrive(this.profile) : this.profile;
  }

  /** Finds the folder as it is now, and makes the given reads on it in the same request. */
  async locate(
    path: string,
    options: CallOptions = {},
    callsFor: (id: string) => OxRequest[] = () => [],
  ): Promise<Located> {
    const { top, names } = splitPlace(path, this.profile);
    const hasDrive = this.profile.apiVersion > 0;
    // Below the home folder one small call proves a path. Elsewhere the folders above may be hidden
    // from the user, so each parent is listed.
    let byLineage = top === this.profile.homeId || names.length === 0;
    let mayHint = hasDrive;
    let wasDenied = false;

    for (let round = 0; round < 2 * names.length + SPARE_ROUNDS; round++) {
      const wasClosed = this.connection.isFoldersClosed;
      const known = this.guess(top, names);
      const ids = [top, ...known.map((folder) => folder.id)];
      const id = ids.at(-1) ?? top;
      const isComplete = ids.length > names.length;
      const calls = isComplete ? callsFor(id) : [];
      // Only a listing shows that no folder has the translated name as its own.
      const isTranslated = known.some(({ name }, i) => nameKey(name) !== nameKey(names[i] ?? ''));

      if (isComplete && byLineage && !wasClosed && !isTranslated) {
        const [lineage, ...outcomes] = await this.reads.read(
          [lineageCall(id, path), ...calls],
          options,
        );
        wasDenied = hasDrive && isDriveError(lineage, 'denied');
        const folder = wasDenied ? undefined : this.checkLineage(lineage, ids, names, path);
        if (folder) return this.confirm(path, { ...folder, label: known.at(-1)?.label }, outcomes);
        byLineage = false;
        continue;
      }

      const parents = names.length === 0 ? [TOP_ID] : ids.slice(0, names.length);
      const unknown = names.slice(ids.length - 1);
      const hints = mayHint && unknown.length > 1 ? hintCalls(id, unknown) : [];
      const listings = parents.map((parent, index) =>
        subfoldersCall(this.profileAt(names.slice(0, index + 1)), parent, path),
      );
      const usesFolders = listings.some(({ module }) => module === 'folders');
      const mayBeClosed = hasDrive && !wasClosed && (wasDenied || usesFolders);
      const probes = mayBeClosed ? [FOLDERS_PROBE] : [];
      const all = [...probes, ...listings, ...hints, ...calls];
      const outcomes = (await this.reads.read(all, options)).slice(probes.length);
      if (usesFolders && this.connection.isFoldersClosed) continue;
      const listed = outcomes.splice(0, listings.length);
      const folder =
        names.length === 0
          ? placeIn(listed[0], top, path)
          : this.checkListings(listed, ids, names, path);
      if (folder && isComplete) return this.confirm(path, folder, outcomes);
      if (hints.length > 0) {
        mayHint = false;
        this.learnHints(id, unknown, outcomes);
      }
    }
    throw changed(path);
  }

  /**
   * The subfolders that we know and that a listing has left out, though they are still there. The
   * server's cached list can lack one after a race.
   */
  async overlooked(
    parent: string,
    listed: readonly Folder[],
    options?: CallOptions,
  ): Promise<Folder[]> {
    const ids = new Set(listed.map(({ id }) => id));
    const missing = [...(this.children.get(parent)?.values() ?? [])].filter(
      ({ id }) => !ids.has(id),
    );
    if (this.connection.isFoldersClosed) return [];
    const found = missing.map(async ({ id, name }) => {
      const [lineage] = await this.reads.read([lineageCall(id)], options);
      const row = optionalData(lineage, folders.rows)?.find((candidate) => candidate.id === id);
      return row?.folder_id === parent && row.title === name ? [folderOf(row, this.profile)] : [];
    });
    return (await Promise.all(found)).flat();
  }

  /** Takes in a complete listing. */
  learn(parent: string, subfolders: readonly Folder[]): void {
    const known = new Map(subfolders.map((folder) => [folder.name, folder]));
    const before = this.children.get(parent) ?? new Map<string, Known>();
    for (const { id, name, label } of before.values()) {
      const isCovered = label !== undefined && known.has(label) && !before.has(label);
      if (known.get(name)?.id !== id || isCovered) this.confirmed.clear();
    }
    this.children.set(parent, known);
  }

  add(parent: string, name: string, id: string): void {
    const known = this.children.get(parent) ?? new Map<string, Known>();
    this.children.set(parent, known.set(name, { id, name }));
  }

  drop(parent: string, name: string): void {
    this.children.get(parent)?.delete(name);
    this.confirmed.clear();
  }

  /** The remembered folders below the top, as far as they go. */
  private guess(top: string, names: readonly string[]): Known[] {
    const found: Known[] = [];
    for (const name of names) {
      const known = this.children.get(found.at(-1)?.id ?? top);
      const folder = known?.get(name) ?? folderNamed([...(known?.values() ?? [])], name);
      if (!folder) break;
      found.push(folder);
    }
    return found;
  }

  private checkLineage(
    outcome: Outcome | undefined,
    ids: readonly string[],
    names: readonly string[],
    path: string,
  ): Folder | undefined {
    const rows =
      names.length === 0
        ? dataOf(outcome, folders.rows, path)
        : optionalData(outcome, folders.rows);
    const chain = ids.map((id) => rows?.find((row) => row.id === id));
    const isInPlace = names.every((name, index) => {
      const row = chain[index + 1];
      if (!row || row.folder_id !== ids[index]) return false;
      // A standard folder cannot be renamed, and its title may be translated.
      return row.standard_folder || nameKey(row.title) === nameKey(name);
    });
    const row = chain.at(-1);
    if (!isInPlace) return undefined;
    if (!row) throw notFound(path);
    const folder = folderOf(row, this.profile);
    return row.standard_folder ? { ...folder, name: names.at(-1) ?? folder.name } : folder;
  }

  /** The last folder that the listings lead to, unless they contradict the remembered ids. */
  private checkListings(
    listings: readonly Outcome[],
    ids: readonly string[],
    names: readonly string[],
    path: string,
  ): Folder | undefined {
    let folder: Folder | undefined;
    for (const [index, listing] of listings.entries()) {
      // The parent's own listing has just shown it, so it has gone in between.
      if (index > 0 && isDriveError(listing, 'notFound')) return undefined;
      const subfolders = subfoldersOf(listing, this.profileAt(names.slice(0, index + 1)), path);
      this.learn(ids[index] ?? '', subfolders);
      folder = folderNamed(subfolders, names[index] ?? '');
      if (!folder) throw notFound(path);
      if (folder.id !== ids[index + 1]) return undefined;
    }
    return folder;
  }

  private learnHints(top: string, names: readonly string[], hints: readonly Outcome[]): void {
    let parent = top;
    for (const [index, name] of names.entries()) {
      const id = hintOf(hints[index]);
      if (id === undefined) return;
      // The first of them is known from its parent's listing.
      if (index > 0 && this.guess(parent, [name]).length === 0) this.add(parent, name, id);
      parent = id;
    }
  }

  private confirm(path: string, folder: Folder, outcomes: readonly Outcome[]): Located {
    this.confirmed.set(path, folder.id);
    return { ...folder, outcomes };
  }
}

function placeIn(listing: Outcome | undefined, id: string, path: string): Folder {
  const place = driveFoldersOf(listing, path).find((folder) => folder.id === id);
  // The top leaves out a place in which the user has nothing to see.
  return (
    place ?? { id, name: path, isStandard: true, rights: SEE_ONLY, shared: false, modified: 0 }
  );
}
