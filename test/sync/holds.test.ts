import assert from 'node:assert/strict';
import { preview } from '../../src/sync/preview';
import { readWaiting } from '../../src/sync/waiting';
import { standIns } from './servers';
import type { Device } from './support/device';
import { systemError } from './support/memoryDisk';
import { filesOf, manyFiles, World } from './support/world';

const BOTH_RECONCILERS = ['OX API 8', 'OneDrive personal'];

for (const standIn of standIns.filter(({ name }) => BOTH_RECONCILERS.includes(name))) {
  describe(`what waits for a decision, on ${standIn.name}`, () => {
    const world = new World(standIn);
    const doomed = manyFiles(11, 'd/e/');
    const others = { ...manyFiles(4), ...manyFiles(5, 'd/') };
    const names = Object.keys(manyFiles(11)).sort();

    /** Each in a process of its own, as on the command line. */
    async function run(a: Device) {
      await a.restart();
      return a.sync();
    }

    for (const side of ['remote', 'local'] as const) {
      describe(`a held deletion ${side === 'local' ? 'here' : 'on the drive'}`, () => {
        async function held() {
          const a = await world.synced({ ...doomed, ...others });
          const [deleter, victim] = side === 'remote' ? [a, world.remote] : [world.remote, a];
          deleter.remove('d/e');
          const { held: shown } = await a.sync();
          const assertHeld = async (expected = names) => {
            for (const pass of [() => a.sync(), () => run(a), () => run(a)]) {
              const paths = (await pass()).held[side];
              assert.deepEqual(paths.map((path) => path.split('/').at(-1)).sort(), expected);
              for (const path of paths) assert.match(String(victim.read(path.slice(1))), /content/);
              const back = Object.values(deleter.tree()).filter((text) => text.startsWith('d/e/'));
              assert.equal(back.length, 11 - expected.length);
            }
          };
          const contents = () => Object.values(filesOf(victim.tree())).sort();
          return { a, deleter, victim, shown, assertHeld, contents };
        }

        it('stays while files are added, and a few more are deleted', async () => {
          const { deleter, victim, assertHeld } = await held();
          for (const [path, text] of Object.entries(manyFiles(9, 'new/')))
            deleter.write(path, text);
          await assertHeld();
          deleter.remove('f0');
          await assertHeld();
          assert.equal(victim.tree().f0, undefined);
        });

        it('ends only for the files that are put back', async () => {
          const { deleter, assertHeld } = await held();
          for (const name of names.slice(0, 3)) deleter.write(`d/e/${name}`, doomed[`d/e/${name}`]);
          await assertHeld(names.slice(3));
        });

        it('ends when the other side deletes the files too', async () => {
          const { a, victim } = await held();
          victim.remove('d/e');
          assert.equal((await run(a)).phase, 'inSync');
          await world.assertAllHold(others, a);
        });

        it('ends for a file that is edited on the side that has it', async () => {
          const { a, deleter, victim } = await held();
          victim.write('d/e/f0', 'edited');
          assert.equal((await run(a)).held[side].length, 10);
          assert.equal(String(deleter.read('d/e/f0')), 'edited');
        });

        it('does not keep out what is added to its folder, or moved there', async () => {
          const { a, deleter, victim } = await held();
          for (const name of ['one', 'two']) victim.write(`d/e/${name}`, name);
          victim.move('f0', 'd/e/moved');
          const { held: now, skipped } = await run(a);
          assert.deepEqual([now[side].length, skipped], [11, []]);
          const arrived = Object.keys(deleter.tree()).filter((path) => /^d\/e\/./.test(path));
          assert.deepEqual(arrived.sort(), ['d/e/moved', 'd/e/one', 'd/e/two']);
        });

        for (const [who, from, to] of [
          ['deleter', 'd', 'renamed'],
          ['victim', 'd', 'renamed'],
          ['victim', 'd/e', 'd/renamed'],
          ['victim', 'd/e', 'new/place'],
          ['deleter', 'd', 'D'],
          ['victim', 'd', 'D'],
        ] as const) {
          for (const choice of ['delete', 'restore'] as const) {
            it(`stays when the ${who} renames ${from} to ${to}, until "${choice}"`, async () => {
              const { a, assertHeld, contents, ...sides } = await held();
              sides[who].move(from, to);
              await assertHeld();
              await a.engine.decideHeld(choice, a.engine.status.held);
              assert.equal((await run(a)).phase, 'inSync');
              const left = choice === 'delete' ? others : { ...others, ...doomed };
              assert.deepEqual(contents(), Object.values(left).sort());
              assert.deepEqual(a.tree(), world.remote.tree());
            });
          }
        }

        it('stays through a pass that cannot read its folder', async () => {
          const { a, deleter, assertHeld } = await held();
          for (const [path, text] of Object.entries(manyFiles(9, 'new/')))
            deleter.write(path, text);
          a.disk.before = (_, path) => {
            if (path === '/d') throw systemError('EACCES');
          };
          assert.equal((await run(a)).held[side].length, 11);
          a.disk.before = undefined;
          await assertHeld();
        });

        it('is listed by a preview', async () => {
          const { a } = await held();
          const { removeHere, removeThere } = await preview(a.engine.options);
          assert.equal((side === 'local' ? removeHere : removeThere).length, 11);
        });

        for (const choice of ['delete', 'restore'] as const) {
          it(`is shown during a pause, and takes "${choice}" then`, async () => {
            const { a, shown } = await held();
            await a.engine.release();
            assert.deepEqual(a.engine.status.held, shown);
            assert.deepEqual((await readWaiting(a.disk))?.held, shown);
            await a.restart();
            assert.deepEqual(await world.requestsOf(() => a.engine.decideHeld(choice, shown)), []);
            assert.deepEqual(a.engine.status.held[side], []);
            assert.equal((await run(a)).phase, 'inSync');
            await world.assertAllHold(choice === 'delete' ? others : { ...others, ...doomed }, a);
          });
        }
      });
    }

    describe('a conflict', () => {
      async function inConflict(folders = ['d/e']) {
        const a = await world.synced(Object.fromEntries(folders.map((top) => [`${top}/f`, top])));
        for (const top of folders) {
          a.write(`${top}/f`, `mine ${top}`);
          world.remote.write(`${top}/f`, `theirs ${top}`);
        }
        await a.sync();
        return a;
      }
      const pairsOf = ({ engine }: Device) =>
        engine.status.conflicts.map(({ path, copy }) => [path, copy]);

      for (const where of ['here', 'on the drive']) {
        for (const to of ['renamed', 'D']) {
          it(`follows its folder to ${to} when that is renamed ${where}`, async () => {
            const a = await inConflict();
            (where === 'here' ? a : world.remote).move('d', to);
            await run(a);
            assert.deepEqual(pairsOf(a), [[`/${to}/e/f`, `/${to}/e/f (A)`]]);
            await a.engine.settleConflict(`/${to}/e/f (A)`, 'mine');
            await a.sync();
            await world.assertAllHold({ [`${to}/e/f`]: 'mine d/e' }, a);
          });
        }
      }

      it('follows files that the drive has moved one by one', async () => {
        const a = await inConflict();
        world.remote.write('other/g', 'g');
        await a.sync();
        for (const name of ['f', 'f (A)']) world.remote.move(`d/e/${name}`, `other/${name}`);
        await a.sync();
        assert.deepEqual(pairsOf(a), [['/other/f', '/other/f (A)']]);
      });

      it('follows a rename during a pause, and is told from one of the same name', async () => {
        const a = await inConflict(['d/one', 'd/two']);
        await a.engine.settleConflict('/d/one/f (A)', 'both');
        await a.restart();
        a.move('d', 'e');
        await a.engine.look();
        assert.deepEqual(pairsOf(a), [['/e/two/f', '/e/two/f (A)']]);
      });

      it('is settled by deleting its copy, though a namesake was kept elsewhere', async () => {
        const a = await inConflict(['one', 'two']);
        await a.engine.settleConflict('/one/f (A)', 'both');
        a.remove('two/f (A)');
        assert.equal((await a.sync()).phase, 'inSync');
      });

      it('stays through a pass that cannot read its folder', async () => {
        const a = await inConflict();
        a.disk.before = (_, path) => {
          if (path === '/d') throw systemError('EACCES');
        };
        assert.equal((await run(a)).conflicts.length, 1);
      });
    });
  });
}
