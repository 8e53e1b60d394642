import pLimit from 'p-limit';
import { l10n } from '../drive/l10n';
import { parentOf, ROOT } from '../drive/paths';
import { SyncEngine, type PassRequest } from './engine';
import type { Lapse, LapseChoice } from './local/ignore/verdict';
import type { SyncOptions } from './options';
import type { Parts } from './parts';
import { needsTheUser, problemOf, type Problem } from './problems';
import { recoverFile, settleConflict } from './remedies';
import { Recovery } from './state/recovery';
import type { PairSettings } from './state/settings';
import { NOTHING_KNOWN } from './status';
import type { Activity, ConflictChoice, RecoveryCopy, SyncPhase, SyncStatus } from './status';
import { waitingIn, type Waiting } from './waiting';

const MAX_ACTIVITY = 200;

export type FileState = 'synced' | 'waiting' | 'excluded' | 'unknown';

/**
 * One paired folder: its passes, one at a time, its status, and the user's decisions. It takes the
 * folder's lock at the first call and keeps it until `release`. `AutoSync` makes it run by itself.
 */
export class FolderSync {
  private readonly listeners = new Set<() => void>();
  private readonly activityListeners = new Set<(activity: Activity) => void>();
  private readonly oneAtATime = pLimit(1);
  private activity: Activity[] = [];
  private engine: SyncEngine | undefined;
  private problem: Problem | undefined;
  private lastSync: number | undefined;
  private isSyncing = false;
  private isOffline = false;
  private watchProblem: string | undefined;
  private hasToldOfWatches = false;
  /** As of when the folder was last open. */
  private waiting: Waiting | undefined;

  constructor(readonly options: SyncOptions) {}

  /** Computed on each read. */
  get status(): SyncStatus {
    const report = this.engine?.report ?? { ...NOTHING_KNOWN, ...this.waiting };
    const { skipped, conflicts, held } = report;
    const open =
      skipped.length +
      conflicts.length +
      held.local.length +
      held.remote.length +
      report.lapsed.length;
    const { lastSync, watchProblem } = this;
    const problem = this.problem ?? (this.isOffline ? this.offlineProblem() : undefined);
    const activity = this.activity.slice(-MAX_ACTIVITY).reverse();
    const { drive, pairing } = this.options;
    const lastFullCheck = lastSync && drive.patrol?.lastFullCheck(pairing.remote);
    return {
      ...report,
      phase: this.phase(problem, open > 0),
      problem,
      watchProblem,
      activity,
      lastSync,
      lastFullCheck,
    };
  }

  /** Cheaper than `status`. */
  get progress(): SyncStatus['progress'] {
    return this.engine?.progress;
  }

  /** The open folder's parts, for those that watch it. */
  get parts(): Parts | undefined {
    return this.engine?.parts;
  }

