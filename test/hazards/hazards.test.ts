import { standIns } from '../sync/servers';
import { World } from '../sync/support/world';
import { hazards } from './hazards';

for (const standIn of standIns) {
  describe(`hazards: ${standIn.name}`, () => hazards(new World(standIn)));
}
