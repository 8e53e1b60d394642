import assert from 'node:assert/strict';
import type { Drive } from '../../../src/drive/drive';
import { services } from '../../../src/services/registry';
import { oxService } from '../../../src/services/ox';
import { parseAddress } from '../../../src/services/ox/address';
import { optionsOf, profileOf } from '../../../src/services/ox/profile';
import { answering, contextOf } from '../../contract/backend';
import storedOptions from '../../fixtures/ox-account-v1.json';
import { page, save, useOx } from './setup';

describe('OX sign-in', () => {
  const { start, serve, defer } = useOx();
  const logins = (server) => server.requests.filter(({ action }) => action === 'login').length;

  async function signIn(url: string, answers = {}, context = contextOf()) {
    const prompts = answering({ url, user: 'demo', password: 'demo', ...answers });
    const result = await oxService.signIn(prompts, context);
    defer(() => result.drive.close());
    return result;
  }

  it('is in the registry', async () => {
    assert.equal(await services.find(({ id }) => id === 'ox').load(), oxService);
  });

  it('takes addresses as people paste them', () => {
    const cases = {
      '  mail.example.com ': 'https://mail.example.com/appsuite/api',
      'https://Mail.example.com/appsuite/#!!&app=io.ox/files':
        'https://mail.example.com/appsuite/api',
      'mail.example.com:8443/ox/appsuite/ui?x=1': 'https://mail.example.com:8443/ox/appsuite/api',
      '<https://mail.example.com/ajax/login>': 'https://mail.example.com/ajax',
      'https://mail.example.com/custom/': 'https://mail.example.com/custom',
      'localhost:8009': 'http://localhost:8009/appsuite/api',
    };
    for (const [pasted, api] of Object.entries(cases)) {
      const { origin, prefixes } = parseAddress(pasted);
      assert.equal(origin + prefixes[0], api);
    }
    for (const pasted of [
      '\u200bhttps://mail.example.com',
      '\u202ahttps://mail.example.com\u202c',
      '“https://mail.example.com”',
      '„mail.example.com“',
      'mail.example.com,',
      '<https://mail.example.com>.',
      '(https://mail.example.com)',
      '[mail](https://mail.example.com)',
      'https:/mail.example.com',
      'https//mail.example.com',
      'https:\\\\mail.example.com',
      'https://https://mail.example.com',
      'https:// mail.example.com',
    ]) {
      assert.equal(parseAddress(pasted).origin, 'https://mail.example.com', pasted);
    }
    for (const pasted of ['', 'two words', 'ftp://example.com', 'me:hush@example.com']) {
      assert.throws(() => parseAddress(pasted), /^(?!.*hush).*not a server address/);
    }
  });

  it('finds each prefix, then needs the login and one more request', async () => {
    for (const prefix of ['/appsuite/api', '/api', '/ajax'] as const) {
      const { server } = await start({ prefix });
      const { account } = await signIn(` ${server.url}/appsuite/#!!&app=io.ox/files `);
      assert.deepEqual([account.url, account.options.prefix], [server.url, prefix]);
      const modules = server.requests.map(({ module }) => module);
      assert.deepEqual(
        modules
          .slice(modules.indexOf('login'))
          .filter((m) => /login|multiple|config|drive/.test(m)),
        ['login', 'multiple'],
      );
    }
  });

  it('opens without a request, then needs only the login, and logs out on close', async () => {
    const { server, requestsOf } = await start();
    const first = await signIn(server.url);
    await first.drive.close();
    server.clearRequests();
    const drive = oxService.open(first.account, contextOf({}, 'demo'));
    assert.deepEqual([Boolean(drive.trash), server.requests], [true, []]);
    assert.deepEqual(await requestsOf(() => drive.list('/')), ['login login', 'multiple']);
    await drive.close();
    await assert.rejects(drive.list('/'), { name: 'DriveError' });
    assert.deepEqual(server.sessions(), []);
  });

  it('reads the stored options of format 1, and refuses others', () => {
    assert.deepEqual(optionsOf(profileOf(storedOptions)), storedOptions);
    for (const damage of [{ format: '2' }, { homeId: '' }, { prefix: '.example.com' }]) {
      assert.throws(() => profileOf({ ...storedOptions, ...damage }), { kind: 'signedOut' });
    }
  });

  it('asks before it uses plain HTTP beyond loopback', async () => {
    const { server } = await start();
    const asked: string[] = [];
    const fetchLocally = (url, init) => {
      asked.push(url.host);
      return fetch(server.url + url.pathname + url.search, init);
    };
    const context = contextOf({ network: { fetch: fetchLocally } });
    await assert.rejects(
      signIn('http://drive.example.com', { allowHttp: false }, context),
      /not encrypted/,
    );
    assert.equal(asked.length, 0);
    await signIn('http://drive.example.com', { allowHttp: true }, context);
  });

  it('sends no password to a web page, or along a redirect', async () => {
    const elsewhere = await serve((_, response) => response.end());
    const replies = [
      [page(200), /web page, not with the OX/],
      [page(302, { location: elsewhere.url }), /redirects to/],
    ] as const;
    for (const [{ status, headers, body }, message] of replies) {
      const site = await serve((_, response) => response.writeHead(status, headers).end(body));
      await assert.rejects(signIn(site.url), message);
      assert.ok(site.requests.every(({ method }) => method === 'GET'));
    }
    assert.equal(elsewhere.requests.length, 0);
  });

  it('sends a wrong password once, and does not store it', async () => {
    const { server } = await start();
    const context = contextOf({}, 'older');
    await assert.rejects(signIn(server.url, { password: 'no' }, context), /password is wrong/);
    assert.deepEqual([logins(server), await context.secrets.get()], [1, 'older']);
  });

  it('never repeats a password that has stopped working, and takes up a new one', async () => {
    const { server } = await start();
    const states: string[] = [];
    const context = contextOf({ onState: (state) => states.push(state) });
    const { drive } = await signIn(server.url, {}, context);
    server.configure({ password: 'changed' });
    server.expireSessions();
    server.clearRequests();
    const attempt = () => assert.rejects(drive.list('/'), { kind: 'signedOut' });
    await Promise.all([attempt(), assert.rejects(save(drive, '/a', 'x'), { kind: 'signedOut' })]);
    await attempt();
    assert.equal(logins(server), 1);
    await context.secrets.set('changed');
    await drive.list('/');
    assert.deepEqual(states, ['online', 'signedOut', 'online']);
  });

  it('passes a second factor, also after a wrong code and after an expiry', async () => {
    const { server } = await start({ totp: true });
    const wrong = ['000000'];
    const code = () => wrong.pop() ?? server.totpCode();
    const { account, drive } = await signIn(server.url, { code });
    server.expireSessions();
    await drive.list('/');

    server.expireSessions();
    server.clearRequests();
    const unattended = oxService.open(account, contextOf({}, 'demo'));
    defer(() => unattended.close());
    for (let count = 0; count < 2; count++) {
      await assert.rejects(unattended.list('/'), { kind: 'signedOut', message: /second factor/ });
    }
    assert.deepEqual([logins(server), server.sessions()], [1, []]);
    await assert.rejects(signIn(server.url, { code: '000000' }), /code was wrong/);
  });

  it('points from single sign-on to an application password, which works', async () => {
    const { server } = await start({ ssoOnly: true, appPasswords: [{ password: 'app' }] });
    await assert.rejects(signIn(server.url), /single sign-on.*application password/);
    await save((await signIn(server.url, { password: 'app' })).drive, '/a.txt', 'x');
  });

  it('explains each kind of missing scope', async () => {
    const appPasswords = [
      { password: 'drive only', scopes: ['read_drive', 'write_drive'] },
      { password: 'files only', scopes: ['read_files', 'write_files'] },
      { password: 'read only', scopes: ['read_files', 'read_infostore'] },
    ];
    const { server } = await start({ appPasswords });
    for (const password of ['drive only', 'files only'])
      await assert.rejects(signIn(server.url, { password }), /may not read files.*Drive Sync App/);
    assert.deepEqual(server.sessions(), []);
    const { account, drive } = await signIn(server.url, { password: 'read only' });
    assert.match(account.options.notice, /application password/);
    await drive.list('/');
    await assert.rejects(save(drive, '/a', 'x'), {
      kind: 'denied',
      message: /application password/,
    });
  });

  it('offers only what the account has, with a notice where sync is off', async () => {
    const { server } = await start({ capabilities: ['infostore'], hasTrash: false });
    const { account, drive } = await signIn(server.url);
    assert.match(account.options.notice, /not turned on OX Drive sync/);
    assert.deepEqual(
      [drive.reconciler, drive.links, drive.trash],
      [undefined, undefined, undefined],
    );
    assert.equal(drive.people.supports.guests, false);
  });

  it('takes the text "null" for no folder', async () => {
    assert.equal(profileOf({ ...storedOptions, trashId: 'null' }).trashId, undefined);
    const { server } = await start({ capabilities: ['drive'] });
    await assert.rejects(signIn(server.url), /no file storage/);
  });

  it('opens an account that was stored with the main password with an application password', async () => {
    const { server, requestsOf } = await start({ appPasswords: [{ password: 'app' }] });
    server.files.mkdir('/old');
    server.files.remove('/old');
    const { account } = await signIn(server.url);
    assert.deepEqual(Object.keys(account.options), Object.keys(storedOptions));
    const firstCalls = [
      (drive: Drive) => drive.list('/'),
      (drive: Drive) => drive.trash.list(),
      (drive: Drive) => drive.shares.byMe(),
      (drive: Drive) => drive.makeFolder('/new'),
    ];
    for (const call of firstCalls) {
      const drive = oxService.open(account, contextOf({}, 'app'));
      defer(() => drive.close());
      await call(drive);
      assert.deepEqual(await requestsOf(() => drive.list('/')), ['multiple']);
      assert.ok(server.requests[0].calls.every(({ module }) => module !== 'folders'));
    }
    assert.deepEqual(server.files.tree(), { 'new/': '' });
  });

  it('follows the redirect answer only if the user agrees', async () => {
    const second = (await start()).server;
    const first = (await start({ redirectTo: `${second.url}/appsuite/` })).server;
    await assert.rejects(signIn(first.url, { followRedirect: false }), { kind: 'signedOut' });
    assert.deepEqual(second.requests, []);
    assert.equal((await signIn(first.url, { followRedirect: true })).account.url, second.url);
  });

  it('says how long to wait after a 429', async () => {
    const { server } = await start({ rateLimit: { requests: 1, windowMs: 300_000 } });
    await assert.rejects(signIn(server.url), { kind: 'throttled', message: /5 minutes/ });
  });
});
