import * as v from 'valibot';
import { OxError, hasCode, toOxError } from '../errors';
import { type Actions, type Call, type Envelope, idSchema, parse } from '../http/call';
import { hidesFolders } from '../http/scopes';
import { checkName, freeName } from '../store/names';
import {
  type Folder,
  ancestry,
  creatorOf,
  folderTypes,
  isHome,
  isInTrash,
  isSystem,
  publicId,
  rootId,
  sharedId,
} from '../store/nodes';
import {
  isAdmin,
  isShared,
  mayCreateFolders,
  mayDelete,
  mayShare,
  ownRights,
  requireFolderDeletable,
} from '../store/rights';
import { notificationSchema, permissionsSchema, replacePermissions } from '../store/shares';
import { childrenOf, inheritPermissions, originText, remove, restore } from '../store/trash';
import { folderMoveWarnings } from './moveWarnings';
import { extendedPermissions, identified, notifyAbout } from './permissions';
import { type Fields, objectOf, rowsOf, searchMatcher, toUserTime } from './rows';

function standardType({ standard, type }: Folder): number {
  if (!standard || type === folderTypes.system) return 0;
  return type === folderTypes.trash ? 12 : 8;
}

const plainTitles = new Map([
  [rootId, 'Infostore'],
  [sharedId, 'Userstore'],
  [publicId, 'Public infostore'],
]);

/** Unless asked for the names that `drive` uses, 8 shows the tree as it is stored. */
function isPlain(call: Call): boolean {
  return call.world.is8 && !call.flag('altNames');
}

function shownName({ browser }: Call, folder: Folder): string {
  return browser.localizedNameOf(folder) ?? folder.name;
}

function titleOf(call: Call, folder: Folder): string {
  if (!isPlain(call)) return shownName(call, folder);
  return plainTitles.get(folder.id) ?? (isHome(folder) ? folder.name : shownName(call, folder));
}

function parentOf(call: Call, folder: Folder): Folder | undefined {
  return call.world.is8 && isHome(folder)
    ? call.store.folder(sharedId)
    : call.browser.parentOf(folder);
}

function pathOf(call: Call, folder: Folder): Folder[] {
  const parent = parentOf(call, folder);
  return parent ? [folder, ...pathOf(call, parent)] : [folder];
}

function foldersIn(call: Call, folder: Folder): Folder[] {
  const home = folder.id === sharedId && isPlain(call) ? [call.store.folder(call.user.homeId)] : [];
  const all = [...home, ...call.browser.foldersIn(folder)];
  return all.filter(
    (child) => parentOf(call, child) === folder && (isPlain(call) || !call.browser.isUnused(child)),
  );
}

const fields: Fields<Folder> = {
  1: ['id', ({ id }) => id],
  2: ['created_by', creatorOf],
  3: ['modified_by', creatorOf],
  4: ['creation_date', ({ created }, call) => toUserTime(call, created)],
  5: ['last_modified', ({ sequence }, call) => toUserTime(call, sequence)],
  6: ['last_modified_utc', ({ sequence }) => sequence],
  20: ['folder_id', (folder, call) => parentOf(call, folder)?.id ?? '0'],
  300: ['title', (folder, call) => titleOf(call, folder)],
  301: ['module', (folder) => (folder.id === rootId ? 'system' : 'infostore')],
  302: ['type', (folder) => (isInTrash(folder) ? folderTypes.trash : folder.type)],
  304: ['subfolders', (folder, call) => foldersIn(call, folder).length > 0],
  305: ['own_rights', (folder, { user }) => ownRights(user, folder)],
  306: ['permissions', ({ permissions }, call) => identified(call, permissions)],
  308: ['standard_folder', (folder) => folder.standard && !isSystem(folder)],
  309: ['total', (folder, { browser, params }) => params.columns && browser.filesIn(folder).length],
  314: ['subscribed', () => true],
  316: ['standard_folder_type', standardType],
  317: ['supported_capabilities', () => ['permissions', 'quota', 'sort']],
  318: ['account_id', () => 'infostore'],
  3060: [
    'com.openexchange.share.extendedPermissions',
    (folder, call) =>
      identified(
        call,
        extendedPermissions(call, folder, (time) => toUserTime(call, time)),
      ),
  ],
};

const changesSchema = v.object({
  title: v.optional(v.string()),
  folder_id: v.optional(idSchema),
  permissions: v.optional(permissionsSchema),
});
const wrapperSchema = v.object({
  folder: v.optional(v.unknown()),
  notification: notificationSchema,
});

function changesOf(call: Call): v.InferOutput<typeof changesSchema> {
  return parse(changesSchema, call.body(wrapperSchema).folder ?? call.data);
}

function listing(call: Call, folders: Folder[]): Envelope {
  const timestamp = folders.reduce((latest, { sequence }) => Math.max(latest, sequence), 0);
  return { data: rowsOf(call, fields, folders), timestamp: timestamp || undefined };
}

function nameIn(call: Call, parent: Folder, name: string, self?: Folder): string {
  checkName(name, 'folder');
  const isTaken = (each: string): boolean => parent.folders.clashes(each, self);
  if (isTaken(name) && !call.flag('autorename'))
    throw new OxError(call.world.is8 && self?.parent !== parent ? 'FLD-1014' : 'FLD-0012', name);
  return freeName(name, isTaken);
}

