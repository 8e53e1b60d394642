import * as v from 'valibot';
import type { CallOptions } from '../../drive/calls';
import type { Entry } from '../../drive/entry';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { nameKey } from '../../drive/names';
import { Paging } from '../../drive/paging';
import { joinPath } from '../../drive/paths';
import { lenient } from '../shared/schemas';
import type { SharePointApi } from './api';
import { OVER_THRESHOLD, hasCode, notFound } from './errors';
import { FILE_FIELDS, FOLDER_FIELDS, type Item } from './items';
import { absentSchema, fileSchema, folderSchema, selecting } from './items';
import { readListChanges } from './listChanges';
import { isInForms, isUploadName } from './names';
import { countSchema, resultsOf } from './replies';

const USUAL_THRESHOLD = 5000;

const QUERY = selecting([
  'Exists',
  'ItemCount',
  ...FILE_FIELDS.map((field) => `Files/${field}`),
  ...FOLDER_FIELDS.map((field) => `Folders/${field}`),
]);

const listingSchema = v.object({
  ItemCount: lenient(countSchema),
  Files: resultsOf(fileSchema),
  Folders: resultsOf(folderSchema),
});

export async function list(
  api: SharePointApi,
  path: string,
  options?: CallOptions,
): Promise<Entry[]> {
  const items = (await listAtOnce(api, path, options)) ?? (await listInPages(api, path, options));
  return items
    .filter(({ name }) => isListed(joinPath(path, name), name))
    .map((item) => api.entryOf(item));
}

export function isListed(path: string, name: string): boolean {
  return !isInForms(path) && !isUploadName(name);
}

/** Undefined if the folder is too large for that. */
async function listAtOnce(
  api: SharePointApi,
  path: string,
  options?: CallOptions,
): Promise<Item[] | undefined> {
  const schema = v.lazy((input) => (v.is(absentSchema, input) ? absentSchema : listingSchema));
  try {
    const folder = await api.site.call(api.at('folder', path, '', QUERY), schema, options);
    if (!folder) throw notFound(path);
    const items = [...folder.Folders, ...folder.Files];
    // The count includes what the user may not see, so a shorter list is suspect only here.
    const count = folder.ItemCount ?? 0;
    return count > USUAL_THRESHOLD && items.length < count ? undefined : items;
  } catch (error) {
    if (hasCode(error, OVER_THRESHOLD)) return undefined;
    throw error;
  }
}

/** Past the list view threshold, only the whole library in the order of its ids can be read. */
async function listInPages(
  api: SharePointApi,
  path: string,
  options?: CallOptions,
): Promise<Item[]> {
  const { id } = await api.folder(path, options);
  const key = nameKey(path);
  const items = new Map<string, Item>();
  const paging = new Paging(path);
  const visited = new Set<string | undefined>();
  let position: string | undefined;
  do {
    visited.add(position);
    const page = await readListChanges(api, { position }, options);
    for (const { folder, item } of page.rows) if (nameKey(folder) === key) items.set(item.id, item);
    position = page.position;
    if (position !== undefined) paging.add(page.rows);
  } while (!visited.has(position));
  if (position !== undefined || (await api.folder(path, options)).id !== id) {
    throw new DriveError('protocol', l10n.t('{0}: It could not be listed whole. Try again.', path));
  }
  return [...items.values()];
}
