import { isDeepStrictEqual } from 'node:util';
import type { World } from '../world';
import type { Browser } from './browse';
import { freeName } from './names';
import {
  type Folder,
  type Item,
  type Origin,
  ancestry,
  folderTypes,
  isInTrash,
  subtree,
} from './nodes';
import type { User } from './people';
import { mayCreateFiles, mayCreateFolders } from './rights';
import type { Actor, Store } from './store';

/** Spares a count from 1 when thousands of files of one name are deleted. */
const lastGivenNames = new WeakMap<Folder, Map<string, string>>();

export function isTaken(folder: Folder, name: string): boolean {
  return folder.files.has(name) || folder.folders.has(name);
}

export function trashOf(world: World, user: User): Folder | undefined {
  return world.settings.hasTrash ? world.store.folder(user.trashId) : undefined;
}

export function childrenOf(folder: Folder): Item[] {
  return [...folder.folders.all(), ...folder.files.all()];
}

function nameInTrash(trash: Folder, name: string): string {
  if (!isTaken(trash, name)) return name;
  const given = lastGivenNames.get(trash) ?? new Map<string, string>();
  const free = freeName(given.get(name) ?? name, (candidate) => isTaken(trash, candidate));
  lastGivenNames.set(trash, given.set(name, free));
  return free;
}

/** A moved folder and all below it take the permissions of the new parent. Links end. */
export function inheritPermissions(store: Store, actor: Actor, top: Folder, parent: Folder): void {
  if (parent.type === folderTypes.system) return;
  const permissions = parent.permissions.filter(({ entity }) => !store.links.has(entity));
  for (const folder of subtree(top)) {
    if (!isDeepStrictEqual(folder.permissions, permissions))
      store.setPermissions(actor, folder, permissions);
  }
}

/** Moving into or out of the trash ends all shares. */
function adoptPermissions(store: Store, actor: Actor, item: Item, parent: Folder): void {
  if (item.kind === 'file') return;
  inheritPermissions(store, actor, item, parent);
  for (const folder of subtree(item)) {
    for (const file of folder.files.all()) {
      if (file.permissions.length > 0) store.setPermissions(actor, file, []);
    }
  }
}

export function remove(world: World, actor: Actor, item: Item, hard = false): void {
  const { store } = world;
  const trash = trashOf(world, actor.user);
  if (hard || !trash || !item.parent || isInTrash(item)) return store.destroy(actor, item);
  const [, base = item.parent, ...below] = ancestry(item.parent).reverse();
  store.move(actor, item, trash, nameInTrash(trash, item.name));
  item.origin = { baseId: base.id, names: below.map(({ name }) => name) };
  adoptPermissions(store, actor, item, trash);
}

export function originOf(item: Item): Origin | undefined {
  if (item.origin || !item.parent) return item.origin;
  const above = originOf(item.parent);
  return above && { baseId: above.baseId, names: [...above.names, item.parent.name] };
}

/** A display text, not a path. */
export function originText(
  { store, browser }: { store: Store; browser: Browser },
  item: Item,
): string | undefined {
  const origin = originOf(item);
  if (!origin) return undefined;
  const above = browser.pathOf(store.folder(origin.baseId)).reverse().slice(1);
  const names = above.map((folder) => browser.localizedNameOf(folder) ?? folder.name);
  return [...names, ...origin.names].join('/');
}

function recreate(store: Store, actor: Actor, origin: Origin): Folder | undefined {
  let folder = store.folder(origin.baseId);
  for (const name of origin.names) {
    const [existing] = folder.folders.twins(name);
    if (!existing && !mayCreateFolders(actor.user, folder)) return undefined;
    folder = existing ?? store.createFolder(actor, folder, name);
  }
  return folder;
}

/** Back to where it lay, or to the home folder if that is closed now. Returns the new parent. */
export function restore(store: Store, actor: Actor, item: Item): Folder {
  const origin = originOf(item);
  const former = origin && recreate(store, actor, origin);
  const mayCreate = item.kind === 'file' ? mayCreateFiles : mayCreateFolders;
  const target = former && mayCreate(actor.user, former) ? former : store.folder(actor.user.homeId);
  const name = freeName(item.name, (candidate) => isTaken(target, candidate));
  store.move(actor, item, target, name);
  adoptPermissions(store, actor, item, target);
  return target;
}
