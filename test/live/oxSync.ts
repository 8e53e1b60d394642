import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { oxService } from '../../src/services/ox';
import { AutoSync } from '../../src/sync/autoSync';
import { contextOf, type OpenOptions } from '../contract/backend';
import type { Scratch } from '../contract/scratch';
import { hazards } from '../hazards/hazards';
import { histories } from '../sync/ox/histories';
import { twoDevices } from '../sync/ox/twoDevices';
import { twoUsers } from '../sync/ox/twoUsers';
import { oxStandIn } from '../sync/servers/ox';
import { until, World } from '../sync/support/world';
import type { LiveAccount } from './account';
import { startControl } from './control';
import { deletionRace } from './deletionRace';
import { startFront } from './front';

/** These need rights, names or a quota that no user can give to a folder of their own. */
export const HAZARDS_LEFT_OUT = [19, 23, 28, 30];
/** A change is pushed, or found by a poll every 30 s. */
const ARRIVAL_MS = { pushed: 15_000, polled: 45_000 };

/** The sync suites of the stand-in, on a real OX server. */
export function oxSync(scratch: Scratch, live: LiveAccount) {
  const { account, secret, secondUser, quietSeconds } = live;
  const hasDrive = account.options.apiVersion !== '0';
  const apiUrl = account.url + account.options.prefix;
  let call: ReturnType<typeof startControl>;

  async function start() {
    const front = await startFront(account.url);
    const drives = [];
    async function signIn({ url = front.url, network }: OpenOptions = {}) {
      // A real server takes its time, so only the waits shrink.
      const scaled = {
        ...network,
        deadlineScale: Math.max(network?.timeScale ?? 1, 0.25),
        ...live.network,
      };
      drives.push(oxService.open({ ...account, url }, contextOf({ network: scaled }, secret)));
      return { account, drive: drives.at(-1) };
    }
    const forwarded = ['write', 'mkdir', 'remove', 'move', 'tree'].map((name) => [
      name,
      call.bind(undefined, name),
    ]);
    const server = {
      files: {
        ...Object.fromEntries(forwarded),
        read: (path: string) => Buffer.from(call('read', path)),
        stat: (path: string) => ({ id: call('id', path) }),
      },
      snapshot: () => call('tree', scratch.folder),
      restore: (tree: object) => call('restore', scratch.folder, tree),
      expireSessions() {
        for (const [id, headers] of front.sessions)
          call('get', `${apiUrl}/login?action=logout&session=${id}`, headers);
        front.sessions.clear();
      },
    };
    return {
      url: front.url,
      server,
      signIn,
      open: async (options?: OpenOptions) => (await signIn(options)).drive,
      async close() {
        await Promise.all(drives.map((drive) => drive.close()));
        front.close();
      },
    };
  }

  describe('sync on OX', () => {
    before(() => void (call = startControl(account, secret, live.network)));
    after(() => call('close'));
    const { lists, ...requests } = oxStandIn('live', hasDrive ? {} : { capabilities: [] });
    const world = new World({
      ...requests,
      // The sync calls name a folder from the pair's root.
      lists: (server, request, folder) =>
        lists(server, request, hasDrive ? folder.slice(scratch.folder.length) : folder),
      start,
      get root() {
        return scratch.folder;
      },
    } as never);

    describe('hazards', function () {
      hazards(world);
      this.tests = this.tests.filter(({ title }) => !HAZARDS_LEFT_OUT.includes(parseInt(title)));
    });
    twoDevices(world, () => ({ apiUrl, name: account.user, password: secret }), { hasDrive });
    if (hasDrive) deletionRace(world);
    if (secondUser) twoUsers(world, () => ({ apiUrl, ...secondUser }), { hasDrive });
    histories(world, live.histories);

    it(`hears of an edit after a quiet spell of ${quietSeconds} s`, async function () {
      this.timeout((quietSeconds + 300) * 1000);
      const a = await world.synced({ f: 'old' }, { timeScale: 1 });
      await a.restart({ timeScale: 1 });
      const auto = new AutoSync(a.engine);
      world.afterTest(() => auto.stop());
      auto.start();
      await sleep(quietSeconds * 1000);
      world.remote.write('f', 'new');
      const edited = performance.now();
      await until(() => a.read('f') === 'new', 120_000);
      const delay = performance.now() - edited;
      console.log(`      The edit arrived after ${(delay / 1000).toFixed(1)} s.`);
      assert.ok(delay < ARRIVAL_MS[hasDrive ? 'pushed' : 'polled']);
    });
  });
}
