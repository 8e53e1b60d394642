import * as v from 'valibot';
import type { Actions, Call, Envelope, Handler } from '../http/call';
import { type Folder, type Item, folderTypes, subtree } from '../store/nodes';
import { childrenOf, originText, restore, trashOf } from '../store/trash';
import { directoryJson, fileJson, without } from './metadata';
import { rootFolder } from './view';

const namesSchema = v.object({
  files: v.optional(v.array(v.string()), []),
  directories: v.optional(v.array(v.string()), []),
});

const leftOut = ['own_rights', 'permissions', 'extended_permissions', 'jump', 'shareable'];

function withTrash(run: (call: Call, trash: Folder) => Envelope): Handler {
  return (call) => {
    rootFolder(call, call.text('root'));
    const trash = trashOf(call.world, call.user);
    return trash ? run(call, trash) : { data: {} };
  };
}

function stats(_call: Call, trash: Folder): Envelope {
  const folders = subtree(trash);
  const files = folders.flatMap((folder) => folder.files.all());
  const versions = files.flatMap((file) => file.versions);
  const totalSize = versions.reduce((sum, { content }) => sum + content.size, 0);
  return { data: { totalSize, numFiles: files.length, numFolders: folders.length - 1 } };
}

function contents(call: Call, trash: Folder): Envelope {
  const origin = (item: Item): string | undefined => originText(call, item);
  const files = trash.files
    .all()
    .map((file) => ({ ...without(fileJson(call, file), leftOut), origin: origin(file) }));
  const directories = trash.folders.all().map((folder) => ({
    ...without(directoryJson(call, folder), leftOut),
    type: folderTypes.trash,
    created_by: folder.owner,
    modified_by: folder.owner,
    name: folder.name,
    created: folder.created,
    modified: folder.sequence,
    origin: origin(folder),
  }));
  return {
    data: {
      files: files.length > 0 ? files : undefined,
      directories: directories.length > 0 ? directories : undefined,
    },
  };
}

/** By exact name. Unknown names are skipped. */
function namedItems(call: Call, trash: Folder): Set<Item> {
  const { files, directories } = call.body(namesSchema);
  return new Set([
    ...directories.flatMap((name) => trash.folders.exact(name) ?? []),
    ...files.flatMap((name) => trash.files.exact(name) ?? []),
  ]);
}

export const trashActions: Actions = {
  trashStats: withTrash(stats),
  trashContents: withTrash(contents),
  emptyTrash: withTrash((call, trash) => {
    for (const item of childrenOf(trash)) call.store.destroy(call, item);
    return stats(call, trash);
  }),
  deleteFromTrash: withTrash((call, trash) => {
    for (const item of namedItems(call, trash)) call.store.destroy(call, item);
    return contents(call, trash);
  }),
  restoreFromTrash: withTrash((call, trash) => {
    for (const item of namedItems(call, trash)) restore(call.store, call, item);
    return contents(call, trash);
  }),
};
