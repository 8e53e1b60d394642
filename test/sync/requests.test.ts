import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { contentOf } from '../../src/drive/content';
import { oxStandIn } from './servers/ox';
import type { Request } from './support/relay';
import { filesOf, manyFiles, until, World } from './support/world';

const actionsOf = (requests: Request[]) =>
  requests.map(({ url }) => /action=(\w+)/.exec(url)?.[1] ?? 'multiple');

describe('what a pass costs on OX', () => {
  const world = new World(oxStandIn('OX 8'));

  function fillDrive(folders: number, filesEach: number) {
    for (let n = 0; n < folders; n++) {
      const files = manyFiles(filesEach, `part${n % 10}/module${n}/`);
      for (const [path, content] of Object.entries(files)) world.remote.write(path, content);
    }
  }

  it('fetches 600 files in 300 folders in under 20 requests', async () => {
    fillDrive(300, 2);
    const a = await world.device({ timeScale: 1 });
    const requests = await world.requestsOf(() => a.sync());
    assert.deepEqual(a.tree(), world.remote.tree());
    assert.ok(requests.length < 20, `${actionsOf(requests)}`);
  });

  it('fetches the files one by one where archives are refused', async () => {
    fillDrive(3, 4);
    const a = await world.device();
    world.relay.judge = ({ url }) => (url.includes('action=zip') ? { status: 403 } : undefined);
    const actions = actionsOf(await world.requestsOf(() => a.sync()));
    assert.deepEqual(a.tree(), world.remote.tree());
    assert.equal(actions.filter((action) => action === 'download').length, 12);
  });

  it('fetches no large neighbour along with small new files', async () => {
    const a = await world.synced({ 'd/large': 'x'.repeat(5_000_000) });
    for (const [path, content] of Object.entries(manyFiles(8, 'd/')))
      world.remote.write(path, content);
    const before = world.relay.bytesDown;
    const actions = actionsOf(await world.requestsOf(() => a.sync()));
    assert.equal(Object.keys(filesOf(a.tree())).length, 9);
    assert.ok(!actions.includes('zipfolder') && world.relay.bytesDown - before < 50_000);
  });

  it('uploads with one request a file, and under 10 more', async () => {
    const a = await world.device({ timeScale: 1 });
    for (let n = 0; n < 30; n++) a.fill(manyFiles(3, `module${n}/`));
    const actions = actionsOf(await world.requestsOf(() => a.sync()));
    assert.equal(actions.filter((action) => action === 'upload').length, 90);
    assert.ok(actions.length < 100, `${actions}`);
  });

  it('makes one request and reads no file when nothing has changed, also after a restart', async () => {
    const a = await world.synced(manyFiles(20, 'd/'));
    // A file that was hashed in the instant of its writing is read once more.
    await setTimeout(50);
    await a.sync();
    await a.restart();
    const read: string[] = [];
    a.disk.before = (operation, path) => {
      if (operation === 'read' && !path.startsWith('/.drive')) read.push(path);
    };
    assert.deepEqual(actionsOf(await world.requestsOf(() => a.sync())), ['syncfolders']);
    assert.deepEqual(read, []);
  });

  it('sends one edit in four requests', async () => {
    const a = await world.synced(manyFiles(20, 'd/'));
    a.write('d/f1', 'edited');
    const actions = actionsOf(await world.requestsOf(() => a.sync()));
    assert.deepEqual(actions, ['syncfolders', 'syncfiles', 'upload', 'syncfolders']);
  });

  it('renames a folder in at most five requests, with no content either way', async () => {
    const a = await world.synced({ ...manyFiles(20, 'd/'), ...manyFiles(20, 'd/e/') });
    const b = await world.synced();
    a.move('d', 'renamed');
    for (const device of [a, b]) {
      const actions = actionsOf(await world.requestsOf(() => device.sync()));
      assert.ok(actions.length <= 5 && !/load|zip/.test(`${actions}`), `${actions}`);
      assert.deepEqual(device.tree(), world.remote.tree());
    }
    assert.equal(String(world.remote.read('renamed/e/f3')), 'd/e/content 3');
  });
});

describe('a server with stock limits', () => {
  const world = new World(oxStandIn('OX 8', { stockLimits: true }));

  it('takes a save during a long upload, and the progress counts the wait', async () => {
    const a = await world.device({ timeScale: 1 });
    for (let n = 0; n < 4; n++) a.fill(manyFiles(400, `module${n}/`));
    const cancel = new AbortController();
    world.afterTest(() => cancel.abort());
    a.sync({ signal: cancel.signal }).catch(() => undefined);
    await until(() => (a.drive.timeFor?.(1) ?? 0) > 0);
    await a.drive.write('/saved', contentOf(Buffer.from('saved'), a.drive.hashing), null);
    assert.equal(String(world.remote.read('saved')), 'saved');
    assert.ok(a.engine.progress!.remainingMs! > 200_000);
    assert.ok(world.server.requests.every(({ status }) => status !== 429));
  });
});
