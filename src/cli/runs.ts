import { setTimeout } from 'node:timers/promises';
import type { AutoSync } from '../sync/autoSync';
import type { FolderSync } from '../sync/folderSync';
import { needsTheUser, problemOf, retryAfterOf } from '../sync/problems';
import type { SyncCall } from './arguments';
import type { Report } from './report';
import { warn } from './terminal';

/** A folder that is written to all the time must not keep a single run going. */
const MAX_PASSES = 5;
const MAX_FRUITLESS_TRIES = 3;
const RETRY_MS = 300;
/** A line that fails slower than this is not tried again, so that a dead one ends within 20 s. */
const QUICK_FAILURE_MS = 4000;

/** Syncs until both sides agree, including what changes on this side meanwhile. */
export async function runOnce(
  sync: FolderSync,
  call: SyncCall,
  report: Report,
  signal: AbortSignal,
): Promise<number> {
  const { allowMassDelete } = call;
  try {
    await persistently(sync, signal, () => sync.pass({ signal, allowMassDelete, retryAll: true }));
    if (call.restoreHeld) await restoreHeld(sync, signal);
    for (let count = 1; count < MAX_PASSES && report.events > 0; count++) {
      const again = (): Promise<boolean> =>
        sync.pass({ signal, allowMassDelete, onlyIfChanged: true });
      if (!(await persistently(sync, signal, again))) break;
    }
  } catch (error) {
    if (signal.aborted || !sync.status.problem) throw error;
  }
  return report.flush();
}

/** Runs until it is interrupted, or meets a problem that it cannot outwait. */
export async function runWatching(
  auto: AutoSync,
  call: SyncCall,
  report: Report,
  signal: AbortSignal,
): Promise<number> {
  const { sync } = auto;
  if (call.restoreHeld) await sync.pass({ signal }).then(() => restoreHeld(sync, signal));
  signal.throwIfAborted();
  let code: number | undefined;
  await new Promise<void>((resolve) => {
    signal.addEventListener('abort', () => resolve());
    auto.onPassEnd = () => {
      code = report.flush();
      const { problem } = sync.status;
      if (!problem || problem.kind === 'rootMissing') return;
      if (needsTheUser(problem) || problem.kind === 'signedOut') resolve();
    };
    auto.start({ allowMassDelete: call.allowMassDelete });
  });
  await auto.stop();
  if (code === undefined) throw new Error('Interrupted in the first pass.');
  return code;
}

async function restoreHeld(sync: FolderSync, signal: AbortSignal): Promise<void> {
  await sync.decideHeld('restore', sync.status.held);
  await sync.pass({ signal });
}

/** Goes on after a cut connection while that brings progress, and sits out a rate limit. */
async function persistently(
  sync: FolderSync,
  signal: AbortSignal,
  pass: () => Promise<boolean>,
): Promise<boolean> {
  let [lastSign, tries] = [performance.now(), 0];
  const noteProgress = (): void => void ([lastSign, tries] = [performance.now(), 0]);
  // Bytes that are sent again, and a transfer that ends by failing, are no progress.
  const furthest = new Map<string, number>();
  const listeners = [
    sync.onActivity(({ kind }) => kind !== 'notice' && noteProgress()),
    sync.onDidChange(() => {
      for (const { path, done } of sync.progress?.active ?? []) {
        if (done <= (furthest.get(path) ?? 0)) continue;
        furthest.set(path, done);
        noteProgress();
      }
    }),
  ];
  try {
    for (;;) {
      try {
        return await pass();
      } catch (error) {
        const { kind, message } = problemOf(error);
        const isQuick = performance.now() - lastSign < QUICK_FAILURE_MS;
        const mayPass = kind === 'throttled' || (kind === 'offline' && isQuick);
        if (signal.aborted || !mayPass || ++tries > MAX_FRUITLESS_TRIES) throw error;
        const wait = Math.max(retryAfterOf(error), RETRY_MS * tries);
        if (kind === 'throttled') warn(`${message} Waiting ${Math.ceil(wait / 1000)} s.`);
        await setTimeout(wait, undefined, { signal });
      }
    }
  } finally {
    for (const stopListening of listeners) stopListening();
  }
}
