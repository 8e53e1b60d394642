import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { RawClient } from '../../servers/ox/rawClient';
import type { Device } from '../support/device';
import { isAction, version } from '../support/ox';
import { filesOf, manyFiles, type World } from '../support/world';
import type { Login } from './colleague';

/** Each pair also holds a file that no test touches. */
const withKeep = (files: Record<string, string>) => ({ ...files, keep: 'keep' });

/** What OX's own ways of copying, moving and naming make hard. These run on a real server too. */
export function twoDevices(world: World, login: () => Login, { hasDrive = true } = {}) {
  async function both(files: Record<string, string>) {
    const options = { timeScale: 1 };
    return [await world.synced(withKeep(files), options), await world.synced({}, options)];
  }
  async function inTurn(...devices: Device[]) {
    for (const device of devices) await device.sync();
  }

  describe('content that moves between names', () => {
    const logs = { log: 'L0', 'log.1': 'L1', 'log.2': 'L2' };
    const cases: [string, Record<string, string>, string, Record<string, string>?][] = [
      [
        'a replacement with a backup',
        { conf: 'old', 'conf.new': 'new' },
        'conf>conf.old conf.new>conf',
      ],
      ['a rotation', logs, 'log.2>log.3 log.1>log.2 log>log.1', { log: 'fresh' }],
      ['a rotation without a new head', logs, 'log.2>log.3 log.1>log.2 log>log.1'],
      ['renumbering downwards', { 2: 'two', 3: 'three', 4: 'four' }, '2>1 3>2 4>3'],
      ['a ring of three', { a: 'A', b: 'B', c: 'C' }, 'a>t b>a c>b t>c'],
      ['a swap beside a deleted twin', { a: 'A', b: 'B', c: 'B' }, 'a>t c>a t>b'],
      ['a swap beside a copy', { a: 'A', b: 'B' }, 'a>t b>a t>b', { z: 'A' }],
      [
        'a backup in another folder',
        { 'd/conf': 'old', 'd/new': 'new', 'z/f': 'f' },
        'd/conf>z/conf d/new>d/conf',
      ],
    ];
    for (const [title, before, moves, written = {}] of cases) {
      it(`arrives under the right names after ${title}`, async () => {
        const [a, b] = await both(before);
        for (const move of moves.split(' ')) a.move(...(move.split('>') as [string, string]));
        a.fill(written);
        const wanted = filesOf(a.tree());
        await inTurn(a, b);
        await world.assertAllHold(wanted, a, b);
        assert.deepEqual(await a.recoverable(), []);
      });
    }

    it('keeps a backup right whose source is replaced under another spelling', async () => {
      const [a, b] = await both({ a: 'old', b: 'new' });
      a.move('a', 'z');
      a.move('b', 'A');
      await inTurn(a, b);
      await world.assertAllHold(withKeep({ A: 'new', z: 'old' }), a, b);
    });

    if (!hasDrive) return;

    it('is right where the new name is one that the drive has just deleted', async () => {
      const [a, b] = await both({ a: 'A', b: 'B', z: 'Z' });
      world.remote.remove('z');
      a.move('a', 'z');
      a.move('b', 'a');
      await inTurn(a, b);
      await world.assertAllHold(withKeep({ a: 'B', z: 'A' }), a, b);
    });

    for (const [title, name, copy] of [
      ['a new file', 'new'],
      ['a conflict', 'f', 'f (A)'],
      ["a dotfile's conflict", '.env', '.env (A)'],
    ]) {
      it(`sends the right bytes for ${title} where an earlier wrong copy would spread`, async () => {
        // As 0.1.0 did, in one request. The content is new to a real server each time.
        const [old, next] = [`old ${randomUUID()}`, `next ${randomUUID()}`];
        const [a] = await both({ conf: old, 'conf.new': next, ...(copy && { [name]: 'base' }) });
        const body = {
          originalVersions: [version('conf', old), version('conf.new', next)],
          clientVersions: [version('conf', next), version('conf.old', old)],
        };
        const { account } = await world.started.signIn();
        const raw = new RawClient({ apiUrl: login().apiUrl, files: {} } as never);
        await raw.login({ name: login().name, password: login().password });
        const root =
          world.standIn.root === '/'
            ? account.options.homeId
            : world.server.files.stat(world.standIn.root).id;
        await raw.actions('syncfiles', { root, path: '/' }, body);
        await raw.send('login', 'logout');
        await a.sync();
        assert.equal(a.read('conf.old'), next);
        if (copy) world.remote.write(name, 'theirs');
        a.write(name, old);
        await a.sync();
        const damaged = { conf: next, 'conf.old': next, [name]: 'theirs' };
        await world.assertAllHold(withKeep({ ...damaged, [copy ?? name]: old }), a);
      });
    }

    it('renumbers 30 files without an upload, in a dozen requests', async () => {
      const [a] = await both(manyFiles(30));
      for (let n = 29; n >= 0; n--) a.move(`f${n}`, `f${n + 1}`);
      const wanted = filesOf(a.tree());
      const requests = await world.requestsOf(() => a.sync());
      assert.deepEqual(requests.filter(isAction('upload')), []);
      assert.ok(requests.length <= 12, `${requests.length} requests`);
      await world.assertAllHold(wanted, a);
    });

    it('takes no download that contradicts a copy, also after a restart', async () => {
      const [a] = await both({ source: 'mine' });
      a.write('copy', 'mine');
      const cancel = new AbortController();
      let rounds = 0;
      world.relay.judge = (request) =>
        isAction('syncfolders')(request) && ++rounds === 2 ? (cancel.abort(), 'stall') : undefined;
      await assert.rejects(a.sync({ signal: cancel.signal }));
      world.relay.judge = undefined;
      world.remote.write('copy', 'other bytes');
      await a.restart();
      await a.sync();
      await world.assertAllHold(
        withKeep({ source: 'mine', copy: 'other bytes', 'copy (A)': 'mine' }),
        a,
      );
    });
  });

  describe('names and edits', () => {
    it('sends several edits side by side in a new pair', async () => {
      const [a, b] = await both(manyFiles(6));
      const edits = Object.fromEntries(
        Object.keys(manyFiles(6)).map((name) => [name, `new ${name}`]),
      );
      a.fill(edits);
      assert.equal((await a.sync()).phase, 'inSync');
      await b.sync();
      await world.assertAllHold(withKeep(edits), a, b);
    });

    it('does not merge the folders " a" and "a"', async () => {
      const [a] = await both({ 'a/f': 'plain' });
      a.fill({ ' a/f': 'spaced', ' a/g': 'g' });
      await inTurn(a, a);
      assert.deepEqual(a.skipped, ['/ a']);
      assert.deepEqual(
        filesOf(a.tree()),
        withKeep({ 'a/f': 'plain', ' a/f': 'spaced', ' a/g': 'g' }),
      );
      assert.deepEqual(filesOf(world.remote.tree()), withKeep({ 'a/f': 'plain' }));
    });

    const long = 'n'.repeat(251);
    for (const [name, copy] of [
      ['.env', '.env (A)'],
      [`${long}.txt`, `${long.slice(4)} (A).txt`],
    ]) {
      for (const mine of ['new to the drive', 'keep']) {
        const content = mine === 'keep' ? 'content that the drive has' : 'new content';
        it(`names the conflict copy of ${name.slice(0, 8)} itself, with ${content}`, async () => {
          const [a, b] = await both({ [name]: 'old' });
          b.write(name, 'theirs');
          a.fill({ [name]: mine, other: 'other' });
          await inTurn(b, a, b);
          assert.deepEqual(
            a.engine.status.conflicts.map((conflict) => conflict.copy),
            [`/${copy}`],
          );
          await world.assertAllHold(
            withKeep({ [name]: 'theirs', [copy]: mine, other: 'other' }),
            a,
            b,
          );
        });
      }
    }
  });

  describe('folders', () => {
    it('keeps only the new file of a folder that was deleted elsewhere', async () => {
      const [a, b] = await both({ ...manyFiles(3, 'd/'), 'd/e/f': 'f' });
      b.remove('d');
      a.write('d/new', 'new');
      await inTurn(b, a, b);
      await world.assertAllHold(withKeep({ 'd/new': 'new' }), a, b);
    });

    it('keeps a file whose folder is deleted just as its upload is acknowledged', async () => {
      const [a] = await both({ 'd/old': 'old' });
      a.write('d/new', 'new');
      let isSent = false;
      world.relay.judge = (request) => {
        if (isSent) world.relay.judge = void world.remote.remove('d');
        isSent = world.standIn.writes(request);
        return undefined;
      };
      await a.sync();
      // Without `drive`, a pass ends with its last upload.
      if (world.relay.judge) return assert.equal(String(world.remote.read('d/new')), 'new');
      await world.assertAllHold(withKeep({ 'd/new': 'new' }), a);
    });

    if (!hasDrive) return;

    it('brings back what arrives between the last look into a folder and its deletion', async () => {
      const [a, b] = await both({ 'd/old': 'old', 'd/e/old': 'old too' });
      const late = { 'd/e/late': 'late', 'd/e/old': 'edited', 'd/new/late': 'late too' };
      a.remove('d');
      b.fill(late);
      world.relay.judge = async (request) => {
        if (!world.standIn.deletesFolder(request)) return undefined;
        world.relay.judge = undefined;
        await b.sync();
      };
      await inTurn(a, b);
      await world.assertAllHold(withKeep(late), a, b);
    });

    const project = { ...manyFiles(5, 'p/'), ...manyFiles(5, 'p/src/') };
    const moves: [string, Record<string, string>, string, string, string?][] = [
      ['is renamed, and edited at its top', project, 'q', 'q/f1'],
      ['has no subfolder, and is renamed and edited', manyFiles(5, 'p/'), 'q', 'q/f1'],
      ['has no direct files, and moves into a new folder', manyFiles(5, 'p/src/'), 'P2/p', 'keep'],
      ['has no file yet, and is renamed', { 'p/': '' }, 'q', 'keep'],
      ['is renamed while edited here', project, 'q', 'keep', 'p/f2'],
      ['is renamed while edited here, further down', project, 'q', 'keep', 'p/src/f2'],
    ];
    for (const [title, files, to, theirs, mine] of moves) {
      it(`takes .git along when its project ${title}`, async () => {
        const [a, b] = await both(files);
        b.write('p/.git/HEAD', 'head');
        if (mine) b.write(mine, 'mine');
        a.move('p', to);
        await a.sync();
        a.write(theirs, 'theirs');
        await inTurn(a, b, a);
        assert.deepEqual(b.engine.status.excluded, [`/${to}/.git`]);
        if (mine) assert.equal(a.read(mine.replace('p', to)), 'mine');
        b.remove(`${to}/.git`);
        assert.deepEqual([b.tree(), 'p/' in a.tree()], [a.tree(), false]);
      });
    }

    it('leaves .git where it is when its project is deleted and another one is made', async () => {
      const [a, b] = await both({ 'p/src/f': 'f' });
      b.write('p/.git/HEAD', 'head');
      a.remove('p');
      a.write('other/lib/g', 'g');
      await inTurn(a, b);
      assert.deepEqual(filesOf(b.tree()), withKeep({ 'p/.git/HEAD': 'head', 'other/lib/g': 'g' }));
    });

    it('pauses while its folder is in the trash, and merges with one that is made again', async () => {
      const a = await world.synced({ f: 'f' }, { remote: world.remote.at('root'), timeScale: 1 });
      world.remote.remove('root');
      await assert.rejects(a.sync(), { kind: 'remoteMissing' });
      await a.restart();
      await assert.rejects(a.sync(), { kind: 'remoteMissing' });
      world.remote.write('root/g', 'g');
      assert.equal((await a.sync()).phase, 'inSync');
      assert.deepEqual(
        [a.tree(), filesOf(world.remote.tree())],
        [
          { f: 'f', g: 'g' },
          { 'root/f': 'f', 'root/g': 'g' },
        ],
      );
    });
  });
}
