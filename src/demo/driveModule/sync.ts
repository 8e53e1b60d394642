import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { OxError, hasCode } from '../errors';
import type { Actions, Envelope, Handler } from '../http/call';
import { isIgnoredPath, isInvalidPath } from '../store/names';
import { preferredTwin } from '../store/nodes';
import { optimizeDirectories } from './directoryOptimizers';
import { type DirectoryStep, DirectoryTable, type ServerDirectory } from './directoryTable';
import { DirectoryWork } from './directoryWork';
import { optimizeFiles } from './fileOptimizers';
import { FileTable } from './fileTable';
import { type FileStep, FileWork } from './fileWork';
import { breakLoop, record } from './history';
import { type Plan, type Version, mapVersions, split, stopStep } from './plan';
import { cleanUp } from './temporaryFolder';
import { type Place, View, rootProblem, serverFile } from './view';
import { actionsReply, directoryActions, fileActions } from './wire';

const slots = { folders: 3, files: 10 };

const versionSchema = v.object({
  name: v.nullish(v.string()),
  path: v.nullish(v.string()),
  checksum: v.nullish(v.string()),
});
const listsSchema = v.object({
  originalVersions: v.nullish(v.array(versionSchema)),
  clientVersions: v.nullish(v.array(versionSchema)),
});
const singleSchema = v.object({
  originalVersion: v.nullish(versionSchema),
  clientVersion: v.nullish(versionSchema),
});
type Sent = v.InferOutput<typeof versionSchema>;

export function isChecksum(text: string): boolean {
  return /^[0-9a-f]{32}$/.test(text);
}

function versionsOf(sent: Sent[] | null | undefined, key: 'name' | 'path'): Version[] {
  return (sent ?? []).map(({ [key]: name, checksum }) => {
    if (name && checksum && isChecksum(checksum)) return { name, checksum };
    throw new OxError(key === 'name' ? 'DRV-0020' : 'DRV-0021', name ?? '');
  });
}

/** Turns away a call that finds no free slot, or whose root cannot be synchronized. */
function guarded(
  kind: 'folders' | 'files',
  run: (view: View) => Envelope | Promise<Envelope>,
): Handler {
  return async (call) => {
    const { settings, runningSyncs, is8, is2017 } = call.world;
    const key = `${call.user.id} ${kind}`;
    const count = (change: number): void =>
      void runningSyncs.set(key, (runningSyncs.get(key) ?? 0) + change);
    if (settings.busy || (runningSyncs.get(key) ?? 0) >= slots[kind]) throw new OxError('DRV-0023');
    const isTooOld = kind === 'folders' && !is2017 && (call.optionalNumber('apiVersion') ?? 0) < 1;
    const problem = isTooOld
      ? new OxError('DRV-0027')
      : is8 && rootProblem(call, call.text('root'));
    if (problem) {
      const [action] = directoryActions(call, [stopStep(problem)]);
      const path = kind === 'files' ? call.params.path : undefined;
      return { data: { actions: [{ ...action, path }] } };
    }
    if (settings.syncTimeMs === 0 && !settings.duringFolderDeletion) return run(new View(call));
    count(1);
    try {
      await sleep(settings.syncTimeMs);
      return await run(new View(call));
    } finally {
      count(-1);
    }
  };
}

function compareDirectories(
  view: View,
  originals: Version[],
  clients: Version[],
  places: Place[],
): Plan<ServerDirectory> | OxError {
  const { world } = view.call;
  const isIncluded = (path: string): boolean => !view.directoryExclusions.matches(path);
  const included = places.filter(({ path }) => isIncluded(path));
  if (Math.max(included.length, clients.length) > world.limit('maxDirectories')) {
    return new OxError('DRV-0035');
  }
  const servers = included.map((place): ServerDirectory => ({
    name: place.path,
    checksum: view.checksum(place),
    folder: place.folder,
  }));
  const known = originals.filter(({ name }) => isIncluded(name));
  const table = new DirectoryTable(view, mapVersions(known, clients, servers));
  return optimizeDirectories(split(table.plan()), view);
}

