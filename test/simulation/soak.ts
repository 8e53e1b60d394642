import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { standIns } from '../sync/servers';
import { explore } from './explore';

const text = { type: 'string' } as const;
const { values } = parseArgs({
  options: { server: text, seed: text, runs: text, rules: { type: 'boolean' } },
});

async function main() {
  const chosen = standIns.filter(({ name }) => name === (values.server ?? name));
  if (chosen.length === 0)
    throw new Error(`--server is one of: ${standIns.map(({ name }) => name)}`);
  const seed = Number(values.seed ?? randomInt(2 ** 31));
  const runs = Number(values.runs ?? Math.ceil(20_000 / chosen.length));
  for (const standIn of chosen) {
    const start = Date.now();
    const report = (count: number) =>
      console.log(
        `${standIn.name}, seed ${seed}: ${count} histories in ${Math.round((Date.now() - start) / 1000)} s`,
      );
    const onRun = (count: number) => count % 500 === 0 && count < runs && report(count);
    await explore(standIn, { seed, runs, rules: values.rules, onRun });
    report(runs);
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
