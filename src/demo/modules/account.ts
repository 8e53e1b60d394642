import * as v from 'valibot';
import { OxError } from '../errors';
import type { Actions, Call, Envelope } from '../http/call';
import { globToRegExp } from '../store/names';
import {
  type Group,
  type User,
  contacts,
  groupById,
  groups,
  timeZone,
  userById,
  users,
} from '../store/people';
import { type Fields, objectOf, requireSearchLength, rowsOf, toUserTime } from './rows';

type Person = User | (typeof contacts)[number];

const accountOf = (person: Person): User | undefined => ('id' in person ? person : undefined);

const personFields: Fields<Person> = {
  1: ['id', (person) => accountOf(person)?.id ?? 1000],
  20: ['folder_id', (person) => (accountOf(person) ? 6 : 25)],
  500: ['display_name', ({ displayName }) => displayName],
  501: ['first_name', ({ firstName }) => firstName],
  502: ['last_name', ({ lastName }) => lastName],
  524: ['internal_userid', (person) => accountOf(person)?.id ?? 0],
  555: ['email1', ({ email }) => email],
  556: ['email2', () => undefined],
  557: ['email3', () => undefined],
  611: ['timezone', () => timeZone],
  612: ['locale', (_person, { world }) => world.settings.language],
  613: ['groups', (person) => accountOf(person)?.groups],
  615: ['login_info', (person) => accountOf(person)?.login],
  616: ['guest_created_by', () => 0],
};

function capabilityList({ world }: Call): { id: string; attributes: object }[] {
  return world.settings.capabilities.map((id) => ({ id, attributes: {} }));
}

function config(call: Call): Envelope {
  const { world, user } = call;
  // Before 8, folder ids are numbers here, and strings everywhere else.
  const id = world.is8 ? String : Number;
  const trash = world.settings.hasTrash ? id(user.trashId) : null;
  let data: unknown = {
    identifier: user.id,
    context_id: 1,
    language: world.settings.language,
    timezone: timeZone,
    serverVersion: world.serverVersion,
    currentTime: toUserTime(call, world.now()),
    minimumSearchCharacters: world.settings.minSearchChars,
    capabilities: capabilityList(call),
    folder: { infostore: world.has('infostore') ? id(user.homeId) : 'null' },
    modules: { infostore: { module: world.has('infostore'), folder: { trash } } },
  };
  for (const name of call.subpath) {
    data = new Map<string, unknown>(Object.entries(data ?? {})).get(name);
    if (data === undefined) throw new OxError('SVL-0010', call.subpath.join('/'));
  }
  return { data };
}

function existing<T>(value: T | undefined): T {
  if (value === undefined) throw new OxError('SVL-0010', 'id');
  return value;
}

function groupJson({ id, name, displayName }: Group): object {
  const members = users.filter((user) => user.groups.includes(id)).map((user) => user.id);
  return { id, name, display_name: displayName, members };
}

function matches(call: Call, pattern: string | undefined, ...texts: string[]): boolean {
  if (pattern === undefined) return false;
  requireSearchLength(call, pattern);
  return texts.some((text) => globToRegExp(pattern).test(text));
}

function searchUsers(call: Call): Envelope {
  const text = v.optional(v.string());
  const query = call.body(
    v.object({ pattern: text, display_name: text, first_name: text, last_name: text }),
  );
  const found = users.filter(
    (user) =>
      matches(call, query.pattern ?? query.display_name, user.displayName) ||
      matches(call, query.first_name, user.firstName) ||
      matches(call, query.last_name, user.lastName),
  );
  return { data: rowsOf(call, personFields, found) };
}

function accountQuota({ store, user }: Call): object {
  const { storage, files } = store.quotas.get(user.id) ?? {};
  const used = store.usageOf(user.id);
  return {
    account_id: 'infostore',
    account_name: 'Drive',
    ...(storage !== undefined && { quota: storage, use: used.storage }),
    ...(files !== undefined && { countquota: files, countuse: used.files }),
  };
}

export const accountModules: Record<string, Actions> = {
  config: { '': config, GET: config },
  capabilities: {
    all: (call) => ({ data: capabilityList(call) }),
    get: (call) => ({ data: capabilityList(call).find(({ id }) => id === call.text('id')) ?? {} }),
  },
  quota: {
    filestore: ({ store, user }) => ({
      data: {
        quota: store.quotas.get(user.id)?.storage ?? -1,
        use: store.usageOf(user.id).storage,
      },
    }),
    get(call) {
      const { module, account } = call.params;
      const accounts = [accountQuota(call)];
      if (module === undefined)
        return { data: { filestorage: { display_name: 'Drive', accounts } } };
      if (module !== 'filestorage') throw new OxError('SVL-0010', 'module');
      return { data: account === undefined ? accounts : accounts[0] };
    },
  },
  'user/me': {
    '': ({ user }) => ({
      data: {
        context_id: 1,
        user_id: user.id,
        is_context_admin: false,
        login_name: user.login,
        display_name: user.displayName,
      },
    }),
  },
  user: {
    all: (call) => ({ data: rowsOf(call, personFields, users) }),
    search: searchUsers,
    get(call) {
      const user = existing(userById(call.optionalNumber('id') ?? call.user.id));
      return { data: objectOf(call, personFields, user) };
    },
    list(call) {
      const ids = call.body(v.array(v.nullable(v.number())));
      const found = ids.map((id) => existing(userById(id ?? call.user.id)));
      return { data: rowsOf(call, personFields, found) };
    },
  },
  contacts: {
    autocomplete(call) {
      const found = [...users, ...contacts].filter(({ displayName, lastName, email }) =>
        matches(call, `${call.text('query')}*`, displayName, lastName, email),
      );
      return { data: rowsOf(call, personFields, found) };
    },
  },
  group: {
    get: (call) => ({ data: groupJson(existing(groupById(call.number('id')))) }),
    list(call) {
      const ids = call.body(v.array(v.union([v.number(), v.object({ id: v.number() })])));
      const found = ids.map((each) =>
        existing(groupById(typeof each === 'number' ? each : each.id)),
      );
      return { data: found.map(groupJson) };
    },
    search(call) {
      const { pattern } = call.body(v.object({ pattern: v.string() }));
      const found = groups.filter((group) => matches(call, pattern, group.displayName, group.name));
      return { data: found.map(groupJson) };
    },
  },
};
