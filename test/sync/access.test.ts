import assert from 'node:assert/strict';
import fs from 'node:fs';
import { mock } from 'node:test';
import { NodeDisk } from '../../src/sync/disk/nodeDisk';
import { oxStandIn } from './servers/ox';
import type { Folder } from './support/device';
import { systemError } from './support/memoryDisk';
import { World } from './support/world';

// Windows has no modes.
const standIns =
  process.platform === 'win32'
    ? []
    : [oxStandIn('OX'), oxStandIn('three-way', { capabilities: ['infostore'] })];

for (const standIn of standIns) {
  describe(`who may use a file (${standIn.name})`, () => {
    const world = new World(standIn);
    afterEach(() => mock.reset());
    /** Root may give a file to any group, and others to their last one. */
    const GROUP = process.getuid!() === 0 ? 4242 : process.getgroups!().at(-1)!;

    function restrict(a: Folder, path: string, mode: number) {
      fs.chownSync(a.at(path), -1, GROUP);
      fs.chmodSync(a.at(path), mode);
    }
    function accessOf(a: Folder, path: string) {
      const { mode, gid } = fs.statSync(a.at(path));
      return [mode & 0o777, gid];
    }

    const changes: Record<string, (a: Folder) => string> = {
      'is replaced': () => (world.remote.write('d/f', 'theirs'), 'd/f'),
      'is in conflict': (a) => (a.write('d/f', 'mine'), world.remote.write('d/f', 'theirs'), 'd/f'),
      'moves to another folder': () => (world.remote.move('d/f', 'e/f'), 'e/f'),
      'moves to a new folder': () => (world.remote.move('d/f', 'a/b/f'), 'a/b/f'),
      'moves out of a folder that goes': () => {
        world.remote.move('d/f', 'e/f');
        return (world.remote.remove('d'), 'e/f');
      },
    };
    for (const [name, change] of Object.entries(changes)) {
      it(`stays as it was set when the file ${name}`, async () => {
        const a = await world.synced({ 'd/f': 'old', 'd/g': 'g', 'e/h': 'h' });
        restrict(a, 'd/f', 0o750);
        const path = change(a);
        await a.sync();
        assert.deepEqual(accessOf(a, path), [0o750, GROUP]);
      });
    }

    it('follows a change of mode during the download', async () => {
      const a = await world.synced({ f: 'old' });
      world.remote.write('f', 'new');
      a.disk.before = (operation) => void (operation === 'write' && restrict(a, 'f', 0o600));
      await a.sync();
      assert.deepEqual([a.read('f'), ...accessOf(a, 'f')], ['new', 0o600, GROUP]);
    });

    it('is inherited from the folder by a new file', async () => {
      const a = await world.synced({ 'team/': '' });
      restrict(a, 'team', 0o2775);
      world.remote.write('team/new', 'new');
      await a.sync();
      assert.deepEqual(
        [accessOf(a, 'team/new')[1], fs.readdirSync(a.at('team'))],
        [GROUP, ['new']],
      );
    });

    it('does not pass to another group, where the old one cannot be set', async () => {
      const a = await world.synced({ f: 'f' });
      mock.method(fs, 'lchownSync', () => {
        throw systemError('EPERM');
      });
      const disk = new NodeDisk(a.root);
      const stat = (await disk.stat('/f'))!;
      const { mode } = await disk.setAccess('/f', { ...stat, mode: 0o674, group: stat.group + 1 });
      assert.equal(mode, 0o644);
    });

    it('is the owner alone for copies, parts and state, also for those of an older version', async () => {
      const a = await world.synced({ f: 'f' });
      const kept = ['.drive/recovery-v1', '.drive/tmp', '.drive/state'];
      const open = () => kept.filter((path) => fs.statSync(a.at(path)).mode & 0o077);
      assert.deepEqual(open(), []);
      for (const path of kept) fs.chmodSync(a.at(path), 0o755);
      await a.restart();
      await a.sync();
      assert.deepEqual(open(), []);
      a.remove('.drive/recovery-v1');
      world.remote.remove('f');
      await a.sync();
      assert.deepEqual(open(), []);
    });

    it('comes back with a recovered file, and with its private folder', async () => {
      const a = await world.synced({ 'private/key': 'secret', other: 'other' });
      restrict(a, 'private', 0o700);
      restrict(a, 'private/key', 0o640);
      world.remote.remove('private');
      await a.sync();
      await a.engine.recover((await a.engine.recoveryCopies())[0]);
      assert.deepEqual(accessOf(a, 'private'), [0o700, GROUP]);
      assert.deepEqual(accessOf(a, 'private/key'), [0o640, GROUP]);
    });

    it('costs no stray file after a kill', async () => {
      const a = await world.synced();
      a.fill({ '.drive-new-0a1b2c3d': '', f: 'f' });
      assert.deepEqual((await a.sync()).excluded, []);
      await world.assertAllHold({ f: 'f' }, a);
    });
  });
}
