import * as vscode from 'vscode';
import type { Parts } from '../../fsProvider/parts';
import { Throttle } from '../throttle';
import { spoken } from '../row';
import { folderRow, type SyncRow } from './rows';
import { heldCount, summaryOf } from './summary';

/** The Sync view. It draws only while it is visible, and only what has changed. */
export class SyncView implements vscode.TreeDataProvider<SyncRow>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView('oxdrive.sync', { treeDataProvider: this });
  private drawn = '';
  private readonly subscriptions: vscode.Disposable;

  constructor(private readonly parts: Parts) {
    const redraw = new Throttle(() => this.draw(), 0, 500);
    // No event tells of the last full check.
    const clock = setInterval(redraw.ask, 60_000);
    this.subscriptions = vscode.Disposable.from(
      { dispose: () => clearInterval(clock) },
      parts.syncedFolders.onDidChangeStatus(redraw.ask),
      this.view.onDidChangeVisibility(redraw.ask),
      redraw,
      this.view,
      this.changed,
    );
  }

  getTreeItem(row: SyncRow): SyncRow {
    return spoken(row);
  }

  getChildren(row?: SyncRow): SyncRow[] {
    if (row) return row.children;
    const rows = this.rows();
    this.drawn = textOf(rows);
    return rows;
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private rows(): SyncRow[] {
    const { syncedFolders, accounts } = this.parts;
    return syncedFolders.list().map((folder) => {
      const { account } = folder.pair;
      return folderRow(folder, accounts.get(account)?.label ?? account);
    });
  }

  private draw(): void {
    const folders = this.parts.syncedFolders.list();
    const value = folders.reduce(
      (sum, { status }) =>
        sum +
        status.conflicts.length +
        status.skipped.length +
        status.lapsed.length +
        heldCount(status),
      0,
    );
    // Setting it each time would redraw the activity bar.
    if (value !== (this.view.badge?.value ?? 0)) {
      this.view.badge = { value, tooltip: vscode.l10n.t('Items that need attention: {0}', value) };
    }
    if (!this.view.visible) return;
    // A row would cut these sentences short; the message wraps them.
    const details = new Set(folders.flatMap((folder) => summaryOf(folder).detail ?? []));
    const message = [...details].join(' ') || undefined;
    if (message !== this.view.message) this.view.message = message;
    if (textOf(this.rows()) !== this.drawn) this.changed.fire(undefined);
  }
}

function textOf(rows: readonly SyncRow[]): string {
  return JSON.stringify(rows, ['label', 'description', 'tooltip', 'contextValue', 'children']);
}
