import { parseArgs } from 'node:util';
import Mocha from 'mocha';
import { driveContract } from '../contract/contract';
import { Scratch } from '../contract/scratch';
import { USAGE, liveAccount } from './account';
import { HAZARDS_LEFT_OUT, oxSync } from './oxSync';
import { shortSync } from './shortSync';

const TEST_TIMEOUT_MS = 600_000;

async function main() {
  const options = { grep: { type: 'string', short: 'g' }, help: { type: 'boolean' } } as const;
  const { grep, help } = parseArgs({ options }).values;
  if (help) return console.log(USAGE);
  const live = await liveAccount();
  const { backend } = live;
  const isOx = live.account.service === 'ox';
  const untested = [
    ...backend.lacks,
    ...(isOx ? HAZARDS_LEFT_OUT.map((number) => `hazard ${number}`) : []),
    ...(isOx && !live.secondUser ? ["a colleague's folder"] : []),
  ];

  // Which tests there are depends on the account, so they are defined here and not in a file.
  const mocha = new Mocha({ timeout: TEST_TIMEOUT_MS, failZero: true, grep });
  mocha.suite.emit(Mocha.Suite.constants.EVENT_FILE_PRE_REQUIRE, globalThis, '', mocha);
  describe(backend.name, () => {
    const scratch = new Scratch(backend);
    before(() => console.log(`    Working in ${scratch.root}`));
    driveContract(scratch);
    shortSync(scratch);
    if (isOx) oxSync(scratch, live);
  });

  let isInterrupted = false;
  const runner = mocha.run((failures) => {
    if (untested.length > 0) console.log(`Not tested: ${untested.join(', ')}`);
    console.log(`${runner.stats.passes} passed, ${runner.stats.failures} failed`);
    process.exitCode = failures > 0 || isInterrupted ? 1 : 0;
    process.stdout.write('', () => process.exit());
  });
  // npm passes Ctrl+C on, so it can come twice.
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => {
      if (!isInterrupted) console.error('Stopping after this test, to remove the scratch folder.');
      isInterrupted = true;
      runner.abort();
    });
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exit(2);
});
