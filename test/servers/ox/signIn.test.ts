import assert from 'node:assert/strict';
import { totpCode } from '../../../src/demo/modules/multifactor';
import { useServer } from './rawClient';

describe('OX stand-in: signing in', () => {
  const ox = useServer();
  const home = (headers = {}) =>
    ox.client.call('config/folder/infostore', undefined, {}, undefined, headers);

  it('binds a session to its cookie and User-Agent, for an idle hour', async () => {
    assert.deepEqual(await home(), { data: '31' });
    assert.equal((await home({ cookie: '' })).code, 'SES-0203');
    assert.equal((await home({ 'user-agent': 'other' })).code, 'SES-0203');
    ox.server.advanceClock(3_601_000);
    assert.equal((await home()).categories, 'TRY_AGAIN');
  });

  it('logs out with an empty body', async () => {
    assert.equal(await (await ox.client.send('login', 'logout')).text(), '');
    assert.deepEqual(ox.server.sessions(), []);
  });

  it('answers under one prefix, and with a page at the web address', async () => {
    const old = ox.server.apiUrl;
    ox.server.configure({ prefix: '/ajax' });
    assert.equal((await fetch(`${old}/login`)).status, 404);
    assert.equal((await ox.client.login()).user_id, 3);
    assert.match(await (await fetch(`${ox.server.url}/appsuite/`)).text(), /<html/);
  });

  it('asks for the second factor', async () => {
    assert.equal(totpCode(59_000), '287082');
    ox.server.configure({ totp: true });
    assert.equal((await ox.client.login()).requires_multifactor, true);
    assert.equal((await home()).code, 'MFA-0001');
    const [{ id, providerName }] = (await ox.client.call('multifactor/device', 'all')).data;
    const step = (action, body) =>
      ox.client.call('multifactor/device', action, { providerName, deviceId: id }, body);
    await step('startAuthentication', {});
    assert.equal((await step('finishAuthentication', { secret_code: 'x' })).code, 'MFA-0021');
    await step('finishAuthentication', { secret_code: ox.server.totpCode() });
    assert.deepEqual(await home(), { data: '31' });
  });

  it('takes only application passwords under single sign-on, within their scopes', async () => {
    ox.server.configure({
      ssoOnly: true,
      appPasswords: [{ password: 'p', scopes: ['read_drive'] }],
    });
    assert.equal((await ox.client.login()).code, 'LGI-0024');
    await ox.client.login({ password: 'p' });
    assert.equal((await ox.client.drive('settings')).data.supportedApiVersion, '9');
    assert.equal((await ox.client.upload('a', '1')).code, 'RA-0002');
  });

  it('redirects', async () => {
    ox.server.configure({ redirectTo: 'https://other.example.com/' });
    const { code, error_params: params } = await ox.client.login();
    assert.deepEqual([code, params], ['LGI-0016', ['https://other.example.com/']]);
  });

  it('serves folders without the drive capability', async () => {
    ox.server.configure({ capabilities: ['infostore'] });
    assert.equal((await ox.client.drive('settings')).code, 'SVL-0016');
    const { data } = await ox.client.call('folders', 'list', { parent: 9, columns: 1 });
    assert.deepEqual(data.flat(), ['10', '15', '32']);
  });

  it('locks out after 50 wrong passwords', async () => {
    ox.server.configure({ stockLimits: true });
    for (let count = 0; count < 50; count++) {
      assert.equal((await ox.client.login({ password: 'x' })).code, 'LGI-0006');
    }
    assert.equal((await ox.client.login()).status, 429);
  });

  it('refuses the request after the 1,500th for five minutes', async () => {
    ox.server.configure({ stockLimits: true });
    for (let count = 0; count < 1500; count++) assert.equal((await home()).data, '31');
    const { status, headers } = await ox.client.send('quota', 'filestore');
    assert.deepEqual([status, headers.get('retry-after')], [429, '300']);
    ox.server.advanceClock(300_000);
    assert.equal((await home()).data, '31');
  });
});
