import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { readSettings } from '../../src/sync/state/settings';
import { FolderSync } from '../../src/sync/folderSync';
import { readPairing } from '../../src/sync/state/pairing';
import { wasGivenHere } from '../../src/sync/state/provenance';
import { account } from './support/device';
import { MemoryDisk } from './support/memoryDisk';
import { oxWorld } from './support/ox';
import { filesOf } from './support/world';

const FIXTURE = 'test/fixtures/syncFolder1';
const fixture = (path: string) => fs.readFileSync(`${FIXTURE}/${path}`, 'utf8');

describe('a `.drive` folder of format 1', () => {
  const world = oxWorld();
  const files = { 'd/kept': 'kept', both: 'theirs', 'both (A)': 'mine' };

  /** Since it was written, the user has deleted the file `deleted`. */
  async function open(changed: Record<string, string> = {}) {
    const disk = new MemoryDisk();
    for (const path of fs.readdirSync(FIXTURE, { recursive: true, encoding: 'utf8' })) {
      if (fs.statSync(`${FIXTURE}/${path}`).isDirectory()) continue;
      disk.user.write(`/.drive/${path.replaceAll('\\', '/')}`, changed[path] ?? fixture(path));
    }
    for (const [path, text] of Object.entries(files)) disk.user.write(`/${path}`, text);
    for (const [path, text] of Object.entries({ ...files, deleted: 'deleted' }))
      world.remote.write(path, text);
    const engine = new FolderSync({ ...(await world.device()).engine.options, disk });
    world.afterTest(() => engine.release());
    return { disk, engine };
  }

  it('has a pair, which is written the same way today', async () => {
    const { disk } = await open({
      'pair.json': `\ufeff${fixture('pair.json').replaceAll('\n', '\r\n')}`,
    });
    assert.deepEqual(await readPairing(disk), { account, remote: '/' });
    assert.equal((await world.device()).read('.drive/pair.json'), fixture('pair.json'));
  });

  for (const [how, tail] of [
    ['whole', ''],
    ['with a torn last line', '0123456789ab [["noFile","/del'],
  ]) {
    it(`has a journal that is trusted ${how}`, async () => {
      const { engine } = await open({ state: fixture('state') + tail });
      await engine.pass();
      await engine.release();
      await engine.pass();
      const { activity, conflicts } = engine.status;
      assert.deepEqual(
        activity.map(({ kind, path }) => [kind, path]),
        [['removedThere', '/deleted']],
      );
      assert.deepEqual(conflicts, [
        { path: '/both', copy: '/both (A)', time: Date.UTC(2026, 0, 2, 12) },
      ]);
      assert.deepEqual(filesOf(world.remote.tree()), files);
    });
  }

  it('has no histories of rules, so those on disk hold unasked', async () => {
    const { disk, engine } = await open();
    const rules = '!node_modules\n*.log\n!keep.log';
    const mine = { '.oxdriveignore': rules, 'node_modules/m': 'm', 'keep.log': 'keep' };
    for (const [path, text] of Object.entries(mine)) disk.user.write(`/${path}`, text);
    world.remote.write('.oxdriveignore', rules);
    await engine.pass();
    assert.deepEqual(
      [engine.status.lapsed, filesOf(world.remote.tree())],
      [[], { ...files, ...mine }],
    );
  });

  for (const [file, expected] of Object.entries({
    state: ['/.env kept', '/.git kept', '/a.key waiting'],
    'rules.json': ['/.env kept', '/.git waiting', '/a.key waiting', '/node_modules waiting'],
  })) {
    it(`may have histories of rules in its ${file}`, async () => {
      const { disk, engine } = await open({ state: '' });
      disk.user.write(
        `/.drive/${file}`,
        fs.readFileSync(`test/fixtures/ruleHistories1/${file}`, 'utf8'),
      );
      disk.user.write('/.oxdriveignore', '!node_modules\n!.git');
      for (const path of ['.env', 'a.key', 'node_modules/m', '.git/config'])
        disk.user.write(`/${path}`, path);
      await engine.look();
      const { exclusions, lapsed } = engine.status;
      const found = [...exclusions, ...lapsed].map((item) => `${item.path} ${item.lapsed}`);
      assert.deepEqual(found.sort(), expected);
    });
  }

  it('vouches for its account on a disk without birth times, but not by its path alone', async () => {
    const disk = new MemoryDisk();
    const [stat, top] = [disk.stat.bind(disk), { birth: 0, inode: 2 }];
    disk.stat = async (path) => (path === '/' ? { ...(await stat(path))!, ...top } : stat(path));
    const pairing = { account, remote: '/' };
    const engine = new FolderSync({ ...(await world.device()).engine.options, disk });
    await engine.pair();
    await engine.pass();
    await engine.release();
    assert.equal(await wasGivenHere(disk, pairing, {}), true);
    top.inode = 3;
    assert.equal(await wasGivenHere(disk, pairing, {}), false);
  });

  it('has held and approved deletions, and vouches for its account', async () => {
    const { disk, engine } = await open({
      state: fs.readFileSync('test/fixtures/heldState1', 'utf8'),
    });
    const [pairing, settings] = [{ account, remote: '/' }, await readSettings(disk)];
    assert.equal(await wasGivenHere(disk, pairing, settings), true);
    assert.equal(await wasGivenHere(disk, pairing, { ca: '/other.pem' }), false);
    world.remote.remove('d/kept');
    await engine.pass();
    assert.deepEqual(engine.status.held, { local: [], remote: ['/deleted'] });
    assert.equal(disk.user.tree()['d/kept'], undefined);
  });

  it('has recovery copies', async () => {
    const { disk, engine } = await open();
    const copies = await engine.recoveryCopies();
    assert.deepEqual(
      copies.map(({ path, reason, time }) => [path, reason, time]),
      [
        ['/e/gone', 'removed', Date.UTC(2026, 0, 3, 12)],
        ['/d/kept', 'replaced', Date.UTC(2026, 0, 2, 12)],
      ],
    );
    await engine.recover(copies[1]);
    assert.equal(disk.user.tree()['d/kept'], 'earlier');
  });

  it("has the command line's options, and does not go on without them", async () => {
    const { disk } = await open();
    const ca = '/etc/example/ca.pem';
    assert.deepEqual(await readSettings(disk), { gitignore: true, ca, requestLimit: 500 });
    disk.user.write('/.drive/cli.json', '{ "format": 1, "gitignore": tr');
    await assert.rejects(readSettings(disk), /cli\.json is damaged.*give --gitignore/);
  });

  const header = '{"format":2}';
  const digest = createHash('sha256').update(header).digest('hex').slice(0, 12);
  for (const [file, text] of [
    ['pair.json', header],
    ['state', `${digest} ${header}\n`],
  ]) {
    it(`is left as it is when a newer version has written its ${file}`, async () => {
      const { disk, engine } = await open({ [file]: text });
      const look = () => [
        filesOf(disk.user.tree('/.drive')),
        disk.user.tree(),
        world.remote.tree(),
      ];
      disk.user.write('/.drive/.gitignore', '*\n');
      const before = look();
      await assert.rejects(engine.pair(), { kind: 'stopped', message: /Update oxdrive/ });
      assert.deepEqual(look(), before);
    });
  }
});
