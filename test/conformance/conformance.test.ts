import assert from 'node:assert/strict';
import type { Profile } from '../../src/demo';
import { histories } from './histories';
import { runConformance, startStandIn } from './run';

describe('The conformance run', () => {
  async function against(profile: Profile, chosen = histories) {
    const { server, address } = await startStandIn({ profile });
    try {
      server.files.write('/own.txt', 'kept in the trash');
      server.files.remove('/own.txt');
      const outcomes = await runConformance(address, { histories: chosen, seeds: [1] });
      assert.equal(outcomes.length, chosen.length);
      const left = [
        server.files.tree(),
        server.trashFiles().list('/'),
        server.trash('ann'),
        server.sessions(),
      ];
      assert.deepEqual(left, [{}, ['own.txt'], [], []]);
      return outcomes.filter(({ differences }) => differences.length > 0);
    } finally {
      await server.close();
    }
  }

  it('finds no difference to a second stand-in, some to 7.10, and cleans up', async () => {
    assert.deepEqual(await against('8'), []);
    const [{ differences }] = await against(
      'api8',
      histories.filter(({ name }) => name === 'saves'),
    );
    assert.match(JSON.stringify(differences), /IFO-1302/);
  });
});
