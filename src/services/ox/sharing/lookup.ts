import type { CallOptions } from '../../../drive/calls';
import { notFound } from '../../shared/errors';
import type { OxApi } from '../api';
import { withFolders } from '../folderModules';
import { findItem } from '../lookup';
import { type Access, fileAccess, sharedFiles } from './access';

/** Only reads: `getLink` would publish the item. */
export async function accessTo(api: OxApi, path: string, options?: CallOptions): Promise<Access> {
  const item = await findItem(api, path, options);
  if (item.kind === 'folder') {
    return withFolders(api, options, (folders) => folders.access(item.folder.id, path));
  }
  const query = { columns: sharedFiles.columns };
  const body = [{ id: item.file.id, folder: item.file.folder_id }];
  const request = { module: 'files', action: 'list', query, body, item: path };
  const [row] = await api.call(request, sharedFiles.rows, { ...options, repeatable: true });
  if (!row) throw notFound(path);
  return fileAccess(row);
}
