import * as v from 'valibot';
import type { CallOptions } from '../../../drive/calls';
import { DriveError } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import type { People, Person, Role } from '../../../drive/sharing';
import type { OxApi } from '../api';
import { toDriveError } from '../errors';
import { withFolders } from '../folderModules';
import { has } from '../profile';
import { idSchema, optionalData } from '../replies';
import { type Permission, table } from '../rows';
import { type Access, ROLE_BITS, grantsIn, partySchema, personOf } from './access';
import { accessTo } from './lookup';
import { type Invitation, changeList } from './permissionLists';

const ROLES: readonly Role[] = ['viewer', 'reviewer', 'author', 'admin'];
const ITEM = 'People';

const users = table({
  id: idSchema,
  display_name: v.nullish(v.string()),
  email1: v.nullish(v.string()),
});
const groupsSchema = v.array(v.object({ id: idSchema, display_name: v.string() }));

export function peopleOf(api: OxApi): People {
  const guests = has(api.profile, 'guests');

  async function suggest(text: string, options?: CallOptions): Promise<Person[]> {
    if (api.apiVersion > 0) {
      const request = {
        module: 'drive',
        action: 'autocomplete',
        query: { query: text },
        item: ITEM,
      };
      const parties = await api.call(request, v.array(partySchema), {
        ...options,
        repeatable: true,
      });
      return parties.map(personOf);
    }
    const body = { pattern: `${text.replace(/[*?]/g, '')}*` };
    const request = { module: 'user', action: 'search', query: { columns: users.columns }, body };
    const [foundUsers, [foundGroups]] = await Promise.all([
      // Within `multiple`, App Suite 8 adds columns of its own to these rows.
      api.call({ ...request, item: ITEM }, users.rows, { ...options, repeatable: true }),
      api.reads.read([{ module: 'group', action: 'search', body }], options),
    ]);
    return [
      ...foundUsers.map(({ id, display_name: name, email1: email }) => ({
        id,
        kind: 'user' as const,
        name: name || email || `#${id}`,
        ...(email && { email }),
      })),
      ...(optionalData(foundGroups, groupsSchema) ?? []).map(({ id, display_name: name }) => ({
        id,
        kind: 'group' as const,
        name,
      })),
    ];
  }

  return {
    supports: { guests, subfolders: true },
    roles: (kind) => ROLES.filter((role) => role in ROLE_BITS[kind]),
    list: async (path, options) => grantsIn(await accessTo(api, path, options)),

    async suggest(text, options) {
      if (text.trim().length < Math.max(1, api.profile.minSearchChars)) return [];
      return (await suggest(text.trim(), options)).filter(({ kind, id, email }) =>
        kind === 'guest' ? guests && (id ?? email) : kind === 'group' || id !== api.profile.userId,
      );
    },

    grant: (path, people, role, options = {}) =>
      changeList(api, path, options, (access, isSubfolder) => {
        const bits = ROLE_BITS[access.kind][role];
        if (!bits)
          throw new DriveError(
            'denied',
            access.kind === 'file'
              ? l10n.t('{0}: A file has no role "{1}".', path, role)
              : l10n.t('{0}: A folder has no role "{1}".', path, role),
          );
        const entries = new Map<string, Permission | Invitation>(
          access.permissions.map((entry) => [entry.entity, entry]),
        );
        for (const person of people) {
          const entity = knownEntityOf(person, access);
          if (!mayChange(entity, access, isSubfolder, path)) continue;
          const address = person.email ?? person.name;
          const name = person.name === address ? undefined : person.name;
          entries.set(
            entity ?? address.toLowerCase(),
            entity
              ? { entity, group: person.kind === 'group', bits }
              : { type: 'guest', email_address: address, display_name: name, bits },
          );
        }
        return [...entries.values()];
      }),

    revoke: (path, person, options = {}) =>
      changeList(api, path, options, (access, isSubfolder) => {
        const entity = knownEntityOf(person, access);
        if (!mayChange(entity, access, isSubfolder, path)) return access.permissions;
        return access.permissions.filter((entry) => entry.entity !== entity);
      }),

    notify: (path, person, message, options) =>
      withFolders(api, options, async (folders) => {
        const access = await accessTo(api, path, options);
        const entity = knownEntityOf(person, access);
        if (!entity)
          throw new DriveError(
            'notFound',
            l10n.t('{0}: It is not shared with {1}.', path, person.name),
          );
        const body = { entities: [Number(entity)], notification: { transport: 'mail', message } };
        const request =
          access.kind === 'folder'
            ? folders.sharingCall('notify', access, body, path)
            : { module: 'files', action: 'notify', query: { id: access.id }, body, item: path };
        const { warning } = await api.send(request, options);
        if (warning) throw toDriveError(warning, path);
      }),
  };
}

/** A guest who is given by address alone may already have an entry. */
function knownEntityOf({ id, email }: Person, { parties }: Access): string | undefined {
  const address = email?.toLowerCase();
  const known = parties.find(
    ({ contact }) => address && contact?.email1?.toLowerCase() === address,
  );
  return id ?? known?.entity ?? undefined;
}

/** The owner of a subfolder is passed over; to change the owner of the item itself is an error. */
function mayChange(
  entity: string | undefined,
  access: Access,
  isSubfolder: boolean,
  path: string,
): boolean {
  const isOwner = grantsIn(access).some(
    ({ role, person }) => role === 'owner' && person.id === entity,
  );
  if (isOwner && !isSubfolder)
    throw new DriveError('denied', l10n.t("{0}: The owner's access cannot be changed.", path));
  return !isOwner;
}
