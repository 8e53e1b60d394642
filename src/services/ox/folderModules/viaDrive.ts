import * as v from 'valibot';
import type { CallOptions } from '../../../drive/calls';
import { DriveError, isDriveError } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import { ROOT, isWithin, joinPath, lineageOf, nameOf } from '../../../drive/paths';
import { parentOf, rebasePath } from '../../../drive/paths';
import { changed, notFound, taken } from '../../shared/errors';
import type { OxApi, OxRequest } from '../api';
import { type DriveAction, actionsOf, describeFolder, isAddressable } from '../driveCalls';
import { hasCode } from '../errors';
import { type Folder, TOP_ID, driveFoldersOf, splitPlace, subfoldersCall } from '../folderCalls';
import { type Schema, idSchema } from '../replies';
import { type Access, describedAccess, describedFolder } from '../sharing/access';
import { pathsBySettings, placesAtTop } from './paths';
import type { FolderModule, Found, TrashedFolder } from './types';

const module = 'drive';
/** The server takes a third equal deletion in a row for a loop, and passes it over or refuses it. */
const ATTEMPTS = 4;

const sharesSchema = v.object({ directories: v.optional(v.array(describedFolder), []) });
const trashSchema = v.object({
  directories: v.optional(
    v.array(v.object({ id: idSchema, name: v.string(), modified: v.nullish(v.number(), 0) })),
    [],
  ),
});

/** `drive` names a folder by a root, a path below it, and the checksum of its files. */
export class ViaDrive implements FolderModule {
  constructor(
    private readonly api: OxApi,
    private readonly options?: CallOptions,
  ) {}

  /** To sync the files of a missing folder makes it. */
  async create(parent: Folder, path: string): Promise<undefined> {
    checkAddressable(nameOf(path), path);
    const query = { root: parent.id, path: ROOT + nameOf(path) };
    const body = { clientVersions: [], originalVersions: [] };
    const actions = await this.act({ module, action: 'syncfiles', query, body, item: path });
    if (actions.length > 0) throw taken(path);
  }

  async move({ folder, path: from }: Found, target: Folder, to: string): Promise<void> {
    checkAddressable(nameOf(to), to);
    const { root, below } = await this.commonRoot(from, parentOf(to));
    const [path, newParent] = [below(from), below(parentOf(to))];
    const newPath = joinPath(newParent, nameOf(to));
    for (let attempt = 1; ; attempt++) {
      try {
        const [checksum] = await Promise.all([
          this.proveChecksum(root, path, folder.id, from),
          this.proveChecksum(root, newParent, target.id, parentOf(to)),
        ]);
        const query = { root, path, checksum, newPath };
        await this.api.send({ module, action: 'moveFolder', query, item: from }, this.options);
        return;
      } catch (error) {
        if (!isDriveError(error, 'conflict') || attempt === ATTEMPTS) throw error;
      }
    }
  }

