import type { CallOptions } from '../../../drive/calls';
import type { EntryKind } from '../../../drive/entry';
import { affectsWholeAccount, DriveError, isDriveError } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import { joinPath, nameOf, parentOf, rebasePath, ROOT } from '../../../drive/paths';
import type { Failure, ReconcilerContext, Trees } from '../../../drive/reconciler';
import type { OxApi, OxRequest } from '../api';
import { folderListCall, subfoldersCall, subfoldersOf } from '../folderCalls';
import { filesCall } from '../lookup';
import { isSegment, oxNames } from '../names';
import { dataOf } from '../replies';
import { fileColumns, folderColumns, table } from '../rows';
import { driveOnly, quarantine } from './failures';
import { filesBelow, namesBetween } from './subtrees';

const NOTE = 'hidden:';
const ROOT_LISTED = 'rootListed';
/** Asking for thousands in one turn would hold up the editor's other extensions. */
const FOLDERS_AT_ONCE = 500;

const SHADOWED = l10n.t('A folder there has the same name. Rename one of them.');
const TWIN = l10n.t('Another name there differs only in its encoding. Rename one of them.');

const titles = table({
  id: folderColumns.id,
  title: folderColumns.title,
  standard_folder: folderColumns.standard_folder,
});
const filenames = table({ filename: fileColumns.filename });

interface Listing {
  readonly id: string;
  readonly subfolders: readonly { id: string; name: string; isTranslated?: boolean }[];
  readonly files: readonly string[];
  /** Listed through `drive`, which leaves out the folders that it cannot sync. */
  readonly isPartial: boolean;
}

/**
 * The sync calls pass over names that Windows cannot hold, a file with a folder's name and the second
 * of two twins, and delete them along with their folder. Only a listing shows them. One instance
 * serves one pass.
 */
export class HiddenItems {
  /** The id of each folder that has been listed. */
  readonly ids = new Map<string, string>();
  private readonly listings = new Map<string, Promise<Listing>>();
  private readonly unlisted = new Map<string, DriveError>();
  private mayUseFolders = true;

  constructor(
    private readonly api: OxApi,
    private readonly context: ReconcilerContext,
    private readonly options: CallOptions,
  ) {}

  /** The folders that held such an item, unless it is still set aside. */
  due({ excluded }: Trees): string[] {
    const { memory } = this.context;
    const setAside = new Set(excluded.map(({ path }) => NOTE + path));
    const notes = [...memory.entries()].filter(([key]) => key.startsWith(NOTE));
    const folders = notes.filter(([key]) => !setAside.has(key)).map(([, folder]) => folder);
    return memory.get(ROOT_LISTED) === undefined ? [ROOT, ...folders] : folders;
  }

  async find(folders: readonly string[]): Promise<Failure[]> {
    const { memory } = this.context;
    const open = new Set(folders.filter((folder) => !this.listings.has(folder)).sort());
    if (open.size === 0) return [];
    const found: Failure[] = [];
    for (const left = [...open]; left.length > 0;) {
      const searches = left.splice(0, FOLDERS_AT_ONCE).map((folder) => this.findIn(folder, open));
      for (const items of await Promise.all(searches)) for (const item of items) found.push(item);
    }
    const isListed = (folder: string): boolean => open.has(folder) && !this.unlisted.has(folder);
    for (const [key, folder] of [...memory.entries()]) {
      if (key.startsWith(NOTE) && isListed(folder)) memory.set(key, undefined);
    }
    for (const { path } of found) memory.set(NOTE + path, parentOf(path));
    if (open.has(ROOT)) memory.set(ROOT_LISTED, '');
    return found;
  }

  /** Of these deleted folders, those that must stay on the drive, since they may hide something. */
  unproven(folders: readonly string[]): Failure[] {
    return folders.flatMap((path) => {
      const error = this.unlisted.get(path);
      if (!error) return [];
      const message = l10n.t(
        'It is not deleted on the drive, because what it holds there cannot be listed. {0}',
        error.message,
      );
      return quarantine('folder', path, new DriveError(error.kind, message, error));
    });
  }

