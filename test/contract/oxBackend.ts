import { startOxServer } from '../../src/demo';
import type { OxServer, OxServerOptions } from '../../src/demo/types';
import { oxService } from '../../src/services/ox';
import { type Backend, type Part, answering, startedWith } from './backend';

/** Makes the password that the tests use one from OX's Drive template, which may not use `folders`. */
export const WITH_APP_PASSWORD: OxServerOptions = {
  password: 'main',
  appPasswords: [{ password: 'demo' }],
};

export async function startOx(options: OxServerOptions = {}) {
  const server = await startOxServer({ empty: true, ...options });
  const password = options.appPasswords?.[0]?.password ?? 'demo';
  const prompts = (url: string) => answering({ url, user: 'demo', password });
  return {
    ...startedWith(oxService, server, prompts),
    advanceClock: (ms: number) => server.advanceClock(ms),
    colleague: 'ann',
  };
}

export function oxBackend(
  name: string,
  options: OxServerOptions,
  lacks: Part[] = [],
): Backend<OxServer> {
  return { name, lacks, start: () => startOx(options) };
}
