import assert from 'node:assert/strict';
import type { OxServer } from '../../../src/demo/types';
import type { Drive } from '../../../src/drive/drive';
import type { ChangeEvent } from '../../../src/drive/parts';
import { until } from '../../contract/scratch';
import { save, useOx } from './setup';

/** A minute lasts 1.2 s. */
const timeScale = 0.02;
const listens = (server: OxServer) => server.requests.filter((r) => r.action === 'listen').length;
const names = (events: ChangeEvent[], folder: string) => () =>
  events.some(({ folders }) => folders?.includes(folder));

async function watch(drive: Drive, folder = '/') {
  const events: ChangeEvent[] = [];
  drive.changes.watch(folder, (event) => events.push(event));
  await until(() => events.length > 0);
  events.length = 0;
  return events;
}

describe('Listening to OX', () => {
  const { start, relayTo } = useOx();

  it('keeps a call waiting through a long quiet, behind a proxy that cuts a silent one', async () => {
    const { server, open } = await start();
    const relay = await relayTo(server.url);
    const states: string[] = [];
    const network = { timeScale, deadlineScale: 1 };
    const drive = await open({ url: relay.url, network, onState: (state) => states.push(state) });
    // The proxy counts in calls, not in time: it cuts one when the next but one arrives.
    const cuts: (() => void)[] = [];
    relay.meddle = ({ url }, pass) => {
      if (url.searchParams.get('action') !== 'listen') return pass();
      cuts.at(-2)?.();
      return Promise.race([
        pass(),
        new Promise<undefined>((cut) => cuts.push(() => cut(undefined))),
      ]);
    };
    server.files.mkdir('/a');
    server.clearRequests();
    const events = await watch(drive);
    await until(() => listens(server) >= 3);
    assert.deepEqual([events, states], [[], ['online']]);
    assert.ok(server.requests.length <= 2 * listens(server), 'two requests a minute');
    server.files.write('/a/f', 'x');
    await until(() => events.length > 0);
  });

  it('has the watchers look after a call that the server ended early, since it swallows an event', async () => {
    const { server, open } = await start({ listenHoldMs: 50 });
    const events = await watch(await open({ network: { timeScale: 0.1, deadlineScale: 1 } }));
    await until(() => events.length > 0);
    assert.deepEqual(events[0], { own: false });
    assert.ok(listens(server) <= 4);
  });

  it('needs no look after a call that ends on time, on a server without Comet', async () => {
    const { server, open } = await start({ profile: 'api8' });
    const events = await watch(await open({ network: { timeScale, deadlineScale: 1 } }));
    await until(() => listens(server) >= 3);
    assert.deepEqual(events, []);
  });

  it('misses no folder when the server keeps only the last of several events', async () => {
    const { server, open } = await start();
    for (const folder of ['/a', '/b', '/c']) server.files.mkdir(folder);
    const drive = await open();
    const events = await watch(drive, '/b');
    // Each answer brings two more changes, before the next call can have arrived.
    let rounds = 0;
    drive.changes.watch('/', () => {
      if (++rounds === 2) {
        server.files.write('/b/f', 'x');
        setTimeout(() => server.files.write('/c/f', 'x'), 20);
      } else if (rounds === 1) server.files.write('/a/g', 'x');
    });
    server.files.write('/a/f', 'x');
    await until(() => server.files.exists('/c/f') && events.length > 0, 10_000);
  });

  it('tells the watcher of a translated name of changes in the standard folder', async () => {
    const { server, open } = await start({ language: 'de_DE', standardFolders: true });
    const drive = await open();
    const events = await watch(drive, '/Musik');
    server.files.write('/Music/a.mp3', 'x');
    await until(names(events, '/Musik'), 10_000);
    events.length = 0;
    await save(drive, '/Music/b.mp3', 'x');
    assert.deepEqual(events[0], { folders: ['/Musik'], own: true });
  });
});
