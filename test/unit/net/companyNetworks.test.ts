import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { proxyFor } from '../../../src/net/proxy';
import { certificateFor, useLoopback } from './servers';
import { startSocksProxy } from './socksProxy';

const CREDENTIALS = `Basic ${Buffer.from('me:p@ss').toString('base64')}`;
const hello: http.RequestListener = (_, response) => response.end('hello');

describe('company networks', () => {
  const { serve, connect, setEnv, defer } = useLoopback();
  let ofServer: { cert: string; key: string };
  before(() => (ofServer = certificateFor('drive.example.com')));

  /** Leads every name to the one local port, so that only a request through it can arrive. */
  async function startProxy(port: number) {
    const targets: string[] = [];
    const proxy = await serve((request, response) => {
      const { 'proxy-authorization': credentials, ...headers } = request.headers;
      if (credentials !== CREDENTIALS) return void response.writeHead(407).end();
      targets.push(request.url);
      const options = { host: '127.0.0.1', port, path: new URL(request.url).pathname, headers };
      request.pipe(http.request(options, (reply) => reply.pipe(response)));
    });
    proxy.server.on('connect', (request, socket) => {
      if (request.headers['proxy-authorization'] !== CREDENTIALS) {
        return void socket.end('HTTP/1.1 407 Who are you\r\n\r\n');
      }
      targets.push(request.url);
      const upstream = net.connect(port, '127.0.0.1', () =>
        socket.write('HTTP/1.1 200 OK\r\n\r\n'),
      );
      socket
        .on('error', () => {})
        .pipe(upstream.on('error', () => {}))
        .pipe(socket);
    });
    return { targets, url: proxy.url, withCredentials: proxy.url.replace('//', '//me:p%40ss@') };
  }

  it('tunnels TLS through a proxy with credentials, from the setting or the environment', async () => {
    const { port, requests } = await serve(hello, ofServer);
    const proxy = await startProxy(port);
    setEnv('no_proxy', 'other.example.com');
    setEnv('https_proxy', proxy.withCredentials);
    const routes = [
      {},
      { proxy: proxy.withCredentials },
      { proxy: proxy.url, proxyAuthorization: CREDENTIALS },
    ];
    for (const route of routes) {
      const { get } = connect('https://drive.example.com', { ...route, ca: ofServer.cert });
      assert.equal(String((await get()).body), 'hello');
    }
    assert.deepEqual(proxy.targets, Array(3).fill('drive.example.com:443'));
    assert.ok(requests.every(({ headers }) => !headers['proxy-authorization']));
  });

  it('sends plain HTTP to the proxy without a tunnel', async () => {
    const proxy = await startProxy((await serve(hello)).port);
    const network = { proxy: proxy.withCredentials, noProxy: ['other.example.com'] };
    assert.equal(String((await connect('http://drive.example.com', network).get()).body), 'hello');
    assert.deepEqual(proxy.targets, ['http://drive.example.com/a']);
  });

  it('says when the proxy wants other credentials, without showing them', async () => {
    const proxy = await startProxy((await serve(hello)).port);
    const network = {
      proxy: proxy.url.replace('//', '//me:hush@'),
      noProxy: ['other.example.com'],
    };
    for (const scheme of ['http', 'https']) {
      const { get, lines } = connect(`${scheme}://drive.example.com`, network);
      await assert.rejects(get(), { kind: 'offline', message: /^The proxy wants a user name/ });
      assert.doesNotMatch(lines.join(), /hush/);
    }
  });

  describe('a SOCKS proxy', () => {
    const noProxy = ['other.example.com'];

    async function socksTo(port: number, credentials?: string) {
      const proxy = await startSocksProxy(port, credentials);
      defer(proxy.close);
      return proxy;
    }

    for (const scheme of ['socks', 'socks5', 'socks5h', 'socks4a']) {
      it(`carries TLS and plain HTTP, and looks the name up itself: ${scheme}`, async () => {
        for (const tls of [ofServer, undefined]) {
          const { address, targets } = await socksTo((await serve(hello, tls)).port);
          const network = { proxy: `${scheme}://${address}`, noProxy, ca: ofServer.cert };
          const { get } = connect(`http${tls ? 's' : ''}://drive.example.com`, network);
          assert.equal(String((await get()).body), 'hello');
          assert.deepEqual(targets, [`drive.example.com:${tls ? 443 : 80}`]);
          await assert.rejects(connect('http://blocked.example.com', network).get(), {
            message: /^The proxy refused the connection to blocked.example.com/,
          });
        }
      });
    }

    it('takes credentials, and leaves certificates checked', async () => {
      const { address } = await socksTo((await serve(hello, ofServer)).port, 'me:p@ss');
      const get = (login: string, host = 'drive') => {
        const network = { proxy: `socks5://${login}${address}`, noProxy, ca: ofServer.cert };
        return connect(`https://${host}.example.com`, network).get();
      };
      assert.equal((await get('me:p%40ss@')).status, 200);
      for (const login of ['', 'me:hush@']) await assert.rejects(get(login), /wants a user name/);
      await assert.rejects(get('me:p%40ss@', 'wrong'), /issued for another name/);
    });

    it('is named when it is not there, or is none', async () => {
      const { port, stop } = await serve(hello);
      const network = { proxy: `socks5://me:hush@127.0.0.1:${port}`, noProxy };
      const message = `No SOCKS proxy answers at 127.0.0.1:${port}. Check the proxy settings.`;
      await assert.rejects(connect('http://drive.example.com', network).get(), { message });
      stop();
      await assert.rejects(connect('http://drive.example.com', network).get(), { message });
    });
  });

  it('refuses an unknown certificate, and one for another name, before it sends anything', async () => {
    const { url, port, requests } = await serve(hello, ofServer);
    await assert.rejects(connect(url).get(), { message: /not trusted: its issuer is unknown/ });
    const proxy = (await startProxy(port)).withCredentials;
    const { get } = connect('https://wrong.example.com', {
      proxy,
      noProxy: ['x'],
      ca: ofServer.cert,
    });
    await assert.rejects(get(), { message: /issued for another name/ });
    assert.equal(requests.length, 0);
  });

  it("trusts the system's certificates", async () => {
    const folder = mkdtempSync(path.join(tmpdir(), 'oxdrive-'));
    defer(() => rmSync(folder, { recursive: true }));
    writeFileSync(path.join(folder, 'bundle.pem'), ofServer.cert);
    setEnv('SSL_CERT_FILE', path.join(folder, 'bundle.pem'));
    assert.equal((await connect((await serve(hello, ofServer)).url).get()).status, 200);
  });

  it("presents a client certificate, which the editor's fetch would drop", async () => {
    const clientCertificate = certificateFor('client.example.com');
    const { url } = await serve(hello, {
      ...ofServer,
      ca: clientCertificate.cert,
      requestCert: true,
    });
    const ca = ofServer.cert;
    await assert.rejects(connect(url, { ca }).get(), { kind: 'offline' });
    assert.equal((await connect(url, { ca, clientCertificate, fetch }).get()).status, 200);
    const damaged = { ...clientCertificate, key: 'no key' };
    await assert.rejects(connect(url, { ca, clientCertificate: damaged }).get(), /cannot be used/);
  });

  it('goes round the proxy for loopback and for the exceptions', () => {
    const noProxy = ['.a.example.com', '*.b.example.com', 'c.example.com:8443', '192.0.2.0/24'];
    const isDirect = (host: string) =>
      !proxyFor(new URL(`https://${host}`), { proxy: 'proxy.example.com:80', noProxy }, {});
    const direct = [
      'localhost',
      '[::1]',
      'x.a.example.com',
      'x.b.example.com',
      'c.example.com:8443',
      '192.0.2.7',
    ];
    const proxied = ['xa.example.com', 'c.example.com', '198.51.100.7', '127.0.0.1.example.com'];
    assert.deepEqual([...direct, ...proxied].filter(isDirect), direct);

    const url = new URL('https://drive.example.com');
    const env = { HTTPS_PROXY: 'http://proxy.example.com' };
    assert.equal(proxyFor(url, {}, env)?.host, 'proxy.example.com');
    assert.equal(proxyFor(url, {}, { ...env, NO_PROXY: 'x, example.com' }), undefined);
    assert.throws(() => proxyFor(url, { proxy: 'ftp://me:hush@x' }, {}), /^(?!.*hush).*not valid/);
  });
});
