import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { OxServer } from '../../../src/demo';
import { run, useAccount } from '../drives/account';
import { useSignIns } from '../drives/signIns';
import { eventually } from '../harness/api';

const logins = (server: OxServer) => server.requests.filter(({ action }) => action === 'login');

describe('an account', () => {
  const drive = useAccount(({ files }) => files.write('/a.txt', 'one'));

  it('has a readable id, and keeps it when it is added again', async () => {
    assert.equal(drive.id, 'demo-127.0.0.1');
    const pasted = `  ${drive.line.url}/appsuite/#!!&app=io.ox/files `;
    assert.equal(await run('addAccount', pasted, 'demo', 'demo'), drive.id);
    assert.equal(await drive.read('/a.txt'), 'one');
  });

  it('renews an expired session once for all who wait', async () => {
    for (const name of 'abc') drive.server.files.write(`/${name}/x`, name);
    await drive.settle();
    drive.server.expireSessions();
    assert.deepEqual(await Promise.all([...'abc'].map((n) => drive.read(`/${n}/x`))), [...'abc']);
    assert.equal(logins(drive.server).length, 1);
  });

  it('sends a refused password once, and works again after Sign In', async () => {
    await drive.settle();
    drive.server.configure({ password: 'changed' });
    drive.server.expireSessions();
    for (let n = 0; n < 3; n++) await assert.rejects(drive.read('/a.txt'), { code: 'Unavailable' });
    assert.equal(logins(drive.server).length, 1);
    await run('signIn', drive.id, { password: 'changed' });
    assert.equal(await drive.read('/a.txt'), 'one');
    drive.server.files.write('/a.txt', 'two');
    await eventually(async () => (await drive.read('/a.txt')) === 'two');
  });

  it('shows nothing and sends nothing once signed out', async () => {
    await drive.read('/a.txt');
    await run('signOut', drive.id);
    await eventually(() => drive.server.sessions().length === 0);
    drive.server.clearRequests();
    await assert.rejects(drive.read('/a.txt'), /signed out/);
    assert.deepEqual(drive.requests(), []);
    await run('signIn', drive.id, { password: 'demo' });
    assert.equal(await drive.read('/a.txt'), 'one');
  });
});

describe('signing in', () => {
  const { serve, use, later } = useSignIns();

  it('tells the caller of a wrong password, and tries it once', async () => {
    const server = await serve();
    await assert.rejects(use(server, { password: 'wrong' }), /password is wrong/);
    assert.equal(logins(server).length, 1);
  });

  it('refuses input that makes no sense', async () => {
    await assert.rejects(run('addAccount', { url: 7 }), /Expected texts/);
    await assert.rejects(run('addAccount', { service: 'ftp' }), /"ftp" is not a service/);
    await assert.rejects(run('signOut', 'nobody'), /no account "nobody"/);
    await assert.rejects(run('openFolder', 'file:///tmp'), /oxdrive: URI/);
  });

  it('says that a web page is not the API, and sends it no password', async () => {
    const methods = new Set();
    const site = createServer(({ method }, reply) => {
      methods.add(method);
      reply.writeHead(200, { 'content-type': 'text/html' }).end('<h1>Welcome</h1>');
    });
    await once(site.listen(0, '127.0.0.1'), 'listening');
    later(() => site.close());
    const url = `127.0.0.1:${(site.address() as AddressInfo).port}`;
    await assert.rejects(run('addAccount', url, 'demo', 'demo'), /answers with a web page/);
    assert.deepEqual([...methods], ['GET']);
  });

  it('points to an application password under single sign-on, and takes one', async () => {
    const server = await serve({ ssoOnly: true, appPasswords: [{ password: 'app-secret' }] });
    await assert.rejects(use(server), /application password/);
    await use(server, { password: 'app-secret' });
  });

  it('names what an application password may not do', async () => {
    const appPasswords = [
      { password: 'sync only', scopes: ['read_drive', 'write_drive'] },
      { password: 'read only', scopes: ['read_files', 'read_infostore'] },
    ];
    const server = await serve({ appPasswords });
    await assert.rejects(use(server, { password: 'sync only' }), /may not read files/);
    await assert.rejects(use(server, { password: 'read only' }), {
      code: 'NoPermissions',
      message: /application password/,
    });
  });

  it('follows the redirect answer only with consent', async () => {
    const home = await serve();
    const { url } = await serve({ redirectTo: `${home.url}/appsuite/` });
    await assert.rejects(use(home, { url, followRedirect: 'no' }), /sends your account to/);
    assert.deepEqual(home.requests, []);
    await use(home, { url, followRedirect: 'yes' });
  });

  it('says how long to wait after a 429', async () => {
    const server = await serve({ rateLimit: { requests: 1, windowMs: 300_000 } });
    await assert.rejects(use(server), /5 minutes/);
  });

  it('edits and shares where the drive capability is off', async () => {
    const server = await serve({ capabilities: ['infostore', 'share_links'] });
    const uri = await use(server);
    assert.equal(await (await fetch(await run<string>('copyLink', uri))).text(), 'one!');
    await run('shareWithPeople', uri, { people: ['ann archer'], role: 'Viewer' });
    assert.ok(server.files.grants('/a.txt').some(({ name }) => name === 'ann'));
    assert.ok(!server.requests.some(({ module }) => module === 'drive'));
  });

  it('works with the 2017 server', async () => {
    await use(await serve({ profile: '2017', prefix: '/ajax' }));
  });
});
