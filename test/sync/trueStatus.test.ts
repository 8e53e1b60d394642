import assert from 'node:assert/strict';
import { rebasePath } from '../../src/drive/paths';
import { AutoSync } from '../../src/sync/autoSync';
import { standIns } from './servers';
import { Device } from './support/device';
import { until, World } from './support/world';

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
