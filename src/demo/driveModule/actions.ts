import * as v from 'valibot';
import { OxError } from '../errors';
import { type Actions, type Call, type Envelope, idSchema } from '../http/call';
import { joinPath } from '../store/names';
import { download } from './download';
import { itemActions } from './items';
import { sharingActions } from './sharing';
import { syncActions } from './sync';
import { trashActions } from './trashActions';
import { minUploadChunk, upload } from './upload';
import { View, rootFolder } from './view';
import { pathsToRoot, quotaJson } from './wire';

const apiVersions = { '8': '9', api8: '8', '2017': '7' };

function quotaLink({ world }: Call): string {
  return `${world.url}/appsuite/#quota`;
}

/** Of the standard folders down to the second level, by path. */
function localizedNames({ call: { browser }, root }: View): object {
  const found = [{ path: '/', folder: root, depth: 0 }];
  for (const { path, folder, depth } of found) {
    for (const child of depth < 2 ? browser.foldersIn(folder) : []) {
      if (!child.standard) continue;
      found.push({ path: joinPath(path, child.name), folder: child, depth: depth + 1 });
    }
  }
  return Object.fromEntries(
    found.map(({ path, folder }) => [path, browser.localizedNameOf(folder)]),
  );
}

function quotaView(call: Call): View {
  const view = new View(call);
  if (call.world.is8 && !call.world.has('infostore')) throw new OxError('IFO-0400');
  return view;
}

function settings(call: Call): Envelope {
  const { world } = call;
  const view = quotaView(call);
  const granted = ['invite_guests', 'share_links'].filter((name) => world.has(name));
  const common = {
    quota: quotaJson(call, view.root),
    quotaManageLink: quotaLink(call),
    helpLink: `${world.url}/appsuite/#help`,
    serverVersion: world.serverVersion,
    supportedApiVersion: apiVersions[world.settings.profile],
    minApiVersion: world.is2017 ? '0' : '1',
    minSearchChars: world.settings.minSearchChars,
    hasTrashFolder: world.settings.hasTrash,
    localizedFolderNames: localizedNames(view),
    capabilities: ['invite_users_and_groups', ...granted, 'multiple_folder_long_polling'],
  };
  const newer = { ...pathsToRoot(view), minUploadChunk, maxConcurrentSyncFiles: 10 };
  return { data: world.is2017 ? common : { ...common, ...newer } };
}

async function listen(call: Call): Promise<Envelope> {
  const { world } = call;
  if (!world.settings.longPolling) throw new OxError('DRV-0022');
  const body = call.body(v.optional(v.object({ root: v.array(idSchema) })));
  const named = body?.root ?? [call.text('root')];
  // Comet checks no root and ignores the timeout.
  const roots = world.is8 ? named : named.map((id) => rootFolder(call, id).id);
  const timeout = call.optionalNumber('timeout') ?? 90_000;
  const hold = world.is8 ? world.settings.listenHoldMs : timeout;
  const actions = await world.listeners.wait(call, roots, hold);
  // The 2017 document names the root only where several were given.
  return { data: world.is2017 && !body ? actions.map(() => ({ action: 'sync' })) : actions };
}

/** There is no push service behind it, so a subscription has no effect. */
function subscription(call: Call): Envelope {
  call.text('service');
  call.text('token');
  return { data: {} };
}

export const driveActions: Actions = {
  ...syncActions,
  ...itemActions,
  ...sharingActions,
  ...trashActions,
  upload,
  download,
  listen,
  settings,
  subscribe: subscription,
  unsubscribe: subscription,
  updateToken: subscription,
  quota: (call) => ({
    data: { quota: quotaJson(call, quotaView(call).root), manageLink: quotaLink(call) },
  }),
};
