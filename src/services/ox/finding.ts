import type { CallOptions } from '../../drive/calls';
import { nameKey } from '../../drive/names';
import { isWithin, joinPath } from '../../drive/paths';
import type { OxApi } from './api';
import { pathsOfFolders } from './folderModules';
import { findItem } from './lookup';
import { isSegment } from './names';
import { dataOf } from './replies';
import { fileColumns, table } from './rows';

const MAX_HITS = 5000;
const hits = table({ folder_id: fileColumns.folder_id, filename: fileColumns.filename });

export async function search(
  api: OxApi,
  folder: string,
  text: string,
  options?: CallOptions,
): Promise<string[]> {
  // To the server these are wildcards, and no name may contain them.
  if (/[*?]/.test(text)) return [];
  const { outcomes } = await api.folders.locate(folder, options, (id) => [
    {
      module: 'files',
      action: 'search',
      query: {
        folder: id,
        includeSubfolders: true,
        columns: hits.columns,
        start: 0,
        end: MAX_HITS - 1,
      },
      body: { pattern: text || '*' },
      item: folder,
    },
  ]);
  // The server also looks at descriptions and comments.
  const rows = dataOf(outcomes[0], hits.rows, folder).filter(
    ({ filename }) => isSegment(filename) && nameKey(filename).includes(nameKey(text)),
  );
  const paths = await pathsOfFolders(
    api,
    rows.map((row) => row.folder_id),
    options,
  );
  const top = api.folders.realPath(folder);
  return rows.flatMap(({ folder_id: id, filename }) => {
    const parent = paths.get(id);
    return parent && isWithin(nameKey(parent), nameKey(top)) ? joinPath(parent, filename) : [];
  });
}

export async function webUrl(api: OxApi, path: string, options?: CallOptions): Promise<string> {
  const item = await findItem(api, path, options);
  const place = new URLSearchParams(
    item.kind === 'file'
      ? { folder: item.parent.id, id: item.file.id }
      : { folder: item.folder.id },
  );
  const base = api.profile.prefix.replace(/\/(appsuite\/api|api|ajax)$/, '');
  return `${api.wire.origin}${base}/appsuite/#!!&app=io.ox/files&${place.toString().replaceAll('%2F', '/')}`;
}