export function moveFolder(call: Call, folder: Folder, target: Folder, name: string): void {
  const { user } = call;
  const stays = target === folder.parent || target === call.browser.parentOf(folder);
  const parent = stays ? (folder.parent ?? target) : target;
  if (stays && name === folder.name) return;
  if (!isAdmin(user, folder)) throw new OxError('FLD-0010', folder.name);
  if (folder.standard) throw new OxError(stays ? 'FLD-0011' : 'FLD-0021', folder.name);
  if (!stays && !mayCreateFolders(user, parent)) throw new OxError('FLD-0006', parent.name);
  const free = nameIn(call, parent, name, folder);
  if (parent === folder) throw new OxError('FLD-0028', folder.name);
  if (ancestry(parent).includes(folder)) throw new OxError('FLD-0045', folder.name);
  call.store.move(call, folder, parent, free);
  if (!stays && call.world.is8) inheritPermissions(call.store, call, folder, parent);
}

function share(call: Call, folder: Folder): OxError[] {
  const { permissions } = changesOf(call);
  if (!permissions) return [];
  const { notification } = call.body(wrapperSchema);
  const cascade = call.flag('cascadePermissions');
  return replacePermissions(call.world, call, folder, { permissions, notification, cascade });
}

function create(call: Call): Envelope {
  const parent = call.browser.folder(call.text('folder_id'));
  if (!mayCreateFolders(call.user, parent)) throw new OxError('FLD-0006', parent.name);
  const name = nameIn(call, parent, changesOf(call).title?.trim() ?? '');
  const folder = call.store.createFolder(call, parent, name);
  const warnings = share(call, folder);
  return { data: folder.id, timestamp: folder.sequence, warnings };
}

function requireUnchanged(call: Call, folder: Folder): void {
  const timestamp = call.optionalNumber('timestamp') ?? Infinity;
  if (folder.sequence > timestamp) throw new OxError('FLD-1022');
}

function update(call: Call): Envelope {
  const folder = call.browser.folder(call.text('id'));
  const { title, folder_id: targetId } = changesOf(call);
  requireUnchanged(call, folder);
  const target = targetId === undefined ? folder.parent : call.browser.folder(targetId);
  const warnings = target ? folderMoveWarnings(call, folder, target) : [];
  const isStrict = call.world.is8 && !call.flag('ignoreWarnings');
  const error = new OxError('FLD-1038', folder.name);
  if (isStrict && warnings.length > 0) return { data: undefined, error, warnings };
  moveFolder(call, folder, target ?? folder, title?.trim() ?? folder.name);
  warnings.push(...share(call, folder));
  // Any warning is reported as a failure, even though the change has been made.
  return {
    data: folder.id,
    timestamp: folder.sequence,
    warnings,
    error: isStrict ? error : undefined,
  };
}

/** Without `failOnError`, a failure is only an id in `data` and a warning. */
function forEachFolder(call: Call, run: (folder: Folder) => void): Envelope {
  const failed = [];
  const warnings = [];
  for (const id of call.body(v.array(idSchema))) {
    try {
      run(call.browser.folder(id));
    } catch (thrown) {
      const error = toOxError(thrown);
      if (hasCode(error, 'FLD-0010', 'FLD-0021', 'FLD-0029')) error.category = 'ERROR';
      if (call.flag('failOnError')) throw error;
      failed.push(id);
      warnings.push(error);
    }
  }
  return { data: failed, warnings };
}

export function restoredPath(call: Call, path: Folder[]): object[] {
  const chain = path.filter(({ id }) => call.world.is8 || id !== rootId);
  return chain.map((each) => ({ id: each.id, title: shownName(call, each) }));
}

export const folderActions: Actions = {
  root: (call) => listing(call, [call.browser.folder(rootId)]),
  list: (call) => listing(call, foldersIn(call, call.browser.folder(call.text('parent')))),
  path(call) {
    if (hidesFolders(call)) throw new OxError('FLD-0003', call.text('id'));
    return listing(call, pathOf(call, call.browser.folder(call.text('id'))));
  },
  get(call) {
    const folder = call.browser.folder(call.text('id'));
    const origin = originText(call, folder);
    return { data: { ...objectOf(call, fields, folder), origin }, timestamp: folder.sequence };
  },
  new: create,
  update,
  delete: (call) =>
    forEachFolder(call, (folder) => {
      requireUnchanged(call, folder);
      requireFolderDeletable(call.user, folder);
      remove(call.world, call, folder, call.flag('hardDelete'));
    }),
  clear: (call) =>
    forEachFolder(call, (folder) => {
      const items = folder.type === folderTypes.trash ? childrenOf(folder) : folder.files.all();
      if (items.some((item) => item.kind === 'file' && !mayDelete(call.user, item))) {
        throw new OxError('FLD-0003', folder.name);
      }
      for (const item of items) remove(call.world, call, item);
    }),
  restore(call) {
    const folders = call.body(v.array(idSchema)).map((id) => call.browser.folder(id));
    const data = folders
      .filter((folder) => isInTrash(folder) && !folder.standard)
      .map((folder) => {
        const target = restore(call.store, call, folder);
        return { id: folder.id, path: restoredPath(call, pathOf(call, target)) };
      });
    return { data };
  },
  search(call) {
    const matches = searchMatcher(call, call.body(v.object({ query: v.string() })).query);
    const below = call.browser.subtree(call.browser.folder(call.text('id'))).slice(1);
    const start = call.optionalNumber('start') ?? 0;
    const end = call.optionalNumber('end') ?? start + 50;
    return listing(call, below.filter(({ name }) => matches(name)).slice(start, end));
  },
  shares(call) {
    const { user, store } = call;
    const all = [...store.folders.values()];
    const shared = all.filter((folder) => isShared(user, folder) && mayShare(user, folder));
    return listing(call, shared);
  },
  notify: (call) => notifyAbout(call, call.browser.folder(call.text('id'))),
};
