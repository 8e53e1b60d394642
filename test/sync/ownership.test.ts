import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { mock } from 'node:test';
import { NodeDisk } from '../../src/sync/disk/nodeDisk';
import { FolderSync } from '../../src/sync/folderSync';
import { createLayout } from '../../src/sync/state/layout';
import { lockFolder } from '../../src/sync/state/lock';
import { Folder } from './support/device';
import { oxWorld } from './support/ox';
import { filesOf, until } from './support/world';

describe("a folder's lock", () => {
  const BEAT_MS = 100;
  let folder: Folder;
  let disk: NodeDisk;
  let host: string;
  const owners = () => fs.readdirSync(folder.at('.drive/lock'));

  beforeEach(async () => {
    folder = new Folder();
    disk = new NodeDisk(folder.root);
    await createLayout(disk);
    const lock = await lockFolder(disk);
    [host] = owners()[0].split('-');
    await lock.release();
  });
  afterEach(() => folder.dispose());

  /** Returns the function that gives its sign of life. */
  function leaveLock(host: string, pid: number, start: number, ageMs = 0) {
    const path = `.drive/lock/${host}-${pid}-${start}-0a1b2c3d`;
    folder.write(path, '');
    const time = new Date(Date.now() - ageMs);
    fs.utimesSync(folder.at(path), time, time);
    return () => folder.write(path, '');
  }

  async function assertTakesOver(heartbeatMs?: number) {
    const lock = await lockFolder(disk, heartbeatMs);
    assert.equal(owners().length, 1);
    await lock.release();
  }

  it("goes to at most one of many who find a crashed owner's", async () => {
    leaveLock(host, 2 ** 22 + 1, 0);
    const results = await Promise.allSettled(Array.from({ length: 6 }, () => lockFolder(disk)));
    const winners = results.filter((result) => result.status === 'fulfilled');
    assert.ok(winners.length <= 1);
    await winners[0]?.value.release();
    await assertTakesOver();
  });

  it('is taken from a process that has only the id of the crashed owner', async () => {
    leaveLock(host, process.ppid, 1);
    await assertTakesOver();
  });

  describe('where the start of a process is not known, as on Windows and macOS', () => {
    it('stays with a living owner, and names it', async () => {
      leaveLock(host, process.ppid, 0);
      await assert.rejects(lockFolder(disk), {
        kind: 'busy',
        message: new RegExp(`by process ${process.ppid}`),
      });
    });

    it('stays with an owner that has just woken from sleep', async () => {
      const beat = leaveLock(host, process.ppid, 0, 20 * BEAT_MS);
      const beating = setInterval(beat, BEAT_MS / 2);
      await assert
        .rejects(lockFolder(disk, BEAT_MS), { kind: 'busy' })
        .finally(() => clearInterval(beating));
    });

    it('is taken from a silent owner whose id another process has got', async () => {
      leaveLock(host, process.ppid, 0, 20 * BEAT_MS);
      await assertTakesOver(BEAT_MS);
    });
  });

  it('stays with another computer as long as that gives signs of life', async () => {
    leaveLock('00000000', 1, 1, 60_000);
    await assert.rejects(lockFolder(disk), /by another computer/);
    leaveLock('00000000', 1, 1, 100_000);
    await assertTakesOver();
  });

  it('is taken from a crashed computer whose last sign of life lies in the future', async () => {
    leaveLock('00000000', 1, 1, -7_200_000);
    await assertTakesOver(BEAT_MS);
  });

  it('is not won back by the heartbeat of an owner that has lost it', async () => {
    const lock = await lockFolder(disk, 1);
    const beats = mock.method(disk, 'write');
    folder.remove(`.drive/lock/${owners()[0]}`);
    await until(() => beats.mock.callCount() > 2);
    await assert.rejects(lock.check(), { kind: 'busy' }).finally(lock.release);
  });

  it('is not blocked by stray files', async () => {
    folder.write('.drive/lock/.DS_Store', 'x');
    await assertTakesOver();
  });
});

