import { setTimeout } from 'node:timers/promises';
import { isDriveError } from '../drive/errors';
import { l10n } from '../drive/l10n';
import { ROOT } from '../drive/paths';
import type { Reconciler, Reset } from '../drive/reconciler';
import { Applier, resetCovers } from './apply/applier';
import { clearTempFiles } from './apply/tempFiles';
import type { Disk } from './disk/disk';
import { findUnsynced } from './guard/absences';
import { DriveLook } from './local/ignore/driveChecks';
import { HistoryStore } from './local/ignore/historyStore';
import type { Lapse, LapseChoice } from './local/ignore/verdict';
import { Scan } from './local/scan';
import { bindingOf, reconcilerFor, rootMissing, type SyncOptions } from './options';
import { createParts, type Parts } from './parts';
import { ProgressMeter } from './progress';
import { identifyRemote, identityNow, remoteMissing } from './remoteRoot';
import { createLayout, PAIRING_FILE } from './state/layout';
import { lockFolder, type FolderLock } from './state/lock';
import { pairKey, readPairing, refuseNesting, removePairing, writePairing } from './state/pairing';
import { digestOfGiven, wasGivenHere } from './state/provenance';
import type { Binding } from './state/records';
import { DEFAULT_RECOVERY_BYTES } from './state/recovery';
import { changeSettings, readSettings, SETTINGS_FILE, type PairSettings } from './state/settings';
import { SyncState } from './state/state';
import type { HeldDeletions, SyncStatus, Tell } from './status';
import { waitingIn, type Waiting } from './waiting';

/** Long enough for an editor that saves by renaming to have put the new file in place. */
const CONFIRM_ABSENCE_MS = 100;

const DISCARDED = {
  damaged: l10n.t('The sync state was damaged.'),
  missing: l10n.t('The sync state was missing.'),
  foreign: l10n.t('The sync state belonged to another folder or account.'),
};
const MERGING = l10n.t('Both sides are merged by content, and nothing is deleted.');

export interface PassRequest {
  /** The local folders that may have changed. Absent: all. */
  readonly folders?: Iterable<string>;
  /** Ends without a request if nothing has changed on this side. */
  readonly onlyIfChanged?: boolean;
  /** Tries the items that were set aside, whether or not they are due. */
  readonly retryAll?: boolean;
  /** The drive folder itself may have been renamed or moved. `retryAll` implies it. */
  readonly doubtsPlace?: boolean;
  readonly allowMassDelete?: boolean;
  readonly signal?: AbortSignal;
}

export interface EngineEvents {
  readonly tell: Tell;
  readonly onProgress: () => void;
}

/** An open, locked folder. It runs one pass at a time, when told to. */
export class SyncEngine {
  readonly parts: Parts;
  private reconciler: Reconciler | undefined;
  private meter: ProgressMeter | undefined;
  /** False until a scan has run to its end, and again after one that did not. */
  private isTreeWhole = false;
  private hasWorkLeft = true;

  private constructor(
    private readonly options: SyncOptions,
    private readonly settings: PairSettings,
    private readonly events: EngineEvents,
    private readonly binding: Binding,
    state: SyncState,
    private readonly lock: FolderLock,
  ) {
    const useGitignore = options.useGitignore ?? settings.gitignore;
    this.parts = createParts({ ...options, useGitignore, disk: lock.disk }, state, events.tell);
  }

  /** Makes no request. Without settings to pair it with, a folder that is not paired counts as missing. */
  static async open(
    options: SyncOptions,
    pairWith: PairSettings | undefined,
    events: EngineEvents,
  ): Promise<SyncEngine> {
    const { disk } = options;
    const binding = await bindingOf(options);
    const wasPaired = (await disk.stat(PAIRING_FILE)) !== undefined;
    await refuseNesting(disk);
    // Fails on a newer format, before anything is written.
    const stored = await readPairing(disk);
    const isOurs = stored ? pairKey(stored) === pairKey(options.pairing) : wasPaired;
    if (!isOurs && !pairWith) throw rootMissing(disk);
    await createLayout(disk);
    const lock = await lockFolder(disk);
    try {
      // The state vouches for these files from now on, so what came with a copy goes first.
      const isGiven = stored && (await wasGivenHere(disk, stored, await readSettings(disk)));
      const ca = pairWith?.ca ?? (isGiven ? undefined : '');
      const settings = await changeSettings(disk, { ...pairWith, ca });
      if (wasPaired) await writePairing(disk, options.pairing);
      const given = digestOfGiven(options.pairing.account, settings);
      const state = await SyncState.load(lock.disk, { ...binding, given });
      if (state.discarded && (wasPaired || state.discarded !== 'missing')) {
        events.tell('notice', ROOT, `${DISCARDED[state.discarded]} ${MERGING}`);
      }
      await HistoryStore.prepare(state, disk);
      await state.commit();
      if (!wasPaired) await writePairing(disk, options.pairing);
      await clearTempFiles(disk);
      return new SyncEngine(options, settings, events, binding, state, lock);
    } catch (error) {
      await lock.release();
      throw error;
    }
  }

