import { basename } from 'node:path';
import * as vscode from 'vscode';
import { messageOf } from '../drive/errors';
import { nameKey } from '../drive/names';
import { isWithin, parentOf, rebasePath, ROOT } from '../drive/paths';
import type { AutoSync } from '../sync/autoSync';
import type { FileState, FolderSync } from '../sync/folderSync';
import { NOTHING_KNOWN, type Activity, type SyncStatus } from '../sync/status';
import type { Waiting } from '../sync/waiting';
import type { Accounts } from './accounts';
import { GitignoreSetting } from './gitignoreSetting';
import type { Pair, PairStore } from './syncedFoldersStore';

const MAX_ACTIVITY = 100;
const NOT_STARTED: SyncStatus = { ...NOTHING_KNOWN, phase: 'starting', activity: [] };

export function requireTrust(): void {
  if (vscode.workspace.isTrusted) return;
  throw new Error(
    vscode.l10n.t('Sync does not run in Restricted Mode. Trust this workspace first.'),
  );
}

/** One paired folder in this window. It outlives its engine, which is tied to a drive and to settings. */
export class SyncedFolder {
  private connecting?: Promise<AutoSync>;
  private auto?: AutoSync;
  /** Why there is no engine. */
  private problem: SyncStatus['problem'];
  private stopping: Promise<unknown> = Promise.resolve();
  private passes = new AbortController();
  private activity: Activity[] = [];
  private snapshot?: SyncStatus;
  private isClosed = false;
  private readonly gitignore: GitignoreSetting;
  /** What the folder's state says while no engine of ours has it open, and that file's stamp. */
  private stored?: { stamp: string; waiting?: Waiting };
  private isReading = false;

  constructor(
    public pair: Pair,
    store: PairStore,
    private readonly accounts: Accounts,
    private readonly log: vscode.LogOutputChannel,
    private readonly onChange: () => void,
  ) {
    this.gitignore = new GitignoreSetting(store, pair.folder, this.name, () => this.start());
  }

  get name(): string {
    return basename(this.pair.folder) || this.pair.folder;
  }

  /** The same object until something changes. */
  get status(): SyncStatus {
    return (this.snapshot ??= this.readStatus());
  }

  /** Not from `status`, because it advances while nothing else changes. */
  get lastFullCheck(): number | undefined {
    return this.auto?.sync.status.lastFullCheck;
  }

  get mayRun(): boolean {
    return vscode.workspace.isTrusted && !this.pair.paused && !this.isClosed;
  }

  stateOf(path: string): FileState {
    return this.auto?.sync.stateOf(path) ?? 'unknown';
  }

  localUri(path = ROOT): vscode.Uri {
    const onDisk = this.auto?.sync.parts?.local.onDisk(path) ?? path;
    return vscode.Uri.joinPath(vscode.Uri.file(this.pair.folder), onDisk.slice(1));
  }

  remotePath(path: string): string {
    return rebasePath(path, ROOT, this.pair.remote);
  }

  /** Runs by itself from now on, and at once, if it may. */
  start(): void {
    this.changed();
    this.shareSettings();
    if (!this.mayRun) return this.readWaiting();
    this.connect().then(
      (auto) => auto === this.auto && this.mayRun && auto.start(),
      // The status has the reason.
      () => undefined,
    );
  }

  async setPaused(paused: boolean): Promise<void> {
    if (paused === this.pair.paused) return;
    this.pair = { ...this.pair, paused };
    if (paused) await this.halt();
    else this.start();
  }

  /** With a new engine, for another drive object or other settings. */
  restart(): void {
    void this.disconnect();
    this.start();
  }

  /** Gives up the folder for good. */
  close(): Promise<void> {
    this.isClosed = true;
    return this.disconnect();
  }

  /** One whole pass, also while paused. */
  async syncNow(signal: AbortSignal): Promise<void> {
    const either = AbortSignal.any([signal, this.passes.signal]);
    try {
      await this.use((sync) => sync.pass({ signal: either, retryAll: true }));
    } catch (error) {
      throw either.aborted ? new vscode.CancellationError() : error;
    } finally {
      // Ends a wait after a failure, and begins to watch a new pair.
      if (!signal.aborted && this.status.problem === undefined) this.start();
    }
  }

  /** Takes a local change to the drive without waiting for the quiet period. */
  async send(path: string, isFolder: boolean): Promise<void> {
    const folders = isFolder ? undefined : [parentOf(path)];
    await this.use((sync) =>
      sync.pass({ folders, onlyIfChanged: true, signal: this.passes.signal }),
    );
  }

  /** Carries out a decision of the user's, and syncs its result. */
  async decide(decision: (sync: FolderSync) => Promise<void>): Promise<void> {
    await this.use(decision);
    this.start();
  }

