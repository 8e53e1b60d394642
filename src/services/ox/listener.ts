import * as v from 'valibot';
import { isDriveError } from '../../drive/errors';
import { nameKey } from '../../drive/names';
import type { ChangeEvent, Changes } from '../../drive/parts';
import { ROOT, isWithin, lineageOf, normalizePath } from '../../drive/paths';
import { sleep } from '../../net';
import type { Connection } from './connection';
import { hasCode, isMissingScope } from './errors';
import { PUBLIC, SHARED } from './folderCalls';
import type { FolderIndex } from './folderIndex';
import { idSchema } from './replies';

/** Proxies often cut a request that is silent for a minute. */
const LISTEN_MS = 50_000;
/** The server forgets a listener after five minutes without a call. */
const LISTENER_LIFE_MS = 240_000;
const POLL_MS = 30_000;
/** A busy drive must not use up the request budget. Events wait on the server meanwhile. */
const SPACING_MS = 500;
const RETRY_MS = { first: 1000, last: 15_000 };
const NO_PUSH = ['DRV-0022', 'DRV-0043', 'SVL-0016'];
const MULTI_ROOT_API = 5;

const eventsSchema = v.array(
  v.object({
    root: v.nullish(idSchema),
    version: v.nullish(v.object({ path: v.optional(v.string()) })),
  }),
);

interface Watcher {
  readonly folder: string;
  readonly listener: (event: ChangeEvent) => void;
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
      const folders = changed?.filter((path) => isWithin(nameKey(path), nameKey(folder)));
      if (folders?.length === 0) continue;
      // Apart from our own work, which a failing watcher must not break.
      queueMicrotask(() => listener(folders ? { folders, own } : { own }));
    }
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
        // The first call only starts the server's listener. What came before it may be missed.
        await this.listen(roots, 1, signal);
        this.tell(undefined, false);
        for (let started = Date.now(); Date.now() - started < LISTENER_LIFE_MS;) {
          started = Date.now();
          const spacing = pause(SPACING_MS);
          await Promise.all([this.listen(roots, LISTEN_MS, signal), spacing]);
          retryMs = RETRY_MS.first;
          if (await this.haveMoved(roots, scopes, signal)) break;
        }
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

  private async listen(roots: Roots, timeout: number, signal: AbortSignal): Promise<void> {
    const events = await this.connection.call(
      {
        module: 'drive',
        action: 'listen',
        query: { timeout, mode: 'separate' },
        body: { root: [...new Set(roots.map(({ id }) => id))] },
      },
      eventsSchema,
      {
        signal,
        background: true,
        longPoll: timeout === LISTEN_MS,
        // The server's wait does not shrink with our time scale.
        deadlineMs: timeout / this.connection.wire.http.timeScale + 15_000,
      },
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
