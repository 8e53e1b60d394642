import * as v from 'valibot';
import type { EntryKind } from '../../../drive/entry';
import type { Grant, Link, Person, Role } from '../../../drive/sharing';
import { levelsOf } from '../entries';
import { sequenceOf } from '../lookup';
import { idSchema } from '../replies';
import { type Permission, type RowOf, fileColumns, folderColumns, table } from '../rows';

export const ROLE_BITS: Record<EntryKind, Partial<Record<Role, number>>> = {
  folder: { viewer: 257, reviewer: 33025, author: 4227332, admin: 272662788 },
  file: { viewer: 1, reviewer: 2 },
};

/** A user, group, guest or link, as the extended permissions and `autocomplete` give it. */
export const partySchema = v.object({
  entity: v.nullish(idSchema),
  type: v.nullish(v.string()),
  bits: v.nullish(v.number(), 0),
  display_name: v.nullish(v.string()),
  contact: v.nullish(v.object({ email1: v.nullish(v.string()) })),
  share_url: v.nullish(v.string()),
  password: v.nullish(v.string()),
  expiry_date: v.nullish(v.number()),
  isInherited: v.nullish(v.boolean(), false),
});
export type Party = v.InferOutput<typeof partySchema>;

const parties = v.nullish(v.array(partySchema), []);
export const sharedFiles = table({ ...fileColumns, file_grants: parties });
export const sharedFolders = table({
  ...folderColumns,
  created_by: v.nullish(idSchema),
  folder_grants: parties,
});
/** A folder as `drive` gives it. */
export const describedFolder = v.object({
  id: idSchema,
  checksum: v.string(),
  created_by: v.nullish(idSchema),
  permissions: folderColumns.permissions,
  extended_permissions: parties,
});

/** Who may use an item, as of one moment. */
export interface Access {
  readonly kind: EntryKind;
  readonly id: string;
  readonly folderId: string;
  readonly ownerId: string | undefined;
  /** An update names one of these: the checksum through `drive`, and else the timestamp. */
  readonly timestamp?: number;
  readonly checksum?: string;
  /** The list that an update replaces. */
  readonly permissions: readonly Permission[];
  readonly parties: readonly Party[];
}

export function fileAccess(row: RowOf<typeof sharedFiles>): Access {
  return {
    kind: 'file',
    id: row.id,
    folderId: row.folder_id,
    ownerId: undefined,
    timestamp: sequenceOf(row),
    permissions: row.object_permissions,
    parties: row.file_grants,
  };
}

export function folderAccess(row: RowOf<typeof sharedFolders>): Access {
  return {
    kind: 'folder',
    id: row.id,
    folderId: row.id,
    ownerId: row.created_by ?? undefined,
    timestamp: row.last_modified_utc,
    permissions: row.permissions,
    parties: row.folder_grants,
  };
}

export function describedAccess(folder: v.InferOutput<typeof describedFolder>): Access {
  return {
    kind: 'folder',
    id: folder.id,
    folderId: folder.id,
    ownerId: folder.created_by ?? undefined,
    checksum: folder.checksum,
    permissions: folder.permissions,
    parties: folder.extended_permissions,
  };
}

export function linkIn({ parties }: Access): Link | undefined {
  const link = parties.find(({ type, isInherited }) => type === 'anonymous' && !isInherited);
  return link?.share_url ? linkOf(link.share_url, link) : undefined;
}

export function linkOf(url: string, party: Pick<Party, 'password' | 'expiry_date'>): Link {
  const expires = party.expiry_date ?? 0;
  return { url, hasPassword: Boolean(party.password), ...(expires > 0 && { expires }) };
}

export function grantsIn({ kind, ownerId, parties }: Access): Grant[] {
  return parties.flatMap((party) => {
    if (party.type === 'anonymous') return [];
    const role = roleOf(kind, party.bits);
    const isOwner = role === 'admin' && party.type === 'user' && party.entity === ownerId;
    return {
      person: personOf(party),
      role: isOwner ? 'owner' : role,
      fixed: isOwner || party.isInherited,
      ...(party.expiry_date ? { expires: party.expiry_date } : {}),
    };
  });
}

export function roleOf(kind: EntryKind, bits: number): Role {
  if (kind === 'file') return bits >= 4 ? 'author' : bits >= 2 ? 'reviewer' : 'viewer';
  const levels = levelsOf(bits);
  if (levels.admin > 0) return 'admin';
  if (levels.folder >= 2) return 'author';
  return levels.write > 0 ? 'reviewer' : 'viewer';
}

export function personOf({ entity, type, display_name: name, contact }: Party): Person {
  const email = contact?.email1;
  return {
    ...(entity && { id: entity }),
    kind: type === 'user' || type === 'group' ? type : 'guest',
    name: name || email || `#${entity}`,
    ...(email && { email }),
  };
}
