import type { CallOptions } from '../../drive/calls';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { conflictName, findByName, nameKey } from '../../drive/names';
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
import { type FileRow, files, folders, listedName } from './rows';

export interface Listing {
  readonly folder: Folder;
  readonly subfolders: readonly Folder[];
  readonly files: readonly FileRow[];
}

export type Item =
  | { readonly kind: 'file'; readonly file: FileRow; readonly parent: Folder }
  | { readonly kind: 'folder'; readonly folder: Folder };

/** Where a file is to be saved, and what is there now. */
export interface Target {
  readonly folder: Folder;
  readonly file?: FileRow;
}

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
  subfolders.push(...(await api.folders.overlooked(folder.id, subfolders, options)));
  api.folders.learn(folder.id, subfolders);
  if (isPassage(folder) && hasCode(contents, 'IFO-0400')) return { folder, subfolders, files: [] };
  const rows = dataOf(contents, files.rows, path).filter(({ filename }) => isSegment(filename));
  return { folder, subfolders, files: withOwnNames(rows, subfolders) };
}

/** A path leads to one item only. So a file that has another item's name is listed as `a (file)`. */
function withOwnNames(rows: readonly FileRow[], subfolders: readonly Folder[]): FileRow[] {
  const names = new Set(subfolders.map(({ name }) => name));
  let keys: Set<string> | undefined;
  return rows.map((row) => {
    if (!names.has(row.filename) && names.add(row.filename)) return row;
    const taken = (keys ??= new Set([...names, ...rows.map(listedName)].map(nameKey)));
    const listedAs = conflictName(row.filename, 'file', (name) => taken.has(nameKey(name)));
    taken.add(nameKey(listedAs));
    return { ...row, listedAs };
  });
}

export function itemIn(listing: Listing, name: string): Item | undefined {
  const parent = listing.folder;
  const file = findByName(listing.files, name, listedName);
  const folder = findByName(listing.subfolders, name, (subfolder) => subfolder.name);
  if (folder && (!file || listedName(file) !== name)) return { kind: 'folder', folder };
  return file && { kind: 'file', file, parent };
}

/** What has this name to the server, which also takes `İ` for `i`, and in sync `ı`. */
export function occupantOf(listing: Listing, name: string): Item | undefined {
  const key = serverKey(name);
  const names = [
    ...listing.subfolders.map((folder) => folder.name),
    ...listing.files.map(listedName),
  ];
  return (
    itemIn(listing, name) ??
    itemIn(listing, names.find((other) => serverKey(other) === key) ?? name)
  );
}

/** Java ignores case character by character: to upper case, and from there to lower. */
function serverKey(name: string): string {
  return name.normalize('NFC').replace(/[^]/gu, (character) => {
    const upper = character.toUpperCase();
    const [lower = character] = ([...upper].length === 1 ? upper : character).toLowerCase();
    return lower;
  });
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

/** Deletes for good what the server has stored of ours under a name that we did not ask for. */
export async function discardCopy(api: OxApi, copy: FileRow, path: string): Promise<void> {
  const query = { timestamp: sequenceOf(copy), hardDelete: true };
  const body = [{ id: copy.id, folder: copy.folder_id }];
  await api.send({ module: 'files', action: 'delete', query, body, item: path });
}