  static async unpair(disk: Disk): Promise<void> {
    if (!(await disk.stat(PAIRING_FILE))) return;
    await createLayout(disk);
    const lock = await lockFolder(disk);
    await removePairing(lock.disk).finally(lock.release);
  }

  close(): Promise<void> {
    return this.lock.release();
  }

  /** Whether another process has changed what is synced since the folder was opened. */
  async isOutdated(): Promise<boolean> {
    const { disk } = this.options;
    // A folder that cannot be reached is for the pass to report.
    if (!(await disk.stat(SETTINGS_FILE).catch(() => undefined))) return false;
    return (await readSettings(disk)).gitignore !== this.settings.gitignore;
  }

  /** Whether the last pass ran to its end. */
  get isSettled(): boolean {
    return !this.hasWorkLeft;
  }

  get progress(): SyncStatus['progress'] {
    return this.meter?.progress;
  }

  get report(): Pick<SyncStatus, 'progress' | 'skipped' | 'excluded' | 'exclusions'> & Waiting {
    const { local, setAside, state } = this.parts;
    const skipped = [...setAside.list(), ...local.unknown()];
    return {
      progress: this.progress,
      skipped: [...new Map(skipped.map((item) => [item.path, item])).values()],
      excluded: local.excluded(),
      exclusions: this.parts.exclusions.list(),
      ...waitingIn(state),
    };
  }

  /** Returns whether it asked the drive. */
  async pass(request: PassRequest = {}): Promise<boolean> {
    const { state, setAside, conflicts, local, exclusions } = this.parts;
    const known = state.synced.snapshot();
    local.rules.book.startPass();
    try {
      const hasChanged = await this.scan(request.folders, [], request.signal);
      const isRetrying = setAside.release(request.retryAll ?? false);
      this.hasWorkLeft ||= hasChanged || isRetrying || !request.onlyIfChanged;
      const asks = this.hasWorkLeft;
      if (asks) {
        await this.reconcile(request).catch((error: unknown) => {
          // The remote folder may have been replaced by another of the same name.
          if (isDriveError(error, 'notFound')) return this.reconcile(request);
          throw error;
        });
      }
      exclusions.finishPass((path) => setAside.covers(path, 'file'));
      conflicts.follow(local, known);
      await conflicts.forgetSettled(local);
      await state.commit();
      this.hasWorkLeft = false;
      return asks;
    } catch (error) {
      this.hasWorkLeft = true;
      await this.checkRoot();
      if (this.isTreeWhole) conflicts.follow(local, known);
      // What did succeed is worth keeping; the first error is the one to report.
      await state.commit().catch(() => undefined);
      if (isDriveError(error, 'notFound')) throw remoteMissing(this.options.pairing.remote, error);
      throw error;
    } finally {
      this.meter = undefined;
    }
  }

  /** Makes a change on this side, for the next pass to take to the drive. */
  async afterScan(folder: string, change: () => Promise<void>): Promise<void> {
    await this.scan([folder], [], undefined);
    this.hasWorkLeft = true;
    await change();
  }

  /** Brings what waits for the user up to date with the disk, without a request. */
  async look(): Promise<void> {
    const { conflicts, local, state } = this.parts;
    if (await this.scan(undefined, [], undefined)) this.hasWorkLeft = true;
    await conflicts.forgetSettled(local);
    await state.commit();
  }

  async decideHeld(choice: 'delete' | 'restore', shown: HeldDeletions): Promise<void> {
    const { guard, removals, state } = this.parts;
    this.hasWorkLeft = true;
    if (choice === 'delete') {
      guard.brake.approve(shown.remote);
      removals.brake.approve(shown.local);
    } else {
      removals.restore(shown.local);
      if (!this.isTreeWhole) await this.scan(undefined, [], undefined);
      guard.restore(shown.remote);
    }
    await state.commit();
  }

  async decideLapsed(choice: LapseChoice, shown: readonly Lapse[]): Promise<void> {
    this.hasWorkLeft = true;
    await this.scan([], [], undefined);
    this.parts.exclusions.decide(choice, shown);
    await this.scan([], [], undefined);
    await this.parts.state.commit();
  }

