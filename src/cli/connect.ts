import { readFileSync } from 'node:fs';
import type { Drive } from '../drive/drive';
import { isDriveError, messageOf } from '../drive/errors';
import { ROOT } from '../drive/paths';
import type { AccountConfig, Prompts, SecretStore, ServiceContext } from '../drive/service';
import { services } from '../services/registry';
import type { Pairing } from '../sync/state/pairing';
import { UsageError, type SyncCall } from './arguments';
import { createPrompts } from './prompts';
import { warn } from './terminal';

const DEFAULT_SERVICE = 'ox';

/**
 * A stored account is used without a request; flags that name another one sign in afresh. Unless it
 * `isGiven` by this user, its address and its options count for nothing.
 */
export async function connect(
  call: SyncCall,
  { stored, isGiven }: { stored: Pairing | undefined; isGiven: boolean },
  onState: ServiceContext['onState'],
  signal: AbortSignal,
): Promise<{ pairing: Pairing; drive: Drive }> {
  const id = call.service ?? stored?.account.service ?? DEFAULT_SERVICE;
  const entry = services.find((service) => service.id === id);
  if (!entry) throw new Error(`This version of oxdrive does not know the service "${id}".`);
  const named = stored?.account.service === id ? stored.account : undefined;
  const before = isGiven ? named : undefined;
  const answers = new Map(call.answers);
  const [url, user] = [call.url ?? before?.url, call.user ?? named?.user];
  if (url !== undefined) answers.set('url', url);
  if (user !== undefined) answers.set('user', user);
  const prompts = createPrompts(answers);
  const service = await entry.load();
  const remote = call.remote ?? stored?.remote ?? ROOT;

  if (before && namesAccount(call, before)) {
    const secret = await (service.askSecret?.(before, prompts) ?? askPassword(before, prompts));
    if (secret !== undefined) {
      const drive = service.open(before, { ...contextOf(call, secret), onState }, prompts);
      return { pairing: { account: before, remote }, drive };
    }
  }
  // What the first sign-in was told need not be given again.
  if (before && call.url === undefined) {
    for (const [key, value] of Object.entries(before.options)) {
      if (!answers.has(key)) answers.set(key, value);
    }
  }
  let hasAsked = false;
  const context = { ...contextOf(call, undefined, () => (hasAsked = true)), onState };
  const { account, drive } = await service
    .signIn(prompts, context, signal)
    .catch((error: unknown) => {
      // What a service refuses without a request is what it was given, such as the address.
      throw !hasAsked && isDriveError(error, 'protocol', 'denied')
        ? new UsageError(error.message)
        : error;
    });
  if (account.options.notice) warn(account.options.notice);
  return { pairing: { account, remote }, drive };
}

function namesAccount({ url, user, answers }: SyncCall, account: AccountConfig): boolean {
  const isSameUrl = url === undefined || url.replace(/\/$/, '') === account.url;
  const isSameOptions = [...answers].every(([id, value]) => account.options[id] === value);
  return isSameUrl && isSameOptions && (user === undefined || user === account.user);
}

function askPassword({ user, url }: AccountConfig, prompts: Prompts): Promise<string> {
  return prompts.ask({ id: 'password', prompt: `Password of ${user} at ${url}`, secret: true });
}

/** The command line stores no secret: it lives as long as the process. */
function contextOf(
  call: SyncCall,
  secret: string | undefined,
  onRequest?: () => void,
): ServiceContext {
  const secrets: SecretStore = {
    get: () => Promise.resolve(secret),
    set: (value) => Promise.resolve(void (secret = value)),
  };
  const write = (line: string): void => {
    onRequest?.();
    if (call.verbose) warn(line);
  };
  const network = { ca: call.ca && readCertificates(call.ca), requestLimit: call.requestLimit };
  return { secrets, network, log: { info: write, warn: write } };
}

function readCertificates(file: string): string {
  try {
    const pem = readFileSync(file, 'utf8');
    if (pem.includes('-----BEGIN CERTIFICATE-----')) return pem;
  } catch (error) {
    throw new UsageError(`--ca: ${messageOf(error)}`);
  }
  throw new UsageError(`--ca: ${file} holds no PEM certificate.`);
}
