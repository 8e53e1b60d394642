import * as v from 'valibot';
import { OxError } from '../errors';
import { type Actions, type Call, type Envelope, idSchema } from '../http/call';
import type { Item, Link } from '../store/nodes';
import {
  createLink,
  linkOf,
  linkUrl,
  notificationSchema,
  requireShareable,
  sendMails,
} from '../store/shares';
import { fromUserTime, toUserTime } from './rows';

const targetSchema = v.object({
  module: v.literal('infostore'),
  folder: idSchema,
  item: v.nullish(v.string()),
});
const changesSchema = v.object({
  password: v.nullish(v.string()),
  expiry_date: v.nullish(v.number()),
  includeSubfolders: v.optional(v.boolean()),
});
const mailSchema = v.object({
  recipients: v.array(v.tuple([v.nullable(v.string()), v.string()])),
  message: v.nullish(v.string()),
  notification: notificationSchema,
});

function existingLink(call: Call, item: Item, timestamp: number): Link {
  requireShareable(call.user, item);
  const link = linkOf(call.store, item);
  if (!link) throw new OxError('SHR-0023', item.name);
  if (link.sequence > timestamp) throw new OxError('SHR-0006');
  return link;
}

/** Creates the link if there is none. */
export function getLink(
  call: Call,
  item: Item,
  shift = (time: number): number => time,
): { link: Link; json: object } {
  requireShareable(call.user, item);
  const known = linkOf(call.store, item);
  const link = known ?? createLink(call.world, call, item);
  const json = {
    url: linkUrl(call.world, link),
    entity: link.entity,
    is_new: !known,
    expiry_date: link.expiry && shift(link.expiry),
    password: link.password,
    includeSubfolders:
      item.kind === 'folder' || call.world.is8 ? link.includeSubfolders : undefined,
  };
  return { link, json };
}

export function updateLink(
  call: Call,
  item: Item,
  timestamp = Infinity,
  shift = (time: number): number => time,
): Link {
  const link = existingLink(call, item, timestamp);
  const { password, expiry_date: expiry, includeSubfolders } = call.body(changesSchema);
  if (password !== undefined) link.password = password || undefined;
  if (expiry !== undefined) link.expiry = expiry === null ? undefined : shift(expiry);
  link.includeSubfolders = item.kind === 'folder' && (includeSubfolders ?? link.includeSubfolders);
  call.store.touch(call, item);
  link.sequence = item.sequence;
  return link;
}

export function deleteLink(call: Call, item: Item, timestamp = Infinity): void {
  const link = existingLink(call, item, timestamp);
  const rest = item.permissions.filter(({ entity }) => entity !== link.entity);
  call.store.setPermissions(call, item, rest);
  call.store.links.delete(link.entity);
}

export function sendLink(call: Call, item: Item): Envelope {
  const { world, user } = call;
  const { recipients, message, notification } = call.body(mailSchema);
  const url = linkUrl(world, existingLink(call, item, Infinity));
  const addresses = recipients.map(([, address]) => address);
  const text = message ?? notification?.message;
  return { data: {}, warnings: sendMails(world, user, addresses, item, url, text) };
}

function targetOf(call: Call): Item {
  const { folder, item } = call.body(targetSchema);
  return item ? call.browser.file(item) : call.browser.folder(folder);
}

export const managementLinkActions: Actions = {
  getLink(call) {
    const { link, json } = getLink(call, targetOf(call), (time) => toUserTime(call, time));
    return { data: json, timestamp: link.sequence };
  },
  updateLink(call) {
    const shift = (time: number): number => fromUserTime(call, time);
    const link = updateLink(call, targetOf(call), call.number('timestamp'), shift);
    return { data: {}, timestamp: link.sequence };
  },
  deleteLink(call) {
    deleteLink(call, targetOf(call), call.number('timestamp'));
    return { data: {}, timestamp: call.store.sequence };
  },
  sendLink: (call) => sendLink(call, targetOf(call)),
};
