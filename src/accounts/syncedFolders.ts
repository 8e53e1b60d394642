import { stat } from 'node:fs/promises';
import * as vscode from 'vscode';
import { isWithin, normalizePath, rebasePath, ROOT } from '../drive/paths';
import type { AccountChange, Accounts } from './accounts';
import { openLocalFolders, overlaps, pathWithin } from './localPaths';
import { requireTrust, SyncedFolder } from './syncedFolder';
import { PairStore, type Pair } from './syncedFoldersStore';
import { onMaybeSaved, unsavedUris } from './unsavedFiles';
import { isOnDrive } from './uploadCheck';

const SCHEME = 'oxdrive';
const REDRAW_MS = 250;
/** The editor does not say when another window changes the store. Reading it costs no I/O. */
const STORE_POLL_MS = 1000;

/** A file or folder in a synced folder. */
export interface SyncedItem {
  readonly folder: SyncedFolder;
  readonly path: string;
}

/** The paired folders that are open in this window. Each syncs by itself while it is here. */
export class SyncedFolders implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  /** A pair has come or gone. */
  readonly onDidChange = this.changed.event;
  private readonly statusChanged = new vscode.EventEmitter<void>();
  /** At most four times a second. */
  readonly onDidChangeStatus = this.statusChanged.event;

  readonly store: PairStore;
  private readonly folders = new Map<string, SyncedFolder>();
  /** Folders that are being paired or unpaired, which `update` leaves alone. */
  private readonly busy = new Set<string>();
  private unsaved: vscode.Uri[] = [];
  private redraw?: NodeJS.Timeout;
  private poll?: NodeJS.Timeout;
  private readonly subscriptions: vscode.Disposable;

  constructor(
    context: vscode.ExtensionContext,
    private readonly accounts: Accounts,
    private readonly log: vscode.LogOutputChannel,
  ) {
    this.store = new PairStore(context.globalState);
    this.subscriptions = vscode.Disposable.from(
      this.changed,
      this.statusChanged,
      vscode.workspace.onDidChangeWorkspaceFolders(() => this.update()),
      vscode.window.onDidChangeWindowState(() => this.update()),
      vscode.workspace.onDidGrantWorkspaceTrust(() => this.list().forEach((one) => one.start())),
      vscode.workspace.onDidChangeConfiguration((event) => {
        for (const one of this.list())
          if (event.affectsConfiguration('oxdrive.sync', one.localUri())) one.restart();
      }),
      accounts.onDidChange((change) => this.onAccountChange(change)),
      onMaybeSaved(() => this.noticeSaves()),
    );
    // After activation, which loads no engine and makes no request.
    this.poll = setTimeout(() => this.update());
  }

  list(): SyncedFolder[] {
    return [...this.folders.values()];
  }

  find(local: vscode.Uri): SyncedItem | undefined {
    if (local.scheme !== 'file') return undefined;
    for (const folder of this.folders.values()) {
      const path = pathWithin(folder.pair.folder, local.fsPath);
      if (path !== undefined) return { folder, path };
    }
    return undefined;
  }

  /** The `oxdrive:` URI of a file or folder in a synced folder. */
  remoteOf(local: vscode.Uri): vscode.Uri | undefined {
    const item = this.find(local);
    if (!item) return undefined;
    const { folder, path } = item;
    return vscode.Uri.from({
      scheme: SCHEME,
      authority: folder.pair.account,
      path: folder.remotePath(path),
    });
  }

  localOf(remote: vscode.Uri): vscode.Uri | undefined {
    if (remote.scheme !== SCHEME) return undefined;
    const [account, path] = [remote.authority.toLowerCase(), normalizePath(remote.path)];
    const folder = this.list().find(
      ({ pair }) => pair.account === account && isWithin(path, pair.remote),
    );
    return folder?.localUri(rebasePath(path, folder.pair.remote, ROOT));
  }

  /** Resolves once the drive has the item as it is on disk. Otherwise it throws, and says why. */
  async ensureUploaded(local: vscode.Uri): Promise<void> {
    const item = this.find(local);
    if (!item) throw new Error(vscode.l10n.t('{0} is not in a synced folder.', local.fsPath));
    const { folder, path } = item;
    const isOurs = folder.mayRun && folder.status.phase !== 'elsewhere';
    if (isOurs) await folder.send(path, (await stat(local.fsPath)).isDirectory());
    const skipped = folder.status.skipped.find((other) => isWithin(path, other.path));
    if (isOurs && !skipped && folder.stateOf(path) === 'synced') return;
    const drive = await this.accounts.drive(folder.pair.account);
    if (await isOnDrive(drive, folder.remotePath(path), local.fsPath)) return;
    const reason = skipped?.reason ?? whyNotUploaded(item);
    throw new Error(
      vscode.l10n.t('{0} is not on the drive as it is here. {1}', local.fsPath, reason),
    );
  }

  /** Pairs the folder, or binds a pair anew to what is at its path now, and runs its first sync. */
  async add(pair: Pair, firstSync: (folder: SyncedFolder) => Promise<void>): Promise<SyncedFolder> {
    requireTrust();
    return this.alone(pair, async () => {
      const { writePair } = await import('./syncedFolderEngine');
      await writePair(this.accounts, pair);
      await this.store.put(pair);
      const folder = this.admit(pair);
      await firstSync(folder).finally(() => folder.start());
      return folder;
    });
  }

  /** For all windows, and across restarts. */
  async setPaused(folder: SyncedFolder, paused: boolean): Promise<void> {
    // The store first: another window takes the folder over as soon as its lock is free.
    await this.store.put({ ...folder.pair, paused });
    await folder.setPaused(paused);
  }

  /** Files and recovery copies stay, on both sides. */
  unpair({ pair }: SyncedFolder): Promise<void> {
    return this.alone(pair, async () => {
      const { removePair } = await import('./syncedFolderEngine');
      await removePair(pair);
      await this.store.delete(pair.folder);
    });
  }

  dispose(): void {
    this.subscriptions.dispose();
    for (const folder of this.list()) void folder.close();
    clearTimeout(this.poll);
    clearTimeout(this.redraw);
  }

  private async alone<Result>({ folder }: Pair, task: () => Promise<Result>): Promise<Result> {
    this.busy.add(folder);
    try {
      const present = this.folders.get(folder);
      if (present) await this.dismiss(present);
      return await task();
    } finally {
      this.busy.delete(folder);
      this.update();
    }
  }

  /** Follows the store and the workspace. */
  private update(): void {
    const [open, all] = [openLocalFolders(), this.store.list()];
    const wanted = all.filter((pair) => open.some((folder) => overlaps(folder, pair.folder)));
    for (const folder of this.list()) {
      const isWanted = wanted.some((pair) => identityOf(pair) === identityOf(folder.pair));
      if (!isWanted && !this.busy.has(folder.pair.folder)) void this.dismiss(folder);
    }
    for (const pair of wanted) {
      const folder = this.folders.get(pair.folder);
      folder?.readWaiting();
      if (folder) void folder.setPaused(pair.paused);
      else if (!this.busy.has(pair.folder)) this.admit(pair).start();
    }
    clearTimeout(this.poll);
    if (this.folders.size > 0) this.poll = setTimeout(() => this.update(), STORE_POLL_MS);
  }

  private admit(pair: Pair): SyncedFolder {
    const folder = new SyncedFolder(pair, this.store, this.accounts, this.log, () =>
      this.redrawSoon(),
    );
    this.folders.set(pair.folder, folder);
    this.announce();
    return folder;
  }

  private dismiss(folder: SyncedFolder): Promise<void> {
    this.folders.delete(folder.pair.folder);
    this.announce();
    return folder.close();
  }

  private announce(): void {
    void vscode.commands.executeCommand(
      'setContext',
      'oxdrive.hasSyncedFolder',
      this.folders.size > 0,
    );
    void vscode.commands.executeCommand('setContext', 'oxdrive.syncedRoots', [
      ...this.folders.keys(),
    ]);
    this.changed.fire();
    this.redrawSoon();
  }

  private redrawSoon(): void {
    this.redraw ??= setTimeout(() => {
      this.redraw = undefined;
      this.noticeSaves();
      this.statusChanged.fire();
    }, REDRAW_MS);
  }

  private onAccountChange({ id, kind }: AccountChange): void {
    const isUsable = ['idle', 'online'].includes(this.accounts.state(id));
    for (const folder of this.list().filter(({ pair }) => pair.account === id)) {
      const problem = folder.status.problem?.kind;
      if (kind !== 'state') folder.restart();
      else if (isUsable && problem === 'signedOut') folder.start();
      folder.noticeLine();
    }
  }

  private noticeSaves(): void {
    if (this.folders.size === 0) return;
    const before = this.unsaved;
    this.unsaved = unsavedUris();
    for (const uri of before) {
      if (this.unsaved.some((other) => other.toString() === uri.toString())) continue;
      const item = this.find(uri);
      item?.folder.onSaved(item.path);
    }
  }
}

function identityOf({ folder, account, remote, url, user }: Pair): string {
  return JSON.stringify([folder, account, remote, url, user]);
}

function whyNotUploaded({ folder, path }: SyncedItem): string {
  if (!folder.mayRun) return vscode.l10n.t('Sync is paused.');
  return folder.stateOf(path) === 'excluded'
    ? vscode.l10n.t('An ignore rule leaves it out.')
    : vscode.l10n.t('Try again when sync has finished.');
}
