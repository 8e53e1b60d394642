import * as v from 'valibot';
import type { CallOptions } from '../../../drive/calls';
import { DriveError, isDriveError, messageOf } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import { parentOf } from '../../../drive/paths';
import type { Link, LinkProtection, Links } from '../../../drive/sharing';
import type { OxApi, OxRequest } from '../api';
import { toDriveError } from '../errors';
import { dataOf } from '../replies';
import { type Access, linkIn, linkOf } from './access';
import { accessTo } from './lookup';

const linkSchema = v.object({
  url: v.string(),
  is_new: v.nullish(v.boolean(), false),
  password: v.nullish(v.string()),
  expiry_date: v.nullish(v.number()),
});

/** Switches the server's check for changes off, as its web client does. */
const ANY_TIME = Date.UTC(3000, 0);

export function linksOf(api: OxApi): Links {
  function request(
    action: string,
    access: Access,
    path: string,
    fields?: object,
    timestamp?: number,
  ): OxRequest {
    const item = access.kind === 'file' ? access.id : undefined;
    const body = { module: 'infostore', folder: access.folderId, item, ...fields };
    return { module: 'share/management', action, query: { timestamp }, body, item: path };
  }

  async function put(
    path: string,
    protection: LinkProtection,
    options?: CallOptions,
  ): Promise<Link> {
    const access = await accessTo(api, path, options);
    const password = protection.password === '' ? null : protection.password;
    const expiry = protection.expires && Math.floor(protection.expires);
    const isProtected = password !== undefined || expiry !== undefined;
    let isNew = !linkIn(access);
    let mayExist = false;
    try {
      const answer = await api.send(request('getLink', access, path), options);
      mayExist = true;
      const link = dataOf(answer, linkSchema, path);
      isNew &&= link.is_new;
      if (!isProtected) return linkOf(link.url, link);
      const changes = { password, expiry_date: expiry };
      await api.send(
        request('updateLink', access, path, changes, answer.timestamp ?? ANY_TIME),
        options,
      );
      return linkOf(link.url, {
        password: password === undefined ? link.password : password,
        expiry_date: expiry === undefined ? link.expiry_date : expiry,
      });
    } catch (error) {
      // Without an answer to `getLink`, the link may exist all the same.
      mayExist ||= !isDriveError(error) || error.kind === 'offline';
      if (isNew && isProtected && mayExist) await withdraw(access, path, error);
      throw error;
    } finally {
      api.announce([parentOf(path)]);
    }
  }

  async function withdraw(access: Access, path: string, cause: unknown): Promise<void> {
    try {
      await api.send(request('deleteLink', access, path, {}, ANY_TIME), { repeatable: true });
    } catch (error) {
      if (isDriveError(error, 'notFound')) return;
      throw new DriveError(
        isDriveError(error) ? error.kind : 'protocol',
        l10n.t(
          '{0} may now have a link without protection. Remove that link. {1}',
          path,
          messageOf(cause),
        ),
      );
    }
  }

  return {
    supports: { password: true, expiry: true },
    find: async (path, options) => linkIn(await accessTo(api, path, options)),
    put,

    async remove(path, options) {
      const access = await accessTo(api, path, options);
      if (!linkIn(access)) return;
      await api.send(request('deleteLink', access, path, {}, ANY_TIME), options);
      api.announce([parentOf(path)]);
    },

    async send(path, addresses, message, options) {
      const access = await accessTo(api, path, options);
      if (!linkIn(access)) throw new DriveError('notFound', l10n.t('{0}: It has no link.', path));
      const fields = { recipients: addresses.map((address) => [address, address]), message };
      const { warning } = await api.send(request('sendLink', access, path, fields), options);
      if (warning) throw toDriveError(warning, path);
    },
  };
}
