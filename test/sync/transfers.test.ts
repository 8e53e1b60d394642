import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import type { Device } from './support/device';
import { carriesContent, describeBothProfiles, isAction, oxWorld } from './support/ox';
import { filesOf, manyFiles, until } from './support/world';

describeBothProfiles('renames and known content', (world) => {
  const files = { f: 'first', g: 'second', 'd/h': 'third', 'd/e/i': 'fourth', 'x/j': 'fifth' };
  const changes: Record<string, (device: Device) => void> = {
    'a renamed file': (a) => a.move('f', 'renamed'),
    'a change of case': (a) => a.move('f', 'F'),
    'a file moved to another folder': (a) => a.move('f', 'x/f'),
    'a file moved to a new folder': (a) => a.move('f', 'new/deep/f'),
    'a file moved over another': (a) => a.move('f', 'g'),
    'two swapped files': (a) => (a.move('f', 't'), a.move('g', 'f'), a.move('t', 'g')),
    'a renamed folder': (a) => a.move('d', 'renamed'),
    'a folder moved into another': (a) => a.move('d', 'x/d'),
    'two swapped folders': (a) => (a.move('d', 't'), a.move('x', 'd'), a.move('t', 'x')),
    'a copied folder': (a) => fs.cpSync(a.at('d'), a.at('copy'), { recursive: true }),
  };
  for (const [name, change] of Object.entries(changes)) {
    it(`${name} moves no bytes, up or down`, async () => {
      const [a, b] = [await world.synced(files), await world.synced()];
      change(a);
      const expected = filesOf(a.tree());
      const requests = await world.requestsOf(() => a.sync().then(() => b.sync()));
      assert.deepEqual(requests.filter(carriesContent), []);
      await world.assertAllHold(expected, a, b);
    });
  }

  it('a renamed file or folder stays the same item on the drive', async () => {
    const a = await world.synced(files);
    const idOf = (path: string) => world.server.files.stat(path).id;
    const before = ['/f', '/d/e/i'].map(idOf);
    a.move('f', 'renamed');
    a.move('d', 'x/moved');
    await a.sync();
    assert.deepEqual(['/renamed', '/x/moved/e/i'].map(idOf), before);
  });

  it('equal files travel once, and a folder that is there already not at all', async () => {
    const twins = { a: 'same', b: 'same', 'd/c': 'same', 'e/c': 'same' };
    const countOf = async (sync) => (await world.requestsOf(sync)).filter(carriesContent).length;
    assert.equal(await countOf(() => world.synced(twins)), 1);
    assert.equal(await countOf(() => world.synced()), 1);
    assert.equal(await countOf(() => world.synced(twins)), 0);
  });
});

describeBothProfiles('answers that are cut without a word', (world) => {
  it('fetches all of 503 files in one folder', async () => {
    const files = manyFiles(503);
    for (const [path, text] of Object.entries(files)) world.remote.write(path, text);
    await world.assertAllHold(files, await world.synced());
  });

  it('fetches all of 1,003 folders', async () => {
    for (let index = 0; index < 1003; index++) world.server.files.mkdir(`/d${index}`);
    world.remote.write('d999/last', 'last');
    await world.assertAllHold({ 'd999/last': 'last' }, await world.synced());
  });

  it('sends, moves and deletes everything when each answer holds only a few actions', async () => {
    world.server.configure({ limits: { maxFileActions: 3, maxDirectoryActions: 3 } });
    const folders = Array.from({ length: 20 }, (_, index) => manyFiles(1, `top/d${index}/`));
    const a = await world.synced(Object.assign(manyFiles(30), ...folders));
    const b = await world.synced();
    await world.assertAllHold(filesOf(a.tree()), a, b);
    for (let index = 0; index < 20; index++) {
      if (index % 2) a.remove(`top/d${index}`);
      else a.move(`top/d${index}`, `moved${index}`);
      if (index % 2) a.remove(`f${index}`);
      else a.move(`f${index}`, `z${index}`);
    }
    const expected = filesOf(a.tree());
    for (const device of [a, b]) await device.sync();
    await world.assertAllHold(expected, a, b);
  });
});

describe('transfers', () => {
  const world = oxWorld();

  it('sends all of 503 files and 1,003 folders', async () => {
    // Equal content, which the server copies: the cut is in its answers, not in the transfers.
    const files = Object.fromEntries(Object.keys(manyFiles(503)).map((name) => [name, 'same']));
    const folders = Array.from({ length: 1003 }, (_, index) => [`d${index}/`, '']);
    const a = await world.synced({ ...files, ...Object.fromEntries(folders) });
    await world.assertAllHold(files, a);
  });

  it('fetches all of a tree whose folders fill many answers', async () => {
    world.server.configure({ limits: { maxDirectoryActions: 200 } });
    for (let index = 0; index < 1100; index++) world.server.files.mkdir(`/top/d${index}`);
    await world.assertAllHold({}, await world.synced());
  });

  it('run side by side, and report progress', async () => {
    const a = await world.device({ parallelTransfers: 3 });
    a.fill(manyFiles(5));
    let [waiting, open] = [0, () => {}];
    const gate = new Promise<undefined>((resolve) => (open = () => resolve(undefined)));
    world.relay.judge = (request) => (isAction('upload')(request) ? (waiting++, gate) : undefined);
    const pass = a.sync();
    await until(() => waiting === 3);
    const { files, filesDone, bytes, active } = a.engine.status.progress!;
    open();
    assert.deepEqual([files, filesDone, bytes, active.length], [5, 0, 45, 3]);
    assert.equal((await pass).progress, undefined);
  });

  it('start afresh when the kept part of a download is wrong', async () => {
    const content = Buffer.alloc(2 * 1024 ** 2, 'content');
    world.remote.write('big', content);
    const a = await world.device();
    let isDead = false;
    world.relay.judge = (request) => {
      if (isDead) return 'drop';
      isDead = isAction('download')(request);
      return isDead ? { cutReplyAfter: 500_000 } : undefined;
    };
    await assert.rejects(a.sync(), { kind: 'offline' });
    world.relay.judge = undefined;
    const [part] = fs.readdirSync(a.at('.drive/tmp'));
    a.write(`.drive/tmp/${part}`, 'something else');
    assert.equal((await a.sync()).phase, 'inSync');
    assert.ok(fs.readFileSync(a.at('big')).equals(content));
  });
});
