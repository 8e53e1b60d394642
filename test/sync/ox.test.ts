import assert from 'node:assert/strict';
import notes from '../fixtures/oxMemory1.json';
import { directory, RawClient } from '../servers/ox/rawClient';
import { histories } from './ox/histories';
import { twoDevices } from './ox/twoDevices';
import { twoUsers } from './ox/twoUsers';
import { appPasswordStandIn, oxStandIn } from './servers/ox';
import { isAction, oxWorld } from './support/ox';
import { json } from './support/relay';
import { filesOf, World } from './support/world';

// `npm run test:live` runs the same suites on a real server.
const noDrive = oxStandIn('OX without drive', { capabilities: ['infostore'] });
for (const standIn of [oxStandIn('OX 8'), appPasswordStandIn, noDrive]) {
  describe(standIn.name, () => {
    const world = new World(standIn);
    const hasDrive = standIn !== noDrive;
    twoDevices(world, () => ({ apiUrl: world.server.apiUrl, name: 'demo', password: 'demo' }), {
      hasDrive,
    });
    twoUsers(world, () => ({ apiUrl: world.server.apiUrl, name: 'ann', password: 'ann' }), {
      hasDrive,
    });
    histories(world, { first: 1, count: 5 });
  });
}

describe('what only a stand-in can be made to do', () => {
  const world = oxWorld();

  it('outlasts a stale checksum in the cache of the server', async () => {
    const a = await world.synced({ 'd/f': 'f' });
    world.server.files.spoilChecksum('/d');
    assert.equal((await a.sync()).phase, 'inSync');
    assert.equal((await world.requestsOf(() => a.sync())).length, 1);
  });

  it('keeps a file that is acknowledged in the midst of the deletion of its folder', async () => {
    const [a, b] = [await world.synced({ 'd/old': 'old', keep: 'keep' }), await world.synced()];
    a.remove('d');
    b.write('d/new', 'new');
    world.server.configure({ duringFolderDeletion: () => b.sync() });
    for (const device of [a, b]) await device.sync();
    await world.assertAllHold({ keep: 'keep', 'd/new': 'new' }, a, b);
  });

  it('sends a file again that was acknowledged while another program deleted its folder', async () => {
    const a = await world.synced({ 'd/old': 'old', keep: 'keep' });
    a.write('d/new', 'new');
    world.server.configure({ duringFolderDeletion: () => a.sync() });
    const other = new RawClient(world.server);
    await other.login();
    await other.actions('syncfolder', {}, { originalVersion: directory('/d', { old: 'old' }) });
    await a.restart();
    await a.sync();
    await world.assertAllHold({ keep: 'keep', 'd/new': 'new' }, a);
  });

  it('acts on stored notes of version 1', async () => {
    const a = await world.synced({ copy: 'mine', held: 'old' });
    const memory = a.engine.parts.state.memory('reconciler');
    for (const [key, value] of Object.entries(notes)) memory.set(key, value);
    await memory.commit();
    await a.restart();
    world.remote.write('copy', 'theirs');
    world.server.files.lock('/held');
    a.write('held', 'edited');
    const requests = await world.requestsOf(() => a.sync());
    assert.deepEqual(a.tree(), { copy: 'theirs', 'copy (A)': 'mine', held: 'edited' });
    assert.deepEqual(
      [a.skipped, requests.filter(({ url }) => url.includes('newName=held'))],
      [['/held'], []],
    );
  });

  it('deletes no folder whose listing is refused', async () => {
    const a = await world.synced({ 'd/f': 'f', 'e/f': 'ef', keep: 'keep' });
    for (const folder of ['d', 'e']) a.remove(folder);
    const { id } = world.server.files.stat('/d');
    world.relay.judge = ({ body }) =>
      body.includes(`"parent":"${id}"`) ? { status: 500 } : undefined;
    const { skipped } = await a.sync();
    assert.deepEqual(
      [a.skipped, filesOf(world.remote.tree())],
      [['/d'], { 'd/f': 'f', keep: 'keep' }],
    );
    assert.match(skipped[0].reason, /cannot be listed/);
  });

  for (const [item, action] of [
    ['d/bad', 'syncfiles'],
    ['bad/', 'syncfolders'],
  ]) {
    it(`finds the item for which ${action} is refused, whatever the code`, async () => {
      const a = await world.synced({ 'd/f': 'f' });
      const good = { 'd/f': 'edited', 'd/g': 'g', 'd/h': 'h', 'd/e/f': 'ef' };
      a.fill({ ...good, [item]: 'bad' });
      const refusal = { error: 'Not this one.', code: 'IFO-9999' };
      world.relay.judge = (request) => {
        if (!/"clientVersions":\[[^\]]*bad"/.test(request.body)) return undefined;
        if (isAction(action)(request)) return json(refusal);
        return request.body.includes(action) ? { status: 500 } : undefined;
      };
      const { skipped } = await a.sync();
      assert.deepEqual(
        [a.skipped, filesOf(world.remote.tree())],
        [[`/${item.replace(/\/$/, '')}`], good],
      );
      assert.match(skipped[0].reason, /Not this one/);
    });
  }

  it('does not finish an upload in one piece whose bytes have changed unnoticed', async () => {
    const ann = world.server.filesOf('ann');
    ann.write('/Team/big', 'old');
    ann.share('/Team', 'demo', 'reviewer');
    const a = await world.synced({}, { remote: '/:shared/Ann Archer/Team' });
    a.write('big', 'n'.repeat(6 * 1024 ** 2));
    const read = a.disk.read.bind(a.disk);
    a.disk.read = async function* (path, start, end) {
      // Only an upload reads a range.
      for await (const chunk of read(path, start, end))
        yield start === undefined ? chunk : Buffer.alloc(chunk.length);
    };
    await a.sync();
    assert.deepEqual([a.skipped, ann.tree('/Team')], [['/big'], { big: 'old' }]);
  });
});
