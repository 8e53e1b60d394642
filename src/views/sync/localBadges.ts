import * as vscode from 'vscode';
import type { SyncedFolders } from '../../accounts/syncedFolders';
import { lineageOf, ROOT } from '../../drive/paths';
import { describeCause } from '../../sync/local/ignore/describe';
import type { SyncStatus } from '../../sync/status';
import { Throttle } from '../throttle';

const WARNING = 'list.warningForeground';

/** Shows on each file of a synced folder how it stands with the drive. */
export class LocalBadges implements vscode.FileDecorationProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeFileDecorations = this.changed.event;
  private readonly warnings = new WeakMap<SyncStatus, Map<string, vscode.FileDecoration>>();
  private readonly subscriptions: vscode.Disposable;

  constructor(private readonly folders: SyncedFolders) {
    const redraw = new Throttle(() => this.changed.fire(undefined), 0, 1000);
    this.subscriptions = vscode.Disposable.from(
      vscode.window.registerFileDecorationProvider(this),
      folders.onDidChangeStatus(redraw.ask),
      redraw,
      this.changed,
    );
  }

  provideFileDecoration(uri: vscode.Uri): vscode.FileDecoration | undefined {
    const item = this.folders.find(uri);
    if (!item || item.path === ROOT) return undefined;
    const { status } = item.folder;
    const warnings = this.warnings.get(status) ?? warningsOf(status);
    this.warnings.set(status, warnings);
    const warning = warnings.get(item.path);
    if (warning) return warning;
    // No colour for the ordinary states: that is left to git.
    switch (item.folder.stateOf(item.path)) {
      case 'synced':
        return badge('✓', vscode.l10n.t('Synced'));
      case 'waiting':
        return badge('↑', vscode.l10n.t('Not synced yet'));
      case 'excluded':
        return badge('–', vscode.l10n.t('Excluded from sync'));
      case 'unknown':
        return undefined;
    }
  }

  dispose(): void {
    this.subscriptions.dispose();
  }
}

function badge(letter: string, tooltip: string, color?: string): vscode.FileDecoration {
  return new vscode.FileDecoration(
    letter,
    tooltip,
    color === undefined ? undefined : new vscode.ThemeColor(color),
  );
}

/** Also for the folders above: the editor would pass a badge up only from files that it has shown. */
function warningsOf(status: SyncStatus): Map<string, vscode.FileDecoration> {
  const { conflicts, skipped, held, lapsed, exclusions } = status;
  const warnings = new Map<string, vscode.FileDecoration>();
  const above = badge('•', vscode.l10n.t('Holds items that need attention'), WARNING);
  function mark(path: string, decoration: vscode.FileDecoration): void {
    for (const folder of lineageOf(path)) {
      if (warnings.has(folder)) break;
      warnings.set(folder, above);
    }
    warnings.set(path, decoration);
  }
  const heldBadge = badge(
    '?',
    vscode.l10n.t('Deleted on the drive, and kept here until you decide'),
    WARNING,
  );
  for (const path of held.local) mark(path, heldBadge);
  for (const item of lapsed) {
    const tooltip = vscode.l10n.t('Excluded until you decide: {0}', describeCause(item));
    mark(item.path, badge('?', tooltip, WARNING));
  }
  for (const { path, reason } of skipped)
    mark(path, badge('×', vscode.l10n.t('Not synced: {0}', reason), WARNING));
  for (const { path, copy } of conflicts) {
    mark(path, badge('!', vscode.l10n.t('Sync conflict: the version from the drive'), WARNING));
    mark(copy, badge('!', vscode.l10n.t('Sync conflict: your version'), WARNING));
  }
  for (const item of exclusions) {
    const tooltip = vscode.l10n.t('Excluded from sync: {0}', describeCause(item));
    if (!warnings.has(item.path)) warnings.set(item.path, badge('–', tooltip));
  }
  return warnings;
}
