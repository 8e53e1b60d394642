import { standIns } from '../sync/servers';
import { replay } from './explore';
import found from './found.json';
import type { History } from './history';

// A failed exploration prints the entry to add to found.json. Steps name their targets by number,
// so the first files and the names in user.ts must keep their order.
describe('histories that once failed', () => {
  for (const { title, server, history } of found) {
    const standIn = standIns.find(({ name }) => name === server)!;
    it(`${server}: ${title}`, () => replay(standIn, history as History));
  }
});