/** After a failed step the server compares once more. What it has done by then stays done. */
async function syncDirectories(
  view: View,
  compare: () => Plan<ServerDirectory> | OxError,
  isRetry = false,
): Promise<DirectoryStep[]> {
  const plan = compare();
  if (plan instanceof OxError) return [stopStep(plan)];
  const all = [...plan.work, ...plan.steps];
  const loopBreak = isRetry ? undefined : breakLoop(view, all);
  if (loopBreak) return loopBreak;
  if (all.length === 0) cleanUp(view);
  const hook = view.call.world.settings.duringFolderDeletion;
  const started = view.call.store.nextSequence();
  if (hook && !isRetry) {
    for (const { action, version } of plan.work) {
      if (action === 'remove' && version) await hook(version.name);
    }
  }
  try {
    return new DirectoryWork(view, started).run(plan.work) ?? plan.steps;
  } catch (error) {
    if (isRetry || !(error instanceof OxError)) throw error;
    return syncDirectories(view, compare, true);
  }
}

async function syncfolders(view: View): Promise<Envelope> {
  const { call } = view;
  const body = call.body(listsSchema);
  const originals = versionsOf(body.originalVersions, 'path');
  const clients = versionsOf(body.clientVersions, 'path');
  const steps = await syncDirectories(view, () =>
    compareDirectories(view, originals, clients, view.places()),
  );
  return actionsReply(view, directoryActions(call, steps), !call.world.is2017);
}

async function syncfolder(view: View): Promise<Envelope> {
  const { call } = view;
  const { originalVersion, clientVersion } = call.body(singleSchema);
  const originals = versionsOf(originalVersion && [originalVersion], 'path');
  const clients = versionsOf(clientVersion && [clientVersion], 'path');
  const path = (originals[0] ?? clients[0])?.name;
  if (path === undefined) throw new OxError('DRV-0021', '');
  const steps = await syncDirectories(view, () => {
    const isHidden = isInvalidPath(path) || isIgnoredPath(path);
    const { folder } = call.world.is8 || isHidden ? view.place(path) : view.ensure(path);
    const places = isHidden ? [] : [{ folder, path: view.pathOf(folder) }];
    return compareDirectories(view, originals, clients, places);
  });
  return actionsReply(view, directoryActions(call, steps), true);
}

/** An acknowledgement tells the size and times of the file that the server's work has left. */
function described(view: View, place: Place, step: FileStep): FileStep {
  if (step.action !== 'acknowledge' || !step.newVersion) return step;
  const node = preferredTwin(view.call.browser.fileIndex(place.folder).twins(step.newVersion.name));
  return node ? { ...step, server: serverFile(node) } : step;
}

function syncFilesOf(
  view: View,
  place: Place,
  originals: Version[],
  clients: Version[],
): FileStep[] {
  const known = originals.filter(({ name }) => !view.fileExclusions.matches(place.path, name));
  for (let attempt = 1; ; attempt++) {
    const servers = view.files(place);
    if (Math.max(servers.length, clients.length) > view.call.world.limit('maxFilesPerDirectory')) {
      return [stopStep(new OxError('DRV-0036', place.path))];
    }
    const table = new FileTable(view, place, mapVersions(known, clients, servers));
    const { steps, work } = optimizeFiles(split(table.plan()), view, servers, table.spareName);
    if (attempt === 1) record(view, place.path, [...work, ...steps]);
    try {
      return (
        new FileWork(view, place).run(work) ?? steps.map((step) => described(view, place, step))
      );
    } catch (error) {
      // A real server tries conflicts up to seven times, with the same end.
      const attempts = hasCode(error, 'IFO-0415', 'IFO-1302', 'DRV-0003', 'DRV-0007') ? 3 : 2;
      if (attempt >= attempts) throw error;
    }
  }
}

function syncfiles(view: View): Envelope {
  const { call } = view;
  const body = call.body(listsSchema);
  const originals = versionsOf(body.originalVersions, 'name');
  const clients = versionsOf(body.clientVersions, 'name');
  const place = view.ensure(call.text('path'));
  const steps = syncFilesOf(view, place, originals, clients);
  // The 2017 document shows an inline answer as an object, but as a list inside `multiple`.
  const asObject = call.world.is2017
    ? call.params.driveMeta === 'inline' && !call.isBatched
    : view.apiVersion >= 8 || call.flag('quota');
  return actionsReply(view, fileActions(view, place, steps), asObject);
}

export const syncActions: Actions = {
  syncfolders: guarded('folders', syncfolders),
  syncfolder: guarded('folders', syncfolder),
  syncfiles: guarded('files', syncfiles),
};
