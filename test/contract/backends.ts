import type { Backend } from './backend';
import { oneDriveBackend } from './oneDriveBackend';
import { WITH_APP_PASSWORD, oxBackend } from './oxBackend';
import { sharePointBackends } from './sharePointBackend';
import { syncplicityBackend } from './syncplicityBackend';

export const backends: Backend[] = [
  oxBackend('OX 8', {}),
  oxBackend('OX 8 with an application password', WITH_APP_PASSWORD),
  oxBackend('OX 7.10', { profile: 'api8' }),
  oxBackend('OX 2017', { profile: '2017' }),
  oxBackend('OX without drive', { capabilities: ['infostore', 'share_links', 'invite_guests'] }),
  oneDriveBackend('OneDrive personal', { profile: 'personal' }),
  oneDriveBackend('OneDrive business', { profile: 'business' }),
  ...sharePointBackends,
  syncplicityBackend,
];
