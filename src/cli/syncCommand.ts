import { existsSync, mkdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { LineState } from '../drive/service';
import { AutoSync } from '../sync/autoSync';
import { NodeDisk } from '../sync/disk/nodeDisk';
import { FolderSync } from '../sync/folderSync';
import { PAIRING_FILE } from '../sync/state/layout';
import { readPairing, type Pairing } from '../sync/state/pairing';
import { wasGivenHere } from '../sync/state/provenance';
import { readSettings, withChanges } from '../sync/state/settings';
import { UsageError, type SyncCall } from './arguments';
import { connect } from './connect';
import { printPreview, Report } from './report';
import { runOnce, runWatching } from './runs';

export async function syncCommand(call: SyncCall, signal: AbortSignal): Promise<number> {
  const folder = resolve(call.folder);
  const exists = existsSync(folder);
  if (exists && !statSync(folder).isDirectory()) throw new UsageError(`${folder} is not a folder.`);
  // A missing parent is more often a typo, or a disk that is not connected, than a wish.
  const namesDrive = (call.url ?? call.service) !== undefined;
  if (!exists && (!namesDrive || call.dryRun || !existsSync(dirname(folder)))) {
    throw new UsageError(`${folder} does not exist. Is its disk connected?`);
  }
  const stored = exists ? await readPairing(diskAt(folder)) : undefined;
  if (!stored && !namesDrive) throw notPaired(folder);
  const kept = exists ? await readSettings(diskAt(folder)) : {};
  const isGiven = stored !== undefined && (await wasGivenHere(diskAt(folder), stored, kept));
  if (stored && !isGiven && !namesDrive) throw notGivenHere(folder, stored);
  const ca = call.ca ?? (isGiven ? kept.ca : undefined);
  const settings = withChanges(kept, { ...call, ca: ca ? resolve(ca) : '' });
  let auto: AutoSync | undefined;
  const onState = (state: LineState): void => auto?.onLine(state);
  const { pairing, drive } = await connect(
    { ...call, ...settings },
    { stored, isGiven },
    onState,
    signal,
  );
  try {
    if (!exists) mkdirSync(folder);
    const options = { disk: diskAt(folder), pairing, drive };
    if (call.dryRun) {
      const { preview } = await import('../sync/preview');
      return printPreview(
        await preview({ ...options, useGitignore: settings.gitignore }, signal, call.onLapsed),
        call.json,
      );
    }
    const sync = new FolderSync(options);
    const report = new Report(sync, call);
    await sync.pair({ ...settings, gitignore: call.gitignore, ca: settings.ca ?? '' });
    drive.warmUp?.();
    try {
      if (call.forgetDisk) await sync.forgetDisk(call.forgetDisk);
      if (call.onLapsed) {
        // Before the pass: a change of rules that it brings has not been shown to anyone.
        await sync.look();
        await sync.decideLapsed(call.onLapsed, sync.status.lapsed);
      }
      if (!call.watch) return await runOnce(sync, call, report, signal);
      auto = new AutoSync(sync);
      return await runWatching(auto, call, report, signal);
    } finally {
      await sync.release();
    }
  } finally {
    await drive.close();
  }
}

function notPaired(folder: string): UsageError {
  const file = join(folder, PAIRING_FILE);
  return new UsageError(
    existsSync(file)
      ? `${file} is damaged. Give --url, --user and --remote again.`
      : `${folder} is not paired with a drive. Give --url and --user.`,
  );
}

function notGivenHere(folder: string, { account }: Pairing): UsageError {
  return new UsageError(
    `${join(folder, PAIRING_FILE)} names ${account.url}, but it may have come with a copy: nothing shows that you set it up for this folder. No secret was sent. Give --url and --user, and --option and --ca if you use them.`,
  );
}

function diskAt(folder: string): NodeDisk {
  return new NodeDisk(realpathSync.native(folder));
}
