import { isDriveError } from '../../drive/errors';
import { nameKey } from '../../drive/names';
import type { ChangeEvent, Changes } from '../../drive/parts';
import { ROOT, isWithin, lineageOf, normalizePath, rebasePath } from '../../drive/paths';
import { sleep } from '../../net';
import type { Connection } from './connection';
import { hasCode, isMissingScope } from './errors';
import { PUBLIC, SHARED } from './folderCalls';
import type { FolderIndex } from './folderIndex';
import { type Events, type Hearer, longPoll } from './longPoll';

const POLL_MS = 30_000;
const RETRY_MS = { first: 1000, last: 15_000 };
const NO_PUSH = ['DRV-0022', 'DRV-0043', 'SVL-0016'];
const MULTI_ROOT_API = 5;

interface Watcher {
  readonly folder: string;
  readonly listener: (event: ChangeEvent) => void;
  isLookedUp?: boolean;
}

/** The account's one long poll. Where the server cannot push, a timer tells watchers to look. */
export class ChangeListener implements Changes {
  private readonly watchers = new Set<Watcher>();
  private running: { scope: string; controller: AbortController } | undefined;
  private canPush: boolean;

  constructor(
    private readonly connection: Connection,
    private readonly folders: FolderIndex,
  ) {
    this.canPush = connection.apiVersion >= MULTI_ROOT_API;
    // The server's listener has ended with the old session.
    connection.session.onRenewed = () => {
      this.stop();
      this.update();
    };
  }

  watch(folder: string, listener: (event: ChangeEvent) => void): () => void {
    const watcher = { folder, listener };
    this.watchers.add(watcher);
    this.updateSoon();
    return () => {
      this.watchers.delete(watcher);
      this.updateSoon();
    };
  }

  announce(folders?: readonly string[]): void {
    this.tell(folders, true);
  }

  close(): void {
    this.watchers.clear();
    this.stop();
  }

  private tell(changed: readonly string[] | undefined, own: boolean, scope?: string): void {
    for (const { folder, listener } of [...this.watchers]) {
      if (scope !== undefined && scopeOf(folder) !== scope) continue;
      const folders = changed?.flatMap((path) => this.asSeenFrom(folder, path) ?? []);
      if (folders?.length === 0) continue;
      // Apart from our own work, which a failing watcher must not break.
      queueMicrotask(() => listener(folders ? { folders, own } : { own }));
    }
  }

  /** The path as the watcher of this folder would spell it, if it lies within. */
  private asSeenFrom(folder: string, path: string): string | undefined {
    if (isWithin(nameKey(path), nameKey(folder))) return path;
    const [top, real] = [this.folders.realPath(folder), this.folders.realPath(path)];
    return isWithin(real, top) ? rebasePath(real, top, folder) : undefined;
  }

  private stop(): void {
    this.running?.controller.abort();
    this.running = undefined;
  }

  private updateSoon(): void {
    queueMicrotask(() => this.update());
  }

  private update(): void {
    const scopes = [...new Set([...this.watchers].map(({ folder }) => scopeOf(folder)))].sort();
    if (scopes.join('\0') === this.running?.scope) return;
    this.stop();
    if (scopes.length === 0) return;
    this.running = { scope: scopes.join('\0'), controller: new AbortController() };
    // It ends only by being aborted.
    this.run(scopes, this.running.controller.signal).catch(() => {});
  }

  private async run(scopes: readonly string[], signal: AbortSignal): Promise<void> {
    const pause = (ms: number): Promise<void> =>
      sleep(ms * this.connection.wire.http.timeScale, signal);
    let retryMs = RETRY_MS.first;
    while (this.canPush) {
      try {
        const roots = await this.rootsOf(scopes, signal);
        const hearer: Hearer = {
          events: (events) => this.hear(events, roots, signal),
          gap: () => this.tell(undefined, false),
          isDone: () => {
            retryMs = RETRY_MS.first;
            return this.haveMoved(roots, scopes, signal);
          },
        };
        await longPoll(this.connection, [...new Set(roots.map(({ id }) => id))], hearer, signal);
      } catch (error) {
        signal.throwIfAborted();
        const { kind, retryAfterMs = 0 } = isDriveError(error) ? error : {};
        if (hasCode(error, ...NO_PUSH) || isMissingScope(error)) this.canPush = false;
        // The server is there but will not listen, so the watchers must look for themselves.
        if (kind === 'protocol' || kind === 'denied' || kind === 'notFound')
          this.tell(undefined, false);
        await sleep(retryAfterMs, signal);
        await pause(retryMs);
        retryMs = Math.min(retryMs * 2, RETRY_MS.last);
      }
    }
    for (;;) {
      await pause(POLL_MS);
      this.tell(undefined, false);
    }
  }

  private async hear(events: Events, roots: Roots, signal: AbortSignal): Promise<void> {
    // Events name real paths, and a watcher may have used a standard folder's translated name.
    const unknown = [...this.watchers].filter(({ isLookedUp }) => !isLookedUp);
    await Promise.all(
      unknown.map(async (watcher) => {
        try {
          if (this.folders.confirmedId(watcher.folder) === undefined)
            await this.folders.locate(watcher.folder, { signal, background: true });
        } catch (error) {
          if (!isDriveError(error, 'notFound', 'denied')) return;
        }
        watcher.isLookedUp = true;
      }),
    );
    for (const { id, path, scope } of roots) {
      const paths = events.filter(({ root }) => (root ?? id) === id).map((e) => e.version?.path);
      if (paths.length === 0) continue;
      const isPrecise = paths.every((below) => below !== undefined);
      const changed = paths.map((below) => normalizePath(`${path}/${below}`));
      this.tell(isPrecise ? [...new Set(changed)] : undefined, false, scope);
    }
  }

  /** Listens to each scope, or while it is missing to the nearest folder above it. */
  private rootsOf(scopes: readonly string[], signal: AbortSignal): Promise<Roots> {
    const rootOf = async (scope: string): Promise<Roots[number]> => {
      let missing: unknown;
      for (const path of lineageOf(scope)) {
        try {
          const known = this.folders.confirmedId(path);
          const id = known ?? (await this.folders.locate(path, { signal, background: true })).id;
          return { id, path, scope };
        } catch (error) {
          if (!isDriveError(error, 'notFound', 'denied')) throw error;
          missing = error;
        }
      }
      throw missing;
    };
    return Promise.all(scopes.map(rootOf));
  }

  private async haveMoved(
    roots: Roots,
    scopes: readonly string[],
    signal: AbortSignal,
  ): Promise<boolean> {
    const now = await this.rootsOf(scopes, signal);
    return now.some(({ id }, index) => id !== roots[index]?.id);
  }
}

type Roots = readonly { id: string; path: string; scope: string }[];

/** The folder to listen to for a watcher: the home folder, or the top of someone else's tree. */
function scopeOf(folder: string): string {
  const isForeign = isWithin(folder, SHARED.path) || isWithin(folder, PUBLIC.path);
  return isForeign ? folder.split('/').slice(0, 3).join('/') : ROOT;
}
