import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { Brake } from '../../src/sync/guard/brake';
import { oxWorld } from './support/ox';
import { filesOf, manyFiles } from './support/world';

describe('the guard against mass deletion', () => {
  const world = oxWorld();
  const doomed = { ...manyFiles(5), ...manyFiles(6, 'd/e/') };
  const all = { ...doomed, keep: 'keep' };
  const doomedPaths = Object.keys(doomed)
    .map((path) => `/${path}`)
    .sort();

  it('holds more than half from ten files on, and more than 500', () => {
    const holds = (count: number, total: number) => {
      const notes = Object.assign(new Map(), { commit: async () => {} });
      const brake = new Brake(notes);
      brake.startPass(total, false);
      return brake.hold(new Map(Object.entries(manyFiles(count)))).length > 0;
    };
    assert.deepEqual([holds(9, 9), holds(10, 20), holds(500, 5000)], [false, false, false]);
    assert.deepEqual([holds(10, 10), holds(10, 19), holds(501, 5000)], [true, true, true]);
  });

  for (const side of ['remote', 'local'] as const) {
    describe(side === 'remote' ? 'on the drive' : 'on this computer', () => {
      async function held() {
        const a = await world.synced(all);
        const [deleter, victim] = side === 'remote' ? [a, world.remote] : [world.remote, a];
        for (const name of [...Object.keys(manyFiles(5)), 'd']) deleter.remove(name);
        const status = await a.sync();
        assert.deepEqual([status.phase, [...status.held[side]].sort()], ['attention', doomedPaths]);
        assert.deepEqual(filesOf(victim.tree()), all);
        return { a, deleter, victim, shown: status.held };
      }

      it('holds them across restarts, while the rest syncs', async () => {
        const { a, deleter, victim } = await held();
        deleter.write('keep', 'edited');
        victim.write('new', 'new');
        await a.restart();
        assert.deepEqual([...(await a.sync()).held[side]].sort(), doomedPaths);
        assert.deepEqual(filesOf(victim.tree()), { ...all, keep: 'edited', new: 'new' });
        assert.deepEqual(filesOf(deleter.tree()), { keep: 'edited', new: 'new' });
      });

      it('deletes them when told to', async () => {
        const { a, shown } = await held();
        await a.engine.decideHeld('delete', shown);
        assert.equal((await a.sync()).phase, 'inSync');
        assert.deepEqual(a.tree(), { keep: 'keep' });
        await world.assertAllHold({ keep: 'keep' }, a);
        assert.equal((await a.recoverable()).length, side === 'local' ? 11 : 0);
      });

      it('brings them back when told to, also after a restart', async () => {
        const { a, shown } = await held();
        await a.engine.decideHeld('restore', shown);
        await a.restart();
        assert.equal((await a.sync()).phase, 'inSync');
        await world.assertAllHold(all, a);
      });

      it('spares a held file that was edited before the decision', async () => {
        const { a, victim, shown } = await held();
        victim.write('d/e/f0', 'edited');
        await a.engine.decideHeld('delete', shown);
        await a.sync();
        await world.assertAllHold({ keep: 'keep', 'd/e/f0': 'edited' }, a);
      });

      it('does not stretch an agreement to files that were not shown', async () => {
        const { a, deleter, victim, shown } = await held();
        const later = manyFiles(30, 'later/');
        a.fill(later);
        await a.sync();
        deleter.remove('later');
        await a.engine.decideHeld('delete', shown);
        assert.equal((await a.sync()).held[side].length, 30);
        assert.deepEqual(filesOf(victim.tree()), { keep: 'keep', ...later });
      });

      it('lets go when the files are put back by hand', async () => {
        const { a, deleter } = await held();
        for (const [path, text] of Object.entries(doomed)) deleter.write(path, text);
        assert.equal((await a.sync()).phase, 'inSync');
        await world.assertAllHold(all, a);
      });

      it('does not count moves', async () => {
        const a = await world.synced({ ...manyFiles(12), ...manyFiles(12, 'd/') });
        const mover = side === 'remote' ? a : world.remote;
        for (let index = 0; index < 12; index++)
          mover.move(`f${index}`, `to${index % 2}/g${index}`);
        mover.move('d', 'to0/renamed');
        const expected = filesOf(mover.tree());
        assert.equal((await a.sync()).phase, 'inSync');
        await world.assertAllHold(expected, a);
      });

      it('does not take many equal files for moved because one like them is new', async () => {
        const twins = Object.fromEntries(Object.keys(manyFiles(12)).map((name) => [name, 'same']));
        const a = await world.synced(twins);
        const deleter = side === 'remote' ? a : world.remote;
        for (const name of Object.keys(twins)) deleter.remove(name);
        deleter.write('d/new', 'same');
        assert.equal((await a.sync()).held[side].length, 11);
      });

      it('holds a folder that is replaced by a file', async () => {
        const many = manyFiles(12, 'd/');
        const a = await world.synced(many);
        const [deleter, victim] = side === 'remote' ? [a, world.remote] : [world.remote, a];
        deleter.remove('d');
        deleter.write('d', 'a file');
        assert.equal((await a.sync()).held[side].length, 12);
        assert.deepEqual(filesOf(victim.tree()), many);
        await a.sync({ allowMassDelete: true });
        await world.assertAllHold({ d: 'a file' }, a);
      });
    });
  }
});

