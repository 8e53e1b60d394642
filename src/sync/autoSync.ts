import { expiryClock } from '../drive/clock';
import { nameKey } from '../drive/names';
import { isWithin, normalizePath, parentOf, ROOT, segmentsOf } from '../drive/paths';
import type { LineState } from '../drive/service';
import type { PassRequest } from './engine';
import type { FolderSync } from './folderSync';
import type { LocalFolder } from './local/localFolder';
import { needsTheUser, problemOf, retryAfterOf } from './problems';
import { Watcher } from './watcher';

const QUIET_MS = 250;
/** A program that never stops writing must not put sync off for ever. */
const LONGEST_QUIET_WAIT_MS = 5000;
const FULL_SCAN_MS = 10 * 60_000;
/** Where the drive or the disk cannot say when something changes. */
const POLL_MS = 60_000;
const FIRST_BACKOFF_MS = 1000;
const LONGEST_BACKOFF_MS = 60_000;
const LOCK_POLL_MS = 1000;
const ROOT_POLL_MS = 5000;
const SLEEP_CHECK_MS = 15_000;

/** Decides when a folder syncs: after local and remote changes, on a timer, and after failures. */
export class AutoSync {
  onPassEnd: (() => void) | undefined;
  private run: AbortController | undefined;
  private timer: NodeJS.Timeout | undefined;
  private sleepCheck: NodeJS.Timeout | undefined;
  private watching:
    | { local: LocalFolder; watcher: Watcher; unwatch?: () => void; unwatchPlace?: () => void }
    | undefined;
  /** Undefined: all. */
  private dirty: Set<string> | undefined;
  private asksDrive = true;
  private extra: PassRequest = {};
  private firstHintAt: number | undefined;
  private lastFullScan = 0;
  private failures = 0;
  private isPassing = false;
  /** This process has changed the drive during the pass under way. */
  private hasOwnChange = false;
  private isWaitingOut = false;

  constructor(readonly sync: FolderSync) {}

  get isRunning(): boolean {
    return this.run !== undefined;
  }

  /** Also resumes after a pause or a problem, at once. */
  start(request: Pick<PassRequest, 'allowMassDelete'> = {}): void {
    this.run ??= new AbortController();
    this.sleepCheck ??= onWake(() => {
      if (this.sync.status.phase !== 'paused') this.start();
    });
    this.dirty = undefined;
    this.asksDrive = true;
    this.failures = 0;
    this.extra = { ...request, retryAll: true };
    void this.pass();
  }

  /** For the drive's `onState`. An idle pair makes no request of its own that could fail. */
  onLine(state: LineState): void {
    const wasOffline = this.sync.status.problem?.kind === 'offline';
    this.sync.setOffline(state === 'offline');
    if (state === 'online' && !wasOffline) return;
    // The pass finds the cause, and its retries find the line again.
    this.asksDrive = true;
    if (state === 'online') this.isWaitingOut = false;
    this.plan();
  }

  /** Cancels the pass under way and gives up the folder's lock. */
  async stop(): Promise<void> {
    this.run?.abort();
    this.run = undefined;
    clearTimeout(this.timer);
    clearInterval(this.sleepCheck);
    this.sleepCheck = undefined;
    this.unwatch();
    await this.sync.release();
  }

  private async pass(): Promise<void> {
    const { run, extra } = this;
    if (!run || this.isPassing) return;
    clearTimeout(this.timer);
    const request = { folders: this.dirty, onlyIfChanged: !this.asksDrive, signal: run.signal };
    if (!this.dirty) this.lastFullScan = performance.now();
    this.dirty = new Set();
    this.extra = {};
    this.asksDrive = this.isWaitingOut = this.hasOwnChange = false;
    this.firstHintAt = undefined;
    this.isPassing = true;
    let failure: { error: unknown } | undefined;
    try {
      await this.sync.open();
      // After a stop, the pass would take the lock again and keep it.
      run.signal.throwIfAborted();
      this.watch();
      const hasAsked = await this.sync.pass({ ...request, ...extra });
      // A pass that only looked at the disk wrote nothing: the change was the editor's.
      this.asksDrive ||= this.hasOwnChange && !hasAsked;
    } catch (error) {
      failure = { error };
    }
    this.isPassing = false;
    if (run !== this.run) return this.pass();
    this.onPassEnd?.();
    if (failure) return this.planRetry(failure.error);
    this.failures = 0;
    await this.updateWatches();
    this.plan();
  }