  private async findIn(folder: string, batch: ReadonlySet<string>): Promise<Failure[]> {
    const pending = this.list(folder, this.listings.get(parentOf(folder)));
    this.listings.set(folder, pending);
    try {
      const listing = await pending;
      this.ids.set(folder, listing.id);
      const isTop = folder === ROOT || !batch.has(parentOf(folder));
      const below = listing.isPartial && isTop ? await this.foldersBelow(folder, listing) : [];
      return [...hiddenIn(folder, listing), ...below];
    } catch (error) {
      if (!isDriveError(error) || affectsWholeAccount(error)) throw error;
      if (error.kind !== 'notFound') this.unlisted.set(folder, error);
      return [];
    }
  }

  /** The parent's listing, where there is one, saves looking for the folder's id. */
  private async list(folder: string, parent: Promise<Listing> | undefined): Promise<Listing> {
    const { api, options } = this;
    const path = rebasePath(folder, ROOT, this.context.root);
    const siblings = (await parent?.catch(() => undefined))?.subfolders;
    const known = siblings?.find(({ name }) => name === nameOf(folder))?.id;
    const isPartial = !this.mayUseFolders;
    const calls = (id: string): OxRequest[] => [
      isPartial ? subfoldersCall(api.profile, id, path) : folderListCall(id, path, titles.columns),
      filesCall(id, path, filenames.columns),
    ];
    const { id, outcomes } = known
      ? { id: known, outcomes: await api.reads.read(calls(known), options) }
      : await api.folders.locate(path, options, calls);
    // To an application password without its scope, `folders` says that no folder is visible.
    if (!isPartial && isDriveError(outcomes[0], 'denied')) {
      this.mayUseFolders = false;
      return this.list(folder, parent);
    }
    const subfolders = isPartial
      ? subfoldersOf(outcomes[0], api.profile, path)
      : dataOf(outcomes[0], titles.rows, path).map((row) => ({
          id: row.id,
          name: row.title,
          isTranslated: row.standard_folder,
        }));
    const files = dataOf(outcomes[1], filenames.rows, path).map(({ filename }) => filename);
    return { id, subfolders, files, isPartial };
  }

  /** A search finds the files in folders that `drive` does not list, and so those folders. */
  private async foldersBelow(top: string, listing: Listing): Promise<Failure[]> {
    const { api, options } = this;
    const strangers = new Set(
      (await filesBelow(api, listing.id, top, options)).map((row) => row.folder_id),
    );
    const seen = new Set<string>();
    const visit = async (id: string, known?: Listing['subfolders']): Promise<void> => {
      if (seen.has(id) || strangers.size === 0) return;
      seen.add(id);
      strangers.delete(id);
      const call = subfoldersCall(api.profile, id, top);
      const children =
        known ?? subfoldersOf((await api.reads.read([call], options))[0], api.profile, top);
      for (const child of children) strangers.delete(child.id);
      await Promise.all(children.map((child) => visit(child.id)));
    };
    await visit(listing.id, listing.subfolders);
    const found = [...strangers].map(async (id) => {
      let parent = top;
      for (const name of await namesBetween(api, listing.id, id, top, options)) {
        const hidden = hiddenIn(parent, { subfolders: [{ id, name }], files: [] });
        if (hidden.length > 0 || oxNames.ignores(name, 'folder')) return hidden;
        parent = joinPath(parent, name.normalize('NFC'));
      }
      return [];
    });
    return (await Promise.all(found)).flat();
  }
}

function hiddenIn(
  folder: string,
  { subfolders, files }: Pick<Listing, 'subfolders' | 'files'>,
): Failure[] {
  const folders = subfolders.flatMap(({ name, isTranslated }) => (isTranslated ? [] : name));
  const taken = new Set(folders.map((name) => name.normalize('NFC')));
  const among = (names: readonly string[], kind: EntryKind): Failure[] => {
    const all = new Set(names);
    return names.flatMap((name) => {
      if (oxNames.ignores(name, kind) || !isSegment(name)) return [];
      const composed = name.normalize('NFC');
      const problem =
        oxNames.problem(name, kind) ??
        (kind === 'file' && taken.has(composed) ? SHADOWED : undefined);
      if (problem !== undefined) return driveOnly(kind, joinPath(folder, composed), problem);
      // Under its own spelling, so that the composed twin goes on syncing.
      return name !== composed && all.has(composed)
        ? driveOnly(kind, joinPath(folder, name), TWIN)
        : [];
    });
  };
  return [...among(folders, 'folder'), ...among(files, 'file')];
}
