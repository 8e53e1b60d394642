import * as v from 'valibot';
import type { Actions, Call, Envelope } from '../http/call';
import { deleteLink, getLink, sendLink, updateLink } from '../modules/links';
import { notifyAbout, personJson } from '../modules/permissions';
import { requireSearchLength } from '../modules/rows';
import { type Folder, type Item, ancestry } from '../store/nodes';
import { contacts, groups, users } from '../store/people';
import { isShared, mayShare } from '../store/rights';
import { linkOf, notificationSchema, permissionsSchema, replacePermissions } from '../store/shares';
import { namedFile, namedPlace, placeJson, placedFileJson } from './items';
import { without } from './metadata';
import { View } from './view';

const targetSchema = v.object({
  path: v.string(),
  name: v.nullish(v.string()),
  checksum: v.string(),
});

/** Sharing changes a directory's checksum when metadata is on, so it is read afterwards. */
function targetOf(call: Call): { item: Item; checksum: () => string } {
  const view = new View(call);
  const { path, name, checksum } = call.body(targetSchema);
  if (name) {
    return { item: view.fileVersion(view.place(path), name, checksum), checksum: () => checksum };
  }
  const place = view.directoryVersion(path, checksum);
  return { item: place.folder, checksum: () => view.checksum(place) };
}

const versionFields = ['version', 'versions', 'version_comment', 'number_of_versions', 'locked'];
const timeFields = ['created', 'modified', 'created_by', 'modified_by'];

function shares(call: Call): Envelope {
  const view = new View(call);
  const isMine = (item: Item): boolean => isShared(call.user, item) && mayShare(call.user, item);
  const isBelowLink = (folder: Folder): boolean =>
    call.world.is8 &&
    mayShare(call.user, folder) &&
    ancestry(folder).some((above) => linkOf(call.store, above)?.includeSubfolders);
  const places = view.places();
  const paths = new Map(places.map(({ folder, path }) => [folder, path]));
  const directories = places.filter(({ folder }) => isMine(folder) || isBelowLink(folder));
  const files = [...call.store.sharedFiles].filter(isMine).flatMap((file) => {
    const path = paths.get(file.parent);
    return path === undefined ? [] : [without(placedFileJson(call, path, file), versionFields)];
  });
  return {
    data: {
      directories: directories.map((place) => without(placeJson(view, place), timeFields)),
      files,
    },
  };
}

function autocomplete(call: Call): Envelope {
  const query = call.text('query').toLowerCase();
  requireSearchLength(call, query);
  const matches = (...texts: string[]): boolean =>
    texts.some((text) => text.toLowerCase().startsWith(query));
  const people = [...users, ...contacts]
    .filter(({ displayName, lastName, email }) => matches(displayName, lastName, email))
    .map((person) => ({
      ...personJson(person),
      ...('id' in person && { entity: person.id, type: 'user' }),
    }));
  const found = groups
    .filter(({ displayName }) => matches(displayName))
    .map(({ id, displayName }) => ({ entity: id, type: 'group', display_name: displayName }));
  return { data: [...people, ...found] };
}

export const sharingActions: Actions = {
  shares,
  autocomplete,
  getLink(call) {
    const { item, checksum } = targetOf(call);
    return { data: { ...getLink(call, item).json, checksum: checksum() } };
  },
  updateLink(call) {
    const { item, checksum } = targetOf(call);
    updateLink(call, item);
    return { data: { ...getLink(call, item).json, checksum: checksum() } };
  },
  deleteLink(call) {
    const { item, checksum } = targetOf(call);
    deleteLink(call, item);
    return { data: call.world.is2017 ? {} : { ...call.body(targetSchema), checksum: checksum() } };
  },
  sendLink: (call) => sendLink(call, targetOf(call).item),
  notify: (call) => notifyAbout(call, targetOf(call).item),
  updateFile(call) {
    const { file, notification } = call.body(
      v.object({
        file: v.object({ object_permissions: permissionsSchema }),
        notification: notificationSchema,
      }),
    );
    const change = { permissions: file.object_permissions, notification };
    const item = namedFile(new View(call));
    const warnings = replacePermissions(call.world, call, item, change);
    return { data: call.world.is8 ? placedFileJson(call, call.text('path'), item) : {}, warnings };
  },
  updateFolder(call) {
    const { folder, notification } = call.body(
      v.object({
        folder: v.object({ permissions: permissionsSchema }),
        notification: notificationSchema,
      }),
    );
    const change = { ...folder, notification, cascade: call.flag('cascadePermissions') };
    const view = new View(call);
    const place = namedPlace(view);
    const warnings = replacePermissions(call.world, call, place.folder, change);
    return { data: call.world.is8 ? placeJson(view, place) : {}, warnings };
  },
};
