import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { MISSING_DISK_LINE } from '../sync/support/missingDisk';
import { isAction } from '../sync/support/ox';
import { CLI, useCli } from './run';

describe('oxdrive sync on a difficult machine', () => {
  const { world, launch, run, account, folder, paired, sync } = useCli();

  it('refuses a dense reply under a heap of 512 MB', async () => {
    const a = await paired();
    const body = `{"data":[${'{},'.repeat(1e7)}{}]}`;
    const dense = { status: 200, headers: { 'content-type': 'application/json' }, body };
    world.relay.judge = (request) => (isAction('syncfolders')(request) ? dense : undefined);
    const { code, stderr } = await run(['sync', a.root], {
      NODE_OPTIONS: '--max-old-space-size=512',
    });
    assert.equal(code, 1);
    assert.match(stderr, /too many parts to fit in memory/);
  });

  it('names a missing disk, and goes on without it when told to', async () => {
    const a = await paired({ 'data/f': 'f' });
    fs.appendFileSync(a.at('.drive/state'), MISSING_DISK_LINE);
    a.remove('data/f');
    const { code, stderr } = await run(['sync', a.root, '--allow-mass-delete']);
    assert.equal(code, 3);
    assert.match(stderr, /Skipped: \/data: A disk .* is missing.*\n.*--forget-disk \/data\n/);
    assert.match(
      (await run(['sync', a.root, '--forget-disk', 'typo'])).stderr,
      /missing at \/typo/,
    );
    await sync(a, ['--forget-disk', 'data']);
    assert.equal(a.read('data/f'), 'f');
  });

  // Windows has no such limit.
  if (process.platform === 'win32') return;

  it('sends and fetches everything with 40 file handles', async () => {
    const [a, b] = [folder(), folder()];
    for (let index = 0; index < 40; index++) {
      a.write(`d${index}/f`, randomBytes(index % 2 ? 100 : 1_100_000));
    }
    for (const { root } of [a, b]) {
      const call = [process.execPath, CLI, 'sync', root, ...account()];
      const { code, stderr } = await launch('sh', [
        '-c',
        'ulimit -n 40 && exec "$@"',
        'sh',
        ...call,
      ]).ended;
      assert.equal(code, 0, stderr);
    }
    for (let index = 0; index < 40; index++) {
      const [sent, fetched] = [a, b].map((side) => fs.readFileSync(side.at(`d${index}/f`)));
      assert.ok(sent.equals(fetched));
    }
  });
});
