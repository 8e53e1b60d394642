import { existsSync, mkdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { LineState } from '../drive/service';
import { AutoSync } from '../sync/autoSync';
import { NodeDisk } from '../sync/disk/nodeDisk';
import { FolderSync } from '../sync/folderSync';
import { PAIRING_FILE } from '../sync/state/layout';
import { readPairing } from '../sync/state/pairing';
import { UsageError, type SyncCall } from './arguments';
import { connect } from './connect';
import { printPreview, Report } from './report';
import { runOnce, runWatching } from './runs';
import { readSettings, withCall, writeSettings } from './settings';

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
  const settings = withCall(exists ? await readSettings(diskAt(folder)) : {}, call);
  let auto: AutoSync | undefined;
  const onState = (state: LineState): void => auto?.onLine(state);
  const { pairing, drive } = await connect({ ...call, ...settings }, stored, onState, signal);
  try {
    if (!exists) mkdirSync(folder);
    const options = { disk: diskAt(folder), pairing, drive, useGitignore: settings.gitignore };
    if (call.dryRun) {
      const { preview } = await import('../sync/preview');
      return printPreview(await preview(options, signal), call.json);
    }
    const sync = new FolderSync(options);
    const report = new Report(sync, call);
    await sync.pair();
    drive.warmUp?.();
    try {
      await writeSettings(options.disk, settings);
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

function diskAt(folder: string): NodeDisk {
  return new NodeDisk(realpathSync.native(folder));
}
