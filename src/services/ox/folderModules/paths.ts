import * as v from 'valibot';
import type { CallOptions } from '../../../drive/calls';
import { isDriveError } from '../../../drive/errors';
import { ROOT, isWithin, joinPath, rebasePath, segmentsOf } from '../../../drive/paths';
import type { OxApi } from '../api';
import { FOLDERS_PROBE } from '../connection';
import { TOP_ID, driveFoldersOf, lineageCall, placesOf } from '../folderCalls';
import { subfoldersCall, subfoldersOf } from '../folderCalls';
import { isSegment, oxNames } from '../names';
import { optionalData } from '../replies';
import { type FolderRow, folders } from '../rows';

const settingsSchema = v.object({ pathToRoot: v.string() });

export async function pathsByLineage(
  api: OxApi,
  ids: readonly string[],
  options?: CallOptions,
): Promise<Map<string, string>> {
  const { profile } = api;
  const places = placesOf(profile);
  const [[probe, ...listings], ...outcomes] = await Promise.all([
    api.reads.read(
      [FOLDERS_PROBE, ...places.map(({ id }) => subfoldersCall(profile, id))],
      options,
    ),
    ...ids.map((id) => api.reads.read([lineageCall(id)], options)),
  ]);
  if (isDriveError(probe, 'denied')) throw probe;
  const lineages = outcomes.map(([outcome]) => optionalData(outcome, folders.rows) ?? []);

  // The top two levels are named by their listings: titles there may be translated, or parents hidden.
  const anchors = new Map<string, string>(places.map(({ id, path }) => [id, path]));
  for (const [index, { path }] of places.entries()) {
    for (const { id, name } of subfoldersOf(listings[index], profile, path)) {
      if (!anchors.has(id)) anchors.set(id, joinPath(path, name));
    }
  }
  const deeper = lineages.flat().filter((row) => !anchors.has(row.id));
  const realNames = await namesOfStandardFolders(api, deeper, options);

  function pathOf(id: string, rows: readonly FolderRow[]): string | undefined {
    const anchor = anchors.get(id);
    const row = rows.find((candidate) => candidate.id === id);
    if (anchor !== undefined || !row?.folder_id || id === profile.trashId) return anchor;
    if (places.some((place) => place.id === row.folder_id)) return undefined;
    const name = realNames.get(id) ?? row.title;
    if (!isListed(name)) return undefined;
    const parent = pathOf(
      row.folder_id,
      rows.filter((other) => other !== row),
    );
    return parent && joinPath(parent, name);
  }
  return mapOf(ids, (id, index) => pathOf(id, lineages[index] ?? []));
}

/** By id. Templates lies below Documents, and another user's standard folders below their home. */
async function namesOfStandardFolders(
  api: OxApi,
  rows: readonly FolderRow[],
  options?: CallOptions,
): Promise<Map<string, string>> {
  const parents = new Set(rows.flatMap((row) => (row.standard_folder && row.folder_id) || []));
  parents.delete(TOP_ID);
  if (api.apiVersion === 0 || parents.size === 0) return new Map();
  const calls = [...parents].map((id) => subfoldersCall(api.profile, id));
  const listings = (await api.reads.read(calls, options)).filter((one) => !isDriveError(one));
  return new Map(listings.flatMap((one) => driveFoldersOf(one, ROOT)).map((f) => [f.id, f.name]));
}

/** The settings of a root say where it lies. */
export async function pathsBySettings(
  api: OxApi,
  ids: readonly string[],
  options?: CallOptions,
): Promise<Map<string, string>> {
  const [places, ...outcomes] = await Promise.all([
    placesAtTop(api, options),
    ...ids.map((root) =>
      api.reads.read([{ module: 'drive', action: 'settings', query: { root } }], options),
    ),
  ]);
  return mapOf(ids, (id, index) => {
    const fromTop =
      places.find((place) => place.id === id)?.fromTop ??
      optionalData(outcomes[index]?.[0], settingsSchema)?.pathToRoot;
    if (fromTop === undefined || !segmentsOf(fromTop).every(isListed)) return undefined;
    const place = places.find((candidate) => isWithin(fromTop, candidate.fromTop));
    return place && rebasePath(fromTop, place.fromTop, place.path);
  });
}

/** Each place, with the path that `drive` gives it below the top folder. */
export async function placesAtTop(
  api: OxApi,
  options?: CallOptions,
): Promise<{ id: string; path: string; fromTop: string }[]> {
  const [listed] = await api.reads.read([subfoldersCall(api.profile, TOP_ID, ROOT)], options);
  return driveFoldersOf(listed, ROOT).flatMap(({ id, name }) => {
    const place = placesOf(api.profile).find((candidate) => candidate.id === id);
    return place ? { ...place, fromTop: ROOT + name } : [];
  });
}

function isListed(name: string): boolean {
  return isSegment(name) && !oxNames.ignores(name, 'folder');
}

function mapOf(
  ids: readonly string[],
  pathOf: (id: string, index: number) => string | undefined,
): Map<string, string> {
  return new Map(
    ids.flatMap((id, index) => {
      const path = pathOf(id, index);
      return path === undefined ? [] : [[id, path]];
    }),
  );
}
