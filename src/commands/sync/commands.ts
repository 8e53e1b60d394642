import * as vscode from 'vscode';
import type { SyncedFolder } from '../../accounts/syncedFolder';
import type { Parts } from '../../fsProvider/parts';
import { describeCause } from '../../sync/local/ignore/describe';
import { foldersFrom, inputFrom, type SyncInput } from './arguments';
import { compareConflict, settleConflict } from './conflicts';
import { heldSections, reviewDeletions } from './deletions';
import { forgetDisk } from './disks';
import { keepExcluded, lapsedSections, reviewExcluded, syncExcluded } from './exclusions';
import type { FileLists, Section } from './fileList';
import { pickLocalFolder, syncFolder } from './pairing';
import { recoverFile } from './recovery';
import { setPaused, syncNow, unpair } from './running';
import { workLocally } from './workLocally';

type Kit = Parts & { readonly lists: FileLists };

function taking(
  handler: (parts: Kit, input: SyncInput) => unknown,
): (parts: Kit, args: unknown[]) => unknown {
  return (parts, [target]) => handler(parts, inputFrom(target));
}

export const commands = {
  syncFolder: taking(async (parts, input) => {
    const title = vscode.l10n.t('Sync Folder with Drive');
    const folder = input.local?.fsPath ?? (await pickLocalFolder(parts, title));
    return folder
      ? syncFolder(parts, parts.lists, folder, input)
      : workLocally(parts, parts.lists, input);
  }),
  workLocally: taking((parts, input) => workLocally(parts, parts.lists, input)),
  syncNow: taking((parts, input) => syncNow(parts, input)),
  pauseSync: taking((parts, input) => setPaused(parts, input, true)),
  resumeSync: taking((parts, input) => setPaused(parts, input, false)),
  unpair: taking((parts, input) => unpair(parts, input)),
  'syncConflict.compare': taking((parts, input) => compareConflict(parts, input)),
  'syncConflict.keepMine': taking((parts, input) => settleConflict(parts, input, 'mine')),
  'syncConflict.keepTheirs': taking((parts, input) => settleConflict(parts, input, 'theirs')),
  'syncConflict.keepBoth': taking((parts, input) => settleConflict(parts, input, 'both')),
  reviewDeletions: taking((parts, input) => reviewDeletions(parts, parts.lists, input)),
  forgetDisk: taking((parts, input) => forgetDisk(parts, input)),
  reviewExcluded: taking((parts, input) => reviewExcluded(parts, parts.lists, input)),
  syncExcluded: taking((parts, input) => syncExcluded(parts, input)),
  keepExcluded: taking((parts, input) => keepExcluded(parts, input)),
  recoverFile: taking((parts, input) => recoverFile(parts, input)),
  showSyncReport: taking((parts, input) =>
    parts.lists.show(foldersFrom(parts, input).flatMap(reportOf)),
  ),
  getSyncStatus: taking((parts, input) =>
    (input.local ? foldersFrom(parts, input) : parts.syncedFolders.list()).map(
      ({ pair, status }) => {
        const { folder, account, remote } = pair;
        return { folder, account, remote, ...status };
      },
    ),
  ),
};

function reportOf({ name, status }: SyncedFolder): Section[] {
  const { conflicts, held, skipped, exclusions, lapsed } = status;
  const sections = [
    {
      title: vscode.l10n.t('Conflicts'),
      icon: 'git-compare',
      files: conflicts.map(({ path, copy }) => ({ path, note: copy.slice(1) })),
    },
    ...heldSections(held),
    ...lapsedSections(lapsed),
    {
      title: vscode.l10n.t('Skipped'),
      icon: 'warning',
      files: skipped.map(({ path, reason }) => ({ path, note: reason })),
    },
    {
      title: vscode.l10n.t('Excluded'),
      icon: 'circle-slash',
      files: exclusions.map((item) => ({ path: item.path, note: describeCause(item) })),
    },
  ];
  return sections.map((section) => ({ ...section, title: `${name}: ${section.title}` }));
}
