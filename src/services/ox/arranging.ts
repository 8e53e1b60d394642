import * as v from 'valibot';
import type { CallOptions } from '../../drive/calls';
import type { Entry } from '../../drive/entry';
import { DriveError, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { nameKey } from '../../drive/names';
import { isWithin, nameOf, parentOf } from '../../drive/paths';
import { sleep } from '../../net';
import { changed, notFound, taken } from '../shared/errors';
import type { OxApi } from './api';
import { fileEntry, folderEntry, revisionOf } from './entries';
import { STANDARD_FOLDER, hasCode } from './errors';
import { type Folder, checkNotPlace, folderNamed, staysOnServer } from './folderCalls';
import { renewIfStale } from './folderCache';
import { withFolders } from './folderModules';
import { type Item, discardCopy, itemIn, listFolder, occupantOf, sequenceOf } from './lookup';
import { checkName } from './names';
import type { FileRow } from './rows';
import { ATTEMPTS, savedFile } from './saving';

/** The server's cache of folders can miss a new one for a moment. */
const CACHE_LAG_MS = 500;

export async function makeFolder(api: OxApi, path: string, options?: CallOptions): Promise<Entry> {
  checkNotPlace(path);
  checkName(path, 'folder');
  const name = nameOf(path);
  const listing = await listFolder(api, parentOf(path), options);
  // Beside the standard folder Musik, a second one would show under the same name.
  if (occupantOf(listing, name) ?? folderNamed(listing.subfolders, name)) throw taken(path);
  const id = await api.turns.run([listing.folder.id], () =>
    withFolders(api, options, (folders) => folders.create(listing.folder, path)),
  );
  if (id !== undefined) api.folders.add(listing.folder.id, name, id);
  api.announce([parentOf(path)]);
  const finding = api.folders.locate(path, options).catch(async (error: unknown) => {
    if (!isDriveError(error, 'notFound')) throw error;
    await sleep(CACHE_LAG_MS * api.wire.http.timeScale, options?.signal);
    return api.folders.locate(path, options);
  });
  // Side by side, so that they share a request.
  const [made] = await Promise.all([
    finding,
    id && renewIfStale(api, id, listing.folder.id, options),
  ]);
  return folderEntry(made);
}

export async function move(
  api: OxApi,
  from: string,
  to: string,
  options?: CallOptions,
): Promise<Entry> {
  checkNotPlace(from);
  const { item, source, target, occupant } = await lookAtBoth(api, from, to, options);
  checkMovable(item, from);
  if (occupant && idOf(occupant) !== idOf(item)) throw taken(to);
  if (!occupant && isWithin(nameKey(to), nameKey(from))) {
    throw new DriveError('denied', l10n.t('{0}: A folder cannot be moved into itself.', from));
  }
  try {
    if (item.kind === 'file') {
      const file = await moveFile(api, item.file, target, from, to, options);
      return fileEntry(file, target, api.profile.userId);
    }
    const folder = { ...item.folder, name: nameOf(to) };
    const found = { folder: item.folder, parent: source, path: from };
    await api.turns.run([source.id, target.id], () =>
      withFolders(api, options, (folders) => folders.move(found, target, to)),
    );
    if (source.id !== target.id) await renewIfStale(api, folder.id, target.id, options);
    api.folders.drop(source.id, item.folder.name);
    api.folders.add(target.id, folder.name, folder.id);
    return folderEntry(folder);
  } finally {
    api.announce([
      ...new Set([parentOf(from), parentOf(to), ...(item.kind === 'folder' ? [from, to] : [])]),
    ]);
  }
}

async function moveFile(
  api: OxApi,
  file: FileRow,
  target: Folder,
  from: string,
  to: string,
  options?: CallOptions,
): Promise<FileRow> {
  const moved = await updateFile(
    api,
    file,
    { filename: nameOf(to), folder_id: target.id },
    from,
    options,
  );
  if (nameKey(moved.filename) === nameKey(nameOf(to))) return moved;
  // Someone took the name just before us, and the server has made up another.
  await updateFile(api, moved, { filename: file.filename, folder_id: file.folder_id }, from);
  throw taken(to);
}

export async function updateFile(
  api: OxApi,
  file: FileRow,
  fields: { filename?: string; folder_id?: string; version?: string },
  path: string,
  options?: CallOptions,
): Promise<FileRow> {
  const folder = fields.folder_id === file.folder_id ? undefined : fields.folder_id;
  const ignoreWarnings = folder !== undefined && staysOnServer(file.folder_id, folder);
  const query = {
    id: file.id,
    timestamp: sequenceOf(file),
    extendedResponse: true,
    ignoreWarnings,
  };
  const body = { file: { ...fields, folder_id: folder } };
  const answer = await api.send(
    { module: 'files', action: 'update', query, body, item: path },
    options,
  );
  return savedFile(api, answer, path, options);
}

export async function copy(
  api: OxApi,
  from: string,
  to: string,
  options?: CallOptions,
): Promise<Entry> {
  const { item, target, occupant } = await lookAtBoth(api, from, to, options);
  if (occupant) throw taken(to);
  if (item.kind === 'folder')
    throw new DriveError('denied', l10n.t('{0}: The server copies only files.', from));
  const body = { folder_id: target.id, filename: nameOf(to) };
  const request = { module: 'files', action: 'copy', query: { id: item.file.id }, body, item: to };
  const file = await savedFile(api, await api.send(request, options), to, options);
  if (nameKey(file.filename) !== nameKey(nameOf(to))) {
    await discardCopy(api, file, to);
    throw taken(to);
  }
  api.announce([parentOf(to)]);
  return fileEntry(file, target, api.profile.userId);
}

export async function remove(
  api: OxApi,
  path: string,
  expected: string | null,
  options?: CallOptions,
): Promise<void> {
  checkNotPlace(path);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const listing = await listFolder(api, parentOf(path), options);
    const item = itemIn(listing, nameOf(path));
    if (!item) throw notFound(path);
    if ((item.kind === 'file' ? revisionOf(item.file) : null) !== expected) break;
    if (item.kind === 'folder') {
      checkMovable(item, path);
      const found = { folder: item.folder, parent: listing.folder, path };
      // The trash gains a subfolder.
      const parents = [listing.folder.id, api.profile.trashId ?? ''];
      try {
        await api.turns.run(parents, () =>
          withFolders(api, options, (folders) => folders.remove(found)),
        );
      } catch (error) {
        // Two folders of one name have met on their way into the trash, and ours was rolled back.
        if (hasCode(error, 'FLD-0038') && attempt + 1 < ATTEMPTS) continue;
        throw error;
      }
      api.folders.drop(listing.folder.id, item.folder.name);
      return api.announce([parentOf(path), path]);
    }
    if (await deleteFiles(api, [item.file], path, options)) return api.announce([parentOf(path)]);
  }
  throw changed(path);
}

