import { randomBytes } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import type { Session } from '../http/sessions';
import { type Browsed, Browser } from '../store/browse';
import { nfc } from '../store/names';
import { type Folder, ancestry } from '../store/nodes';
import type { User } from '../store/people';
import { maySee, objectRights } from '../store/rights';
import type { Change } from '../store/store';

interface ListenCall {
  readonly session: Session;
  readonly user: User;
  readonly params: Record<string, string | undefined>;
  readonly exchange: { readonly response: ServerResponse };
}

const idleLife = 300_000;

/** By root: the paths in which only files changed, or `all`. */
type Events = Map<string, Set<string> | 'all'>;

interface Listener {
  session: Session;
  browser: Browser;
  roots: string[];
  isSeparate: boolean;
  lastUsed: number;
  /** Changes that have not reached the listener yet. */
  lagging: Events;
  ready: Events;
  lagTimer?: NodeJS.Timeout;
  waiters: Set<() => void>;
  /** With Comet, the newest request. It takes the next event even if it has ended since. */
  addressee?: () => void;
}

function addEvent(events: Events, root: string, paths: Iterable<string> | 'all'): void {
  const known = events.get(root) ?? new Set<string>();
  if (known !== 'all' && paths !== 'all') for (const path of paths) known.add(path);
  events.set(root, paths === 'all' ? 'all' : known);
}

/** One listener for each login and list of roots. It starts with the first `listen`. */
export class Listeners {
  private readonly byKey = new Map<string, Listener>();

  constructor(
    private readonly world: Browsed & {
      readonly is8: boolean;
      readonly is2017: boolean;
      now(): number;
    },
  ) {}

  get waiting(): number {
    return [...this.byKey.values()].reduce((sum, { waiters }) => sum + waiters.size, 0);
  }

  announce(change: Change): void {
    for (const [key, listener] of this.byKey) {
      if (this.isExpired(listener)) this.byKey.delete(key);
      else if (!change.pushToken || change.pushToken !== listener.session.pushToken) {
        this.tell(listener, change);
      }
    }
  }

  announceEverything(): void {
    for (const listener of this.byKey.values()) {
      for (const root of listener.roots) this.schedule(listener, root, 'all');
    }
  }

  async wait(call: ListenCall, roots: string[], timeout: number): Promise<object[]> {
    const listener = this.listenerFor(call, roots);
    const { response } = call.exchange;
    const take = (): [string, Set<string> | 'all'][] => {
      const events = [...listener.ready];
      listener.ready.clear();
      return events;
    };
    let events = take();
    if (events.length === 0) {
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          clearTimeout(timer);
          listener.waiters.delete(wake);
          response.off('close', wake);
          resolve();
        };
        const timer = setTimeout(wake, Math.min(timeout, 2 ** 31 - 1));
        listener.waiters.add(wake);
        response.once('close', wake);
        listener.addressee = () => {
          events = take();
          wake();
        };
      });
    }
    listener.lastUsed = this.world.now();
    return events.flatMap(([root, paths]): object[] => {
      if (paths === 'all') return [{ action: 'sync', root }];
      const checksum = randomBytes(16).toString('hex');
      return [...paths].map((path) => ({ action: 'sync', root, version: { path, checksum } }));
    });
  }

  /** Forgets all listeners. Those that wait get an empty answer. */
  clear(): void {
    for (const listener of this.byKey.values()) {
      clearTimeout(listener.lagTimer);
      listener.ready.clear();
      for (const wake of listener.waiters) wake();
    }
    this.byKey.clear();
  }

  private listenerFor(call: ListenCall, roots: string[]): Listener {
    const key = `${call.session.id} ${roots.join(' ')}`;
    const known = this.byKey.get(key);
    if (known && !this.isExpired(known)) return known;
    const listener: Listener = {
      session: call.session,
      browser: new Browser(this.world, call.user),
      roots,
      isSeparate: call.params.mode === 'separate' && !this.world.is2017,
      lastUsed: this.world.now(),
      lagging: new Map(),
      ready: new Map(),
      waiters: new Set(),
    };
    this.byKey.set(key, listener);
    return listener;
  }

  private isExpired({ waiters, lastUsed }: Listener): boolean {
    return waiters.size === 0 && this.world.now() - lastUsed > idleLife;
  }

  private tell(listener: Listener, { folder, kind }: Change): void {
    const chain = this.visibleChain(listener, folder);
    for (const root of listener.roots) {
      const depth = chain.findIndex(({ id }) => id === root);
      if (depth >= 0 && kind === 'file' && listener.isSeparate) {
        const names = chain.slice(0, depth).map(({ name }) => nfc(name));
        this.schedule(listener, root, [`/${names.reverse().join('/')}`]);
      } else if (depth >= 0 || (kind === 'folder' && this.liesBelow(root, folder))) {
        this.schedule(listener, root, 'all');
      }
    }
  }

  /** A root that went with a deleted ancestor is no longer in the store. */
  private liesBelow(rootId: string, folder: Folder): boolean {
    const root = this.world.store.folders.get(rootId);
    return !root || ancestry(root).includes(folder);
  }

  private visibleChain({ session: { user }, browser }: Listener, folder: Folder): Folder[] {
    if (maySee(user, folder)) return browser.pathOf(folder);
    const shared = [...this.world.store.sharedFiles].find(
      (file) => file.parent === folder && objectRights(user, file) > 0,
    );
    return shared ? [browser.placeOf(shared)] : [];
  }

  private schedule(listener: Listener, root: string, paths: string[] | 'all'): void {
    addEvent(listener.lagging, root, paths);
    listener.lagTimer ??= setTimeout(() => {
      listener.lagTimer = undefined;
      // Comet keeps one event, so a later one replaces it.
      if (this.world.is8) listener.ready.clear();
      for (const [id, lagged] of listener.lagging) addEvent(listener.ready, id, lagged);
      listener.lagging.clear();
      // Without Comet, an event that finds no request waiting is kept.
      if (this.world.is8 || listener.waiters.size > 0) listener.addressee?.();
      listener.addressee = undefined;
    }, this.world.settings.eventLagMs).unref();
  }
}
