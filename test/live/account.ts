import { createPrompts } from '../../src/cli/prompts';
import type { Drive } from '../../src/drive/drive';
import { normalizePath } from '../../src/drive/paths';
import { services } from '../../src/services/registry';
import { type Backend, PARTS, contextOf } from '../contract/backend';

export const USAGE = `Tests a real account, inside one scratch folder that it creates and removes.

  OXDRIVE_LIVE_SERVICE    ${services.map(({ id }) => id).join(', ')} (default: ox)
  OXDRIVE_LIVE_URL        As --url of the command line
  OXDRIVE_LIVE_USER       As --user
  OXDRIVE_LIVE_OPTIONS    As --option: id=value, several apart by spaces
  OXDRIVE_LIVE_FOLDER     Where the scratch folder goes (default: /)
  OXDRIVE_LIVE_COLLEAGUE  Somebody to share with. Without it, nobody is invited.
  OXDRIVE_LIVE_SKIP       Parts to leave out, such as "links shares"
  OXDRIVE_LIVE_LIMIT      As --request-limit

On OX:

  OXDRIVE_LIVE_SECOND_USER, OXDRIVE_LIVE_SECOND_PASSWORD
                          A user of the same server, who shares a scratch folder with you
  OXDRIVE_LIVE_HISTORIES  How many histories of two devices to run (default: 10)
  OXDRIVE_LIVE_SEED       The seed of the first one (default: 1)
  OXDRIVE_LIVE_QUIET      Seconds of quiet before an edit must arrive (default: 150)

Secrets come as for the command line: from OXDRIVE_PASSWORD and its kin, or from a prompt.`;

const setting = (name: string) => process.env[`OXDRIVE_LIVE_${name}`]?.trim() || undefined;
const words = (name: string) => setting(name)?.split(/\s+/) ?? [];

function count(name: string) {
  const text = setting(name);
  if (text && !/^\d{1,9}$/.test(text))
    throw new Error(`OXDRIVE_LIVE_${name} takes a whole number.`);
  return text === undefined ? undefined : Number(text);
}

function secondUser() {
  const [name, password] = [setting('SECOND_USER'), process.env.OXDRIVE_LIVE_SECOND_PASSWORD];
  if (name && !password) throw new Error('OXDRIVE_LIVE_SECOND_PASSWORD is not set.');
  return name ? { name, password } : undefined;
}

export type LiveAccount = Awaited<ReturnType<typeof liveAccount>>;

function answersOf() {
  const answers = new Map<string, string>();
  for (const option of words('OPTIONS')) {
    const [, id, value] = /^(\w+)=(.*)$/.exec(option) ?? [];
    if (!id) throw new Error('OXDRIVE_LIVE_OPTIONS takes id=value, several apart by spaces.');
    answers.set(id, value);
  }
  for (const id of ['url', 'user']) {
    const value = setting(id.toUpperCase());
    if (!value) throw new Error(`OXDRIVE_LIVE_${id.toUpperCase()} is not set.\n\n${USAGE}`);
    answers.set(id, value);
  }
  return answers;
}

function partsToSkip() {
  return words('SKIP').map((word) => {
    const part = PARTS.find((name) => name === word);
    if (!part) throw new Error(`OXDRIVE_LIVE_SKIP: "${word}" is none of ${PARTS.join(', ')}.`);
    return part;
  });
}

/** Signs in once, because that may need the user. Further drives open with the same secret. */
export async function liveAccount() {
  const id = setting('SERVICE')?.toLowerCase() ?? 'ox';
  const entry = services.find((service) => service.id === id);
  if (!entry) throw new Error(`There is no service "${id}".\n\n${USAGE}`);
  const prompts = createPrompts(answersOf());
  const colleague = setting('COLLEAGUE');
  const skipped = [...partsToSkip(), ...(colleague ? [] : ['people'])];
  const settings = {
    network: { requestLimit: count('LIMIT') },
    secondUser: secondUser(),
    histories: { first: count('SEED') ?? 1, count: count('HISTORIES') ?? 10 },
    quietSeconds: count('QUIET') ?? 150,
  };

  const service = await entry.load();
  const context = contextOf(settings);
  const { account, drive } = await service.signIn(prompts, context);
  const drives: Drive[] = [drive];
  const backend: Backend = {
    name: `${account.user} at ${account.url}`,
    lacks: PARTS.filter((part) => !drive[part] || skipped.includes(part)),
    linksArePages: true,
    unconditionalWrites: id === 'syncplicity',
    start: async () => ({
      url: account.url,
      server: undefined,
      root: normalizePath(setting('FOLDER') ?? '/'),
      colleague,
      async open({ network = {} } = {}) {
        drives.push(
          service.open(
            account,
            { ...context, network: { ...network, ...settings.network } },
            prompts,
          ),
        );
        return drives.at(-1);
      },
      close: async () => void (await Promise.all(drives.map((one) => one.close()))),
    }),
  };
  return { ...settings, backend, account, secret: await context.secrets.get() };
}
