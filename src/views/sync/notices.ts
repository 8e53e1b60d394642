import * as vscode from 'vscode';
import type { SyncedFolder } from '../../accounts/syncedFolder';
import type { SyncedFolders } from '../../accounts/syncedFolders';
import { plainMessage } from '../../accounts/text';
import { nameOf } from '../../drive/paths';
import { missingDisks } from '../../sync/mounts/missing';
import type { Lapse } from '../../sync/local/ignore/verdict';
import type { Conflict } from '../../sync/status';
import { countFiles, formatCount } from '../format';
import { heldCount, isDriveFull, summaryOf } from './summary';

const NEEDS_AN_ANSWER = new Set(['rootMissing', 'remoteMissing', 'nested', 'stopped']);

/** What the user has been told of a folder. */
interface Told {
  problem?: string;
  lastSync?: number;
  isFull?: boolean;
  ofWatches?: boolean;
  held?: number;
  disks?: string[];
  conflicts?: Set<string>;
  lapsed?: Set<string>;
}

/** Tells of each thing that needs the user once, and again only after it has been over. */
export function showSyncNotices(
  folders: SyncedFolders,
  log: vscode.LogOutputChannel,
): vscode.Disposable {
  const told = new WeakMap<SyncedFolder, Told>();
  return folders.onDidChangeStatus(() => {
    for (const folder of folders.list()) {
      const known = told.get(folder) ?? {};
      told.set(folder, known);
      tellProblem(folder, known, log);
      tellWatchProblem(folder, known);
      tellResult(folder, known);
    }
  });
}

function tellProblem(folder: SyncedFolder, told: Told, log: vscode.LogOutputChannel): void {
  const { problem } = folder.status;
  if (problem?.kind === told.problem) return;
  told.problem = problem?.kind;
  if (!problem) return;
  log.warn(`Sync of ${folder.name}: ${problem.message}`);
  if (!NEEDS_AN_ANSWER.has(problem.kind)) return;
  const { remedy } = summaryOf(folder);
  const uri = folder.localUri();
  ask(vscode.l10n.t('Sync of {0} is paused. {1}', folder.name, problem.message), [
    button(vscode.l10n.t('Try Again'), 'oxdrive.syncNow', uri),
    ...(remedy ? [remedy] : []),
    button(vscode.l10n.t('Unpair…'), 'oxdrive.unpair', uri),
  ]);
}

function tellWatchProblem(folder: SyncedFolder, told: Told): void {
  const { status, name } = folder;
  if (status.watchProblem === undefined || told.ofWatches) return;
  told.ofWatches = true;
  ask(vscode.l10n.t('Sync of {0}: {1}', name, status.watchProblem), [
    button(vscode.l10n.t('Sync Now'), 'oxdrive.syncNow', folder.localUri()),
  ]);
}

/** Only between passes: during one, the lists empty and fill again. */
function tellResult(folder: SyncedFolder, told: Told): void {
  const { status, name } = folder;
  if (status.lastSync === told.lastSync || !['inSync', 'attention'].includes(status.phase)) return;
  const [isFull, held, uri] = [isDriveFull(status), heldCount(status), folder.localUri()];
  if (isFull && !told.isFull) {
    const message = vscode.l10n.t(
      'The drive is full, so some files in {0} are not uploaded. They are safe here, and go up once there is room.',
      name,
    );
    ask(message, [showView(), button(vscode.l10n.t('Try Again'), 'oxdrive.syncNow', uri)]);
  }
  if (held > 0 && !told.held) {
    const message = vscode.l10n.t(
      'Sync of {0} would delete {1}. Nothing is deleted until you decide.',
      name,
      countFiles(held),
    );
    ask(message, [button(vscode.l10n.t('Review…'), 'oxdrive.reviewDeletions', uri)]);
  }
  tellMissingDisks(folder, told);
  tellLapsed(folder, told);
  tellConflicts(
    folder,
    status.conflicts.filter(({ copy }) => !told.conflicts?.has(copy)),
  );
  const conflicts = new Set(status.conflicts.map(({ copy }) => copy));
  Object.assign(told, { lastSync: status.lastSync, isFull, held, conflicts } satisfies Told);
}

function tellMissingDisks(folder: SyncedFolder, told: Told): void {
  const disks = missingDisks(folder.status.skipped);
  for (const path of disks.filter((disk) => !told.disks?.includes(disk))) {
    const message = vscode.l10n.t(
      'The disk that was mounted at {0} is missing. Nothing was deleted, and the rest syncs.',
      folder.name + path,
    );
    ask(message, [
      button(vscode.l10n.t('Try Again'), 'oxdrive.syncNow', folder.localUri()),
      button(vscode.l10n.t('Go On Without It…'), 'oxdrive.forgetDisk', folder.localUri(path)),
    ]);
  }
  told.disks = disks;
}

function tellLapsed(folder: SyncedFolder, told: Told): void {
  const { lapsed } = folder.status;
  // By rule, so that each new file under a rule that has lapsed is no news.
  const keyOf = ({ rule, undoneBy }: Lapse): string => `${rule}\n${undoneBy?.rule ?? ''}`;
  const first = lapsed.find((item) => !told.lapsed?.has(keyOf(item)));
  told.lapsed = new Set(lapsed.map(keyOf));
  if (!first) return;
  const [path, more] = [first.path.slice(1), lapsed.length - 1];
  const message = vscode.l10n.t(
    'The ignore rules of {0} no longer cover {1}, through no edit of yours. What they covered stays excluded until you decide.',
    folder.name,
    more === 0 ? path : vscode.l10n.t('{0} and {1} more', path, formatCount(more)),
  );
  const review = button(vscode.l10n.t('Review…'), 'oxdrive.reviewExcluded', folder.localUri());
  ask(message, [review]);
}

function tellConflicts(folder: SyncedFolder, [first, ...others]: Conflict[]): void {
  if (!first) return;
  if (others.length > 0) {
    const message = vscode.l10n.t(
      '{0} files in {1} were changed both here and on the drive. Both versions of each are kept.',
      formatCount(others.length + 1),
      folder.name,
    );
    return ask(message, [showView()]);
  }
  const uri = folder.localUri(first.copy);
  ask(
    vscode.l10n.t(
      '{0} was changed both here and on the drive. Both versions are kept.',
      nameOf(first.path),
    ),
    [
      button(vscode.l10n.t('Compare'), 'oxdrive.syncConflict.compare', uri),
      button(vscode.l10n.t('Keep Mine'), 'oxdrive.syncConflict.keepMine', uri),
      button(vscode.l10n.t('Keep Theirs'), 'oxdrive.syncConflict.keepTheirs', uri),
      button(vscode.l10n.t('Keep Both'), 'oxdrive.syncConflict.keepBoth', uri),
    ],
  );
}

function showView(): vscode.Command {
  return { title: vscode.l10n.t('Show Files'), command: 'oxdrive.sync.focus' };
}

function button(title: string, command: string, target: vscode.Uri): vscode.Command {
  return { title, command, arguments: [target] };
}

/**
 * No extension can withdraw a message, and an error would stay on the screen after its matter is
 * settled. A warning goes by itself, and the status bar shows the matter for as long as it lasts.
 */
function ask(message: string, buttons: vscode.Command[]): void {
  void vscode.window
    .showWarningMessage<vscode.Command>(plainMessage(message), ...buttons)
    .then(
      (chosen) => chosen && vscode.commands.executeCommand(chosen.command, chosen.arguments?.[0]),
    );
}
