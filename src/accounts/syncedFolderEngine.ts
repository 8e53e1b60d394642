// The editor's only way into the sync engine. Load it with import(): activation has no time for it.
import * as vscode from 'vscode';
import { DriveError } from '../drive/errors';
import { AutoSync } from '../sync/autoSync';
import { NodeDisk } from '../sync/disk/nodeDisk';
import { FolderSync } from '../sync/folderSync';
import type { SyncOptions } from '../sync/options';
import { preview } from '../sync/preview';
import { JOURNAL_FILE, PAIRING_FILE } from '../sync/state/layout';
import { pairKey, readPairing, type Pairing } from '../sync/state/pairing';
import { DEFAULT_RECOVERY_BYTES, Recovery } from '../sync/state/recovery';
import { changeSettings, readSettings } from '../sync/state/settings';
import { SyncEngine } from '../sync/engine';
import type { Preview, RecoveryCopy } from '../sync/status';
import { readWaiting, type Waiting } from '../sync/waiting';
import { DEMO_ID, type Accounts } from './accounts';
import { pathWithin, resolved } from './localPaths';
import type { Pair } from './syncedFoldersStore';
import { unsavedUris } from './unsavedFiles';

export { problemOf } from '../sync/problems';

export async function createAutoSync(accounts: Accounts, pair: Pair): Promise<AutoSync> {
  return new AutoSync(new FolderSync(await optionsOf(accounts, pair)));
}

export async function previewOf(
  accounts: Accounts,
  pair: Pair,
  signal: AbortSignal,
): Promise<Preview> {
  return preview(await optionsOf(accounts, pair), signal);
}

/** What the folder's own pair file says. Anyone may have written it. */
export async function pairingIn(folder: string): Promise<Pairing | undefined> {
  return readPairing(await diskOf(folder));
}

export async function writePair(accounts: Accounts, pair: Pair): Promise<void> {
  const options = await optionsOf(accounts, pair);
  const present = await readPairing(options.disk);
  // The command line may be syncing it, and then holds the lock.
  if (present && pairKey(present) === pairKey(options.pairing)) return;
  const sync = new FolderSync(options);
  await sync.pair({ gitignore: options.useGitignore }).finally(() => sync.release());
}

/** Needs no account. A pair file that names another drive folder is not ours to remove. */
export async function removePair({ folder, remote, url }: Pair): Promise<void> {
  const disk = await diskOf(folder);
  const present = await readPairing(disk);
  if (!present || (present.remote === remote && present.account.url === url))
    await SyncEngine.unpair(disk);
}

export async function recoveryCopiesIn(folder: string): Promise<RecoveryCopy[]> {
  return new Recovery(await diskOf(folder)).list();
}

export async function setGitignore(
  folder: string,
  gitignore: boolean,
): Promise<'changed' | 'same' | 'missing'> {
  const disk = await diskOf(folder);
  if (!(await disk.stat(PAIRING_FILE))) return 'missing';
  if (((await readSettings(disk)).gitignore ?? false) === gitignore) return 'same';
  await changeSettings(disk, { gitignore });
  return 'changed';
}

/** Changes whenever the folder's state does. */
export async function stateStampOf(folder: string): Promise<string> {
  const stat = await (await diskOf(folder)).stat(JOURNAL_FILE);
  return `${stat?.inode} ${stat?.size} ${stat?.mtime}`;
}

export async function waitingIn(folder: string): Promise<Waiting | undefined> {
  return readWaiting(await diskOf(folder));
}

async function diskOf(folder: string): Promise<NodeDisk> {
  return new NodeDisk(await resolved(folder));
}

async function optionsOf(accounts: Accounts, pair: Pair): Promise<SyncOptions> {
  const { folder, url, user, remote } = pair;
  const config = accounts.get(pair.account)?.config;
  // The demo drive is the same on any port.
  const isSame =
    pair.account === DEMO_ID ||
    (config?.url === url && config.user.toLowerCase() === user.toLowerCase());
  if (!config || !isSame) {
    const message = vscode.l10n.t(
      'The account {0} was removed. Add it again, or unpair the folder.',
      pair.account,
    );
    throw new DriveError('signedOut', message);
  }
  const disk = await diskOf(folder);
  const settings = vscode.workspace.getConfiguration('oxdrive.sync', vscode.Uri.file(folder));
  const megabytes = settings.get('recoveryMaxSizeMB');
  return {
    disk,
    pairing: { account: { ...config, url }, remote },
    drive: await accounts.drive(pair.account),
    useGitignore: settings.get('useGitignore') === true || undefined,
    recoveryBytes:
      typeof megabytes === 'number' && megabytes >= 0
        ? megabytes * 1024 ** 2
        : DEFAULT_RECOVERY_BYTES,
    unsavedFiles: () =>
      unsavedUris()
        .filter(({ scheme }) => scheme === 'file')
        .flatMap(({ fsPath }) => pathWithin(folder, fsPath) ?? pathWithin(disk.root, fsPath) ?? []),
  };
}
