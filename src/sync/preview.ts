import { identityNow } from './remoteRoot';
import type { Preview } from './status';
import { bindingOf, deviceOf, type SyncOptions } from './options';
import { createParts } from './parts';
import { Scan } from './local/scan';
import { refuseNesting } from './state/pairing';
import { readSettings } from './state/settings';
import { SyncState } from './state/state';

/** What a sync would do. It changes nothing on either side, and takes no lock. */
export async function preview(options: SyncOptions, signal?: AbortSignal): Promise<Preview> {
  const { disk, drive, pairing } = options;
  const binding = await bindingOf(options);
  await refuseNesting(disk);
  const state = await SyncState.load(disk, binding);
  const useGitignore = options.useGitignore ?? (await readSettings(disk)).gitignore;
  const context = { root: pairing.remote, device: deviceOf(options) };
  const known = state.memory('pair').get('remote');
  if (known !== undefined && known !== (await identityNow(drive, context, { signal })))
    state.clear();
  const { local, guard } = createParts({ ...options, useGitignore }, state, () => undefined);
  await new Scan(local, state, signal).everything();
  guard.confirmAbsences();
  guard.reviewRemoteExclusions();
  guard.brake.startPass(0, true);

  // OX's own sync calls write, so the preview lists the drive and plans by itself.
  const { previewSync } = await import('./threeWay/preview');
  const memory = { ...state.memory('reconciler'), commit: () => Promise.resolve() };
  const plan = await previewSync(drive, { ...context, memory }, guard.look({ whole: true }), {
    signal,
    isIgnored: (path, kind) => local.exclusionOf(path, kind) !== undefined,
  });
  return { ...plan, skipped: local.unknown() };
}
