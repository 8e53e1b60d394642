import { DirectFiles, userNamed } from './directFiles';
import { totpCode } from './modules/multifactor';
import { loadImage, takeImage } from './store/image';
import { compareText } from './store/names';
import { publicId } from './store/nodes';
import { ann } from './store/people';
import { childrenOf } from './store/trash';
import type { OxServer, Snapshot } from './types';
import type { World } from './world';

/** What a test can do to a running server. */
export function controlOf(world: World, port: number, close: () => Promise<void>): OxServer {
  const { store } = world;
  const snapshots = new WeakMap<Snapshot, ReturnType<typeof takeImage>>();
  let spoolIsShared = false;
  const filesOf = (name: string, root: 'homeId' | 'trashId'): DirectFiles => {
    const user = userNamed(name);
    return new DirectFiles(world, user, user[root]);
  };

  return {
    url: world.url,
    get apiUrl() {
      return world.url + world.settings.prefix;
    },
    port,
    files: filesOf('demo', 'homeId'),
    publicFiles: new DirectFiles(world, ann, publicId),
    requests: world.requests,
    outbox: world.outbox,
    filesOf: (user) => filesOf(user, 'homeId'),
    trashFiles: (user = 'demo') => filesOf(user, 'trashId'),
    trash: (user = 'demo') =>
      childrenOf(store.folder(userNamed(user).trashId))
        .map(({ name, kind, origin }) => ({
          name,
          kind,
          origin: `/${origin?.names.join('/') ?? ''}`,
        }))
        .sort((a, b) => compareText(a.name, b.name)),
    clearRequests: () => void world.requests.splice(0),
    configure: (settings) => world.configure(settings),
    setQuota(quota, user = 'demo') {
      store.quotas.set(userNamed(user).id, { ...quota });
      store.nextSequence();
    },
    sessions: () => world.sessions.live().map(({ id }) => id),
    expireSessions() {
      for (const session of world.sessions.live()) world.sessions.close(session);
    },
    waitingListeners: () => world.listeners.waiting,
    totpCode: () => totpCode(world.now()),
    now: world.now,
    advanceClock(ms) {
      world.clockOffset += ms;
    },
    snapshot() {
      const snapshot = { takenAt: world.now() };
      snapshots.set(snapshot, takeImage(store));
      spoolIsShared = true;
      return snapshot;
    },
    restore(snapshot) {
      const saved = snapshots.get(snapshot);
      if (!saved) throw new Error('That snapshot is of another server.');
      loadImage(store, saved.image, (md5) => saved.contents.get(md5));
      store.nextSequence();
      world.listeners.announceEverything();
    },
    reset() {
      store.clear();
      store.addStandardFolders();
      world.listeners.clear();
      world.requestLimiter.clear();
      world.loginLimiter.clear();
      world.histories.clear();
      world.wrongCopies.clear();
      world.requests.length = 0;
      world.outbox.length = 0;
      if (!spoolIsShared) world.spool.clear();
    },
    close,
  };
}
