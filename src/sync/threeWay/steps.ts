import type { CallOptions } from '../../drive/calls';
import type { DriveError } from '../../drive/errors';
import { nameKey } from '../../drive/names';
import { joinPath, lineageOf, nameOf, parentOf, ROOT } from '../../drive/paths';
import { TransferRetries } from '../apply/transferRetries';
import { pathsOf, type Step } from './batch';
import type { Mirror } from './mirror';
import { findItem, isInside, pathOf, type RemoteItem, subtreeOf } from './remoteTree';
import { itemError, RequestPool } from './requestPool';
import { walk } from './walk';

/** `stale`: the drive has changed since the plan. `skipped`: a step before it was not done. */
export type Outcome = 'done' | 'stale' | 'skipped' | DriveError;

/** Performs the steps, as many at once as their dependencies allow. */
export async function performSteps(
  mirror: Mirror,
  steps: readonly Step[],
  options: CallOptions,
): Promise<{ step: Step; outcome: Outcome }[]> {
  const pool = new RequestPool();
  const latest = new Map<string, Promise<Outcome>>();

  async function run(step: Step, before: Promise<Outcome>[]): Promise<Outcome> {
    if ((await Promise.all(before)).some((outcome) => outcome !== 'done')) return 'skipped';
    return (await pool.run(() => attempt(mirror, step, options))) ?? 'skipped';
  }

  const results = await Promise.all(
    steps.map(async (step) => {
      const keys = pathsOf(step).map(nameKey);
      const above = keys.flatMap((key) => [...lineageOf(key)]);
      const outcome = run(
        step,
        above.flatMap((key) => latest.get(key) ?? []),
      );
      for (const key of keys) latest.set(key, outcome);
      return { step, outcome: await outcome };
    }),
  );
  pool.finish();
  return results;
}

async function attempt(mirror: Mirror, step: Step, options: CallOptions): Promise<Outcome> {
  try {
    return await perform(mirror, step, options);
  } catch (thrown) {
    const error = itemError(thrown);
    if (isRefusal(error)) return error;
    // Without a reply, the step may have been carried out all the same.
    for (const path of pathsOf(step)) mirror.doubt(path);
    return isStale(error) ? 'stale' : error;
  }
}

export function isStale({ kind }: DriveError): boolean {
  return kind === 'conflict' || kind === 'notFound' || kind === 'exists';
}

/** The server has answered, and has changed nothing. */
export function isRefusal({ kind }: DriveError): boolean {
  return kind === 'denied' || kind === 'locked' || kind === 'quota' || kind === 'badName';
}

async function perform(mirror: Mirror, step: Step, options: CallOptions): Promise<Outcome> {
  const { drive, store } = mirror;
  const path = mirror.drivePath(step.path);
  if (step.step === 'makeFolder') {
    mirror.written(step.path, await drive.makeFolder(path, options));
    return 'done';
  }
  const item = findItem(mirror.root, step.path);
  if (item?.facts.kind !== step.kind) return 'stale';
  const { revision } = item.facts;
  switch (step.step) {
    case 'move': {
      const to = joinPath(mirror.drivePath(parentOf(step.to)), nameOf(step.to));
      mirror.moved(item, step.to, await drive.move(path, to, options));
      return 'done';
    }
    case 'remove': {
      const obstacle = step.kind === 'folder' ? await lookAgain(mirror, item, options) : undefined;
      if (obstacle) return obstacle;
      await drive.remove(path, step.kind === 'file' ? revision : null, options);
      store.drop(item);
      return 'done';
    }
    case 'hash': {
      const retries = new TransferRetries(() => drive.list(mirror.drivePath(ROOT), options));
      await retries.run({ action: 'download', path }, () => mirror.learnHash(item, path, options));
      return 'done';
    }
  }
}

/** A folder's removal cannot be conditional, so all below it is listed just before. */
async function lookAgain(
  mirror: Mirror,
  folder: RemoteItem,
  options: CallOptions,
): Promise<Outcome | undefined> {
  const describe = (item: RemoteItem): string => {
    const { kind, hash, revision } = item.facts;
    return `${pathOf(item)}\0${kind === 'file' ? (hash ?? revision) : ''}`;
  };
  const planned = new Set(subtreeOf(folder).map(describe));
  mirror.store.unlistAll(folder);
  const [failure] = await walk(mirror, folder, () => false, options);
  if (failure) return failure.error;
  const isAsPlanned =
    isInside(folder, mirror.root) &&
    subtreeOf(folder).every(
      (item) => planned.has(describe(item)) && (item.listed || item.facts.kind === 'file'),
    );
  return isAsPlanned ? undefined : 'stale';
}