  /** While paused, no scan has seen what the user has put back or renamed. */
  async lookIfPaused(): Promise<void> {
    if (this.pair.paused) await this.use((sync) => sync.look());
  }

  /** Keeps conflicts and held deletions in sight while sync is not running. */
  readWaiting(): void {
    if (this.isReading || !vscode.workspace.isTrusted || !this.isIdle) return;
    this.isReading = true;
    import('./syncedFolderEngine')
      .then(async ({ stateStampOf, waitingIn }) => {
        const stamp = await stateStampOf(this.pair.folder);
        if (stamp === this.stored?.stamp) return;
        const waiting = await waitingIn(this.pair.folder).catch(() => undefined);
        if (this.isIdle) this.stored = { stamp, waiting };
        this.changed();
      })
      .catch((error: unknown) => this.log.debug(messageOf(error)))
      .finally(() => (this.isReading = false));
  }

  noticeLine(): void {
    const state = this.accounts.state(this.pair.account);
    if (state !== 'idle') this.auto?.onLine(state);
  }

  /** Tries again if unsaved text at this path held something back. */
  onSaved(path: string): void {
    if (this.status.skipped.some((item) => isWithin(nameKey(path), nameKey(item.path))))
      this.start();
  }

  /** Also while paused: the command line may sync the folder then. */
  private shareSettings(): void {
    if (!vscode.workspace.isTrusted || this.isClosed) return;
    this.gitignore
      .share()
      .catch((error: unknown) => this.log.warn(`Sync of ${this.name}: ${messageOf(error)}`));
  }

  private get isIdle(): boolean {
    return (this.pair.paused || this.problem !== undefined) && !this.auto?.sync.parts;
  }

  private async use(task: (sync: FolderSync) => Promise<unknown>): Promise<void> {
    requireTrust();
    const auto = await this.connect();
    if (this.isClosed || auto !== this.auto) throw new vscode.CancellationError();
    try {
      await task(auto.sync);
    } finally {
      if (!this.mayRun || auto !== this.auto) await auto.sync.release();
    }
  }

  private connect(): Promise<AutoSync> {
    if (this.connecting) return this.connecting;
    const connecting: Promise<AutoSync> = this.stopping.then(async () => {
      const { createAutoSync, problemOf } = await import('./syncedFolderEngine');
      try {
        const auto = await createAutoSync(this.accounts, this.pair);
        if (connecting === this.connecting) this.attach(auto);
        return auto;
      } catch (error) {
        if (connecting === this.connecting)
          [this.connecting, this.problem] = [undefined, problemOf(error)];
        throw error;
      } finally {
        this.changed();
      }
    });
    return (this.connecting = connecting);
  }

  private attach(auto: AutoSync): void {
    [this.auto, this.problem] = [auto, undefined];
    auto.sync.setOffline(this.accounts.state(this.pair.account) === 'offline');
    auto.sync.onDidChange(() => {
      if (auto.sync.parts) this.stored = undefined;
      this.changed();
    });
    auto.sync.onActivity((activity) => this.record(activity));
  }

  private async halt(): Promise<void> {
    this.passes.abort();
    this.passes = new AbortController();
    const stopped = this.auto?.stop().catch((error: unknown) => this.log.error(messageOf(error)));
    this.stopping = Promise.all([this.stopping, stopped]).then(() => this.changed());
    this.changed();
    await this.stopping;
  }

  private disconnect(): Promise<void> {
    const halted = this.halt();
    this.connecting = this.auto = undefined;
    return halted;
  }

  private record(activity: Activity): void {
    if (this.activity.push(activity) > 2 * MAX_ACTIVITY) this.activity.splice(0, MAX_ACTIVITY);
    const { kind, path, detail = '' } = activity;
    const level = kind === 'uploaded' || kind === 'downloaded' ? 'debug' : 'info';
    this.log[level](`Sync of ${this.name}: ${kind} ${path} ${detail}`);
    this.changed();
  }

  private readStatus(): SyncStatus {
    const { problem } = this;
    const unconnected: SyncStatus = problem
      ? { ...NOT_STARTED, phase: 'retrying', problem }
      : NOT_STARTED;
    const stored = this.isIdle ? this.stored?.waiting : undefined;
    const status = { ...(this.auto?.sync.status ?? unconnected), ...stored };
    const activity = this.activity.slice(-MAX_ACTIVITY).reverse();
    if (this.mayRun || status.phase === 'syncing') return { ...status, activity };
    return { ...status, activity, phase: 'paused', problem: undefined };
  }

  private changed(): void {
    this.snapshot = undefined;
    this.onChange();
  }
}