  private async reconcile(request: PassRequest): Promise<void> {
    const { signal, allowMassDelete = false, retryAll: thorough } = request;
    const { state, local, guard, removals } = this.parts;
    const { drive, pairing } = this.options;
    const options = { signal, background: true };
    const reconciler = await this.connect(signal, thorough || request.doubtsPlace);
    await this.parts.exclusions.consult(new DriveLook(drive, pairing.remote, options));
    await this.scanNewRules(signal);
    const meter = new ProgressMeter(this.events.onProgress, (count) => drive.timeFor?.(count) ?? 0);
    const applier = new Applier(
      this.parts,
      { drive, root: pairing.remote, reconciler },
      meter,
      options,
    );
    this.meter = meter;
    for (const brake of [guard.brake, removals.brake])
      brake.startPass(state.synced.fileCount, allowMassDelete);
    guard.moves.clear();
    guard.reviewRemoteExclusions();
    removals.startPass();
    // Records that were dropped so that nothing is deleted must stay dropped after a crash.
    await state.commit();
    this.events.onProgress();

    do {
      for await (const actions of reconciler.reconcile(() => guard.look(), {
        ...options,
        thorough,
      })) {
        await this.checkRoot();
        const unsynced = [...findUnsynced(local.tree.view, state.synced.view)];
        meter.foresee(
          unsynced.length,
          unsynced.reduce((sum, [, file]) => sum + file.size, 0),
        );
        const { rescan, rehash } = await applier.apply(actions);
        if (rehash.length > 0) await this.scan(undefined, rehash, signal);
        else if (rescan.size > 0) await this.scan(rescan, [], signal);
        else await this.scanNewRules(signal);
      }
    } while (await this.finishRemovals(signal));
    guard.releaseMoot();
    const cap = this.options.recoveryBytes ?? DEFAULT_RECOVERY_BYTES;
    // A copy that cannot be dropped now is dropped after a later pass.
    await this.parts.recovery.finishPass(cap).catch(() => undefined);
  }

  /** Returns whether there is more to sync. */
  private async finishRemovals(signal: AbortSignal | undefined): Promise<boolean> {
    const hasAnyStayed = await this.parts.removals.finish(signal);
    return (await this.scanNewRules(signal)) || hasAnyStayed;
  }

  private async scanNewRules(signal: AbortSignal | undefined): Promise<boolean> {
    return this.parts.local.rules.book.unscanned.size > 0 && this.scan([], [], signal);
  }

  private async connect(signal: AbortSignal | undefined, doubtsPlace = false): Promise<Reconciler> {
    const { state, device, removals, tell } = this.parts;
    const { drive, pairing } = this.options;
    const context = { root: pairing.remote, device, memory: state.memory('reconciler') };
    const reconciler = (this.reconciler ??= await reconcilerFor(drive, context));
    const pair = state.memory('pair');
    const known = pair.get('remote');
    const isNew = known === undefined;
    // A server that decides knows the folder by its id, wherever it is. Listings and links go by path.
    const mustAsk = doubtsPlace && !isNew && drive.reconciler && pairing.remote !== ROOT;
    const identity = await (mustAsk
      ? identityNow(drive, context, { signal })
      : identifyRemote(drive, pairing.remote, reconciler, isNew, tell, { signal }));
    if (isNew || identity === known) {
      pair.set('remote', identity);
      return reconciler;
    }
    tell(
      'notice',
      ROOT,
      l10n.t('{0} is a different folder on the drive now. {1}', pairing.remote, MERGING),
    );
    removals.cancelWithin(ROOT);
    state.clear();
    this.reconciler = undefined;
    return this.connect(signal);
  }

  /** Returns whether anything differs from the last scan. */
  private async scan(
    folders: Iterable<string> | undefined,
    rehash: readonly Reset[],
    signal: AbortSignal | undefined,
  ): Promise<boolean> {
    const { local, state, guard, conflicts } = this.parts;
    await this.checkRoot();
    const mustHash = (folder: string): boolean =>
      rehash.some((reset) => resetCovers(reset, folder));
    const scan = new Scan(local, state, signal, mustHash);
    const isPartial = folders !== undefined && this.isTreeWhole;
    this.isTreeWhole = false;
    await (isPartial ? scan.folders(folders) : scan.everything());
    // One look can fall between the two halves of a move or a save. Only two confirm an absence.
    if (guard.hasNewAbsences()) {
      await setTimeout(CONFIRM_ABSENCE_MS * (this.options.timeScale ?? 1), undefined, { signal });
      await new Scan(local, state, signal).everything();
      scan.changed = true;
    }
    await this.checkRoot();
    conflicts.follow(local, state.synced.view);
    this.parts.exclusions.finishScan();
    guard.confirmAbsences();
    await local.rules.book.store.saveSpare(local.disk);
    this.isTreeWhole = true;
    return scan.changed;
  }

  private async checkRoot(): Promise<void> {
    const { disk } = this.options;
    const root = await disk.stat(ROOT);
    const isSame = root?.inode === this.binding.inode && (await disk.stat(PAIRING_FILE));
    if (!isSame) throw rootMissing(disk);
    await this.lock.check();
  }
}