  /** Fires very often during transfers: listeners that draw should throttle. */
  onDidChange(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  onActivity(listener: (activity: Activity) => void): () => void {
    this.activityListeners.add(listener);
    return () => void this.activityListeners.delete(listener);
  }

  /** Returns whether it has left a notice, which only the first problem does. */
  setWatchProblem(problem: string | undefined): boolean {
    if (problem === this.watchProblem) return false;
    this.watchProblem = problem;
    const isNews = !this.hasToldOfWatches;
    this.hasToldOfWatches = true;
    if (isNews) this.record({ kind: 'notice', path: ROOT, detail: problem, time: Date.now() });
    this.changed();
    return isNews;
  }

  /** What the drive says of its line, whoever has used it. */
  setOffline(isOffline: boolean): void {
    this.isOffline = isOffline;
    this.changed();
  }

  /** As of the last scan. */
  stateOf(path: string): FileState {
    if (!this.engine) return 'unknown';
    const { local, state } = this.engine.parts;
    const isFolder = local.tree.hasFolder(path);
    if (isFolder) return state.synced.hasFolder(path) ? 'synced' : 'waiting';
    const file = local.tree.file(path);
    if (file) return state.synced.file(path)?.hash === file.hash ? 'synced' : 'waiting';
    const kind = local.leftOut.file(path)?.kind ?? 'file';
    return local.exclusionOf(path, kind) ? 'excluded' : 'unknown';
  }

  /**
   * Writes the pair into the folder and locks it, without a request. Every other call takes a folder
   * without its pair for a missing disk, and fails with `rootMissing`.
   */
  pair(changes: PairSettings = {}): Promise<void> {
    return this.withEngine(() => Promise.resolve(), changes);
  }

  open(): Promise<void> {
    return this.withEngine(() => Promise.resolve());
  }

  /** Runs one pass to its end, and returns whether it asked the drive. Throws what ended it early. */
  pass(request: PassRequest = {}): Promise<boolean> {
    return this.withEngine(async (engine) => {
      try {
        this.isSyncing = !request.onlyIfChanged;
        this.changed();
        const asked = await engine.pass(request);
        this.problem = undefined;
        if (asked) this.lastSync = Date.now();
        return asked;
      } catch (error) {
        if (!request.signal?.aborted) this.problem = problemOf(error);
        // The next pass starts from what is on disk then, which may be another folder.
        if (this.problem?.kind === 'rootMissing') await this.closeEngine();
        throw error;
      } finally {
        this.isSyncing = false;
      }
    });
  }

  /** Brings conflicts and held deletions up to date with this side, without a request. */
  look(): Promise<void> {
    return this.withEngine((engine) => engine.look());
  }

  /** Takes effect in the next pass, of any process. `shown` is the list that the user decided on. */
  decideHeld(choice: 'delete' | 'restore', shown: SyncStatus['held']): Promise<void> {
    return this.withEngine((engine) => engine.decideHeld(choice, shown));
  }

  /** Takes effect in the next pass, of any process. `shown` are the items that the user decided on. */
  decideLapsed(choice: LapseChoice, shown: readonly Lapse[]): Promise<void> {
    return this.withEngine((engine) => engine.decideLapsed(choice, shown));
  }

  /** `copy` names the conflict. The version that loses stays recoverable. */
  settleConflict(copy: string, choice: ConflictChoice): Promise<void> {
    return this.withEngine((engine) =>
      engine.afterScan(parentOf(copy), () => settleConflict(engine.parts, copy, choice)),
    );
  }

  /** Stops waiting for the disks that were mounted at or below the folder. Deletes nothing. */
  forgetDisk(folder: string): Promise<void> {
    return this.withEngine(async ({ parts: { disks, state } }) => {
      await disks.forgetMissing(folder);
      await state.commit();
    });
  }

  /** Newest first. Needs no lock. */
  recoveryCopies(): Promise<RecoveryCopy[]> {
    return new Recovery(this.options.disk).list();
  }

  recover(copy: RecoveryCopy): Promise<void> {
    return this.withEngine((engine) =>
      engine.afterScan(parentOf(copy.path), () => recoverFile(engine.parts, copy)),
    );
  }

  /** Waits for what is under way, then gives up the lock. A later call takes it again. */
  release(): Promise<void> {
    return this.oneAtATime(() => this.closeEngine());
  }

  /** Forgets the pair. Files and recovery copies stay, on both sides. */
  unpair(): Promise<void> {
    return this.oneAtATime(async () => {
      await this.closeEngine();
      this.waiting = undefined;
      await SyncEngine.unpair(this.options.disk);
    });
  }

  private offlineProblem(): Problem {
    const { host } = new URL(this.options.pairing.account.url);
    return { kind: 'offline', message: l10n.t('{0} cannot be reached.', host) };
  }

  private phase(problem: Problem | undefined, needsAttention: boolean): SyncPhase {
    if (problem?.kind === 'busy') return 'elsewhere';
    if (problem) return needsTheUser(problem) ? 'paused' : 'retrying';
    if (this.isSyncing) return 'syncing';
    if (needsAttention) return 'attention';
    return this.engine?.isSettled ? 'inSync' : 'starting';
  }

  private withEngine<Result>(
    use: (engine: SyncEngine) => Promise<Result>,
    pairWith?: PairSettings,
  ): Promise<Result> {
    return this.oneAtATime(async () => {
      try {
        // Settings that cannot be read are reported by opening the folder again.
        if (await this.engine?.isOutdated().catch(() => true)) await this.closeEngine();
        return await use((this.engine ??= await this.openEngine(pairWith)));
      } catch (error) {
        // The lock is lost, and the state in memory is out of date.
        if (problemOf(error).kind === 'busy') await this.closeEngine();
        throw error;
      } finally {
        this.changed();
      }
    });
  }

  private async openEngine(pairWith: PairSettings | undefined): Promise<SyncEngine> {
    try {
      const engine = await SyncEngine.open(this.options, pairWith, {
        tell: (kind, path, detail, files) =>
          this.record({ kind, path, detail, files, time: Date.now() }),
        onProgress: () => {
          this.isSyncing = true;
          this.changed();
        },
      });
      this.problem = undefined;
      return engine;
    } catch (error) {
      this.problem = problemOf(error);
      // The process that has the folder shows them, and may settle them.
      if (this.problem.kind === 'busy') this.waiting = undefined;
      throw error;
    }
  }

  private async closeEngine(): Promise<void> {
    if (this.engine) this.waiting = waitingIn(this.engine.parts.state);
    await this.engine?.close();
    this.engine = undefined;
  }

  private record(activity: Activity): void {
    if (this.activity.push(activity) > 2 * MAX_ACTIVITY) {
      this.activity = this.activity.slice(-MAX_ACTIVITY);
    }
    for (const listener of this.activityListeners) listener(activity);
  }

  private changed(): void {
    for (const listener of this.listeners) listener();
  }
}
