import { createHash } from 'node:crypto';
import type { CallOptions } from '../../drive/calls';
import { expiryClock } from '../../drive/clock';
import type { Entry } from '../../drive/entry';
import { affectsWholeAccount, isDriveError } from '../../drive/errors';
import { nameKey } from '../../drive/names';
import type { ChangeEvent, Changes, Patrol } from '../../drive/parts';
import { ROOT, isWithin, joinPath, parentOf } from '../../drive/paths';
import { Poller } from '../shared/poller';

const ROUND_MS = 10_000;
/** At most 5,400 listings an hour: half of what the service allows. */
const LISTINGS_PER_ROUND = 15;
/** The rest of a round is left to the other folders, so that a full check always ends. */
const ACTIVE_PER_ROUND = 7;
/** For this long after it was opened or found changed, a folder is listed in every round. */
const ACTIVE_MS = 15 * 60_000;
const QUIET_FOLDER_MS = 60_000;

type List = (path: string, options?: CallOptions) => Promise<Entry[]>;

interface Known {
  readonly path: string;
  /** Of the last listing. */
  digest?: string;
  stamp?: number;
  /** By the wall clock, to be shown. */
  checked?: number;
  /** Also moves on after a failure, so that one bad folder does not hold up the rest. */
  tried: number;
  active: number;
}

/**
 * There is no change feed. So the folders that have been listed through this drive are listed again
 * in turn while somebody watches them: first the open and the recently changed ones.
 */
export class FolderPatrol implements Changes, Patrol {
  private readonly known = new Map<string, Known>();
  private readonly watches = new Set<{ readonly key: string }>();
  private readonly poller: Poller;
  private stamps = 0;

  constructor(
    private readonly fetch: List,
    private readonly timeScale: number,
  ) {
    this.poller = new Poller((_watched, signal) => this.round(signal), ROUND_MS * timeScale);
  }

  /** Every listing counts as a check, whoever asks for it. */
  async list(path: string, options: CallOptions = {}): Promise<Entry[]> {
    const [asked, date] = [expiryClock(), Date.now()];
    const entries = await this.fetch(path, options);
    const folder = this.at(path);
    folder.checked = date;
    folder.tried = asked;
    if (!options.background) folder.active = asked;
    if (this.note(folder, digestOf(entries))) this.forgetMissing(path, entries);
    return entries;
  }

  watch(folder: string, listener: (event: ChangeEvent) => void): () => void {
    const watch = { key: nameKey(folder) };
    this.watches.add(watch);
    this.at(folder).active = expiryClock();
    const stop = this.poller.watch(folder, listener);
    return () => {
      this.watches.delete(watch);
      stop();
    };
  }

  stampOf(folder: string): number | undefined {
    return this.isWatched(folder) ? this.known.get(folder)?.stamp : undefined;
  }

  lastFullCheck(top: string): number | undefined {
    const key = nameKey(top);
    let oldest: number | undefined;
    for (const { path, checked } of this.known.values()) {
      if (checked === undefined || !isWithin(nameKey(path), key)) continue;
      oldest = Math.min(oldest ?? checked, checked);
    }
    return oldest;
  }

  /** The folders in use, the most recently active first. */
  inUse(): string[] {
    return [...this.known.values()].sort((a, b) => b.active - a.active).map(({ path }) => path);
  }

  opened(file: string): void {
    this.at(parentOf(file)).active = expiryClock();
  }

  changedByUs(paths: readonly string[]): void {
    const folders = [...new Set(paths.map(parentOf))];
    for (const path of paths) if (this.known.has(path)) this.forget(path);
    for (const folder of folders) {
      Object.assign(this.at(folder), { active: expiryClock(), stamp: ++this.stamps });
    }
    this.poller.tell(folders, true);
  }

  close(): void {
    this.watches.clear();
    this.poller.close();
  }

  private async round(signal: AbortSignal): Promise<void> {
    for (const folder of this.due()) {
      const { path } = folder;
      if (this.known.get(path) !== folder) continue;
      const isFirst = folder.digest === undefined;
      try {
        await this.list(path, { signal, background: true });
        // Nothing is known of what came before.
        if (isFirst) this.poller.tell([path], false);
      } catch (error) {
        if (signal.aborted || affectsWholeAccount(error)) throw error;
        folder.tried = expiryClock();
        // Those who rely on it now list it themselves, and meet the error.
        this.note(folder, 'failed');
        if (!isDriveError(error, 'notFound')) continue;
        this.forget(path);
        this.poller.tell([parentOf(path)], false);
      }
    }
  }

  private due(): Known[] {
    const age = (time: number): number => (expiryClock() - time) / this.timeScale;
    const watched = [...this.known.values()].filter(({ path }) => this.isWatched(path));
    const active = watched
      .filter((folder) => age(folder.active) < ACTIVE_MS)
      .sort((a, b) => b.active - a.active)
      .slice(0, ACTIVE_PER_ROUND)
      .filter(({ tried }) => age(tried) > ROUND_MS / 2);
    const others = watched
      .filter((folder) => age(folder.tried) > QUIET_FOLDER_MS && !active.includes(folder))
      .sort((a, b) => a.tried - b.tried);
    return [...active, ...others].slice(0, LISTINGS_PER_ROUND);
  }

  /** Returns whether the folder was known to be different. */
  private note(folder: Known, digest: string): boolean {
    const before = folder.digest;
    if (before === digest) return false;
    Object.assign(folder, { digest, stamp: ++this.stamps });
    if (before === undefined) return false;
    folder.active = expiryClock();
    this.poller.tell([folder.path], false);
    return true;
  }

  private forgetMissing(parent: string, entries: readonly Entry[]): void {
    const present = new Set(entries.map(({ name }) => nameKey(joinPath(parent, name))));
    for (const path of this.known.keys()) {
      const isChild = path !== ROOT && parentOf(path) === parent;
      if (isChild && !present.has(nameKey(path))) this.forget(path);
    }
  }

  /** A watched folder stays, so that its return is noticed. */
  private forget(top: string): void {
    const watched = new Set([...this.watches].map(({ key }) => key));
    for (const [path, folder] of this.known) {
      if (!isWithin(path, top)) continue;
      if (watched.has(nameKey(path))) folder.stamp = undefined;
      else this.known.delete(path);
    }
  }

  private at(path: string): Known {
    const folder = this.known.get(path) ?? { path, tried: 0, active: 0 };
    this.known.set(path, folder);
    return folder;
  }

  private isWatched(path: string): boolean {
    const key = nameKey(path);
    return [...this.watches].some((watch) => isWithin(key, watch.key));
  }
}

function digestOf(entries: readonly Entry[]): string {
  const lines = entries.map(({ name, id, revision, rights }) =>
    JSON.stringify([name, id, revision, rights.write]),
  );
  return createHash('sha256').update(lines.sort().join()).digest('base64');
}
