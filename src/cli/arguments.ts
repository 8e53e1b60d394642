import { parseArgs } from 'node:util';
import { messageOf } from '../drive/errors';
import { normalizePath, segmentsOf } from '../drive/paths';
import { services } from '../services/registry';
import type { LapseChoice } from '../sync/local/ignore/verdict';

export const HELP = `Usage: oxdrive sync <folder> [options]

Syncs a local folder with a cloud drive, both ways. Later runs need only the folder.

  --url <address>        The server, as you would paste it from the browser
  --user <name>          The user name
  --service <service>    ${services.map(({ id }) => id).join(', ')} (default: ox)
  --remote <path>        The folder on the drive (default: /)
  --option <id=value>    An answer to one of the service's sign-in questions
  --watch                Keep running, and follow changes on both sides
  --dry-run              Show what would happen, and change nothing
  --allow-mass-delete    Carry out deletions that would be held
  --restore-held         Bring back the files whose deletion is held
  --forget-disk <path>   Go on without the disk that was mounted at this subfolder
  --accept-rules         Sync the items that wait because ignore rules were changed elsewhere
  --keep-excluded        Keep those items excluded, and stop asking
  --gitignore            Also honour .gitignore files; --no-gitignore takes that back
  --ca <file>            Also trust the certificates in this PEM file
  --request-limit <n>    Requests in five minutes; 0 for no limit
  --json                 Print the result as one line of JSON
  --verbose              Log each request
  --help, --version

The folder remembers its account, --remote, --gitignore, --ca and --request-limit.
The password comes from OXDRIVE_PASSWORD, or from a prompt.
Exit codes: 0 in sync, 1 failed, 2 wrong call, 3 finished but items need attention.
`;

export class UsageError extends Error {}

export interface SyncCall {
  readonly folder: string;
  readonly url?: string;
  readonly user?: string;
  readonly service?: string;
  readonly remote?: string;
  readonly answers: ReadonlyMap<string, string>;
  readonly watch: boolean;
  readonly dryRun: boolean;
  readonly allowMassDelete: boolean;
  readonly restoreHeld: boolean;
  readonly forgetDisk?: string;
  readonly onLapsed?: LapseChoice;
  readonly gitignore?: boolean;
  readonly ca?: string;
  readonly requestLimit?: number;
  readonly json: boolean;
  readonly verbose: boolean;
}

const text = { type: 'string' } as const;
const flag = { type: 'boolean', default: false } as const;
const options = {
  url: text,
  user: text,
  service: text,
  remote: text,
  option: { type: 'string', multiple: true },
  watch: flag,
  'dry-run': flag,
  'allow-mass-delete': flag,
  'restore-held': flag,
  'forget-disk': text,
  'accept-rules': flag,
  'keep-excluded': flag,
  gitignore: flag,
  'no-gitignore': flag,
  ca: text,
  'request-limit': text,
  json: flag,
  verbose: flag,
  help: { ...flag, short: 'h' },
  version: flag,
} as const;

export function parseCall(args: string[]): SyncCall | 'help' | 'version' {
  let parsed;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw new UsageError(messageOf(error).replace(/\. To specify a positional.*/s, '.'));
  }
  const { values, positionals } = parsed;
  if (values.help) return 'help';
  if (values.version) return 'version';
  const [command, folder, extra] = positionals;
  if (command !== 'sync') {
    throw new UsageError(command ? `There is no command "${command}".` : 'Name a command.');
  }
  if (!folder) throw new UsageError('Name the folder to sync.');
  if (extra !== undefined) throw new UsageError(`Only one folder is synced, not also "${extra}".`);
  for (const [a, b] of [
    ['watch', 'dry-run'],
    ['allow-mass-delete', 'restore-held'],
    ['forget-disk', 'dry-run'],
    ['accept-rules', 'keep-excluded'],
    ['gitignore', 'no-gitignore'],
  ] as const) {
    if (values[a] && values[b]) throw new UsageError(`--${a} and --${b} do not go together.`);
  }
  return {
    folder,
    url: nonBlank('url', values.url),
    user: nonBlank('user', values.user),
    service: serviceOf(values.service),
    remote: remoteOf(values.remote),
    answers: new Map((values.option ?? []).map(answerOf)),
    watch: values.watch,
    dryRun: values['dry-run'],
    allowMassDelete: values['allow-mass-delete'],
    restoreHeld: values['restore-held'],
    forgetDisk: subfolderOf(nonBlank('forget-disk', values['forget-disk'])),
    onLapsed: values['accept-rules'] ? 'sync' : values['keep-excluded'] ? 'keep' : undefined,
    gitignore: values['no-gitignore'] ? false : values.gitignore || undefined,
    ca: values.ca,
    requestLimit: limitOf(values['request-limit']),
    json: values.json,
    verbose: values.verbose,
  };
}

function nonBlank(name: string, value: string | undefined): string | undefined {
  if (value?.trim() === '') throw new UsageError(`--${name} is empty.`);
  return value?.trim();
}

function serviceOf(value: string | undefined): string | undefined {
  const id = value?.trim().toLowerCase();
  const ids = services.map((service) => service.id);
  if (id === undefined || ids.includes(id)) return id;
  throw new UsageError(`There is no service "${value}". Choose one of ${ids.join(', ')}.`);
}

function remoteOf(value: string | undefined): string | undefined {
  const path = nonBlank('remote', value)?.replaceAll('\\', '/').normalize('NFC');
  if (path === undefined) return undefined;
  if (segmentsOf(path).some((name) => name === '.' || name === '..')) {
    throw new UsageError(`--remote ${value}: give the path from the drive's top, without . or ..`);
  }
  if (/^[a-z]:\//i.test(path)) {
    const advice = 'In Git Bash, leave out the first slash, or set MSYS_NO_PATHCONV=1.';
    throw new UsageError(`--remote ${value} is a path on this computer. ${advice}`);
  }
  return normalizePath(path);
}

function subfolderOf(path: string | undefined): string | undefined {
  return path && normalizePath(path.normalize('NFC'));
}

function answerOf(option: string): [string, string] {
  const [, id, value] = /^(\w+)=(.*)$/s.exec(option) ?? [];
  if (id === undefined || value === undefined) throw new UsageError('--option takes id=value.');
  return [id, value];
}

function limitOf(value: string | undefined): number | undefined {
  if (value === undefined) return undefined;
  if (/^\d{1,9}$/.test(value.trim())) return Number(value);
  throw new UsageError(`--request-limit takes a whole number, not "${value}".`);
}
