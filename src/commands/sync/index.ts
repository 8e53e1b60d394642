import * as vscode from 'vscode';
import type { Parts } from '../../fsProvider/parts';
import { missingDisks } from '../../sync/mounts/missing';
import { setContext } from '../../views/contextKeys';
import { LocalBadges } from '../../views/sync/localBadges';
import { guardLockedFiles } from '../../views/sync/lockedFiles';
import { showSyncNotices } from '../../views/sync/notices';
import { showSyncStatus } from '../../views/sync/statusItem';
import { heldCount } from '../../views/sync/summary';
import { SyncView } from '../../views/sync/syncView';
import { registerLateCommands } from '../register';
import { offerAdoptions } from './adoption';
import { FileLists } from './fileList';

/** The commands and views of two-way sync. */
export function registerSync(parts: Parts): vscode.Disposable {
  const { syncedFolders, log } = parts;
  const lists = new FileLists();
  return vscode.Disposable.from(
    registerLateCommands({ ...parts, lists }, async () => (await import('./commands')).commands, [
      'syncFolder',
      'workLocally',
      'syncNow',
      'pauseSync',
      'resumeSync',
      'unpair',
      'syncConflict.compare',
      'syncConflict.keepMine',
      'syncConflict.keepTheirs',
      'syncConflict.keepBoth',
      'reviewDeletions',
      'forgetDisk',
      'reviewExcluded',
      'syncExcluded',
      'keepExcluded',
      'recoverFile',
      'showSyncReport',
      'getSyncStatus',
    ]),
    lists,
    new SyncView(parts),
    new LocalBadges(syncedFolders),
    guardLockedFiles(parts),
    showSyncStatus(syncedFolders),
    showSyncNotices(syncedFolders, log),
    publishStates(parts),
    offerAdoptions(parts, lists),
  );
}

/** Tells the menus what there is to pause, resume and decide. */
function publishStates({ syncedFolders }: Parts): vscode.Disposable {
  return syncedFolders.onDidChangeStatus(() => {
    const folders = syncedFolders.list();
    const paused = folders.map(({ pair }) => pair.paused);
    const isHolding = folders.some(({ status }) => heldCount(status) > 0);
    const inConflict = folders.flatMap((folder) =>
      folder.status.conflicts.flatMap(({ path, copy }) =>
        [path, copy].map((one) => folder.localUri(one).fsPath),
      ),
    );
    setContext('oxdrive.hasPausedSync', paused.includes(true));
    setContext('oxdrive.hasRunningSync', paused.includes(false));
    setContext('oxdrive.hasHeldDeletions', isHolding);
    setContext(
      'oxdrive.hasMissingDisk',
      folders.some(({ status }) => missingDisks(status.skipped).length > 0),
    );
    setContext(
      'oxdrive.hasLapsedRules',
      folders.some(({ status }) => status.lapsed.length > 0),
    );
    setContext('oxdrive.syncConflicts', inConflict);
    setContext('oxdrive.hasSyncConflicts', inConflict.length > 0);
  });
}
