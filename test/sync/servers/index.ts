import { oneDriveStandIn } from './oneDrive';
import { appPasswordStandIn, oxStandIn } from './ox';
import { sharePointStandIns } from './sharePoint';
import { syncplicityStandIn } from './syncplicity';

/** The hazard tests and the simulation run against each of these. */
export const standIns = [
  oxStandIn('OX 8'),
  appPasswordStandIn,
  oxStandIn('OX API 8', { profile: 'api8' }),
  oxStandIn('OX 2017', { profile: '2017' }),
  oxStandIn('OX without drive', { capabilities: ['infostore'] }),
  oneDriveStandIn('OneDrive personal', { profile: 'personal' }),
  oneDriveStandIn('OneDrive business', { profile: 'business' }),
  ...sharePointStandIns,
  syncplicityStandIn,
];
