import * as v from 'valibot';
import type { CallOptions } from '../../../drive/calls';
import { segmentsOf } from '../../../drive/paths';
import type { OxApi } from '../api';
import { oxNames } from '../names';
import { dataOf } from '../replies';
import { files, type FileRow } from '../rows';

// Looks into folders that `drive` does not list, with the actions that any password may use.

const PAGE = 5000;
const MAX_PAGES = 200;

const settingsSchema = v.object({ pathToRoot: v.string() });

/** Every file in a folder and below it, but for those that the server passes over by design. */
export async function filesBelow(
  api: OxApi,
  folder: string,
  item: string,
  options: CallOptions,
): Promise<FileRow[]> {
  const found: FileRow[] = [];
  for (let start = 0; start < PAGE * MAX_PAGES; start += PAGE) {
    const range = { start, end: start + PAGE - 1, sort: 1, order: 'asc' };
    const query = { folder, includeSubfolders: true, columns: files.columns, ...range };
    const request = { module: 'files', action: 'search', query, body: { pattern: '*' }, item };
    const rows = dataOf((await api.reads.read([request], options))[0], files.rows, item);
    for (const row of rows) if (!oxNames.ignores(row.filename, 'file')) found.push(row);
    if (rows.length < PAGE) break;
  }
  return found;
}

/** The names on the way from one folder down to another, both given by their ids. */
export async function namesBetween(
  api: OxApi,
  top: string,
  folder: string,
  item: string,
  options: CallOptions,
): Promise<string[]> {
  const calls = [top, folder].map((root) => ({
    module: 'drive',
    action: 'settings',
    query: { root },
    item,
  }));
  const [above = [], all = []] = (await api.reads.read(calls, options)).map((outcome) =>
    segmentsOf(dataOf(outcome, settingsSchema, item).pathToRoot),
  );
  return all.slice(above.length);
}
