import assert from 'node:assert/strict';
import { rebasePath } from '../../src/drive/paths';
import { AutoSync } from '../../src/sync/autoSync';
import { standIns } from './servers';
import { Device } from './support/device';
import { filesOf, manyFiles, until, World } from './support/world';

for (const standIn of standIns) {
  describe(`the status of an idle pair, on ${standIn.name}`, () => {
    const world = new World(standIn);
    const remote = rebasePath('/top/work', '/', standIn.root);

    /** Its own timers are the real ones, so that only word from the drive can start a pass. */
    async function idle() {
      world.remote.write('top/work/d/f', 'f');
      const drive = await world.started.open({
        url: world.relay.url,
        network: { timeScale: 0.01, deadlineScale: 1, requestLimit: 0 },
        onState: (state) => line.auto?.onLine(state),
      });
      const a = new Device(drive, { remote, timeScale: 1 });
      await a.restart();
      await a.engine.pair();
      const auto = (line.auto = new AutoSync(a.engine));
      world.afterTest(() => auto.stop().then(() => a.dispose()));
      auto.start();
      await until(() => a.engine.status.phase === 'inSync');
      // The listener has begun once it brings an edit.
      world.remote.write('top/work/first', 'first');
      await until(() => a.read('first') === 'first' && a.engine.status.phase === 'inSync');
      return a;
    }
    const line: { auto?: AutoSync } = {};
    afterEach(() => (line.auto = undefined));

    it('is offline while the line is cut, and mends by itself', async () => {
      const a = await idle();
      world.relay.judge = () => 'drop';
      world.relay.cut();
      await until(() => a.engine.status.problem?.kind === 'offline');
      world.remote.write('top/work/d/f', 'meanwhile');
      world.relay.judge = undefined;
      await until(() => a.read('d/f') === 'meanwhile' && a.engine.status.phase === 'inSync');
    });

    for (const [what, move] of [
      ['it is renamed elsewhere', () => world.remote.move('top/work', 'top/renamed')],
      ['its parent is renamed elsewhere', () => world.remote.move('top', 'other')],
      [
        'it is moved through the same drive',
        (a: Device) => a.drive.move(remote, rebasePath('/work', '/', standIn.root)),
      ],
    ] as const) {
      it(`says that the drive folder is missing when ${what}`, async () => {
        const a = await idle();
        await move(a);
        await until(() => a.engine.status.problem?.kind === 'remoteMissing', 15_000);
        assert.match(a.engine.status.problem!.message, /renamed, moved or deleted/);
        assert.equal(a.read('d/f'), 'f');
      });
    }
  });
}

for (const standIn of standIns) {
  describe(`what a pass reports, on ${standIn.name}`, () => {
    const world = new World(standIn);

    it('leaves an edit in a view-only share alone, and says that it may not be changed', async () => {
      const a = await world.synced({}, { remote: standIn.readOnlyFolder(world.server) });
      a.write('old', 'edited');
      for (let pass = 0; pass < 2; pass++) {
        const { conflicts, skipped } = await a.sync();
        const causes = skipped.map(({ path, cause }) => [path, cause]);
        assert.deepEqual(
          [conflicts, causes, a.tree()],
          [[], [['/old', 'denied']], { old: 'edited' }],
        );
      }
    });

    it("leaves a new file alone whose name differs only in case from the drive's", async () => {
      const a = await world.synced();
      a.write('notes', 'mine');
      world.remote.write('NOTES', 'theirs');
      for (let pass = 0; pass < 2; pass++) {
        const { conflicts, skipped } = await a.sync();
        assert.deepEqual([conflicts, a.skipped, a.tree()], [[], ['/notes'], { notes: 'mine' }]);
        assert.match(skipped[0].reason, /"NOTES".*only in case/);
      }
      a.move('notes', 'my notes');
      await a.sync();
      await world.assertAllHold({ NOTES: 'theirs', 'my notes': 'mine' }, a);
    });

    it('counts the same on the sender and the receiver', async () => {
      const a = await world.synced({
        ...manyFiles(3, 'd/'),
        ...manyFiles(3, 'e/'),
        ...manyFiles(4),
      });
      const b = await world.synced();
      const countsOf = async (device: Device, [moved, removed]: string[]) => {
        const counts = { moved: 0, renamed: 0, removed: 0 };
        const stop = device.engine.onActivity(({ kind, files = 1 }) => {
          if (kind === moved) counts.moved += files;
          else if (kind === removed) counts.removed += files;
          else if (kind === 'renamed') counts.renamed += files;
          else assert.fail(kind);
        });
        await device.sync().finally(stop);
        return counts;
      };
      const results: unknown[][] = [[], [], []];
      for (const [change, moved, renamed, removed] of [
        [() => a.fill({ new: 'new', f0: 'edited', empty: '', 'n/empty': '' }), 4, 0, 0],
        [() => a.fill({ copy: 'new', 'n/copy': 'new', one: 'twin', 'n/two': 'twin' }), 4, 0, 0],
        [() => a.move('f1', 'g1'), 0, 1, 0],
        [() => a.move('f2', 'd/moved'), 0, 1, 0],
        [() => a.move('f3', 'F3'), 0, 1, 0],
        [() => a.move('d', 'renamed'), 0, 4, 0],
        [() => a.move('renamed', 'Renamed'), 0, 4, 0],
        [() => a.move('Renamed', 'n/below'), 0, 4, 0],
        [() => a.remove('e'), 0, 0, 3],
      ] as const) {
        change();
        results[0].push({ moved, renamed, removed });
        results[1].push(await countsOf(a, ['uploaded', 'removedThere']));
        results[2].push(await countsOf(b, ['downloaded', 'removedHere']));
      }
      const [expected, sent, received] = results.map((list) =>
        list.map((counts) => Object.values(counts!).join()).join(' | '),
      );
      assert.deepEqual({ sent, received }, { sent: expected, received: expected });
      assert.deepEqual(filesOf(b.tree()), filesOf(a.tree()));
    });
  });
}
