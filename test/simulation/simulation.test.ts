import { standIns } from '../sync/servers';
import { explore } from './explore';

// About a minute in all. `npm run soak` runs long, from other seeds.
const SEED = 2026;
const RUNS = { first: 150, others: 25 };

describe('simulation', function () {
  this.timeout(600_000);
  for (const [index, standIn] of standIns.entries()) {
    const runs = index === 0 ? RUNS.first : RUNS.others;
    it(`${standIn.name}: ${runs} histories converge, lose and revive nothing, and keep their holds and secrets`, () =>
      explore(standIn, { seed: SEED + index, runs }));
  }
});
