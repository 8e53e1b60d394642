import * as vscode from 'vscode';
import type { SyncedFolder } from '../../accounts/syncedFolder';
import { nameOf, parentOf, ROOT } from '../../drive/paths';
import { NOT_MOUNTED } from '../../sync/mounts/missing';
import { describeCause } from '../../sync/local/ignore/describe';
import type { Excluded, Lapse } from '../../sync/local/ignore/verdict';
import type { Activity, ActivityKind, Conflict, Skipped, Transfer } from '../../sync/status';
import { facts, formatBytes, formatCount, formatTime } from '../format';
import { describeProgress, heldCount, summaryOf } from './summary';

const MOST_ROWS = 100;

/** A row of the Sync view. Commands take its `uri`. */
export class SyncRow extends vscode.TreeItem {
  children: SyncRow[] = [];

  constructor(
    readonly uri: vscode.Uri,
    label: string,
    icon: string | undefined,
    look: Omit<vscode.TreeItem, 'label'> = {},
  ) {
    super(label);
    if (icon !== undefined) this.iconPath = new vscode.ThemeIcon(icon);
    Object.assign(this, look);
  }
}

export function folderRow(folder: SyncedFolder, accountLabel: string): SyncRow {
  const { pair, status, lastFullCheck } = folder;
  const { icon, text, remedy } = summaryOf(folder);
  const row = new SyncRow(folder.localUri(), folder.name, icon, {
    id: pair.folder,
    description: text,
    tooltip: [
      pair.folder,
      vscode.l10n.t('Synced with {0} on {1}', pair.remote, accountLabel),
      ...(status.lastSync ? [vscode.l10n.t('Last sync: {0}', formatTime(status.lastSync))] : []),
    ].join('\n'),
    contextValue: pair.paused ? 'pausedSyncFolder' : 'runningSyncFolder',
    collapsibleState: vscode.TreeItemCollapsibleState.Expanded,
  });
  if (remedy)
    row.children.push(new SyncRow(row.uri, remedy.title, 'arrow-right', { command: remedy }));
  if (lastFullCheck !== undefined) row.children.push(fullCheckRow(row.uri, lastFullCheck));
  row.children.push(...groupsOf(folder));
  return row;
}

function fullCheckRow(uri: vscode.Uri, time: number): SyncRow {
  return new SyncRow(uri, vscode.l10n.t('Last full check'), 'history', {
    description: formatTime(time),
    tooltip: vscode.l10n.t(
      'This drive does not report changes, so its folders are checked in turn. Sync Now checks them all.',
    ),
  });
}

function groupsOf(folder: SyncedFolder): SyncRow[] {
  const { status } = folder;
  const { progress, conflicts, held, skipped, exclusions, lapsed, activity } = status;
  const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
  const uri = folder.localUri();

  function group<Item>(
    label: string,
    items: readonly Item[],
    rowOf: (folder: SyncedFolder, item: Item) => SyncRow,
    look: Omit<vscode.TreeItem, 'label'> = {},
  ): SyncRow {
    const row = new SyncRow(uri, label, undefined, {
      id: `${folder.pair.folder}\n${label}`,
      description: formatCount(items.length),
      collapsibleState: Expanded,
      ...look,
    });
    row.children = items.slice(0, MOST_ROWS).map((item) => rowOf(folder, item));
    if (items.length > MOST_ROWS) {
      const more = vscode.l10n.t('…and {0} more', formatCount(items.length - MOST_ROWS));
      const command = { title: more, command: 'oxdrive.showSyncReport', arguments: [uri] };
      row.children.push(new SyncRow(uri, more, 'ellipsis', { command }));
    }
    return row;
  }

  const deletions = group(
    vscode.l10n.t('Held Deletions'),
    [...held.remote, ...held.local],
    (_, path) => heldRow(folder, path, held.remote.includes(path)),
  );
  const title = vscode.l10n.t('Delete or Bring Back…');
  const command = { title, command: 'oxdrive.reviewDeletions', arguments: [uri] };
  if (heldCount(status) > 0)
    deletions.children.unshift(new SyncRow(uri, title, 'arrow-right', { command }));

  const unignored = group(vscode.l10n.t('No Longer Ignored'), lapsed, lapsedRow);
  if (lapsed.length > 0) {
    const review = new SyncRow(uri, vscode.l10n.t('Sync or Keep Excluded…'), 'arrow-right');
    unignored.children.unshift(running(review, 'oxdrive.reviewExcluded'));
  }

  // What needs the user comes first, and the rows that come and go are below it.
  const lasting = [
    group(vscode.l10n.t('Conflicts'), conflicts, conflictRow),
    deletions,
    unignored,
    group(vscode.l10n.t('Skipped'), skipped, skippedRow),
    group(vscode.l10n.t('Excluded'), exclusions, excludedRow, { collapsibleState: Collapsed }),
  ].filter(({ children }) => children.length > 0);
  const description = progress && describeProgress(progress);
  return [
    ...lasting,
    ...(progress
      ? [
          group(vscode.l10n.t('Transfers'), progress.active, transferRow, {
            description,
            tooltip: description,
          }),
        ]
      : []),
    ...(activity.length > 0
      ? [group(vscode.l10n.t('Recent Activity'), activity, activityRow, { description: undefined })]
      : []),
  ];
}

