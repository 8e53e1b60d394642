import * as v from 'valibot';
import type { Call, Envelope } from '../http/call';
import { type Item, type Link, type Permission, ancestry } from '../store/nodes';
import { type User, groupById, userById } from '../store/people';
import { folderRoles, mayShare } from '../store/rights';
import { linkOf, linkUrl, notificationSchema, notify, requireShareable } from '../store/shares';

type Person = Pick<User, 'displayName' | 'email' | 'firstName' | 'lastName'>;
type Entry = { entity: number };
type Shift = (time: number) => number;

export function personJson({ displayName, email, firstName, lastName }: Person): object {
  return {
    display_name: displayName,
    contact: { email1: email, last_name: lastName, first_name: firstName },
  };
}

function linkJson(call: Call, item: Item, link: Link, shift: Shift): object {
  if (!mayShare(call.user, item)) return { type: 'anonymous' };
  return {
    type: 'anonymous',
    share_url: linkUrl(call.world, link),
    password: link.password,
    expiry_date: link.expiry && shift(link.expiry),
    includeSubfolders: item.kind === 'folder' ? link.includeSubfolders : undefined,
  };
}

function entityJson(call: Call, item: Item, { entity, group }: Permission, shift: Shift): object {
  if (group) return { type: 'group', display_name: groupById(entity)?.displayName };
  const user = userById(entity);
  if (user) return { type: 'user', ...personJson(user) };
  const link = call.store.links.get(entity);
  if (link) return linkJson(call, item, link, shift);
  const guest = call.store.guests.get(entity);
  const isNameless = call.world.is8 && guest?.name === guest?.email;
  return {
    type: 'guest',
    display_name: isNameless ? undefined : guest?.name,
    contact: { email1: guest?.email },
  };
}

function inheritedLinks(call: Call, item: Item, shift: Shift): Entry[] {
  if (item.kind === 'file' || !item.parent || call.world.is2017) return [];
  return ancestry(item.parent).flatMap((above) => {
    const link = linkOf(call.store, above);
    if (!link?.includeSubfolders) return [];
    const entry = { entity: link.entity, bits: folderRoles.viewer };
    const origin = { isInherited: true, isInheritedFrom: above.id };
    return [{ ...entry, ...linkJson(call, above, link, shift), ...origin }];
  });
}

export function extendedPermissions(call: Call, item: Item, shift: Shift = (t) => t): Entry[] {
  const own = item.permissions.map((permission) => ({
    entity: permission.entity,
    bits: permission.bits,
    ...entityJson(call, item, permission, shift),
  }));
  return [...own, ...inheritedLinks(call, item, shift)];
}

/** 8 repeats each entity as text in `files` and `folders`, but not in `drive`. */
export function identified<T extends { entity: number }>({ world }: Call, entries: T[]): object[] {
  return world.is8
    ? entries.map((entry) => ({ identifier: String(entry.entity), ...entry }))
    : entries;
}

export function notifyAbout(call: Call, item: Item): Envelope {
  const { entities, notification } = call.body(
    v.object({ entities: v.array(v.number()), notification: notificationSchema }),
  );
  requireShareable(call.user, item);
  return { data: {}, warnings: notify(call.world, call.user, item, entities, notification) };
}
