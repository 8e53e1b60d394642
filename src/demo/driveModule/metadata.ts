import type { Call } from '../http/call';
import { extendedPermissions } from '../modules/permissions';
import {
  type FileNode,
  type FileVersion,
  type Folder,
  folderTypes,
  isSystem,
} from '../store/nodes';
import { isShared, mayShare, ownRights } from '../store/rights';

/** Flags are sent only when true. */
function flag(value: unknown): true | undefined {
  return value ? true : undefined;
}

export function without(json: object, keys: string[]): object {
  return Object.fromEntries(Object.entries(json).filter(([key]) => !keys.includes(key)));
}

export function directoryJson(call: Call, folder: Folder): object {
  const { user, browser } = call;
  return {
    id: folder.id,
    localized_name: browser.localizedNameOf(folder),
    default_folder: flag(folder.standard && !isSystem(folder)),
    has_subfolders: flag(browser.foldersIn(folder).length),
    not_synchronizable: flag(folder.type === folderTypes.trash),
    type: folder.type >= folderTypes.trash ? folder.type : undefined,
    own_rights: ownRights(user, folder),
    permissions: folder.permissions,
    extended_permissions: extendedPermissions(call, folder),
    jump: ['permissions'],
    shared: flag(isShared(user, folder)),
    shareable: flag(mayShare(user, folder)),
  };
}

function versionJson(version: FileVersion): object {
  return {
    name: version.name,
    file_size: version.content.size,
    created: version.created,
    modified: version.modified,
    created_by: version.by,
    modified_by: version.by,
    version: String(version.number),
    version_comment: version.comment,
  };
}

export function fileJson(call: Call, file: FileNode): object {
  const { current, versions } = file;
  const shared = flag(file.permissions.length);
  return {
    name: file.name,
    created: file.created,
    modified: current.modified,
    created_by: file.createdBy,
    // Locking counts as a change.
    modified_by: call.store.lockOf(file)?.by ?? current.by,
    content_type: current.mimeType,
    object_permissions: shared && file.permissions,
    extended_object_permissions: shared && extendedPermissions(call, file),
    shared,
    shareable: flag(mayShare(call.user, file)),
    locked: flag(call.store.lockOf(file)),
    number_of_versions: versions.length,
    version: String(current.number),
    version_comment: current.comment,
    versions: versions.length > 1 ? versions.map(versionJson) : undefined,
    jump: ['preview', 'permissions', 'version_history'],
  };
}