  private async updateWatches(): Promise<void> {
    const watcher = this.watching?.watcher;
    await watcher?.update();
    if (!watcher || watcher !== this.watching?.watcher) return;
    // The notice must not wait for the next pass, which may be a minute away.
    if (this.sync.setWatchProblem(watcher.problem)) this.onPassEnd?.();
  }

  private watch(): void {
    const { drive, pairing } = this.sync.options;
    const local = this.sync.parts?.local;
    if (!local || local === this.watching?.local) return;
    this.unwatch();
    const watcher = new Watcher(local, (folder) => {
      if (folder === undefined) this.dirty = undefined;
      else this.dirty?.add(folder);
      this.plan();
    });
    const unwatch = drive.changes?.watch(pairing.remote, ({ own, folders }) => {
      if (!folders) this.extra = { ...this.extra, doubtsPlace: true };
      // A pass sees its own writes, and ends by asking the drive once more.
      if (own && this.isPassing) return void (this.hasOwnChange = true);
      this.asksDrive = true;
      // Word from the server means that the line is back.
      if (this.sync.status.problem?.kind === 'offline') this.isWaitingOut = false;
      this.plan();
    });
    this.watching = { local, watcher, unwatch, unwatchPlace: this.watchPlace() };
  }

  /** A server that pushes does not echo our own changes, which may move the drive folder itself. */
  private watchPlace(): (() => void) | undefined {
    const { drive, pairing } = this.sync.options;
    const { remote } = pairing;
    if (!drive.reconciler || remote === ROOT) return undefined;
    const top = remote.startsWith('/:')
      ? normalizePath(segmentsOf(remote).slice(0, 2).join('/'))
      : ROOT;
    return drive.changes?.watch(top, ({ own, folders = [] }) => {
      const isAbove = (folder: string): boolean =>
        isWithin(nameKey(parentOf(remote)), nameKey(folder));
      if (!own || !folders.some(isAbove)) return;
      this.extra = { ...this.extra, doubtsPlace: true };
      this.asksDrive = true;
      this.plan();
    });
  }

  private unwatch(): void {
    this.watching?.watcher.close();
    this.watching?.unwatch?.();
    this.watching?.unwatchPlace?.();
    this.watching = undefined;
  }

  private plan(): void {
    if (this.isPassing || this.isWaitingOut) return;
    const now = performance.now();
    if (this.dirty?.size !== 0) {
      const latest = (this.firstHintAt ??= now) + LONGEST_QUIET_WAIT_MS;
      return this.passIn(Math.min(QUIET_MS, latest - now));
    }
    if (this.asksDrive) return this.passIn(0);
    const isCovered = this.watching?.unwatch && this.watching.watcher.seesAll;
    const fullScanIn = this.lastFullScan + this.scaled(isCovered ? FULL_SCAN_MS : POLL_MS) - now;
    const retryIn = (this.sync.parts?.setAside.nextRetry ?? Infinity) - now;
    this.passIn(Math.min(fullScanIn, retryIn), retryIn > fullScanIn);
  }

  private planRetry(error: unknown): void {
    const problem = problemOf(error);
    this.isWaitingOut = true;
    if (problem.kind === 'rootMissing') return this.passIn(this.scaled(ROOT_POLL_MS), true);
    if (problem.kind === 'busy') return this.passIn(this.scaled(LOCK_POLL_MS), true);
    if (needsTheUser(problem)) return;
    const backoff = Math.min(FIRST_BACKOFF_MS * 2 ** this.failures++, LONGEST_BACKOFF_MS);
    const jittered = this.scaled(backoff) * (0.75 + Math.random() / 2);
    this.passIn(Math.max(jittered, retryAfterOf(error)), true);
  }

  private passIn(delay: number, isFull = false): void {
    clearTimeout(this.timer);
    if (!this.run) return;
    this.timer = setTimeout(
      () => {
        if (isFull) [this.dirty, this.asksDrive] = [undefined, true];
        if (isFull) this.extra = { ...this.extra, doubtsPlace: true };
        void this.pass();
      },
      Math.max(delay, 0),
    );
  }

  private scaled(ms: number): number {
    return ms * (this.sync.options.timeScale ?? 1);
  }
}

/** Timers stand still while the machine sleeps, and the expiry clock does not. */
function onWake(wake: () => void): NodeJS.Timeout {
  let last = expiryClock();
  return setInterval(() => {
    const hasSlept = expiryClock() - last > 2 * SLEEP_CHECK_MS;
    last = expiryClock();
    if (hasSlept) wake();
  }, SLEEP_CHECK_MS);
}
