import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startOxServer } from '../../src/demo';
import type { OxServer } from '../../src/demo/types';

describe('npm run test:live', () => {
  let server: OxServer;
  let before: Record<string, string>;
  beforeEach(async () => {
    server = await startOxServer({ empty: true });
    server.files.write('/Work/mine.txt', 'mine');
    before = server.files.tree();
  });
  afterEach(() => server.close());

  /** The developer's own account, if the environment names one, stays out of it. */
  function start(settings: Record<string, string>, ...args: string[]) {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('OXDRIVE_'));
    const account = { OXDRIVE_LIVE_URL: server.url, OXDRIVE_LIVE_USER: 'demo' };
    const env = { ...Object.fromEntries(inherited), ...account, OXDRIVE_PASSWORD: 'demo' };
    const child = spawn(process.execPath, ['scripts/testLive.mjs', ...args], {
      env: { ...env, ...settings },
    });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (t) => (output += t));
    return { child, ended: once(child, 'close').then(([code]) => ({ code, output })) };
  }

  it('runs the contract and a sync in a scratch folder, and leaves the drive as it was', async () => {
    const settings = {
      OXDRIVE_LIVE_FOLDER: 'Work/',
      OXDRIVE_LIVE_SECOND_USER: 'ann',
      OXDRIVE_LIVE_SECOND_PASSWORD: 'ann',
      OXDRIVE_LIVE_QUIET: '1',
    };
    const titles = 'case alone|two folders|hazards 5|viewer.s edit|seed 1 |quiet spell';
    const { code, output } = await start(settings, '--grep', titles).ended;
    assert.match(output, /Working in \/Work\/oxdrive-contract-.*\n7 passed, 0 failed\n$/s);
    assert.deepEqual([code, server.files.tree()], [0, before]);
  });

  it('fails, and makes nothing, where the folder is missing', async () => {
    const { code, output } = await start({ OXDRIVE_LIVE_FOLDER: '/No/Such' }).ended;
    assert.match(output, /\n0 passed, 1 failed\n$/);
    assert.deepEqual([code, server.files.tree()], [1, before]);
  });

  it('says what to set when no account is named', async () => {
    const { code, output } = await start({ OXDRIVE_LIVE_URL: '' }).ended;
    assert.match(output, /^OXDRIVE_LIVE_URL is not set.*OXDRIVE_LIVE_SERVICE/s);
    assert.deepEqual([code, server.requests], [2, []]);
  });

  // Windows ends a child at once, whatever the signal.
  if (process.platform !== 'win32') {
    it('removes the scratch folder after Ctrl+C', async () => {
      const { child, ended } = start({});
      child.stdout.on('data', (text) => /Working in/.test(text) && child.kill('SIGINT'));
      const { code, output } = await ended;
      assert.match(output, /Stopping after this test/);
      assert.deepEqual([code, server.files.tree()], [1, before]);
    });
  }
});
