import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { isAction } from '../sync/support/ox';
import { filesOf, type World } from '../sync/support/world';

/** A true race, which needs a server that takes its time. The stand-in has a hook in its place. */
export function deletionRace(world: World) {
  it('keeps a file whose upload races with a deletion in the web interface', async () => {
    const [a, b] = [await world.synced({}, { timeScale: 1 }), await world.device({ timeScale: 1 })];
    for (let round = 0; round < 3; round++) {
      a.fill(Object.fromEntries([...'abcdefgh'].map((name) => [`d${round}/${name}/`, ''])));
      await a.sync();
      a.write(`d${round}/new`, `racing ${randomUUID()}`);
      const wanted = filesOf(a.tree());
      let deletion: Promise<void>;
      world.relay.judge = async (request) => {
        if (!isAction('upload')(request)) return undefined;
        world.relay.judge = undefined;
        // The subfolders keep a real server busy for longer than the upload takes.
        await new Promise((started) => {
          world.relay.judge = ({ url, body }) =>
            void (/delete|syncfolder\b/.test(url + body) && started(0));
          deletion = b.drive.remove(world.remote.at(`d${round}`), null);
        });
        await setTimeout(20);
      };
      await a.sync();
      await deletion;
      await a.restart();
      await a.sync();
      await world.assertAllHold(wanted, a);
    }
  });
}