describe('an owner that has lost the lock in its sleep', () => {
  const world = oxWorld();
  const RIVAL = '.drive/lock/00000000-1-1-0a1b2c3d';

  function takeOver(a: Folder) {
    a.remove('.drive/lock');
    a.write(RIVAL, '');
  }

  it('changes neither files nor state, though its pass was under way', async () => {
    const a = await world.synced({ replaced: 'old', removed: 'removed' });
    world.remote.write('replaced', 'new');
    world.remote.remove('removed');
    let before: unknown;
    a.disk.before = async (operation, path) => {
      if (operation !== 'write' || !path.startsWith('/.drive/tmp/')) return;
      // A commit that has passed its check belongs to the time before the sleep.
      await a.engine.parts!.state.commit();
      takeOver(a);
      before = [a.tree(), a.read('.drive/state')];
    };
    await assert.rejects(a.sync(), { kind: 'busy' });
    assert.deepEqual([a.tree(), a.read('.drive/state')], before);
    assert.equal(a.engine.status.phase, 'elsewhere');

    a.disk.before = undefined;
    a.remove(RIVAL);
    await a.sync();
    await world.assertAllHold({ replaced: 'new' }, a);
  });

  it('asks nothing of the drive', async () => {
    const a = await world.synced({ f: 'f' });
    a.remove('f');
    takeOver(a);
    const requests = await world.requestsOf(() => assert.rejects(a.sync(), { kind: 'busy' }));
    assert.deepEqual(requests, []);
  });
});

describe('pairs', () => {
  const world = oxWorld();

  it('skip a pair that is moved inside, and sync the rest', async () => {
    const a = await world.synced({}, { remote: '/a' });
    const inner = await world.synced({ f: 'f' }, { remote: '/inner' });
    await inner.engine.release();
    fs.renameSync(inner.root, a.at('inner'));
    a.write('g', 'g');
    assert.match((await a.sync()).skipped[0].reason, /synced by itself/);
    assert.deepEqual(world.server.files.tree('/a'), { g: 'g' });
    const moved = new FolderSync({ ...inner.engine.options, disk: new NodeDisk(a.at('inner')) });
    await assert.rejects(moved.pass(), { kind: 'nested' });
  });

  it('go on where they were when the folder is renamed', async () => {
    const a = await world.synced({ f: 'f', g: 'g' });
    a.remove('g');
    await a.engine.release();
    const root = `${a.root}-renamed`;
    fs.renameSync(a.root, root);
    const renamed = new FolderSync({ ...a.engine.options, disk: new NodeDisk(root) });
    await renamed.pass().finally(() => renamed.release());
    fs.renameSync(root, a.root);
    assert.deepEqual(world.remote.tree(), { f: 'f' });
  });

  it('leave files and recovery copies when they are undone, and merge when made again', async () => {
    const a = await world.synced({ f: 'old', g: 'g' });
    world.remote.write('f', 'new');
    await a.sync();
    await a.engine.unpair();
    await assert.rejects(a.sync(), { kind: 'rootMissing' });
    assert.deepEqual(await a.recoverable(), ['/f: old']);
    a.remove('g');
    await a.engine.pair();
    await a.sync();
    await world.assertAllHold({ f: 'new', g: 'g' }, a);
  });

  it('delete nothing when the folder is paired with another drive folder', async () => {
    const a = await world.synced({ f: 'f' }, { remote: '/one' });
    await a.restart({ remote: '/two' });
    await a.engine.pair();
    await a.sync();
    assert.deepEqual(
      [a.tree(), filesOf(world.remote.tree())],
      [{ f: 'f' }, { 'one/f': 'f', 'two/f': 'f' }],
    );
  });

  it('are not made through a `.drive` that is a link or a file', async () => {
    const { options } = (await world.device()).engine;
    const [folder, outside] = [new Folder(), new Folder()];
    world.afterTest(() => [folder, outside].forEach((one) => one.dispose()));
    const pair = () => new FolderSync({ ...options, disk: new NodeDisk(folder.root) }).pair();
    fs.symlinkSync(outside.root, folder.at('.drive'), 'junction');
    await assert.rejects(pair(), /\.drive must be a folder/);
    fs.unlinkSync(folder.at('.drive'));
    folder.write('.drive', 'mine');
    await assert.rejects(pair(), /\.drive must be a folder/);
    assert.deepEqual([outside.everything(), folder.read('.drive')], [{}, 'mine']);
  });
});
