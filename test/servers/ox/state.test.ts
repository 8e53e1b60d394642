import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startOxServer } from '../../../src/demo';
import { RawClient, useServer } from './rawClient';

const project = join(__dirname, '../../..');

describe('OX stand-in: state', () => {
  const ox = useServer({ empty: false });
  let stateDir;
  beforeEach(() => (stateDir = mkdtempSync(join(tmpdir(), 'ox-state-'))));
  afterEach(() => rmSync(stateDir, { recursive: true }));

  async function treeInStateDir() {
    const server = await startOxServer({ stateDir });
    const tree = server.files.tree();
    await server.close();
    return tree;
  }

  it('resets, and restores a snapshot', async () => {
    const { server, client } = ox;
    const [before, snapshot] = [server.files.tree(), server.snapshot()];
    assert.match(before['README.md'], /^# /);
    server.reset();
    assert.deepEqual([server.files.tree(), server.trash()], [{}, []]);
    await client.upload('a', '1');
    assert.deepEqual(server.files.tree(), { a: '1' });
    server.restore(snapshot);
    assert.deepEqual(server.files.tree(), before);
  });

  it('reads a state folder of version 1, and leaves a damaged one alone', async () => {
    cpSync(join(project, 'test/fixtures/demoDriveState1'), stateDir, { recursive: true });
    assert.deepEqual(await treeInStateDir(), { 'docs/': '', 'docs/a.txt': 'second' });
    writeFileSync(join(stateDir, 'state.json'), '{');
    await assert.rejects(treeInStateDir(), /Cannot read .*state\.json/);
    assert.equal(readFileSync(join(stateDir, 'state.json'), 'utf8'), '{');
  });

  it('reads a state folder of version 2, which has meta', async () => {
    cpSync(join(project, 'test/fixtures/demoDriveState2'), stateDir, { recursive: true });
    const client = new RawClient(await startOxServer({ stateDir }));
    await client.login();
    const { id } = client.server.files.stat('/docs/a.txt');
    const { data } = await client.call('files', 'get', { id });
    await client.server.close();
    assert.deepEqual(data.meta, { mode: 1 });
  });

  for (const [signal, exitCode] of [
    ['SIGTERM', 0],
    ['SIGKILL', null],
  ]) {
    it(`runs as a process whose content outlives ${signal}`, async () => {
      const flags = ['ox', '--empty', '--json', '--state-dir', stateDir];
      const child = spawn(process.execPath, ['scripts/server.mjs', ...flags], { cwd: project });
      const exited = once(child, 'exit');
      try {
        const { url, ...rest } = JSON.parse(String(await once(child.stdout, 'data')));
        const args = ['--url', url, '--user', 'demo'];
        assert.deepEqual(rest, { args, env: { OXDRIVE_PASSWORD: 'demo' } });
        const client = new RawClient({ ...ox.server, apiUrl: `${url}/appsuite/api` });
        await client.login();
        await client.upload('a', 'kept');
      } finally {
        child.kill(signal);
      }
      assert.equal((await exited)[0], exitCode);
      assert.deepEqual(await treeInStateDir(), { a: 'kept' });
    });
  }
});
