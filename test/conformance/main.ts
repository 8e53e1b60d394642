import { parseArgs } from 'node:util';
import { histories } from './histories';
import { type Outcome, runConformance } from './run';
import type { Address } from './site';

const usage = `Usage: npm run test:conformance -- [--seeds N] [--seed FIRST] [--only NAME,…] [--full]
Set OXDRIVE_LIVE_URL, OXDRIVE_LIVE_USER and OXDRIVE_PASSWORD. Optional: OXDRIVE_LIVE_USER2 with
OXDRIVE_PASSWORD2, and OXDRIVE_APP_PASSWORD with OXDRIVE_APP_USER.
Histories: ${histories.map(({ name }) => name).join(', ')}`;

function readAddress({ env } = process): Address {
  const { OXDRIVE_LIVE_URL: url, OXDRIVE_LIVE_USER: login, OXDRIVE_PASSWORD: password } = env;
  if (!url || !login || !password) throw new Error(usage);
  const base = url.replace(/\/+$/, '');
  const optional = (name?: string, secret?: string) =>
    name && secret ? { login: name, password: secret } : undefined;
  return {
    apiUrl: /\/(api|ajax)$/.test(base) ? base : `${base.replace(/\/appsuite$/, '')}/appsuite/api`,
    owner: { login, password },
    partner: optional(env.OXDRIVE_LIVE_USER2, env.OXDRIVE_PASSWORD2),
    app: optional(env.OXDRIVE_APP_USER ?? login, env.OXDRIVE_APP_PASSWORD),
  };
}

function report({ history, seed, differences, isTransient }: Outcome, isFull: boolean): void {
  if (differences.length === 0) return;
  const show = (value: unknown) =>
    (JSON.stringify(value) ?? 'nothing').slice(0, isFull ? Infinity : 500);
  console.log(
    `\n${history}: ${differences.length} differ${isTransient ? ', but not when played again' : ''}. Replay: --only ${history} --seed ${seed} --seeds 1`,
  );
  for (const { step, request, places } of differences) {
    console.log(`  step ${step}: ${show(request)}`);
    for (const { at, standIn, server } of places) {
      console.log(`    ${at}\n      stand-in: ${show(standIn)}\n      server:   ${show(server)}`);
    }
  }
}

async function main(): Promise<void> {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({
    options: { seeds: text, seed: text, only: text, full: { type: 'boolean' } },
  });
  const [count, first] = [Number(values.seeds ?? 10), Number(values.seed ?? 1)];
  const names = values.only?.split(',') ?? histories.map(({ name }) => name);
  const chosen = histories.filter(({ name }) => names.includes(name));
  if (!(count > 0) || !Number.isInteger(count + first) || chosen.length < names.length)
    throw new Error(usage);
  const address = readAddress();
  for (const { name, needs } of chosen) {
    if (needs && !address[needs]) console.log(`Not run: ${name}, which needs the ${needs} login.`);
  }

  // Ctrl+C lets the running history end, so that the scratch folder is still removed.
  const stop = new AbortController();
  process.once('SIGINT', () => stop.abort());
  const start = Date.now();
  const outcomes = await runConformance(address, {
    histories: chosen,
    seeds: Array.from({ length: count }, (_, index) => first + index),
    signal: stop.signal,
    onOutcome: (outcome) => report(outcome, values.full),
  });
  const requests = outcomes.reduce((sum, outcome) => sum + outcome.requests, 0);
  const differing = outcomes.flatMap(({ differences, isTransient }) =>
    isTransient ? [] : differences,
  ).length;
  const transient = outcomes.filter(({ isTransient }) => isTransient).length;
  const seconds = Math.round((Date.now() - start) / 1000);
  console.log(
    `\n${outcomes.length} histories, ${requests} requests, ${differing} differences, ${transient} histories that differed only once, ${seconds} s`,
  );
  process.exitCode = differing > 0 || stop.signal.aborted ? 1 : 0;
}

main().catch((error) => {
  console.error(error.message, error.cause?.message ?? '');
  process.exitCode = 2;
});
