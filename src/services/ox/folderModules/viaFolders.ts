import * as v from 'valibot';
import type { CallOptions } from '../../../drive/calls';
import { DriveError } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import { nameOf } from '../../../drive/paths';
import { notFound } from '../../shared/errors';
import type { OxApi, OxRequest } from '../api';
import { toDriveError } from '../errors';
import { type Folder, folderListCall, lineageCall, staysOnServer } from '../folderCalls';
import { type Schema, dataOf, idSchema } from '../replies';
import { folders } from '../rows';
import { type Access, folderAccess, sharedFolders } from '../sharing/access';
import { pathsByLineage } from './paths';
import type { FolderModule, Found, TrashedFolder } from './types';

const module = 'folders';

export class ViaFolders implements FolderModule {
  constructor(
    private readonly api: OxApi,
    private readonly options?: CallOptions,
  ) {}

  create(parent: Folder, path: string): Promise<string> {
    const query = { folder_id: parent.id, autorename: false };
    const body = { title: nameOf(path), module: 'infostore' };
    return this.api.call(
      { module, action: 'new', query, body, item: path },
      idSchema,
      this.options,
    );
  }

  async move({ folder, parent, path }: Found, target: Folder, to: string): Promise<void> {
    const body = { title: nameOf(to), folder_id: target.id === parent.id ? undefined : target.id };
    const ignoreWarnings = staysOnServer(folder.id, target.id);
    const query = { id: folder.id, autorename: false, ignoreWarnings };
    await this.api.send({ module, action: 'update', query, body, item: path }, this.options);
  }

  remove({ folder, path }: Found): Promise<void> {
    return this.destroy([folder], path);
  }

  pathsOf(ids: readonly string[]): Promise<Map<string, string>> {
    return pathsByLineage(this.api, ids, this.options);
  }

  async access(id: string, path: string): Promise<Access> {
    const rows = await this.read(lineageCall(id, path, sharedFolders.columns), sharedFolders.rows);
    const row = rows.find((candidate) => candidate.id === id);
    if (!row) throw notFound(path);
    return folderAccess(row);
  }

  async subfolders(id: string, path: string): Promise<{ name: string; access: Access }[]> {
    const call = folderListCall(id, path, sharedFolders.columns);
    const rows = await this.read(call, sharedFolders.rows);
    return rows.map((row) => ({ name: row.title, access: folderAccess(row) }));
  }

  async sharedByMe(item: string): Promise<Access[]> {
    const query = { content_type: 'infostore', all: 1, columns: sharedFolders.columns };
    const rows = await this.read({ module, action: 'shares', query, item }, sharedFolders.rows);
    return rows.map(folderAccess);
  }

  sharingCall(action: 'update' | 'notify', access: Access, body: object, path: string): OxRequest {
    const timestamp = action === 'update' ? access.timestamp : undefined;
    return { module, action, query: { id: access.id, timestamp }, body, item: path };
  }

  async trashed(trashId: string, item: string): Promise<TrashedFolder[]> {
    const rows = await this.read(folderListCall(trashId, item), folders.rows);
    return rows.map(({ id, title, last_modified_utc: modified }) => ({
      id,
      name: title,
      modified,
    }));
  }

  async restore(chosen: readonly TrashedFolder[], item: string): Promise<void> {
    const body = chosen.map(({ id }) => id);
    await this.api.send({ module, action: 'restore', body, item }, this.options);
  }

  /** Inside the trash a plain delete is final. `hardDelete` would also destroy what has just left it. */
  async destroy(chosen: readonly TrashedFolder[], item: string): Promise<void> {
    const body = chosen.map(({ id }) => id);
    const request = { module, action: 'delete', query: { failOnError: true }, body, item };
    const answer = await this.api.send(request, this.options);
    if (dataOf(answer, v.array(v.unknown()), item).length === 0) return;
    throw answer.warning
      ? toDriveError(answer.warning, item)
      : new DriveError('denied', l10n.t('{0}: The server did not delete it.', item));
  }

  private read<T>(request: OxRequest, schema: Schema<T>): Promise<T> {
    return this.api.reads.one(request, schema, this.options);
  }
}
