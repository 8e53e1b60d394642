import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { contentOf } from '../../src/drive/content';
import { AutoSync } from '../../src/sync/autoSync';
import { systemError } from '../sync/support/memoryDisk';
import { filesOf, manyFiles, until, type World } from '../sync/support/world';

export function racesAndInterruptedWrites(world: World) {
  for (const moment of ['write', 'move']) {
    for (const before of [{}, { f: 'old' }] as Record<string, string>[]) {
      const what = before.f ? 'an edit' : 'a new file';
      it(`8. ${what} at the ${moment} of a download is kept`, async () => {
        const a = await world.synced(before);
        world.remote.write('f', 'theirs');
        a.disk.before = (operation, path) => {
          if (operation !== moment || !/^\/(f|\.drive\/tmp\/.*)$/.test(path)) return;
          a.disk.before = undefined;
          a.write('f', 'mine');
        };
        assert.equal((await a.sync()).conflicts.length, 1);
        await world.assertAllHold({ f: 'theirs', 'f (A)': 'mine' }, a);
      });
    }
  }

  it('9. a file rewritten during its upload is never committed as a mix', async () => {
    const [first, second] = ['1', '2'].map((digit) => Buffer.alloc(6 * 1024 ** 2, digit));
    const a = await world.synced({ big: 'old' });
    a.write('big', first);
    let chunks = 0;
    const seen = new Set<string>();
    a.disk.before = (operation) => {
      if (operation !== 'chunk') return;
      const remote = world.remote.read('big');
      seen.add([Buffer.from('old'), second].some((b) => b.equals(remote)) ? 'whole' : 'mixed');
      const isUploading = (a.engine.progress?.active[0]?.done ?? 0) > 0;
      if (isUploading && ++chunks === 2) fs.writeFileSync(a.at('big'), second, { flag: 'r+' });
    };
    assert.equal((await a.sync()).phase, 'inSync');
    assert.ok(chunks > 2);
    assert.deepEqual([...seen], ['whole']);
    assert.ok(world.remote.read('big').equals(second));
    assert.deepEqual(Object.keys(world.remote.tree()), ['big']);
  });

  it('10. an edit with the same size and time is found, and never overwritten', async () => {
    const a = await world.device();
    const edit = (text: string) => {
      a.write('f', text);
      fs.utimesSync(a.at('f'), 1_000_000, 1_000_000);
    };
    edit('aaaa');
    await a.sync();
    await a.sync();
    edit('aaab');
    await a.sync();
    assert.deepEqual(world.remote.tree(), { f: 'aaab' });
    edit('aaac');
    world.remote.write('f', 'bbbb');
    await a.sync();
    await world.assertAllHold({ f: 'bbbb', 'f (A)': 'aaac' }, a);
  });

  it('11. a save by rename is one update, even if a scan falls in between', async () => {
    const a = await world.synced({ f: 'old', 'z/z': 'z' });
    a.remove('f');
    a.disk.before = (operation, path) => {
      if (operation !== 'list' || path !== '/z') return;
      a.disk.before = undefined;
      a.write('f', 'new');
    };
    const [last, before] = (await a.sync()).activity;
    assert.deepEqual([last.kind, last.path, before.kind], ['uploaded', '/f', 'uploaded']);
    await world.assertAllHold({ f: 'new', 'z/z': 'z' }, a);
  });

  it('12. a slow download with the watcher on writes nothing to the drive', async () => {
    const files = { ...manyFiles(10, 'd/'), ...manyFiles(10, 'd/e/') };
    for (const [path, content] of Object.entries(files)) world.remote.write(path, content);
    const a = await world.device({ parallelTransfers: 2 });
    a.disk.before = (operation) =>
      operation === 'move' ? new Promise((resolve) => setTimeout(resolve, 40)) : undefined;
    const auto = new AutoSync(a.engine);
    world.afterTest(() => auto.stop());
    let passes = 0;
    auto.onPassEnd = () => passes++;
    const requests = await world.requestsOf(async () => {
      auto.start();
      await until(() => passes >= 2 && a.engine.status.phase === 'inSync');
    });
    assert.deepEqual(requests.filter(world.standIn.writes), []);
    await world.assertAllHold(files, a);
  });

  it('13. a save on a line that breaks leaves the old content in full', async () => {
    world.remote.write('f', 'old');
    const drive = await world.started.open({ url: world.relay.url, network: { timeScale: 0.05 } });
    const [entry] = await drive.list(world.standIn.root);
    const bytes = Buffer.alloc(300_000, 'n');
    const whole = contentOf(bytes, drive.hashing);
    // Where content goes to another origin than the relay's, the source breaks instead.
    const content = {
      ...whole,
      async *read(start: number, end: number) {
        yield bytes.subarray(start, (start + end) >> 1);
        world.relay.cut();
        throw systemError('ECONNRESET');
      },
    };
    await assert.rejects(drive.write(world.remote.at('f'), content, entry.revision));
    assert.deepEqual(world.remote.tree(), { f: 'old' });
  });

  it('14. a file emptied by a power cut is held, and can be fetched again', async () => {
    world.remote.write('f', 'precious');
    const a = await world.synced();
    await a.restart();
    const { atime, mtime } = fs.statSync(a.at('f'));
    fs.truncateSync(a.at('f'));
    fs.utimesSync(a.at('f'), atime, mtime);
    assert.match((await a.sync()).skipped[0].reason, /power cut/);
    assert.deepEqual(world.remote.tree(), { f: 'precious' });
    await a.restart();
    a.remove('f');
    await a.sync();
    await world.assertAllHold({ f: 'precious' }, a);
  });

  for (const [place, prefix] of [
    ['a download', '/.drive/tmp/'],
    ['a state write', '/.drive/state'],
  ]) {
    it(`15. a full disk in ${place} gives a clear error, and no upload`, async () => {
      const a = await world.synced({ f: 'old' });
      world.remote.write('f', 'newer');
      a.disk.before = (operation, path) => {
        if (operation === 'write' && path.startsWith(prefix)) throw systemError('ENOSPC');
      };
      const requests = await world.requestsOf(async () => {
        await a.sync().catch(() => {});
        const { problem, skipped } = a.engine.status;
        assert.equal(problem?.message ?? skipped[0].reason, 'The disk is full.');
        assert.ok(['old', 'newer'].includes(a.read('f')));
        a.disk.before = undefined;
        await a.restart();
        await a.sync();
      });
      assert.deepEqual(requests.filter(world.standIn.writes), []);
      await world.assertAllHold({ f: 'newer' }, a);
    });
  }

  it('16. a file that was really emptied syncs as an edit', async () => {
    const [a, b] = [await world.synced({ f: 'text' }), await world.synced()];
    a.fill({ f: '', new: '' });
    await a.sync();
    await b.sync();
    assert.deepEqual(filesOf(b.tree()), { f: '', new: '' });
    await world.assertAllHold({ f: '', new: '' }, a, b);

    a.fill({ full: 'full', empty: '' });
    for (const name of ['full', 'empty']) fs.utimesSync(a.at(name), 1_000_000, 1_000_000);
    await a.sync();
    a.move('empty', 'full');
    await a.sync();
    await world.assertAllHold({ f: '', new: '', full: '' }, a);
  });
}
