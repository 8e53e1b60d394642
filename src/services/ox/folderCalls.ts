import * as v from 'valibot';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { findByName } from '../../drive/names';
import { ROOT, segmentsOf } from '../../drive/paths';
import type { OxRequest } from './connection';
import { isSegment, oxNames } from './names';
import type { Profile } from './profile';
import { type Outcome, dataOf, idSchema, optionalData } from './replies';
import { type FolderRow, folders } from './rows';

export const SHARED = { path: '/:shared', id: '10' } as const;
export const PUBLIC = { path: '/:public', id: '15' } as const;
/** Holds the home folder and the other two places. */
export const TOP_ID = '9';
const TRASH_TYPE = 16;
export const SEE_ONLY = 1;

export interface Folder {
  readonly id: string;
  readonly name: string;
  /** The name in the user's language, where that is another. */
  readonly label?: string;
  /** Such as Documents. It claims the right to be deleted, but the server refuses. */
  readonly isStandard: boolean;
  /** The user's own permission bits. */
  readonly rights: number;
  readonly shared: boolean;
  readonly modified: number;
}

/** What lies above a share, from its owner's home folder down, may be seen and nothing more. */
export function isPassage({ rights }: Folder): boolean {
  return rights === SEE_ONLY;
}

/** The place that a path lies in, and the names below it. */
export function splitPlace(path: string, profile: Profile): { top: string; names: string[] } {
  const names = segmentsOf(path);
  const place = [SHARED, PUBLIC].find((candidate) => candidate.path === ROOT + names[0]);
  return place ? { top: place.id, names: names.slice(1) } : { top: profile.homeId, names };
}

export function placesOf({ homeId }: Profile): { path: string; id: string }[] {
  return [{ path: ROOT, id: homeId }, SHARED, PUBLIC];
}

/**
 * From 7.10.5 on, a move that changes who has access is refused with a warning. Between storages,
 * whose folder ids are not numbers, the warning is of lost versions, and stands.
 */
export function staysOnServer(...folderIds: string[]): boolean {
  return folderIds.every((id) => /^\d+$/.test(id));
}

export function isPlace(path: string): boolean {
  return path === ROOT || path === SHARED.path || path === PUBLIC.path;
}

export function checkNotPlace(path: string): void {
  if (isPlace(path))
    throw new DriveError('denied', l10n.t('{0}: This folder cannot be changed.', path));
}

/** `drive` gives the names that sync uses, where `folders` translates those of standard folders. */
export function subfoldersCall(profile: Profile, parent: string, item?: string): OxRequest {
  return profile.apiVersion > 0
    ? { module: 'drive', action: 'subfolders', query: { parent }, item }
    : folderListCall(parent, item);
}

export function withoutDrive(profile: Profile): Profile {
  return { ...profile, apiVersion: 0 };
}

export function folderListCall(
  parent: string,
  item?: string,
  columns = folders.columns,
): OxRequest {
  const query = { parent, all: 1, columns };
  return { module: 'folders', action: 'list', query, item };
}

/** The folder and those above it. */
export function lineageCall(id: string, item?: string, columns = folders.columns): OxRequest {
  return { module: 'folders', action: 'path', query: { id, columns }, item };
}

const subfoldersSchema = v.array(
  v.object({
    id: idSchema,
    name: v.string(),
    localized_name: v.nullish(v.string()),
    default_folder: v.optional(v.boolean(), false),
    own_rights: v.optional(v.number(), 0),
    shared: v.optional(v.boolean(), false),
  }),
);

/** All that `drive` has listed. */
export function driveFoldersOf(outcome: Outcome | undefined, item: string): Folder[] {
  return dataOf(outcome, subfoldersSchema, item).map(({ localized_name: label, ...row }) => ({
    id: row.id,
    name: row.name,
    ...(label && label !== row.name && { label }),
    isStandard: row.default_folder,
    rights: row.own_rights,
    shared: row.shared,
    modified: 0,
  }));
}

/** A real name wins over the translated name of a standard folder. */
export function folderNamed<T extends Pick<Folder, 'name' | 'label'>>(
  among: readonly T[],
  wanted: string,
): T | undefined {
  return (
    findByName(among, wanted, ({ name }) => name) ??
    findByName(among, wanted, ({ name, label }) => label ?? name)
  );
}

export function subfoldersOf(
  outcome: Outcome | undefined,
  profile: Profile,
  item: string,
): Folder[] {
  const all =
    profile.apiVersion > 0
      ? driveFoldersOf(outcome, item)
      : dataOf(outcome, folders.rows, item)
          .filter((row) => row.type !== TRASH_TYPE)
          .map((row) => folderOf(row, profile));
  const names = new Set<string>();
  return all.filter(
    ({ id, name }) =>
      id !== profile.homeId &&
      id !== profile.trashId &&
      isSegment(name) &&
      !name.startsWith(':') &&
      !oxNames.ignores(name, 'folder') &&
      !names.has(name) &&
      names.add(name),
  );
}

export function folderOf(row: FolderRow, profile: Profile): Folder {
  return {
    id: row.id,
    name: row.title,
    isStandard: row.standard_folder,
    rights: row.own_rights,
    shared: row.permissions.some(({ entity, group }) => group || entity !== profile.userId),
    modified: row.last_modified_utc,
  };
}

/** Asks for a hint at the id of each folder on the way from `root` down through `names`. */
export function hintCalls(root: string, names: readonly string[]): OxRequest[] {
  return names.map((_, index) => ({
    module: 'drive',
    action: 'directoryMetadata',
    query: { root, path: ROOT + names.slice(0, index + 1).join('/') },
  }));
}

/** The operator chooses the form of this link, so the id in it is only a hint. */
export function hintOf(outcome: Outcome | undefined): string | undefined {
  const link = optionalData(outcome, v.object({ directLink: v.string() }))?.directLink;
  return /[#&](?:f|folder)=(\d+)(?:&|$)/.exec(link ?? '')?.[1];
}