describe('a missing or swapped root', () => {
  const world = oxWorld();
  const files = { f: 'f', 'd/g': 'g' };

  it('pauses when the folder is deleted, and does not make it again', async () => {
    const a = await world.synced(files);
    a.dispose();
    await assert.rejects(a.sync(), { kind: 'rootMissing' });
    assert.deepEqual([fs.existsSync(a.root), filesOf(world.remote.tree())], [false, files]);
  });

  it('pauses when a folder of another pair takes its place', async () => {
    const a = await world.synced(files, { remote: '/one' });
    const other = await world.synced({ other: 'other' }, { remote: '/two' });
    const before = world.remote.tree();
    await other.engine.release();
    a.dispose();
    fs.renameSync(other.root, a.root);
    for (let pass = 0; pass < 2; pass++) await assert.rejects(a.sync(), { kind: 'rootMissing' });
    assert.deepEqual([world.remote.tree(), a.tree()], [before, { other: 'other' }]);
  });

  it('deletes nothing for a folder that vanishes in the middle of a scan', async () => {
    const a = await world.synced(files);
    a.disk.before = (operation, path) =>
      void (operation === 'list' && path === '/d' && a.dispose());
    await assert.rejects(a.sync(), { kind: 'rootMissing' });
    assert.deepEqual(filesOf(world.remote.tree()), files);
  });

  it('merges a partial copy of the folder, with no deletes', async () => {
    const [a, copy] = [await world.synced(files), await world.device()];
    await Promise.all([a.restart(), copy.restart()]);
    fs.cpSync(a.at('.drive'), copy.at('.drive'), { recursive: true });
    assert.match((await copy.sync()).activity.at(-1)!.detail!, /another folder/);
    await world.assertAllHold(files, copy);
  });

  for (const hard of [false, true]) {
    it(`pauses when the drive folder is ${hard ? 'destroyed' : 'in the trash'}`, async () => {
      const a = await world.synced(files, { remote: '/project' });
      world.server.files.remove('/project', { hard });
      for (let pass = 0; pass < 2; pass++) {
        await assert.rejects(a.sync(), {
          kind: 'remoteMissing',
          message: /^\/project is no longer/,
        });
        await a.restart();
      }
      assert.deepEqual([filesOf(a.tree()), world.remote.tree()], [files, {}]);
    });
  }

  it('merges with another drive folder of the same name, with no deletes', async () => {
    const a = await world.synced(files, { remote: '/project' });
    world.remote.remove('project');
    world.remote.write('project/new', 'new');
    const { activity } = await a.sync();
    assert.ok(activity.some(({ detail }) => detail?.includes('different folder')));
    const merged = { ...files, new: 'new' };
    assert.deepEqual(
      [filesOf(a.tree()), filesOf(world.server.files.tree('/project'))],
      [merged, merged],
    );
  });

  it('keeps every file when a share is taken away', async () => {
    const a = await world.synced({}, { remote: world.standIn.readOnlyFolder(world.server) });
    world.server.publicFiles.share('/Handbook', 'demo', 0);
    await assert.rejects(a.sync(), { kind: 'remoteMissing' });
    assert.deepEqual(a.tree(), { old: 'old' });
  });
});
