import type { Call, Envelope } from '../http/call';
import { readWhole } from '../store/blobs';
import { nfc } from '../store/names';
import type { Folder } from '../store/nodes';
import type { FileStep } from './fileWork';
import type { Step, Version } from './plan';
import { findPart, lacksPlaceForPart } from './temporaryFolder';
import type { Place, View } from './view';

function stepJson(call: Call, step: Step<unknown>, key: 'name' | 'path'): object {
  const { is2017 } = call.world;
  const { action, error, acknowledge, quarantine } = step;
  const json = (version?: Version): object | undefined =>
    version && { [key]: version.name, checksum: version.checksum };
  return {
    action,
    version: json(step.version),
    newVersion: json(step.newVersion),
    acknowledge,
    reset: is2017 && !step.reset ? undefined : step.reset,
    error: error?.fields(is2017 && error.code === 'DRV-0016' ? 'PERMISSION_DENIED' : undefined),
    quarantine,
    stop: step.stop ?? (error && !is2017 ? false : undefined),
  };
}

export function directoryActions(call: Call, steps: Step<unknown>[]): object[] {
  return steps.map((step) => stepJson(call, step, 'path'));
}

function fileDetails(view: View, place: Place, { action, server, newVersion }: FileStep): object {
  const { world, params } = view.call;
  if (action === 'upload') {
    const part = findPart(view, place, newVersion?.checksum ?? '');
    const noChunks = lacksPlaceForPart(view, place) ? true : undefined;
    return { offset: part?.current.content.size ?? 0, noChunks };
  }
  const isDescribed = action === 'download' || (action === 'acknowledge' && !world.is2017);
  if (!isDescribed || !server || !newVersion) return {};
  const { node, content } = server;
  const wantsType = view.apiVersion < 3 && params.columns?.split(',').includes('703');
  const isInline = !node && action === 'download' && params.driveMeta === 'inline';
  return {
    totalLength: content.size,
    created: 'created' in server ? server.created : node?.created,
    modified: node?.current.modified ?? place.folder.sequence,
    contentType: wantsType ? node?.current.mimeType : undefined,
    data: isInline ? (JSON.parse(readWhole(content).toString()) as unknown) : undefined,
  };
}

export function fileActions(
  view: View,
  place: Place,
  steps: FileStep[],
  withPath = true,
): object[] {
  return steps.map((step) => ({
    ...stepJson(view.call, step, 'name'),
    path: withPath ? place.path : undefined,
    ...fileDetails(view, place, step),
  }));
}

export function quotaJson({ store }: Call, folder: Folder): object[] {
  const { storage, files } = store.quotas.get(folder.owner) ?? {};
  const used = store.usageOf(folder.owner);
  return [
    { type: 'storage', limit: storage, use: used.storage },
    { type: 'file', limit: files, use: used.files },
  ].filter(({ limit }) => limit !== undefined);
}

export function pathsToRoot({ call, root }: View): object {
  const { browser, world } = call;
  const chain = browser.pathOf(root).reverse().slice(1);
  const names = chain.map((folder) => nfc(browser.nameOf(folder)));
  const localized = chain.map((folder, depth) => browser.localizedNameOf(folder) ?? names[depth]);
  return {
    pathToRoot: `/${names.join('/')}`,
    localizedPathToRoot: world.is8 ? `/${localized.join('/')}` : undefined,
  };
}

/** `data` is the bare list, unless the call or a `diagnostics` value asks for an object. */
export function actionsReply(view: View, actions: object[], asObject: boolean): Envelope {
  const { call } = view;
  if (!asObject && call.params.diagnostics === undefined) return { data: actions };
  const diagnostics = call.flag('diagnostics') ? `${actions.length} actions` : undefined;
  if (call.world.is2017) return { data: { actions, diagnostics } };
  const quota = call.flag('quota') ? quotaJson(call, view.root) : undefined;
  return { data: { actions, diagnostics, ...pathsToRoot(view), quota } };
}
