import assert from 'node:assert/strict';
import { collect } from '../../src/drive/content';
import { FolderSync } from '../../src/sync/folderSync';
import { preview } from '../../src/sync/preview';
import { oxStandIn } from './servers/ox';
import { MemoryDisk, systemError, type Traits } from './support/memoryDisk';
import { MISSING_DISK_LINE } from './support/missingDisk';
import { carriesContent } from './support/ox';
import { filesOf, World } from './support/world';

// Without the drive module, the three-way reconciler decides.
for (const standIn of [oxStandIn('OX'), oxStandIn('three-way', { capabilities: ['infostore'] })]) {
  describe(`disks (${standIn.name})`, () => {
    const world = new World(standIn);
    const onDrive = () => filesOf(world.remote.tree());

    /** Each sync is a new process. */
    async function pairOn(disk: MemoryDisk, files: Record<string, string> = {}) {
      const options = { ...(await world.device()).engine.options, disk, timeScale: 0 };
      async function use<Result>(work: (engine: FolderSync) => Promise<Result>) {
        const engine = new FolderSync(options);
        return work(engine).finally(() => engine.release());
      }
      const sync = () => use((engine) => engine.pass().then(() => engine.status));
      for (const [path, text] of Object.entries(files)) disk.user.write(`/${path}`, text);
      await use((engine) => engine.pair());
      await sync();
      return { disk, options, use, sync, here: () => filesOf(disk.user.tree()) };
    }

    describe('one that is mounted inside the folder', () => {
      const files = { top: 'top', 'p/data/a': 'a', 'p/data/d/b': 'b' };

      function mounted() {
        const disk = new MemoryDisk();
        disk.user.mount('/p/data');
        return pairOn(disk, files);
      }

      it('receives, and keeps its recovery copies to itself', async () => {
        const { sync, here, use } = await mounted();
        world.remote.write('p/data/a', 'edited');
        world.remote.write('p/data/new', 'new');
        world.remote.remove('p/data/d');
        const { phase, excluded } = await sync();
        assert.deepEqual([phase, excluded, here()], ['inSync', [], onDrive()]);
        const copies = await use((engine) => engine.recoveryCopies());
        assert.deepEqual(copies.map(({ path }) => path).sort(), ['/p/data/a', '/p/data/d/b']);
        assert.ok(copies.every(({ id }) => id.startsWith('/p/data/.drive/recovery-v1/')));
        for (const copy of copies) await use((engine) => engine.recover(copy));
        assert.deepEqual(here(), { ...files, 'p/data/new': 'new' });
      });

      it('takes moves onto and off it, without a download', async () => {
        const { sync, here } = await mounted();
        world.remote.move('top', 'p/data/top');
        world.remote.move('p/data/d', 'd');
        assert.deepEqual((await world.requestsOf(sync)).filter(carriesContent), []);
        const expected = { 'p/data/top': 'top', 'p/data/a': 'a', 'd/b': 'b' };
        assert.deepEqual([here(), onDrive()], [expected, expected]);
      });

      it('loses nothing to a power cut at any step of a move between disks', async () => {
        const { disk, sync, here } = await mounted();
        for (let step = 0, isCut = true, from = 'top'; isCut; step++) {
          const to = `${step % 2 ? '' : 'p/data/'}top${step}`;
          world.remote.move(from, to);
          from = to;
          let left = step;
          disk.before = (operation, path) => {
            const isStep = /move|flush|write/.test(operation) && !path.startsWith('/.drive/lock');
            if (isStep && left-- <= 0) throw systemError('EIO');
          };
          await sync().catch(() => {});
          [isCut, disk.before] = [left < 0, undefined];
          disk.cutPower();
          assert.ok(Object.values(here()).includes('top'), `step ${step}`);
          await sync();
          const expected = { [to]: 'top', 'p/data/a': 'a', 'p/data/d/b': 'b' };
          assert.deepEqual([here(), onDrive()], [expected, expected], `step ${step}`);
        }
      });

      const absences: Record<string, (disk: MemoryDisk) => void> = {
        'leaves an empty folder': () => {},
        'takes its mount point along': (disk) => disk.user.remove('/p/data'),
        'is replaced by another': (disk) => disk.user.mount('/p/data'),
      };
      for (const [name, then] of Object.entries(absences)) {
        it(`is absent, not deleted, when it ${name}`, async () => {
          const { disk, sync, here, options } = await mounted();
          const away = disk.user.unmount('/p/data');
          then(disk);
          world.remote.write('p/data/new', 'new');
          assert.deepEqual((await preview(options)).removeThere, []);
          await sync();
          const { phase, skipped } = await sync();
          assert.deepEqual([phase, here()], ['attention', { top: 'top' }]);
          assert.match(
            skipped.find(({ path }) => path === '/p/data')!.reason,
            /disk .* is missing/,
          );

          disk.user.mount('/p/data', away);
          assert.equal((await sync()).phase, 'inSync');
          const expected = { ...files, 'p/data/new': 'new' };
          assert.deepEqual([here(), onDrive()], [expected, expected]);
        });
      }

      it('deletes nothing when it goes in the middle of a scan', async () => {
        const { disk, sync } = await mounted();
        disk.user.remove('/top');
        let looks = 0;
        disk.before = (operation, path) => {
          const isLastLook = operation === 'list' && path === '/p/data/d' && ++looks === 2;
          if (isLastLook) disk.user.unmount('/p/data');
        };
        assert.equal((await sync()).phase, 'attention');
        assert.deepEqual(onDrive(), { 'p/data/a': 'a', 'p/data/d/b': 'b' });
      });

      it('can be given up, and its files then come from the drive', async () => {
        const { disk, sync, here, use } = await mounted();
        disk.user.unmount('/p/data');
        await assert.rejects(
          use((engine) => engine.forgetDisk('/top')),
          /No disk is missing/,
        );
        await use((engine) => engine.forgetDisk('/p/data'));
        assert.deepEqual([(await sync()).phase, here(), onDrive()], ['inSync', files, files]);
      });

      it('follows a rename of the folder above it, from either side', async () => {
        const { disk, sync, here } = await mounted();
        disk.user.move('/p', '/q');
        assert.equal((await sync()).phase, 'inSync');
        world.remote.move('q', 'r');
        assert.equal((await sync()).phase, 'inSync');
        assert.deepEqual(here(), { top: 'top', 'r/data/a': 'a', 'r/data/d/b': 'b' });
        disk.user.unmount('/r/data');
        await sync();
        assert.deepEqual(Object.keys(onDrive()).sort(), ['r/data/a', 'r/data/d/b', 'top']);
      });

      it('does not delete the files that it hides', async () => {
        const { disk, sync } = await pairOn(new MemoryDisk(), files);
        disk.user.mount('/p/data');
        await sync();
        assert.deepEqual(onDrive(), files);
      });

      it('sends, and says why it takes nothing, if it is read-only', async () => {
        const disk = new MemoryDisk();
        disk.user.mount('/p/data');
        disk.before = (operation, path) => {
          if (/open|make/.test(operation) && path.startsWith('/p/data/'))
            throw systemError('EROFS');
        };
        const { sync } = await pairOn(disk, files);
        world.remote.write('p/data/a', 'edited');
        assert.equal((await sync()).skipped[0].reason, 'The disk is read-only.');
        disk.user.unmount('/p/data');
        await sync();
        assert.deepEqual(onDrive(), { ...files, 'p/data/a': 'edited' });
      });

      it('is known by its stored note and marker', async () => {
        const { disk, sync } = await pairOn(new MemoryDisk(), files);
        const stored = await collect(disk.read('/.drive/state'));
        disk.user.write('/.drive/state', stored + MISSING_DISK_LINE);
        assert.deepEqual(
          (await sync()).skipped.map(({ path }) => path),
          ['/data'],
        );
        disk.user.mount('/data');
        disk.user.write('/data/.drive/disk-0123456789abcdef', '');
        assert.equal((await sync()).phase, 'inSync');
      });

      it('passes real deletions on', async () => {
        const { disk, sync } = await mounted();
        for (const path of ['/p/data/a', '/p/data/d']) disk.user.remove(path);
        assert.deepEqual([(await sync()).phase, onDrive()], ['inSync', { top: 'top' }]);
      });
    });

    it('exFAT takes a change of case, and the edits after it', async () => {
      const disk = new MemoryDisk({ ignoresCase: true, numbersSpellings: true });
      const { sync, here } = await pairOn(disk, { 'Readme.md': 'r', 'Docs/a': '1' });
      world.remote.move('Readme.md', 'README.md');
      world.remote.move('Docs', 'docs');
      assert.equal((await sync()).phase, 'inSync');
      world.remote.write('docs/a', '2');
      await sync();
      assert.deepEqual(here(), { 'README.md': 'r', 'docs/a': '2' });
    });

    describe('one that lists names in lower case', () => {
      const traits: Traits = { ignoresCase: true, lowerCases: true };
      const files = { 'README.md': 'r', 'Docs/Deep/Plan.txt': 'p' };
      beforeEach(() =>
        Object.entries(files).forEach(([path, text]) => world.remote.write(path, text)),
      );

      it('renames nothing on the drive, also after an edit or a move', async () => {
        const { disk, sync, use } = await pairOn(new MemoryDisk(traits));
        assert.deepEqual([(await sync()).activity, onDrive()], [[], files]);
        disk.user.write('/readme.md', 'edited');
        disk.user.move('/docs', '/papers');
        await sync();
        assert.deepEqual(onDrive(), { 'README.md': 'edited', 'papers/Deep/Plan.txt': 'p' });
        world.remote.move('README.md', 'ReadMe.md');
        await sync();
        world.remote.write('ReadMe.md', 'theirs');
        await sync();
        assert.deepEqual([(await sync()).activity, onDrive()['ReadMe.md']], [[], 'theirs']);
        assert.equal((await use((engine) => engine.recoveryCopies())).length, 1);
      });

      it('renames nothing when it is merged with a drive that has its files', async () => {
        const { sync } = await pairOn(new MemoryDisk(traits), files);
        const { phase, activity } = await sync();
        assert.deepEqual([phase, activity, onDrive()], ['inSync', [], files]);
      });

      it('keeps a conflict in sight', async () => {
        const { disk, sync } = await pairOn(new MemoryDisk(traits));
        disk.user.write('/readme.md', 'mine');
        world.remote.write('README.md', 'theirs');
        await sync();
        const [{ path, copy }] = (await sync()).conflicts;
        assert.deepEqual([path, onDrive()[copy.slice(1)]], ['/README.md', 'mine']);
      });
    });
  });
}
