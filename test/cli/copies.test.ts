import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { generate } from 'selfsigned';
import { startOxServer } from '../../src/demo';
import { NodeDisk } from '../../src/sync/disk/nodeDisk';
import { FolderSync } from '../../src/sync/folderSync';
import { readPairing } from '../../src/sync/state/pairing';
import { changeSettings } from '../../src/sync/state/settings';
import { startOneDriveServer } from '../servers/onedrive';
import type { Folder } from '../sync/support/device';
import { startRelay } from '../sync/support/relay';
import { until } from '../sync/support/world';
import { useCli } from './run';

describe("a folder's stored account and settings", () => {
  const { world, start, run, account, folder, sync, paired } = useCli();

  function editJson(a: Folder, file: string, edit: (json: Record<string, never>) => unknown) {
    const json = JSON.parse(a.read(`.drive/${file}`));
    edit(json);
    a.write(`.drive/${file}`, JSON.stringify(json));
  }

  /** Also takes out what version 0.1.0 did not write. */
  function rebind(a: Folder, changes: object = {}) {
    const [first, ...rest] = a.read('.drive/state').split('\n');
    const header = JSON.parse(first.slice(13));
    Object.assign(header.binding, { given: undefined }, changes);
    const json = JSON.stringify(header);
    const digest = createHash('sha256').update(json).digest('hex').slice(0, 12);
    a.write('.drive/state', [`${digest} ${json}`, ...rest].join('\n'));
  }

  function copyOf(a: Folder) {
    const copy = folder();
    fs.cpSync(a.root, copy.root, { recursive: true });
    return copy;
  }

  async function assertRefused(a: Folder, flags: string[] = []) {
    const requests = await world.requestsOf(async () => {
      assert.match((await sync(a, flags, 2)).error.message, /with a copy.*Give --url/);
    });
    assert.deepEqual(requests, []);
  }

  it('get no password in a copy, however it is run, until the address is given', async () => {
    const copy = copyOf(await paired({ f: 'f' }, ['--remote', '/project']));
    for (const flags of [[], ['--dry-run'], ['--user', 'demo']]) await assertRefused(copy, flags);
    rebind(copy, { path: copy.root, birth: 0 });
    await assertRefused(copy);
    const requests = await world.requestsOf(() => sync(copy, ['--service', 'ox'], 2));
    assert.deepEqual(requests, []);
    copy.remove('.drive/state');
    await assertRefused(copy);
    await sync(copy, account());
    await sync(copy);
    assert.deepEqual(world.remote.tree(), { 'project/': '', 'project/f': 'f' });
  });

  it('keep working from version 0.1.0, also after the folder is renamed', async () => {
    const parent = folder();
    assert.equal((await run(['sync', parent.at('one'), ...account()])).code, 0);
    fs.renameSync(parent.at('one'), parent.at('two'));
    rebind({
      read: (path: string) => parent.read(`two/${path}`),
      write: (path: string, text: string) => parent.write(`two/${path}`, text),
    } as Folder);
    assert.equal((await run(['sync', parent.at('two')])).code, 0);
  });

  it('count for nothing when they are overwritten in a paired folder', async () => {
    const a = await paired();
    a.write('.drive/cli.json', '{ "format": 1, "ca": "ca.pem" }');
    await assertRefused(a);
    a.remove('.drive/cli.json');
    editJson(a, 'pair.json', (json) => Object.assign(json.account['options'], { prefix: '/x' }));
    await assertRefused(a);
  });

  it('do not make TLS trust anyone, in the first run on a copy or after it', async () => {
    const extensions = [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }];
    const keys = generate(undefined, { keySize: 2048, algorithm: 'sha256', extensions });
    const tls = { cert: keys.cert, key: keys.private };
    const server = await startOxServer({ empty: true, tls });
    world.afterTest(() => server.close());
    const a = folder({ 'ca.pem': keys.cert });
    await sync(a, [...account(server.url), '--ca', a.at('ca.pem')]);
    const assertUntrusted = async (copy: Folder, flags: string[]) =>
      assert.match((await sync(copy, flags, 1)).error.message, /not trusted/);

    const copy = copyOf(a);
    await assertUntrusted(copy, account(server.url));
    await sync(copy, account());
    await assertUntrusted(copy, account(server.url));

    // As the editor opens a folder, with an account of its own.
    const adopted = copyOf(a);
    const disk = new NodeDisk(adopted.root);
    const pairing = (await readPairing(disk))!;
    const engine = new FolderSync({ disk, pairing, drive: await world.started.open() });
    await engine.open().finally(() => engine.release());
    await assertUntrusted(adopted, []);
  });

  it("do not send a refresh token to a copy's sign-in address", async () => {
    const server = await startOneDriveServer({ empty: true });
    const other = await startRelay(server.url);
    world.afterTest(() => other.close().then(() => server.close()));
    const env = { OXDRIVE_REFRESH_TOKEN: server.refreshToken };
    const flags = [
      '--service',
      'onedrive',
      ...account(server.url),
      '--option',
      `clientId=${server.clientId}`,
    ];
    const a = folder();
    const first = await run(['sync', a.root, ...flags, '--option', `loginUrl=${other.url}`], env);
    assert.deepEqual([first.code, other.requests.splice(0).length], [0, 1], first.stderr);
    const copy = copyOf(a);
    for (const args of [flags, []]) {
      const { code, stderr } = await run(['sync', copy.root, ...args], env);
      assert.deepEqual([code, other.requests], [0, []], stderr);
    }
  });

  it('reach a run that is watching, when another process turns on .gitignore', async () => {
    const a = await paired({ '.gitignore': '.env' });
    const { output } = start(['sync', a.root, '--watch']);
    await until(() => output.stdout.includes('In sync'));
    await changeSettings(new NodeDisk(a.root), { gitignore: true });
    a.fill({ '.env': 'secret', later: 'later' });
    await until(() => output.stdout.includes('uploaded'));
    assert.deepEqual(world.remote.tree(), { '.gitignore': '.env', later: 'later' });
  });
});