/** False if a file has changed since it was looked at: the server says so only inside `data`. */
export async function deleteFiles(
  api: OxApi,
  rows: readonly FileRow[],
  item: string,
  options?: CallOptions,
): Promise<boolean> {
  const timestamp = rows.reduce((latest, row) => Math.max(latest, sequenceOf(row)), 0);
  const body = rows.map(({ id, folder_id: folder }) => ({ id, folder }));
  const request = { module: 'files', action: 'delete', query: { timestamp }, body, item };
  return (await api.call(request, v.array(v.unknown()), options)).length === 0;
}

function checkMovable(item: Item, path: string): void {
  if (item.kind === 'folder' && item.folder.isStandard) {
    throw new DriveError('denied', `${path}: ${STANDARD_FOLDER}`);
  }
}

async function lookAtBoth(
  api: OxApi,
  from: string,
  to: string,
  options?: CallOptions,
): Promise<{ item: Item; source: Folder; target: Folder; occupant?: Item }> {
  checkNotPlace(to);
  const [source, target] = await Promise.all([
    listFolder(api, parentOf(from), options),
    listFolder(api, parentOf(to), options),
  ]);
  const item = itemIn(source, nameOf(from));
  if (!item) throw notFound(from);
  checkName(to, item.kind);
  const occupant = occupantOf(target, nameOf(to));
  return { item, source: source.folder, target: target.folder, occupant };
}

function idOf(item: Item): string {
  return item.kind === 'file' ? item.file.id : item.folder.id;
}
