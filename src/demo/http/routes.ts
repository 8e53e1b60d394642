import * as v from 'valibot';
import { driveActions } from '../driveModule/actions';
import { OxError, toOxError } from '../errors';
import { accountModules } from '../modules/account';
import { fileReadActions } from '../modules/fileReads';
import { fileWriteActions } from '../modules/fileWrites';
import { folderActions } from '../modules/folders';
import { managementLinkActions } from '../modules/links';
import { multifactorActions } from '../modules/multifactor';
import { zipActions } from '../modules/zip';
import type { LoggedCall } from '../types';
import { type Actions, Call, type Handler, type Reply } from './call';
import { envelopeFields, json } from './reply';
import { checkScope } from './scopes';

const modules: Record<string, Actions> = {
  ...accountModules,
  drive: driveActions,
  files: { ...fileReadActions, ...fileWriteActions, ...zipActions },
  folders: folderActions,
  'share/management': managementLinkActions,
  'multifactor/device': multifactorActions,
  multiple: { '': multiple },
};

const words = (text: string): Set<string> => new Set(text.split(/\s+/));
const binaryActions = words('drive:download files:document files:zipfolder files:zipdocuments');
const newerThan2017 = words(`drive:syncfolder drive:trashContents drive:restoreFromTrash
  drive:deleteFromTrash files:restore folders:restore folders:search`);

export interface Route {
  module: string;
  action: string;
  subpath: string[];
}

export function routeOf(path: string, action = ''): Route {
  const [first = '', ...rest] = path.split('/').filter(Boolean);
  const nested = `${first}/${rest[0]}`;
  if (Object.hasOwn(modules, nested)) return { module: nested, action, subpath: rest.slice(1) };
  return { module: first === 'infostore' ? 'files' : first, action, subpath: rest };
}

export function isBinary({ module, action }: Route): boolean {
  return binaryActions.has(`${module}:${action}`);
}

export function isRawUpload({ module, action }: Route): boolean {
  return module === 'drive' && action === 'upload';
}

function checkAccess(call: Call, { module, action }: Route): void {
  const { session, world } = call;
  const isMultifactor = module === 'multifactor/device';
  if (session.secondFactor !== 'done' && !isMultifactor) throw new OxError('MFA-0001');
  if (module === 'drive' && !world.has('drive')) throw new OxError('SVL-0016', module);
  if (module === 'files' && !world.has('infostore')) throw new OxError('SVL-0016', 'infostore');
  checkScope(call, module, action);
}

/** Throws unless the action exists and is open to the caller. */
export function handlerFor(call: Call, route: Route): Handler {
  const { module, action } = route;
  const actions = Object.hasOwn(modules, module) ? modules[module] : undefined;
  const handler = actions && Object.hasOwn(actions, action) ? actions[action] : undefined;
  if (!handler || (call.world.is2017 && newerThan2017.has(`${module}:${action}`))) {
    throw new OxError(actions && call.world.is8 ? 'SVL-0021' : 'SVL-0001', `${module} ${action}`);
  }
  checkAccess(call, route);
  call.subpath = route.subpath;
  if (module === 'drive' && call.params.pushToken) call.session.pushToken = call.params.pushToken;
  return handler;
}

async function runEntry(
  outer: Call,
  route: Route,
  log: LoggedCall,
  data: unknown,
): Promise<object> {
  const call = new Call(outer.world, outer.session, log.params, outer.exchange);
  call.data = data;
  call.isBatched = true;
  try {
    const isBatchable = !isBinary(route) && !isRawUpload(route) && route.module !== 'multiple';
    const reply = isBatchable ? await handlerFor(call, route)(call) : undefined;
    if (reply && 'data' in reply) return envelopeFields(reply);
    throw new OxError('SVL-0010', 'action');
  } catch (thrown) {
    const error = toOxError(thrown);
    log.error = error.code;
    return error.fields();
  }
}

/** A real server runs `files` entries five at a time, so each five go backwards here. */
function inRunningOrder<T extends { route: Route }>(entries: T[]): T[] {
  const files = entries.filter(({ route }) => route.module === 'files');
  const shuffled: T[] = [];
  for (let at = 0; at < files.length; at += 5) shuffled.push(...files.slice(at, at + 5).reverse());
  let next = 0;
  return entries.map((entry) => (entry.route.module === 'files' && shuffled[next++]) || entry);
}

async function multiple(call: Call): Promise<Reply> {
  const entries = call
    .body(v.array(v.record(v.string(), v.unknown())))
    .map(({ data, ...fields }) => {
      const params: Record<string, string> = {};
      for (const [name, value] of Object.entries(fields)) {
        params[name] = typeof value === 'string' ? value : JSON.stringify(value);
      }
      const route = routeOf(params.module ?? '', params.action);
      const log: LoggedCall = { module: route.module, action: route.action, params };
      return { route, log, data, reply: undefined as object | undefined };
    });
  const goesOn = call.world.is8 || call.flag('continue');
  for (const entry of call.world.is8 ? inRunningOrder(entries) : entries) {
    entry.reply = await runEntry(call, entry.route, entry.log, entry.data);
    if (entry.log.error && !goesOn) break;
  }
  const done = entries.filter(({ reply }) => reply);
  for (const { log } of done) call.exchange.log.calls.push(log);
  return json(done.map(({ reply }) => reply));
}
