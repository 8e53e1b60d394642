import { randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { OxError } from '../errors';
import type { World } from '../world';
import { type Item, type Link, type Permission, fileId, folderOf, subtree } from './nodes';
import { type User, groupById, userById, userByName, users } from './people';
import { fileRoles, folderRoles, isAdmin, levelIn, mayShare } from './rights';
import type { Actor, Store } from './store';

const sharesPerUser = 100;
const mailAddress = /^[^\s@<>(),;]+@[^\s@<>(),;]+\.[^\s@<>(),;]+$/;

export const permissionsSchema = v.array(
  v.object({
    bits: v.number(),
    entity: v.optional(v.number()),
    group: v.optional(v.boolean()),
    type: v.optional(v.picklist(['user', 'group', 'guest', 'anonymous'])),
    email_address: v.optional(v.string()),
    display_name: v.nullish(v.string()),
    password: v.nullish(v.string()),
    expiry_date: v.nullish(v.number()),
  }),
);
export const notificationSchema = v.optional(v.object({ message: v.nullish(v.string()) }));

type Requested = v.InferOutput<typeof permissionsSchema>[number];
type Notification = v.InferOutput<typeof notificationSchema>;

export function webUrl(world: World, item: Item): string {
  const id = item.kind === 'file' ? `&id=${fileId(item)}` : '';
  return `${world.url}/appsuite/#app=io.ox/files&folder=${folderOf(item).id}${id}`;
}

export function linkUrl(world: World, link: Link): string {
  return `${world.url}${world.settings.prefix}/share/${link.token}`;
}

export function linkOf(store: Store, item: Item): Link | undefined {
  return item.permissions.map(({ entity }) => store.links.get(entity)).find(Boolean);
}

/** Nothing once the item is gone or no longer lists the link. */
export function targetOf(store: Store, link: Link): Item | undefined {
  const { target } = link;
  const item = typeof target === 'string' ? store.folders.get(target) : store.files.get(target);
  return item && linkOf(store, item) === link ? item : undefined;
}

export function requireShareable(user: User, item: Item): void {
  if (!mayShare(user, item)) throw new OxError('SHR-0009', item.name);
}

function checkShareQuota(user: User, shares: { createdBy: number }[]): void {
  const used = shares.filter(({ createdBy }) => createdBy === user.id).length;
  if (used >= sharesPerUser) throw new OxError('QUOTA-0003', sharesPerUser);
}

function newLink(world: World, user: User, item: Item): Link {
  const { store } = world;
  if (!world.has('share_links')) throw new OxError('SHR-0018');
  const live = [...store.links.values()].filter((link) => targetOf(store, link));
  checkShareQuota(user, live);
  const link = {
    entity: ++store.lastId,
    token: `${randomBytes(24).toString('hex')}/${randomBytes(4).toString('hex')}`,
    createdBy: user.id,
    target: item.kind === 'file' ? item.number : item.id,
    sequence: store.nextSequence(),
    includeSubfolders: true,
  };
  store.links.set(link.entity, link);
  return link;
}

export function createLink(world: World, actor: Actor, item: Item): Link {
  const link = newLink(world, actor.user, item);
  const bits = (item.kind === 'file' ? fileRoles : folderRoles).viewer;
  const entry = { entity: link.entity, group: false, bits };
  world.store.setPermissions(actor, item, [...item.permissions, entry]);
  return link;
}

/** The entity for a mail address: a user's own if it is theirs, else a guest's. */
export function entityForAddress(world: World, by: User, email: string, name?: string): number {
  const { store } = world;
  if (!mailAddress.test(email)) throw new OxError('SHR-0005', email);
  const user = userByName(email);
  if (user) return user.id;
  if (!world.has('invite_guests')) throw new OxError('SHR-0019');
  const guests = [...store.guests.values()];
  const known = guests.find((guest) => guest.email.toLowerCase() === email.toLowerCase());
  if (known) return known.entity;
  checkShareQuota(by, guests);
  const entity = ++store.lastId;
  store.guests.set(entity, { entity, email, name: name ?? email, createdBy: by.id });
  return entity;
}

function hasValidBits(item: Item, bits: number): boolean {
  if (item.kind === 'file') return [1, 2, 4].includes(bits);
  const objectLevels = (['read', 'write', 'delete'] as const).map((part) => levelIn(bits, part));
  return (
    [0, 1, 2, 4, 64].includes(levelIn(bits, 'folder')) &&
    objectLevels.every((level) => [0, 1, 2, 64].includes(level))
  );
}

function resolve(world: World, user: User, item: Item, wanted: Requested): Permission {
  const { store } = world;
  const { entity, bits } = wanted;
  if (!hasValidBits(item, bits)) throw new OxError('SVL-0010', 'bits');
  if (entity !== undefined) {
    const group = wanted.group ?? wanted.type === 'group';
    const known = group
      ? groupById(entity)
      : (userById(entity) ?? store.guests.has(entity)) || linkOf(store, item)?.entity === entity;
    if (!known) throw new OxError('SVL-0010', 'entity');
    return { entity, group, bits };
  }
  if (wanted.type === 'anonymous') {
    const link = newLink(world, user, item);
    link.password = wanted.password ?? undefined;
    link.expiry = wanted.expiry_date ?? undefined;
    return { entity: link.entity, group: false, bits };
  }
  if (wanted.type !== 'guest') throw new OxError('SVL-0010', 'type');
  const name = wanted.display_name ?? undefined;
  const guest = entityForAddress(world, user, wanted.email_address ?? '', name);
  return { entity: guest, group: false, bits };
}

/** Replaces the list. Returns the warnings of the mails to those who are new on it. */
export function replacePermissions(
  world: World,
  actor: Actor,
  item: Item,
  change: { permissions: Requested[]; notification?: Notification; cascade?: boolean },
): OxError[] {
  const { store } = world;
  const { user } = actor;
  requireShareable(user, item);
  const resolved = change.permissions.map((wanted) => resolve(world, user, item, wanted));
  const permissions = [...new Map(resolved.map((entry) => [entry.entity, entry])).values()];
  const inheritable = permissions.filter(({ entity }) => !store.links.has(entity));
  if (permissions.length - inheritable.length > 1) throw new OxError('SVL-0010', 'permissions');

  const below = item.kind === 'folder' && change.cascade ? subtree(item).slice(1) : [];
  if (item.kind === 'folder') {
    const admins = permissions.filter(({ bits }) => levelIn(bits, 'admin') > 0);
    const keepsAdmin = admins.some(({ entity }) => !item.standard || entity === item.owner);
    if (!keepsAdmin || below.some((folder) => !isAdmin(user, folder))) {
      throw new OxError('FLD-0003', item.name);
    }
  }
  const before = new Set(item.permissions.map(({ entity }) => entity));
  store.setPermissions(actor, item, permissions);
  for (const folder of below) {
    const ownLink = folder.permissions.filter(({ entity }) => store.links.has(entity));
    store.setPermissions(actor, folder, [...inheritable, ...ownLink]);
  }
  const added = inheritable.map(({ entity }) => entity).filter((entity) => !before.has(entity));
  return change.notification ? notify(world, user, item, added, change.notification) : [];
}

function addressesOf(store: Store, { entity, group }: Permission): string[] {
  if (group) return users.filter(({ groups }) => groups.includes(entity)).map(({ email }) => email);
  const person = userById(entity) ?? store.guests.get(entity);
  return person ? [person.email] : [];
}

export function notify(
  world: World,
  from: User,
  item: Item,
  entities: number[],
  notification: Notification,
): OxError[] {
  const addresses = entities.flatMap((entity) => {
    const entry = item.permissions.find((permission) => permission.entity === entity);
    if (!entry) throw new OxError('SVL-0010', 'entities');
    return addressesOf(world.store, entry);
  });
  const others = [...new Set(addresses)].filter((address) => address !== from.email);
  return sendMails(world, from, others, item, webUrl(world, item), notification?.message);
}

/** Mail to `bounce@…` fails, which gives a success with warnings. */
export function sendMails(
  world: World,
  from: User,
  addresses: string[],
  item: Item,
  url: string,
  message: string | null | undefined,
): OxError[] {
  const malformed = addresses.find((address) => !mailAddress.test(address));
  if (malformed !== undefined) throw new OxError('SHR-0005', malformed);
  const mail = { from: from.email, item: item.name, url, message: message ?? undefined };
  const warnings = [];
  for (const to of addresses) {
    if (to.startsWith('bounce@')) warnings.push(new OxError('SHR_NOT-0001', to));
    else world.outbox.push({ ...mail, to });
  }
  return warnings;
}
