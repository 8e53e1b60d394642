import * as vscode from 'vscode';
import type { SyncedFolder } from '../../accounts/syncedFolder';
import type { Progress, SyncStatus } from '../../sync/status';
import { facts, formatBytes, formatCount } from '../format';

/** A folder's state in a few words. */
export interface Summary {
  readonly icon: string;
  readonly text: string;
  /** Whole sentences: what is wrong, and what to do. */
  readonly detail?: string;
  readonly level: 'fine' | 'idle' | 'busy' | 'warning';
  readonly remedy?: vscode.Command;
}

export function heldCount({ held }: SyncStatus): number {
  return held.local.length + held.remote.length;
}

export function isDriveFull({ skipped }: SyncStatus): boolean {
  return skipped.some(({ cause }) => cause === 'quota');
}

export function describeTimeLeft(remainingMs: number | undefined): string | undefined {
  if (remainingMs === undefined) return undefined;
  if (remainingMs < 55_000)
    return vscode.l10n.t('about {0} s left', Math.max(Math.ceil(remainingMs / 5000), 1) * 5);
  const minutes = Math.round(remainingMs / 60_000);
  return minutes < 90
    ? vscode.l10n.t('about {0} min left', minutes)
    : vscode.l10n.t('about {0} h left', formatCount(minutes / 60));
}

export function describeProgress({
  files,
  filesDone,
  bytes,
  bytesDone,
  remainingMs,
}: Progress): string {
  return facts(
    vscode.l10n.t('{0} of {1} files', formatCount(filesDone), formatCount(files)),
    describeTimeLeft(remainingMs),
    vscode.l10n.t('{0} of {1}', formatBytes(bytesDone), formatBytes(bytes)),
  );
}

export function summaryOf(folder: SyncedFolder): Summary {
  const { status } = folder;
  if (!vscode.workspace.isTrusted) {
    return {
      icon: 'shield',
      text: vscode.l10n.t('Sync is off'),
      detail: vscode.l10n.t('Sync does not run in Restricted Mode.'),
      level: 'idle',
      remedy: { title: vscode.l10n.t('Manage Workspace Trust'), command: 'workbench.trust.manage' },
    };
  }
  if (status.problem) return summaryOfProblem(folder, status.problem);
  switch (status.phase) {
    case 'paused': {
      const waiting = describeAttention(status);
      const text = facts(vscode.l10n.t('Sync paused'), waiting);
      return { icon: 'debug-pause', text, level: waiting ? 'warning' : 'idle' };
    }
    case 'inSync':
      return { icon: 'check', text: vscode.l10n.t('In sync'), level: 'fine' };
    case 'attention':
      return { icon: 'warning', text: describeAttention(status), level: 'warning' };
    default:
      return summaryOfPass(status.progress);
  }
}

function summaryOfPass(progress: Progress | undefined): Summary {
  const text = progress
    ? vscode.l10n.t(
        'Syncing {0} of {1}',
        formatCount(progress.filesDone),
        formatCount(progress.files),
      )
    : vscode.l10n.t('Syncing');
  return {
    icon: 'sync~spin',
    text: facts(text, describeTimeLeft(progress?.remainingMs)),
    level: 'busy',
  };
}

function describeAttention(status: SyncStatus): string {
  const [held, conflicts, skipped] = [
    heldCount(status),
    status.conflicts.length,
    status.skipped.length,
  ];
  return facts(
    isDriveFull(status) && vscode.l10n.t('Drive is full'),
    held === 1 && vscode.l10n.t('1 deletion held'),
    held > 1 && vscode.l10n.t('{0} deletions held', formatCount(held)),
    status.lapsed.length > 0 &&
      vscode.l10n.t('{0} no longer ignored', formatCount(status.lapsed.length)),
    conflicts === 1 && vscode.l10n.t('1 sync conflict'),
    conflicts > 1 && vscode.l10n.t('{0} sync conflicts', formatCount(conflicts)),
    skipped > 0 && vscode.l10n.t('{0} not synced', formatCount(skipped)),
  );
}

function summaryOfProblem(
  folder: SyncedFolder,
  { kind, message }: NonNullable<SyncStatus['problem']>,
): Summary {
  const warning = { icon: 'warning', detail: message, level: 'warning' } as const;
  switch (kind) {
    case 'busy': {
      const detail = `${message} ${vscode.l10n.t('This window takes over when that ends.')}`;
      return {
        icon: 'multiple-windows',
        text: vscode.l10n.t('Synced elsewhere'),
        detail,
        level: 'idle',
      };
    }
    case 'offline':
      return { ...warning, icon: 'debug-disconnect', text: vscode.l10n.t('Sync is offline') };
    case 'throttled':
      return { ...warning, icon: 'watch', text: vscode.l10n.t('Sync waits for the server') };
    case 'failed':
      return { ...warning, text: vscode.l10n.t('Sync failed') };
    case 'signedOut': {
      const remedy = {
        title: vscode.l10n.t('Sign In…'),
        command: 'oxdrive.signIn',
        arguments: [folder.pair.account],
      };
      return { ...warning, icon: 'account', text: vscode.l10n.t('Sign in to sync'), remedy };
    }
    case 'rootMissing': {
      const remedy = {
        title: vscode.l10n.t('Merge This Folder…'),
        command: 'oxdrive.syncFolder',
        arguments: [folder.localUri()],
      };
      return { ...warning, text: vscode.l10n.t('Sync paused: folder missing'), remedy };
    }
    case 'remoteMissing':
      return { ...warning, text: vscode.l10n.t('Sync paused: drive folder missing') };
    case 'nested':
    case 'stopped':
      return { ...warning, text: vscode.l10n.t('Sync stopped') };
  }
}
