import * as v from 'valibot';
import type { CallOptions } from '../../drive/calls';
import type { EntryKind } from '../../drive/entry';
import { DriveError, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import type { Trash, TrashItem } from '../../drive/parts';
import { changed } from '../shared/errors';
import type { OxApi } from './api';
import { deleteFiles } from './arranging';
import { withFolders } from './folderModules';
import type { TrashedFolder } from './folderModules/types';
import { filesCall, sequenceOf } from './lookup';
import { has } from './profile';
import { idSchema, optionalData } from './replies';
import { type FileRow, files, table } from './rows';

const ITEM = 'Trash';
const named = v.optional(
  v.array(v.object({ name: v.string(), origin: v.nullish(v.string()) })),
  [],
);
const originsSchema = v.object({ files: named, directories: named });
const fileOrigins = table({ id: idSchema, origin: v.nullish(v.string()) });

interface Contents {
  readonly files: readonly FileRow[];
  readonly folders: readonly TrashedFolder[];
}

export function trashOf(api: OxApi, trashId: string): Trash {
  async function contents(options?: CallOptions): Promise<Contents> {
    const [fileRows, folders] = await Promise.all([
      api.reads.one(filesCall(trashId, ITEM), files.rows, options),
      withFolders(api, options, (module) => module.trashed(trashId, ITEM)),
    ]);
    return { files: fileRows, folders };
  }

  /** Those that are in the trash now. A folder that was restored meanwhile still has its id. */
  async function present(items: readonly TrashItem[], options?: CallOptions): Promise<Contents> {
    const ids = new Set(items.map(({ id }) => id));
    const all = await contents(options);
    return {
      files: all.files.filter(({ id }) => ids.has(id)),
      folders: all.folders.filter(({ id }) => ids.has(id)),
    };
  }

  async function list(options?: CallOptions): Promise<TrashItem[]> {
    // Servers before 7.10 know no origins, and only `drive` gives those of folders.
    const [all, [ofFiles, ofAll]] = await Promise.all([
      contents(options),
      api.reads.read(
        [
          filesCall(trashId, ITEM, fileOrigins.columns),
          ...(api.apiVersion > 0
            ? [{ module: 'drive', action: 'trashContents', query: { root: api.profile.homeId } }]
            : []),
        ],
        options,
      ),
    ]);
    const byId = new Map(
      optionalData(ofFiles, fileOrigins.rows)?.map((row) => [row.id, row.origin]),
    );
    const origins = optionalData(ofAll, originsSchema);
    const byName = {
      file: new Map(origins?.files.map(({ name, origin }) => [name, origin])),
      folder: new Map(origins?.directories.map(({ name, origin }) => [name, origin])),
    };
    function itemOf(kind: EntryKind, id: string, name: string, deleted: number): TrashItem {
      const origin = byName[kind].get(name) ?? byId.get(id);
      return { id, name, kind, ...(origin && { origin }), ...(deleted > 0 && { deleted }) };
    }
    // The move to the trash is an item's last change.
    return [
      ...all.folders.map((row) => itemOf('folder', row.id, row.name, row.modified)),
      ...all.files.map((row) => ({
        ...itemOf('file', row.id, row.filename || row.id, sequenceOf(row)),
        size: row.file_size,
      })),
    ];
  }

  async function restore(items: readonly TrashItem[], options?: CallOptions): Promise<void> {
    const before = await present(items, options);
    const body = before.files.map(({ id }) => ({ id, folder: trashId }));
    try {
      if (before.folders.length > 0)
        await withFolders(api, options, (module) => module.restore(before.folders, ITEM));
      if (body.length > 0)
        await api.send({ module: 'files', action: 'restore', body, item: ITEM }, options);
    } finally {
      api.announce();
    }
    const stayed = idsOf(await present(items, options));
    const found = idsOf(before);
    const names = (test: (id: string) => boolean): string =>
      items.flatMap(({ id, name }) => (test(id) ? name : [])).join(', ');
    if (stayed.size > 0) {
      throw new DriveError(
        'denied',
        l10n.t(
          '{0}: The server left it in the trash.',
          names((id) => stayed.has(id)),
        ),
      );
    }
    const gone = names((id) => !found.has(id));
    if (gone) throw new DriveError('notFound', l10n.t('{0}: It is no longer in the trash.', gone));
  }

  async function destroy(chosen: Contents, options?: CallOptions): Promise<void> {
    const destroyFolders = (
      some: Contents['folders'],
      item: string,
    ): Promise<DriveError | undefined> =>
      withFolders(api, options, (module) => module.destroy(some, item)).then(
        () => undefined,
        (error: unknown) => {
          if (!isDriveError(error, 'locked', 'denied')) throw error;
          return error;
        },
      );
    let refusal: DriveError | undefined;
    if (chosen.folders.length > 0 && (await destroyFolders(chosen.folders, ITEM))) {
      // One folder, with a locked file perhaps, must not keep the others, and is to be named.
      const ids = new Set(chosen.folders.map(({ id }) => id));
      for (const folder of (await contents(options)).folders.filter(({ id }) => ids.has(id))) {
        const error = await destroyFolders([folder], folder.name);
        refusal ??= error;
      }
    }
    if (chosen.files.length > 0 && !(await deleteFiles(api, chosen.files, ITEM, options))) {
      throw changed(ITEM);
    }
    if (refusal) throw refusal;
  }

  return {
    list,
    ...(has(api.profile, 'restore') && { restore }),
    purge: async (items, options) => destroy(await present(items, options), options),
    empty: async (options) => destroy(await contents(options), options),
  };
}

function idsOf(contents: Contents): Set<string> {
  return new Set([...contents.files, ...contents.folders].map(({ id }) => id));
}
