import type { OxServer, OxServerOptions } from '../../../src/demo/types';
import { startOx } from '../../contract/oxBackend';
import type { Request } from '../support/relay';
import type { StandIn } from './standIn';

export function oxStandIn(name: string, options: OxServerOptions = {}): StandIn<OxServer> {
  const hasDrive = options.capabilities?.includes('drive') ?? true;
  return {
    name,
    start: () => startOx(options),
    root: '/',
    readOnlyFolder(server) {
      server.publicFiles.write('/Handbook/old', 'old');
      server.publicFiles.share('/Handbook', 'demo', 'viewer');
      return '/:public/Handbook';
    },
    writes: ({ url, body }) => /action(=|":")(upload|new|update|delete|copy)\b/.test(url + body),
    signsIn: ({ url }) => url.includes('action=login'),
    lists: (server, { url, body }, folder) =>
      hasDrive
        ? /syncfiles/.test(url + body) && new RegExp(`path(=|":")${folder}[&"]`).test(url + body)
        : body.includes(`"folder":"${server.files.stat(folder).id}"`),
    deletesFolder: hasDrive
      ? omitsFolder
      : ({ url, body }) => /folders(\?action=|","action":")delete/.test(url + body),
  };
}

/** With OX's own template for Drive clients, which closes the module `folders`. */
export const appPasswordStandIn = oxStandIn('OX 8 with an application password', {
  appPasswords: [{ password: 'for-drive' }],
});

function omitsFolder({ url, body }: Request) {
  if (!url.includes('action=syncfolders')) return false;
  const { clientVersions, originalVersions } = JSON.parse(body);
  const sent = new Set(clientVersions.map(({ path }) => path.toLowerCase()));
  return originalVersions.some(({ path }) => !sent.has(path.toLowerCase()));
}
