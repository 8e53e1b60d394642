import type { CallOptions } from '../../drive/calls';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { findByName } from '../../drive/names';
import { nameOf, parentOf } from '../../drive/paths';
import { notFound } from '../shared/errors';
import type { OxApi, OxRequest } from './api';
import { hasCode } from './errors';
import {
  type Folder,
  folderListCall,
  isPassage,
  isPlace,
  splitPlace,
  subfoldersCall,
  subfoldersOf,
  withoutDrive,
} from './folderCalls';
import { isSegment, oxNames } from './names';
import { dataOf, optionalData } from './replies';
import { type FileRow, files, folders } from './rows';

export interface Listing {
  readonly folder: Folder;
  readonly subfolders: readonly Folder[];
  readonly files: readonly FileRow[];
}

export type Item =
  | { readonly kind: 'file'; readonly file: FileRow; readonly parent: Folder }
  | { readonly kind: 'folder'; readonly folder: Folder; readonly parent?: Folder };

export function filesCall(folder: string, item: string, columns = files.columns): OxRequest {
  return { module: 'files', action: 'all', query: { folder, columns }, item };
}

export async function listFolder(
  api: OxApi,
  path: string,
  options?: CallOptions,
): Promise<Listing> {
  let { profile } = api;
  const folder = await api.folders.locate(path, options, (id) => {
    profile = api.folders.profileAt(splitPlace(path, profile).names);
    return [
      subfoldersCall(profile, id, path),
      filesCall(id, path),
      ...(profile.apiVersion > 0 && !api.isFoldersClosed ? [folderListCall(id, path)] : []),
    ];
  });
  const [listed, contents, plain] = folder.outcomes;
  const subfolders = subfoldersOf(listed, profile, path);
  if (optionalData(plain, folders.rows)) {
    const ids = new Set(subfolders.map(({ id }) => id));
    const all = subfoldersOf(plain, withoutDrive(profile), path);
    subfolders.push(
      ...all.filter(({ id, name }) => !ids.has(id) && oxNames.problem(name, 'folder')),
    );
  }
  api.folders.learn(folder.id, subfolders);
  if (isPassage(folder) && hasCode(contents, 'IFO-0400')) return { folder, subfolders, files: [] };
  // A path can lead to one item only, so the first of each name wins.
  const names = new Set(subfolders.map(({ name }) => name));
  const rows = dataOf(contents, files.rows, path).filter(
    ({ filename }) => isSegment(filename) && !names.has(filename) && names.add(filename),
  );
  return { folder, subfolders, files: rows };
}

export function itemIn(listing: Listing, name: string): Item | undefined {
  const parent = listing.folder;
  const file = findByName(listing.files, name, ({ filename }) => filename);
  const folder = findByName(listing.subfolders, name, (subfolder) => subfolder.name);
  if (folder && file?.filename !== name) return { kind: 'folder', folder, parent };
  return file && { kind: 'file', file, parent };
}

export async function findItem(api: OxApi, path: string, options?: CallOptions): Promise<Item> {
  if (isPlace(path)) return { kind: 'folder', folder: await api.folders.locate(path, options) };
  const item = itemIn(await listFolder(api, parentOf(path), options), nameOf(path));
  if (!item) throw notFound(path);
  return item;
}

export async function findFile(api: OxApi, path: string, options?: CallOptions): Promise<FileRow> {
  const item = await findItem(api, path, options);
  if (item.kind === 'folder')
    throw new DriveError('notFound', l10n.t('{0}: It is a folder, not a file.', path));
  return item.file;
}

export function fileCall(id: string, item: string): OxRequest {
  return { module: 'files', action: 'get', query: { id }, item };
}

/** What the server compares to see whether a file has changed since it was looked at. */
export function sequenceOf(file: FileRow): number {
  return file.sequence_number ?? file.last_modified;
}