function itemRow(folder: SyncedFolder, path: string, icon: string, note: string): SyncRow {
  return new SyncRow(folder.localUri(path), nameOf(path) || folder.name, icon, {
    description: facts(note, parentOf(path) !== ROOT && parentOf(path).slice(1)),
    tooltip: `${path.slice(1) || folder.name}\n${note}`,
  });
}

function running(row: SyncRow, command: string): SyncRow {
  row.command = { title: vscode.l10n.t('Open'), command, arguments: [row.uri] };
  return row;
}

function conflictRow(folder: SyncedFolder, { path, copy }: Conflict): SyncRow {
  const row = new SyncRow(folder.localUri(copy), nameOf(path), 'git-compare', {
    // By its label, a menu could mistake a conflict in another folder for it.
    id: `${folder.pair.folder}\n${copy}`,
    description: parentOf(path).slice(1),
    tooltip: vscode.l10n.t(
      '{0} was changed on both sides. Your version is {1}.',
      path.slice(1),
      nameOf(copy),
    ),
    contextValue: 'syncConflict',
  });
  return running(row, 'oxdrive.syncConflict.compare');
}

function heldRow(folder: SyncedFolder, path: string, isGoneHere: boolean): SyncRow {
  return itemRow(
    folder,
    path,
    'trash',
    isGoneHere ? vscode.l10n.t('deleted here') : vscode.l10n.t('deleted on the drive'),
  );
}

function skippedRow(folder: SyncedFolder, { path, reason }: Skipped): SyncRow {
  const command = reason === NOT_MOUNTED ? 'oxdrive.forgetDisk' : 'revealInExplorer';
  return running(itemRow(folder, path, 'warning', reason), command);
}

/** The folder comes first: items under one rule often have one name, and the note is long. */
function ruledRow(folder: SyncedFolder, path: string, icon: string, note: string): SyncRow {
  const row = itemRow(folder, path, icon, note);
  row.description = facts(parentOf(path) !== ROOT && parentOf(path).slice(1), note);
  return row;
}

function lapsedRow(folder: SyncedFolder, item: Lapse): SyncRow {
  const side = item.side === 'drive' && vscode.l10n.t('on the drive');
  const row = ruledRow(folder, item.path, 'shield', facts(side, describeCause(item)));
  // By its label, a menu could mistake an item in another folder for it.
  row.id = `${folder.pair.folder}\nlapsed\n${item.path}`;
  row.contextValue = 'lapsedItem';
  return running(row, 'oxdrive.reviewExcluded');
}

/** A click opens the rule, if a file still has it. */
function excludedRow(folder: SyncedFolder, item: Excluded): SyncRow {
  const { path, file, line, lapsed } = item;
  const row = ruledRow(folder, path, 'circle-slash', describeCause(item));
  row.id = `${folder.pair.folder}\nexcluded\n${path}`;
  if (lapsed) row.contextValue = 'keptItem';
  if (file !== undefined && line !== undefined) {
    const selection = new vscode.Range(line - 1, 0, line - 1, 0);
    const target = [folder.localUri(file), { selection }];
    row.command = { title: vscode.l10n.t('Open'), command: 'vscode.open', arguments: target };
  }
  return row;
}

function transferRow(folder: SyncedFolder, { path, direction, size, done }: Transfer): SyncRow {
  return itemRow(
    folder,
    path,
    `arrow-${direction}`,
    vscode.l10n.t('{0} of {1}', formatBytes(done), formatBytes(size)),
  );
}

const ACTIVITY_ICONS: Record<ActivityKind, string> = {
  uploaded: 'cloud-upload',
  downloaded: 'cloud-download',
  renamed: 'arrow-right',
  removedHere: 'trash',
  removedThere: 'trash',
  conflict: 'git-compare',
  kept: 'history',
  notice: 'info',
};

export function describeActivity({ kind, detail = '' }: Activity): string {
  switch (kind) {
    case 'uploaded':
      return vscode.l10n.t('uploaded');
    case 'downloaded':
      return vscode.l10n.t('downloaded');
    case 'renamed':
      return vscode.l10n.t('renamed to {0}', detail.slice(1));
    case 'removedHere':
      return vscode.l10n.t('removed here');
    case 'removedThere':
      return vscode.l10n.t('removed from the drive');
    case 'conflict':
      return vscode.l10n.t('both versions kept');
    case 'kept':
      return facts(vscode.l10n.t('kept, though deleted on one side'), detail);
    case 'notice':
      return detail;
  }
}

function activityRow(folder: SyncedFolder, activity: Activity): SyncRow {
  const { kind, path, time } = activity;
  const row = itemRow(folder, path, ACTIVITY_ICONS[kind], describeActivity(activity));
  row.tooltip = [path.slice(1) || folder.name, describeActivity(activity), formatTime(time)].join(
    '\n',
  );
  if (kind === 'removedHere') return running(row, 'oxdrive.recoverFile');
  return kind === 'uploaded' || kind === 'downloaded' ? running(row, 'revealInExplorer') : row;
}
