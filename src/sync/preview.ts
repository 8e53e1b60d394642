import type { EntryKind } from '../drive/entry';
import { identityNow } from './remoteRoot';
import type { Preview } from './status';
import { bindingOf, deviceOf, type SyncOptions } from './options';
import { createParts } from './parts';
import { DriveLook } from './local/ignore/driveChecks';
import { HistoryStore } from './local/ignore/historyStore';
import type { LapseChoice } from './local/ignore/verdict';
import { Scan } from './local/scan';
import { refuseNesting } from './state/pairing';
import { readSettings } from './state/settings';
import { SyncState } from './state/state';
import { waitingIn } from './waiting';

/** What a sync would do. It changes nothing on either side, and takes no lock. */
export async function preview(
  options: SyncOptions,
  signal?: AbortSignal,
  onLapsed?: LapseChoice,
): Promise<Preview> {
  const { disk, drive, pairing } = options;
  const binding = await bindingOf(options);
  await refuseNesting(disk);
  const state = await SyncState.load(disk, binding);
  const useGitignore = options.useGitignore ?? (await readSettings(disk)).gitignore;
  const context = { root: pairing.remote, device: deviceOf(options) };
  const known = state.memory('pair').get('remote');
  if (known !== undefined && known !== (await identityNow(drive, context, { signal })))
    state.clear();
  await HistoryStore.prepare(state, disk);
  const { local, guard, exclusions } = createParts(
    { ...options, useGitignore },
    state,
    () => undefined,
  );
  await new Scan(local, state, signal).everything();
  exclusions.finishScan();
  if (onLapsed) exclusions.decide(onLapsed, waitingIn(state).lapsed);
  await exclusions.consult(new DriveLook(drive, pairing.remote, { signal }));
  await new Scan(local, state, signal).folders([]);
  guard.confirmAbsences();
  guard.reviewRemoteExclusions();
  guard.brake.startPass(0, true);

  // OX's own sync calls write, so the preview lists the drive and plans by itself.
  const { previewSync } = await import('./threeWay/preview');
  const memory = { ...state.memory('reconciler'), commit: () => Promise.resolve() };
  const isIgnored = (path: string, kind: EntryKind): boolean => {
    const exclusion = local.exclusionOf(path, kind);
    if (exclusion) guard.excludeRemote(exclusion);
    return exclusion !== undefined;
  };
  for (;;) {
    const trees = guard.look({ whole: true });
    const plan = await previewSync(drive, { ...context, memory }, trees, { signal, isIgnored });
    if (plan.conflicts.filter((path) => exclusions.shelf.takeBack(path)).length > 0) continue;
    exclusions.noteLapses({ isPreview: true });
    const { lapsed } = waitingIn(state);
    return { ...plan, skipped: local.unknown(), ...(lapsed.length > 0 && { lapsed }) };
  }
}
