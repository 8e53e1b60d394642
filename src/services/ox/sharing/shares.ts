import type { CallOptions } from '../../../drive/calls';
import { affectsWholeAccount, isDriveError } from '../../../drive/errors';
import { joinPath } from '../../../drive/paths';
import type { IncomingShare, OutgoingShare, Shares } from '../../../drive/sharing';
import type { OxApi } from '../api';
import { fileEntry } from '../entries';
import { SHARED, isPassage } from '../folderCalls';
import { pathsOfFolders, withFolders } from '../folderModules';
import { listFolder } from '../lookup';
import { isSegment } from '../names';
import { listedName } from '../rows';
import { type Access, fileAccess, grantsIn, linkIn, roleOf, sharedFiles } from './access';

const ITEM = 'Shares';

export function sharesOf(api: OxApi): Shares {
  return {
    byMe: (options) => byMe(api, options),
    withMe: (options) => withMe(api, SHARED.path, options),
  };
}

async function byMe(api: OxApi, options?: CallOptions): Promise<OutgoingShare[]> {
  const request = { module: 'files', action: 'shares', query: { columns: sharedFiles.columns } };
  const [accesses, fileRows] = await Promise.all([
    withFolders(api, options, (folders) => folders.sharedByMe(ITEM)),
    api.reads.one({ ...request, item: ITEM }, sharedFiles.rows, options),
  ]);
  const items: { access: Access; name?: string }[] = [
    ...accesses.map((access) => ({ access })),
    ...fileRows
      .filter(({ filename }) => isSegment(filename))
      .map((row) => ({ access: fileAccess(row), name: row.filename })),
  ];
  const paths = await pathsOfFolders(
    api,
    items.map(({ access }) => access.folderId),
    options,
  );
  return items.flatMap(({ access, name }) => {
    const folder = paths.get(access.folderId);
    const link = linkIn(access);
    const grants = grantsIn(access).filter(({ person }) => person.id !== api.profile.userId);
    if (!folder || (!link && grants.length === 0)) return [];
    const path = name ? joinPath(folder, name) : folder;
    return { path, kind: access.kind, grants, ...(link && { link }) };
  });
}

async function withMe(api: OxApi, path: string, options?: CallOptions): Promise<IncomingShare[]> {
  const listing = await listFolder(api, path, options);
  const folders = listing.subfolders.map(async (folder): Promise<IncomingShare[]> => {
    const below = joinPath(path, folder.name);
    if (isPassage(folder)) return withMe(api, below, options);
    const owner = await ownerOf(api, folder.id, below, options);
    return [{ path: below, kind: 'folder', owner, role: roleOf('folder', folder.rights) }];
  });
  const [shares] = await Promise.all([
    Promise.all(folders),
    api.users.learn(
      listing.files.map((row) => row.created_by),
      options,
    ),
  ]);
  return [
    ...shares.flat(),
    ...listing.files.map((row): IncomingShare => {
      const { rights } = fileEntry(row, listing.folder, api.profile.userId);
      return {
        path: joinPath(path, listedName(row)),
        kind: 'file',
        owner: api.users.get(row.created_by),
        role: rights.remove ? 'author' : rights.write ? 'reviewer' : 'viewer',
      };
    }),
  ];
}

/** Undefined where the server does not tell. */
async function ownerOf(
  api: OxApi,
  id: string,
  path: string,
  options?: CallOptions,
): Promise<string | undefined> {
  try {
    const { ownerId } = await withFolders(api, options, (folders) => folders.access(id, path));
    await api.users.learn([ownerId], options);
    return api.users.get(ownerId);
  } catch (error) {
    if (!isDriveError(error) || affectsWholeAccount(error)) throw error;
    return undefined;
  }
}