  /** To sync a folder that the client no longer has deletes it, with all that it holds. */
  async remove({ folder, parent, path: item }: Found): Promise<void> {
    const [root, path] = [parent.id, ROOT + folder.name];
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      try {
        const checksum = await this.proveChecksum(root, path, folder.id, item);
        const body = { originalVersion: { path, checksum } };
        const actions = await this.act({
          module,
          action: 'syncfolder',
          query: { root },
          body,
          item,
        });
        if (actions.some(({ action }) => action === 'acknowledge')) return;
      } catch (error) {
        if (!isDriveError(error, 'conflict') && !hasCode(error, 'DRV-0026')) throw error;
      }
    }
    throw changed(item);
  }

  pathsOf(ids: readonly string[]): Promise<Map<string, string>> {
    return pathsBySettings(this.api, ids, this.options);
  }

  async access(id: string, path: string): Promise<Access> {
    for (let attempt = 1; ; attempt++) {
      try {
        const address = { root: id, path: ROOT, item: path };
        return describedAccess(
          await describeFolder(this.api, address, describedFolder, this.options),
        );
      } catch (error) {
        if (!isDriveError(error, 'conflict') || attempt === ATTEMPTS) throw error;
      }
    }
  }

  async subfolders(id: string, path: string): Promise<{ name: string; access: Access }[]> {
    const call = subfoldersCall(this.api.profile, id, path);
    const [listed] = await this.api.reads.read([call], this.options);
    return Promise.all(
      driveFoldersOf(listed, path).map(async ({ id, name }) => ({
        name,
        access: await this.access(id, joinPath(path, name)),
      })),
    );
  }

  async sharedByMe(item: string): Promise<Access[]> {
    const request = { module, action: 'shares', query: { root: TOP_ID }, item };
    return (await this.read(request, sharesSchema)).directories.map(describedAccess);
  }

  sharingCall(action: 'update' | 'notify', access: Access, body: object, item: string): OxRequest {
    const [root, target] = [access.id, { path: ROOT, checksum: access.checksum }];
    return action === 'update'
      ? { module, action: 'updateFolder', query: { root, ...target }, body, item }
      : { module, action, query: { root }, body: { ...target, ...body }, item };
  }

  async trashed(_trashId: string, item: string): Promise<TrashedFolder[]> {
    const request = { module, action: 'trashContents', query: { root: this.api.profile.homeId } };
    return (await this.read({ ...request, item }, trashSchema)).directories;
  }

  restore(folders: readonly TrashedFolder[], item: string): Promise<void> {
    return this.inTrash('restoreFromTrash', folders, item);
  }

  destroy(folders: readonly TrashedFolder[], item: string): Promise<void> {
    return this.inTrash('deleteFromTrash', folders, item);
  }

  private async inTrash(
    action: string,
    folders: readonly TrashedFolder[],
    item: string,
  ): Promise<void> {
    const body = { files: [], directories: folders.map(({ name }) => name) };
    const query = { root: this.api.profile.homeId };
    await this.api.send({ module, action, query, body, item }, this.options);
  }

  /** The checksum of what the path leads to, which must be this folder and no other. */
  private async proveChecksum(
    root: string,
    path: string,
    id: string,
    item: string,
  ): Promise<string> {
    checkAddressable(path, item);
    const address = { root, path, item };
    const found = await describeFolder(this.api, address, describedFolder, this.options);
    if (found.id !== id) throw changed(item);
    return found.checksum;
  }

  /** The nearest folder above an item and a target, and how paths read from there. */
  private async commonRoot(
    from: string,
    target: string,
  ): Promise<{ root: string; below: (path: string) => string }> {
    const { folders, profile } = this.api;
    if (splitPlace(from, profile).top === splitPlace(target, profile).top) {
      const above = [...lineageOf(parentOf(folders.realPath(from)))];
      const common = above.find((path) => isWithin(folders.realPath(target), path)) ?? ROOT;
      const { root } = await this.api.resolveFolder(common, this.options);
      return { root, below: (path) => rebasePath(folders.realPath(path), common, ROOT) };
    }
    const places = await placesAtTop(this.api, this.options);
    const below = (path: string): string => {
      const place = places.find(({ id }) => id === splitPlace(path, profile).top);
      if (!place) throw notFound(path);
      return rebasePath(folders.realPath(path), place.path, place.fromTop);
    };
    return { root: TOP_ID, below };
  }

  private async act(request: OxRequest & { item: string }): Promise<DriveAction[]> {
    return actionsOf(await this.api.send(request, this.options), request.item);
  }

  private read<T>(request: OxRequest, schema: Schema<T>): Promise<T> {
    return this.api.reads.one(request, schema, this.options);
  }
}

function checkAddressable(path: string, item: string): void {
  if (isAddressable(path)) return;
  throw new DriveError(
    'badName',
    l10n.t("{0}: With an application password, a folder's name cannot start with a space.", item),
  );
}
