import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { answerOnce, describeBothProfiles, isAction, md5, syncRoot, version } from './support/ox';
import { json } from './support/relay';
import { filesOf } from './support/world';

describeBothProfiles('the OX protocol', (world) => {
  it('takes new, changed and deleted files and folders to the other device', async () => {
    const a = await world.synced({ keep: 'keep', edit: 'old', gone: 'gone', 'd/e/f': 'f' });
    const b = await world.synced({ 'empty/': '' });
    a.fill({ edit: 'new', 'n/new': 'n', zero: '' });
    for (const path of ['gone', 'd/e']) a.remove(path);
    for (const device of [a, b]) await device.sync();
    await world.assertAllHold({ keep: 'keep', edit: 'new', 'n/new': 'n', zero: '' }, a, b);
    assert.deepEqual(
      Object.keys(b.tree())
        .filter((path) => path.endsWith('/'))
        .sort(),
      ['d/', 'empty/', 'n/'],
    );
    assert.deepEqual(
      world.server
        .trash()
        .map(({ name }) => name)
        .sort(),
      ['e', 'gone'],
    );
  });

  it('carries the time of the last change', async () => {
    const a = await world.device();
    a.write('f', 'f');
    fs.utimesSync(a.at('f'), 1_500_000_000, 1_500_000_000);
    await a.sync();
    assert.equal(fs.statSync((await world.synced()).at('f')).mtimeMs, 1_500_000_000_000);
  });

  it('agrees on folder checksums whatever the names', async () => {
    const names = ['Z', 'a', '\uff5e', '\u{1f600}', 'ä', 'a b+c&d=e#f%20', "it's", '[x]', ' lead'];
    const files = Object.fromEntries(
      names.flatMap((n) => [
        [`${n}.txt`, n],
        [`${n.trim()}/${n}`, `in ${n}`],
      ]),
    );
    const [a, b] = [await world.synced(files), await world.synced()];
    await world.assertAllHold(files, a, b);
    assert.equal((await world.requestsOf(() => b.sync())).length, 1);
  });

  it('keeps both of two edits, and the copy of a dotfile stays a dotfile', async () => {
    const a = await world.synced({ 'a.txt': 'old', '.env': 'old' });
    for (const name of ['a.txt', '.env']) {
      a.write(name, `my ${name}`);
      world.remote.write(name, `their ${name}`);
    }
    const { phase, conflicts } = await a.sync();
    assert.equal(phase, 'attention');
    assert.deepEqual(conflicts.map(({ path, copy }) => [path, copy]).sort(), [
      ['/.env', '/.env (A)'],
      ['/a.txt', '/a (A).txt'],
    ]);
    const theirs = { 'a.txt': 'their a.txt', '.env': 'their .env' };
    await world.assertAllHold({ ...theirs, 'a (A).txt': 'my a.txt', '.env (A)': 'my .env' }, a);
  });

  it('does not record a conflict copy before the server has it', async () => {
    const a = await world.synced({ f: 'old' });
    a.write('f', 'mine');
    world.remote.write('f', 'theirs');
    let isDead = false;
    world.relay.judge = (request) => {
      isDead ||= isAction('upload', 'download')(request);
      return isDead ? 'drop' : undefined;
    };
    await assert.rejects(a.sync(), { kind: 'offline' });
    world.relay.judge = undefined;
    await a.restart();
    await a.sync();
    await world.assertAllHold({ f: 'theirs', 'f (A)': 'mine' }, a);
  });

  it('keeps both when the drive changes just before the upload', async () => {
    const a = await world.synced({ f: 'old' });
    a.write('f', 'mine');
    world.relay.judge = (request) =>
      void (isAction('upload')(request) && world.remote.write('f', 'theirs'));
    const [{ path, copy }] = (await a.sync()).conflicts;
    assert.equal(path, '/f');
    await world.assertAllHold({ f: 'theirs', [copy.slice(1)]: 'mine' }, a);
  });

  it('makes no duplicate when the answer to an upload is lost', async () => {
    const a = await world.synced({ f: 'old' });
    a.fill({ f: 'edited', g: 'new' });
    world.relay.judge = (request) => (isAction('upload')(request) ? 'loseReply' : undefined);
    await a.sync().catch(() => {});
    world.relay.judge = undefined;
    assert.equal((await a.sync()).phase, 'inSync');
    await world.assertAllHold({ f: 'edited', g: 'new' }, a);
  });

  it('lets an edit beat a deletion, on either side', async () => {
    const a = await world.synced({ here: 'old here', there: 'old there' });
    a.write('here', 'edited here');
    world.remote.remove('here');
    a.remove('there');
    world.remote.write('there', 'edited there');
    await a.sync();
    await world.assertAllHold({ here: 'edited here', there: 'edited there' }, a);
  });

  it('sees no conflict in the same change on both sides', async () => {
    const a = await world.synced({ f: 'old', gone: 'gone' });
    for (const side of [a, world.remote]) {
      side.write('f', 'same');
      side.write('d/new', 'same too');
      side.remove('gone');
    }
    assert.equal((await a.sync()).phase, 'inSync');
    await world.assertAllHold({ f: 'same', 'd/new': 'same too' }, a);
  });

  it('answers a reset of everything by reading all files again', async () => {
    const a = await world.synced({ f: 'f', 'd/g': 'g' });
    await a.settle();
    const read: string[] = [];
    a.disk.before = (operation, path) => void (operation === 'read' && read.push(path));
    answerOnce(world, { syncfolders: [{ action: 'sync', reset: true }] });
    assert.equal((await a.sync()).phase, 'inSync');
    assert.deepEqual(read.sort(), ['/d/g', '/f']);
  });

  it('answers the reset of a folder by merging it, with no deletes', async () => {
    const a = await world.synced({ here: 'here', there: 'there' });
    a.remove('here');
    world.remote.remove('there');
    answerOnce(world, { syncfolders: [{ ...syncRoot[0], reset: true }] });
    await a.sync();
    await world.assertAllHold({ here: 'here', there: 'there' }, a);
  });

  it('stops at `stop`, before the actions that follow, and names the path', async () => {
    const a = await world.synced({ 'd/f': 'f', 'e/f': 'ef' });
    const [d, e] = ['/d', '/e'].map((path) => ({ path, checksum: md5('') }));
    const stop = { action: 'error', newVersion: d, stop: true, error: { code: 'DRV-0027' } };
    answerOnce(world, { syncfolders: [stop, { action: 'remove', version: e }] });
    await assert.rejects(a.sync(), { kind: 'stopped', message: /^\/d: .*DRV-0027/ });
    assert.equal(a.engine.status.phase, 'paused');
    assert.equal(a.read('e/f'), 'ef');
    assert.equal((await a.sync()).phase, 'inSync');
  });

  it("stops with the server's words at its limit on folders", async () => {
    world.server.configure({ limits: { maxDirectories: 2 } });
    const a = await world.device();
    a.fill({ 'a/': '', 'b/': '', 'c/': '' });
    await assert.rejects(a.sync(), { kind: 'stopped', message: /DRV-0035/ });
  });

  it('sets a folder aside that is over the limit on files, and syncs the rest', async () => {
    world.server.configure({ limits: { maxFilesPerDirectory: 2 } });
    const a = await world.device();
    const files = { 'd/a': 'a', 'd/b': 'b', 'd/c': 'c', 'e/f': 'f' };
    a.fill(files);
    const { skipped } = await a.sync();
    assert.deepEqual(a.skipped, ['/d']);
    assert.match(skipped[0].reason, /DRV-0036/);
    assert.deepEqual([filesOf(a.tree()), filesOf(world.remote.tree())], [files, { 'e/f': 'f' }]);
  });

  it('sets a folder aside at which the server has found a loop', async () => {
    const a = await world.synced({ 'd/f': 'f' });
    a.write('e/new', 'new');
    const newVersion = { path: '/d', checksum: md5('') };
    const stop = { action: 'error', newVersion, stop: true, error: { code: 'DRV-0026' } };
    answerOnce(world, { syncfolders: [stop] });
    assert.match((await a.sync()).skipped[0].reason, /failed again and again/);
    assert.deepEqual([a.skipped, String(world.remote.read('e/new'))], [['/d'], 'new']);
  });

  it('passes on a warning, and goes on', async () => {
    const a = await world.synced();
    const error = { code: 'DRV-0029', error: 'An update is available.' };
    answerOnce(world, { syncfolders: [{ action: 'error', error }] });
    const { phase, activity } = await a.sync();
    assert.equal(phase, 'inSync');
    assert.match(activity[0].detail!, /An update is available/);
  });

  it('waits for a busy server, and blames no item', async () => {
    const a = await world.synced({ f: 'f' });
    world.server.configure({ busy: true });
    await assert.rejects(a.sync(), { kind: 'throttled' });
    assert.deepEqual([a.engine.status.phase, a.skipped], ['retrying', []]);
  });

  it('names a file that never matches its checksum, and syncs the rest', async () => {
    world.server.files.write('/d/bad', 'bytes', { md5: md5('other bytes') });
    world.remote.write('d/good', 'good');
    const a = await world.device();
    const { skipped } = await a.sync();
    assert.deepEqual(a.skipped, ['/d/bad']);
    assert.match(skipped[0].reason, /does not settle.*checksum/);
    assert.deepEqual(filesOf(a.tree()), { 'd/good': 'good' });
    assert.deepEqual(fs.readdirSync(a.at('.drive/tmp')), []);
  });

  it('names a folder on which the server keeps disagreeing', async () => {
    const a = await world.synced({ 'd/f': 'f' });
    const data = [{ action: 'sync', version: { path: '/d', checksum: md5('other') } }];
    world.relay.judge = (request) =>
      isAction('syncfolders')(request) ? json({ data }) : undefined;
    const { skipped } = await a.sync();
    assert.deepEqual(a.skipped, ['/d']);
    assert.match(skipped[0].reason, /does not settle/);
  });

  it('gives up on a server that asks again and again', async () => {
    const a = await world.synced();
    world.relay.judge = () => json({ data: [{ action: 'sync' }] });
    const requests = await world.requestsOf(() => assert.rejects(a.sync(), /does not settle/));
    assert.ok(requests.length < 12);
  });

  it('does not let a rename by the server replace a file that is new here', async () => {
    const a = await world.synced({ f: 'f' });
    a.write('g', 'precious');
    const edit = { action: 'edit', version: version('f', 'f'), newVersion: version('g', 'f') };
    answerOnce(world, { syncfolders: syncRoot, syncfiles: [edit] });
    await a.sync();
    await world.assertAllHold({ f: 'f', g: 'precious' }, a);
  });

  it('makes no conflicts after a crash between the rename of a folder and its record', async () => {
    const a = await world.synced({ 'd/f': 'old', 'd/e/g': 'old too' });
    world.remote.move('d', 'moved');
    world.remote.write('moved/e/g', 'new');
    a.disk.before = (operation) => {
      if (operation === 'write' && fs.existsSync(a.at('moved'))) throw new Error('Crashed.');
    };
    await assert.rejects(a.sync(), /Crashed/);
    await a.restart();
    a.disk.before = undefined;
    await a.sync();
    await world.assertAllHold({ 'moved/f': 'old', 'moved/e/g': 'new' }, a);
  });

  it('can be cancelled in a transfer, and goes on later', async () => {
    const a = await world.device();
    a.write('f', 'f');
    const cancel = new AbortController();
    world.relay.judge = (request) =>
      isAction('upload')(request) ? (cancel.abort(), 'stall') : undefined;
    await assert.rejects(a.sync({ signal: cancel.signal }), { name: 'AbortError' });
    assert.deepEqual([a.engine.status.problem, a.skipped], [undefined, []]);
    assert.notEqual(a.engine.status.phase, 'inSync');
    world.relay.judge = undefined;
    await a.sync();
    await world.assertAllHold({ f: 'f' }, a);
  });
});
