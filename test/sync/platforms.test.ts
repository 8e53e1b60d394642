import assert from 'node:assert/strict';
import { FolderSync } from '../../src/sync/folderSync';
import { oxStandIn } from './servers/ox';
import { MemoryDisk, systemError, type Traits } from './support/memoryDisk';
import { carriesContent } from './support/ox';
import { filesOf, World } from './support/world';

const WINDOWS = { ignoresCase: true };
const OLD_MAC = { ignoresCase: true, decomposes: true };

// Without the drive module, the three-way reconciler decides.
for (const standIn of [oxStandIn('OX'), oxStandIn('three-way', { capabilities: ['infostore'] })]) {
  describe(`the disks of Windows and macOS (${standIn.name})`, () => {
    const world = new World(standIn);

    async function syncedOn(traits: Traits, files: Record<string, string>) {
      const disk = new MemoryDisk(traits);
      const engine = new FolderSync({ ...(await world.device()).engine.options, disk });
      world.afterTest(() => engine.release());
      for (const [path, text] of Object.entries(files)) disk.user.write(`/${path}`, text);
      const sync = () => engine.pass({ retryAll: true }).then(() => engine.status);
      await engine.pair();
      await sync();
      /** Both sides hold these files, up to the disk's spelling, and one more pass does nothing. */
      async function assertHolds(expected: Record<string, string>) {
        const composed = Object.entries(disk.user.tree()).map(([path, text]) => [
          path.normalize('NFC'),
          text,
        ]);
        assert.deepEqual(filesOf(world.remote.tree()), expected);
        assert.deepEqual(Object.fromEntries(composed), world.remote.tree());
        const { activity } = engine.status;
        assert.deepEqual([(await sync()).activity, engine.status.skipped], [activity, []]);
      }
      return { disk, engine, sync, assertHolds };
    }

    it('take a change of case together with an edit, from either side', async () => {
      const { disk, sync, assertHolds } = await syncedOn(WINDOWS, {
        'd/here': '1',
        'e/there': '2',
      });
      disk.user.move('/d/here', '/d/HERE');
      disk.user.move('/d', '/D');
      disk.user.write('/D/HERE', 'edited here');
      world.remote.move('e/there', 'e/THERE');
      world.remote.move('e', 'E');
      world.remote.write('E/THERE', 'edited there');
      await sync();
      const lowered = (tree) =>
        Object.entries(filesOf(tree))
          .map(([path, text]) => [path.toLowerCase(), text])
          .sort();
      assert.deepEqual(lowered(disk.user.tree()), [
        ['d/here', 'edited here'],
        ['e/there', 'edited there'],
      ]);
      await assertHolds(filesOf(disk.user.tree()));
    });

    it('keep both of two new files whose names differ only in case', async () => {
      const { disk, sync, assertHolds } = await syncedOn(WINDOWS, {});
      disk.user.write('/d/notes', 'mine');
      world.remote.write('D/NOTES', 'theirs');
      await sync();
      assert.deepEqual(filesOf(disk.user.tree()), { 'D/notes': 'mine' });
      disk.user.move('/D/notes', '/D/renamed');
      await sync();
      assert.deepEqual(Object.values(filesOf(disk.user.tree())).sort(), ['mine', 'theirs']);
      await assertHolds(filesOf(disk.user.tree()));
    });

    it('keep a file beside a folder from the drive that has its name in another case', async () => {
      const { disk, sync, assertHolds } = await syncedOn(WINDOWS, {});
      disk.user.write('/x', 'mine');
      world.remote.write('X/f', 'theirs');
      await sync();
      await assertHolds({ 'X/f': 'theirs', 'x (A)': 'mine' });
    });

    it('delete no twin on the drive that they never showed', async () => {
      world.remote.write('twin', 'lower');
      world.remote.write('TWIN', 'upper');
      const { disk, sync } = await syncedOn(WINDOWS, {});
      const seen = disk.user.tree();
      for (const name of Object.keys(seen)) disk.user.remove(`/${name}`);
      for (let pass = 0; pass < 2; pass++) await sync();
      const unseen = ['lower', 'upper'].filter((text) => !Object.values(seen).includes(text));
      assert.notDeepEqual(unseen, []);
      assert.deepEqual(Object.values(world.remote.tree()).sort(), unseen);
    });

    it('hold composed names decomposed, through edits, renames, conflicts and recovery', async () => {
      world.remote.write('é/ü', 'one');
      const { disk, engine, sync, assertHolds } = await syncedOn(OLD_MAC, { ñ: 'n' });
      await assertHolds({ 'é/ü': 'one', ñ: 'n' });
      world.remote.move('é', 'ä');
      await sync();
      world.remote.write('ä/ü', 'theirs');
      disk.user.write('/ä/ü', 'mine');
      world.remote.remove('ñ');
      await sync();
      await assertHolds({ 'ä/ü': 'theirs', 'ä/ü (A)': 'mine' });
      await engine.settleConflict('/ä/ü (A)', 'mine');
      await engine.recover(
        (await engine.recoveryCopies()).find(({ reason }) => reason === 'removed')!,
      );
      await engine.pass({ folders: [] });
      await assertHolds({ 'ä/ü': 'mine', ñ: 'n' });
    });

    it('get nothing written into `.git` or `.drive` under a second name', async () => {
      // Windows makes short names, and HFS+ passes over some invisible characters.
      const aliases = new Map([
        ['GIT~1', '.git'],
        ['.g\u200cit', '.git'],
        ['.dri\u200cve', '.drive'],
      ]);
      const { disk, sync } = await syncedOn(
        { ...WINDOWS, aliases },
        { '.git/hooks/sample': 'sample' },
      );
      for (const alias of aliases.keys()) {
        for (const path of ['planted', 'hooks/planted'])
          world.remote.write(`${alias}/${path}`, 'theirs');
      }
      assert.equal((await sync()).phase, 'attention');
      assert.deepEqual(filesOf(disk.user.tree()), { '.git/hooks/sample': 'sample' });
      assert.equal(await disk.stat('/.drive/planted'), undefined);
    });

    it('leave a file that is open in another program, say so, and catch up later', async () => {
      const { disk, sync, assertHolds } = await syncedOn(WINDOWS, {
        'e/edit': '1',
        'd/gone': '2',
        other: '3',
      });
      for (const path of ['e/edit', 'other']) world.remote.write(path, `new ${path}`);
      world.remote.remove('d');
      disk.before = (operation, path) => {
        if (operation === 'move' && /\/(edit|gone)$/.test(path)) throw systemError('EBUSY');
      };
      const { skipped } = await sync();
      assert.deepEqual(
        new Set(skipped.map(({ reason }) => reason)),
        new Set(['Another program has it open.']),
      );
      assert.deepEqual(filesOf(disk.user.tree()), {
        'e/edit': '1',
        'd/gone': '2',
        other: 'new other',
      });
      disk.before = undefined;
      await sync();
      await assertHolds({ 'e/edit': 'new e/edit', other: 'new other' });
    });

    it('move a folder that could not be renamed at first, with the edit made meanwhile', async () => {
      const { disk, sync } = await syncedOn(WINDOWS, { 'd/f': 'f', 'd/g': 'g' });
      world.remote.move('d', 'e');
      disk.before = (operation, path) => {
        if (operation === 'move' && path === '/e') throw systemError('EPERM');
      };
      assert.equal((await sync()).phase, 'attention');
      disk.before = undefined;
      disk.user.write('/d/g', 'edited');
      await sync();
      assert.deepEqual(disk.user.tree(), world.remote.tree());
      assert.equal(world.remote.tree()['e/f'], 'f');
      assert.ok(Object.values(world.remote.tree()).includes('edited'));
    });

    it('move no bytes when a remount gives every file a new inode', async () => {
      const { disk, sync, assertHolds } = await syncedOn(WINDOWS, {
        f: 'f',
        'd/g': 'g',
        gone: 'gone',
      });
      disk.user.remove('/gone');
      disk.renumber();
      await assert.rejects(sync(), { kind: 'rootMissing' });
      assert.deepEqual((await world.requestsOf(sync)).filter(carriesContent), []);
      await assertHolds({ f: 'f', 'd/g': 'g' });
    });

    it('flush a folder before they record what was put in it', async () => {
      const { disk, sync } = await syncedOn(WINDOWS, { 'd/old': 'old' });
      world.remote.write('d/new', 'new');
      const calls: string[] = [];
      disk.before = (operation, path) => void calls.push(`${operation} ${path}`);
      await sync();
      const after = calls.slice(calls.indexOf('move /d/new'));
      const flush = after.indexOf('flushFolder /d');
      assert.ok(
        flush > 0 && flush < after.findIndex((call) => call.startsWith('write /.drive/state')),
      );
    });

    it('do not get names from Linux that they could not hold', async () => {
      const odd = ['a:b', 'a\\b', 'what?', 'nul.txt', 'LPT1', 'dot.', 'space '];
      const { engine } = await syncedOn(
        {},
        Object.fromEntries([...odd, 'fine'].map((name) => [name, name])),
      );
      assert.deepEqual(
        engine.status.skipped.map(({ path }) => path.slice(1)),
        odd,
      );
      assert.deepEqual(world.remote.tree(), { fine: 'fine' });
    });
  });
}
