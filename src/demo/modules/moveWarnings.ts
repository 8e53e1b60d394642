import { type Code, OxError } from '../errors';
import type { Call } from '../http/call';
import { type FileNode, type Folder, type Permission, isSystem, subtree } from '../store/nodes';

// A moved item takes the permissions of its new folder. 8 warns if that costs anyone access.

/** Who is on the lists besides the user, as a text that is equal for equal people. */
function othersIn({ user }: Call, permissions: Permission[]): string {
  const entities = new Set(permissions.map(({ entity }) => entity));
  return [...entities]
    .filter((entity) => entity !== user.id)
    .sort()
    .join();
}

function lossOf(
  call: Call,
  before: Permission[],
  target: Folder,
  codes: [toPrivate: Code, toShared: Code],
): Code[] {
  const [had, has] = [
    othersIn(call, before),
    othersIn(call, isSystem(target) ? [] : target.permissions),
  ];
  return had === '' || had === has ? [] : [codes[has === '' ? 0 : 1]];
}

export function fileMoveWarnings(call: Call, file: FileNode, target: Folder): OxError[] {
  if (!call.world.is8 || target === file.parent) return [];
  const codes = lossOf(call, file.parent.permissions, target, [
    'FILE_STORAGE-0074',
    'FILE_STORAGE-0075',
  ]);
  if (file.permissions.length > 0) codes.push('FILE_STORAGE-0077');
  return codes.map((code) => new OxError(code, file.name));
}

export function folderMoveWarnings(call: Call, folder: Folder, target: Folder): OxError[] {
  if (!call.world.is8 || target === folder.parent) return [];
  const all = subtree(folder).flatMap(({ permissions }) => permissions);
  const codes =
    othersIn(call, folder.permissions) === ''
      ? lossOf(call, all, target, ['FLD-1048', 'FLD-1049'])
      : lossOf(call, folder.permissions, target, ['FLD-1045', 'FLD-1046']);
  return codes.map((code) => new OxError(code, folder.name));
}
