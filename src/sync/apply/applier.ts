import type { CallOptions } from '../../drive/calls';
import type { Drive } from '../../drive/drive';
import type { EntryKind } from '../../drive/entry';
import { affectsWholeAccount, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { isWithin, nameOf, parentOf, ROOT } from '../../drive/paths';
import type { Action, Edit, Failure, FileDownload } from '../../drive/reconciler';
import type { Reconciler, Reset, Upload } from '../../drive/reconciler';
import { reasonOf } from '../disk/disk';
import { MAX_FILE_BYTES, TOO_LARGE } from '../limits';
import { Stale } from '../local/localFolder';
import { pace } from '../../drive/pace';
import type { Parts } from '../parts';
import type { ProgressMeter } from '../progress';
import { SyncError } from '../status';
import { acknowledge } from './acknowledge';
import { admit } from './admission';
import { Downloader } from './download';
import { Edits } from './edits';
import { RemoteNews } from './remoteNews';
import { TransferRetries } from './transferRetries';
import { runTransfers, type Transfer } from './transfers';
import { upload } from './upload';

/** An action that comes this often in one pass is not getting anywhere. */
const MAX_REPEATS = 4;
const COMMIT_INTERVAL_MS = 1000;

export interface Remote {
  readonly drive: Drive;
  readonly root: string;
  readonly reconciler: Reconciler;
}

/** What a batch has shown to be out of date in the local tree. */
export interface Aftermath {
  readonly rescan: Set<string>;
  /** Folders, or the root for everything, whose files must be read again. */
  readonly rehash: Reset[];
}

/** Carries out one pass's actions. One bad item stops only itself. */
export class Applier {
  private readonly repeats = new Map<string, number>();
  private readonly lastTrouble = new Map<string, unknown>();
  /** Folders whose records no longer justify a deletion. */
  private readonly merging: Reset[] = [];
  private aftermath: Aftermath = { rescan: new Set(), rehash: [] };
  private overQuota: { size: number; error: unknown } | undefined;
  private lastCommit = performance.now();
  private readonly retries: TransferRetries;
  private readonly news: RemoteNews;

  constructor(
    private readonly parts: Parts,
    private readonly remote: Remote,
    private readonly meter: ProgressMeter,
    private readonly options: CallOptions,
  ) {
    this.news = new RemoteNews(parts);
    this.retries = new TransferRetries(() => remote.drive.list(remote.root, options), meter);
  }

  async apply(actions: readonly Action[]): Promise<Aftermath> {
    this.aftermath = { rescan: new Set(), rehash: [] };
    this.news.startBatch();
    const edits = new Edits(this.parts, this.options.signal);
    const transfers: Transfer[] = [];
    for (const action of actions) {
      await pace();
      if (isTransfer(action)) transfers.push(action);
      else await this.attempt(action, () => this.step(action, edits));
    }
    await this.transfer(transfers, edits);
    await this.parts.state.commit();
    return this.aftermath;
  }

  private async step(action: Exclude<Action, Transfer>, edits: Edits): Promise<void> {
    const { parts } = this;
    switch (action.action) {
      case 'acknowledge':
        this.news.acknowledged(action);
        return acknowledge(action, parts);
      case 'download':
        return this.mayWrite(action.path, 'folder') ? edits.ensureFolder(action.path) : undefined;
      case 'edit':
        return this.edit(action, edits);
      case 'remove':
        return this.remove(action.path, action.kind);
      case 'reset':
        return this.reset(action);
      case 'error':
        return this.fail(action);
    }
  }

  private async edit(action: Edit, edits: Edits): Promise<void> {
    const { local, guard, setAside } = this.parts;
    const { path, to, kind } = action;
    if (setAside.covers(path, kind) || !this.mayWrite(path, kind)) return;
    const exclusion = admit(local, to, kind);
    // A conflict copy may fall under a rule. Its name has a suffix, so it is never `.git`.
    const isCopy = kind === 'file' && action.conflict && / [(\d]/.test(nameOf(to));
    if (!exclusion || (isCopy && exclusion.path === to)) {
      if (exclusion) this.aftermath.rescan.add(parentOf(to));
      return kind === 'file' ? edits.renameFile(action) : edits.renameFolder(path, to);
    }
    guard.excludeRemote(exclusion);
    this.remove(path, kind);
  }

  private remove(path: string, kind: EntryKind): void {
    const { local, state, removals, tell } = this.parts;
    if (path === ROOT)
      throw new SyncError('remoteMissing', l10n.t('The folder is gone from the drive.'));
    if (kind === 'folder') {
      if (state.synced.hasFolder(path)) removals.add(path, kind);
    } else if (this.merging.some((reset) => resetCovers(reset, parentOf(path)))) {
      if (local.tree.file(path)) tell('kept', path);
      state.forgetFile(path);
    } else {
      removals.add(path, kind);
    }
  }

  private reset(reset: Reset): void {
    const { guard, state, tell } = this.parts;
    this.aftermath.rehash.push(reset);
    if (reset.scope === 'hashes') return;
    this.merging.push(reset);
    const { files, folders } = guard.absences();
    for (const path of files.keys()) {
      // A held file is reported as unchanged, and only the user can order its deletion.
      if (!resetCovers(reset, parentOf(path)) || guard.brake.isHeld(path)) continue;
      state.forgetFile(path);
      tell('kept', path);
    }
    for (const path of folders) {
      if (reset.scope === 'tree' && resetCovers(reset, path)) state.forgetFolder(path);
    }
  }

  private fail({ path, kind, error, quarantine, stop }: Failure): void {
    if (stop || (quarantine && path === ROOT)) {
      const where = path === ROOT ? '' : `${path}: `;
      throw new SyncError('stopped', where + error.message, { cause: error });
    }
    if (!quarantine) return this.parts.tell('notice', path, error.message);
    if (error.kind === 'quota') {
      const size = this.parts.local.tree.file(path)?.size ?? Infinity;
      if (size < (this.overQuota?.size ?? Infinity)) this.overQuota = { size, error };
    }
    this.parts.setAside.add(path, kind, error);
  }

  private mayWrite(path: string, kind: EntryKind): boolean {
    const exclusion = admit(this.parts.local, path, kind);
    if (exclusion) this.parts.guard.excludeRemote(exclusion);
    return !exclusion;
  }

  private async transfer(actions: Transfer[], edits: Edits): Promise<void> {
    const { parts, meter, options } = this;
    const { reconciler } = this.remote;
    const downloads: FileDownload[] = [];
    const uploads: Upload[] = [];
    for (const action of this.rulesFirst(actions)) {
      await pace();
      await this.attempt(action, () => {
        if (action.action === 'upload') uploads.push(action);
        else if (action.size > MAX_FILE_BYTES) throw new Error(TOO_LARGE);
        else if (this.mayWrite(action.path, 'file')) downloads.push(action);
      });
    }
    const sizeOf = (action: Transfer): number =>
      action.action === 'upload' ? (parts.local.tree.file(action.path)?.size ?? 0) : action.size;
    const downloader = new Downloader(parts, edits, reconciler, meter, options, downloads);
    meter.expect([...downloads, ...uploads].map(sizeOf), uploads.length);

    const move = async (action: Transfer, bytes?: Uint8Array): Promise<void> => {
      if (action.action === 'download') {
        await downloader.run(action, bytes);
        if (this.isRuleFile(action)) this.aftermath.rescan.add(parentOf(action.path));
      } else if (!parts.setAside.covers(action.path, 'file')) {
        await this.send(action, sizeOf(action), edits);
      }
    };
    const run = async (action: Transfer, bytes?: Uint8Array): Promise<void> => {
      const direction = action.action === 'upload' ? 'up' : 'down';
      const finish = meter.start(action.path, direction, sizeOf(action));
      const persist = (): Promise<void> => this.retries.run(action, () => move(action, bytes));
      await this.contain(action, persist).finally(finish);
      if (performance.now() - this.lastCommit < COMMIT_INTERVAL_MS) return;
      this.lastCommit = performance.now();
      await parts.state.commit();
    };
    await runTransfers({ downloads, uploads, downloader, run }, parts, this.remote, options);
  }

  private async send(action: Upload, size: number, edits: Edits): Promise<void> {
    const { local } = this.parts;
    // Sending what is at least as large as a refused file would only be refused too.
    const isNew = action.replaces === undefined;
    if (isNew && this.overQuota && size >= this.overQuota.size) throw this.overQuota.error;
    const followUps = await upload(action, local, this.remote.reconciler, this.meter, this.options);
    if (followUps.some((next) => next.action === 'acknowledge'))
      this.news.uploaded(action.path, action.hash);
    for (const next of followUps) if (!isTransfer(next)) await this.step(next, edits);
  }

  /** New ignore rules are put in force before anything that they may cover moves. */
  private rulesFirst(actions: Transfer[]): Transfer[] {
    const rules = actions.filter((action) => this.isRuleFile(action));
    const isFirstTime = rules.some(({ path }) => !this.repeats.has(`download file ${path}`));
    return isFirstTime ? rules : actions;
  }

  private isRuleFile({ action, path }: Transfer): boolean {
    return action === 'download' && this.parts.local.rules.fileNames.includes(nameOf(path));
  }

  /** Like `contain`, and gives up on an item that keeps coming back. */
  private attempt(action: Action, run: () => Promise<void> | void): Promise<void> {
    return this.contain(action, () => {
      const key = `${action.action} ${action.kind} ${action.path}`;
      const count = (this.repeats.get(key) ?? 0) + 1;
      this.repeats.set(key, count);
      if (count <= MAX_REPEATS || action.action === 'error') return run();
      const trouble = this.lastTrouble.get(action.path);
      const cause = trouble === undefined ? '' : ` ${reasonOf(trouble)}`;
      throw new Error(
        l10n.t('It does not settle: it keeps changing, or the drive disagrees.{0}', cause),
      );
    });
  }

  private async contain(action: Action, run: () => Promise<void> | void): Promise<void> {
    const { path } = action;
    const kind = action.kind === 'gone' ? action.was : action.kind;
    this.options.signal?.throwIfAborted();
    try {
      await run();
    } catch (error) {
      this.options.signal?.throwIfAborted();
      if (error instanceof SyncError || affectsWholeAccount(error)) throw error;
      if (error instanceof Stale || isDriveError(error, 'conflict', 'notFound')) {
        if (!(error instanceof Stale)) this.lastTrouble.set(path, error);
        this.parts.local.distrust(path);
        this.aftermath.rescan.add(parentOf(path));
        if (action.action === 'edit') this.aftermath.rescan.add(parentOf(action.to));
      } else if (path === ROOT) {
        throw new SyncError('stopped', `${ROOT}: ${reasonOf(error)}`, { cause: error });
      } else if (isDriveError(error, 'quota')) {
        this.fail({ action: 'error', kind, path, error, quarantine: true, stop: false });
      } else {
        this.parts.setAside.add(path, kind, error);
      }
    }
  }
}

function isTransfer(action: Action): action is Transfer {
  return action.action === 'upload' || (action.action === 'download' && action.kind === 'file');
}

export function resetCovers({ path, scope }: Reset, folder: string): boolean {
  return scope === 'files' ? folder === path : isWithin(folder, path);
}
