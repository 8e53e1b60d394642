import assert from 'node:assert/strict';
import * as limits from '../../src/sync/limits';
import { answerOnce, carriesContent, oxWorld, syncRoot, version } from './support/ox';
import { filesOf } from './support/world';

describe('past a limit', () => {
  const world = oxWorld();

  it('a local file is skipped unread, and its synced version stays', async () => {
    const a = await world.synced({ huge: 'small at first' });
    const list = a.disk.list.bind(a.disk);
    const size = limits.MAX_FILE_BYTES + 1;
    a.disk.list = async (path) =>
      (await list(path)).map((entry) =>
        entry.name === 'huge' ? { ...entry, stat: { ...entry.stat!, size } } : entry,
      );
    a.disk.before = (operation, path) => assert.notEqual(`${operation} ${path}`, 'read /huge');
    assert.deepEqual((await a.sync()).skipped, [
      { path: '/huge', kind: 'file', reason: 'It is larger than 250 GB.' },
    ]);
    assert.deepEqual(world.remote.tree(), { huge: 'small at first' });
  });

  it('a remote file is skipped without a download', async () => {
    const a = await world.synced();
    const download = {
      action: 'download',
      newVersion: version('huge', 'x'),
      totalLength: limits.MAX_FILE_BYTES + 1,
    };
    answerOnce(world, { syncfolders: syncRoot, syncfiles: [download] });
    assert.deepEqual((await world.requestsOf(() => a.sync())).filter(carriesContent), []);
    assert.equal(a.engine.status.skipped[0].reason, 'It is larger than 250 GB.');
  });

  it('a folder that lies too deep is skipped on either side, and the last level syncs', async () => {
    const deepest = 'd/'.repeat(limits.MAX_DEPTH);
    world.remote.write(`${deepest}there/f`, 'there');
    const a = await world.device();
    a.fill({ [`${deepest}here/f`]: 'here', [`${deepest}f`]: 'fits' });
    for (const { reason } of (await a.sync()).skipped)
      assert.match(reason, /more than 100 folders deep/);
    assert.deepEqual(a.skipped, [`/${deepest}here`, `/${deepest}there`]);
    assert.deepEqual(filesOf(world.remote.tree()), {
      [`${deepest}there/f`]: 'there',
      [`${deepest}f`]: 'fits',
    });
  });

  it('too many files stop the pass before one is read or a request is made', async () => {
    const a = await world.synced({ f: 'f' });
    const stat = (await a.disk.stat('/f'))!;
    a.disk.list = async () =>
      Array.from({ length: limits.MAX_FILES + 1 }, (_, index) => ({ name: `${index}`, stat }));
    const refusal = { kind: 'stopped', message: /more than 500,000 files/ };
    assert.deepEqual(await world.requestsOf(() => assert.rejects(a.sync(), refusal)), []);
  });

  it('an ignore file stops all else in its folder', async () => {
    const a = await world.device();
    a.fill({ '.oxdriveignore': '#'.repeat(limits.MAX_IGNORE_FILE_BYTES + 1), f: 'f' });
    assert.match((await a.sync()).skipped[0].reason, /\.oxdriveignore.* is over 1 MB/);
    assert.deepEqual(Object.keys(world.remote.tree()), ['.oxdriveignore']);
  });

  it('a name that is too long for this disk stays on the drive', async () => {
    const long = '語'.repeat(200);
    const a = await world.synced();
    world.remote.write(long, 'long');
    world.remote.write('short', 'short');
    await a.sync();
    await a.sync();
    assert.deepEqual(world.remote.tree(), { [long]: 'long', short: 'short' });
    // Linux counts bytes, and other systems count characters.
    if (a.tree()[long] === undefined) assert.match(a.engine.status.skipped[0].reason, /too long/);
    assert.equal(a.read('short'), 'short');
  });

  it("a file that is over the server's own limit is skipped, and smaller ones are sent", async () => {
    world.server.configure({ limits: { maxUploadSize: 100 } });
    const a = await world.device();
    a.fill({ large: 'x'.repeat(101), small: 'small' });
    assert.match((await a.sync()).skipped[0].reason, /larger than the server accepts/);
    assert.deepEqual(world.remote.tree(), { small: 'small' });
  });
});
