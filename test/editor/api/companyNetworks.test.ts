import assert from 'node:assert/strict';
import dns from 'node:dns';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect, type AddressInfo, type Socket } from 'node:net';
import * as vscode from 'vscode';
import type { OxServer } from '../../../src/demo';
import { startSocksProxy } from '../../unit/net/socksProxy';
import { fs } from '../drives/account';
import { certificateFor } from '../drives/certificate';
import { useSignIns } from '../drives/signIns';
import { eventually } from '../harness/api';

const HOST = 'drive.example.com';

describe('a company network', () => {
  const { serve, use, later } = useSignIns();
  let own: ReturnType<typeof certificateFor>;
  let isReachableDirectly: boolean;
  before(() => void (own = certificateFor(HOST)));

  // The extension runs in this process, so no look-up of the name leaves the machine.
  beforeEach(() => {
    isReachableDirectly = false;
    const { lookup } = dns;
    const notFound = Object.assign(new Error('Not found'), { code: 'ENOTFOUND' });
    Reflect.set(dns, 'lookup', (host, options, done) => {
      if (host === HOST && !isReachableDirectly) process.nextTick(done ?? options, notFound);
      else lookup(host === HOST ? '127.0.0.1' : host, options, done);
    });
    later(() => Reflect.set(dns, 'lookup', lookup));
  });

  const at = (server: OxServer) => ({ url: `${HOST}:${server.port}`, ca: own.files.cert });

  async function configure(key: string, value: unknown) {
    await vscode.workspace.getConfiguration().update(key, value, true);
    later(() => vscode.workspace.getConfiguration().update(key, undefined, true));
  }

  function setVariable(name: string, value: string) {
    const before = process.env[name];
    process.env[name] = value;
    later(() => (before === undefined ? delete process.env[name] : (process.env[name] = before)));
  }

  /** Tunnels to the server, and to nothing else. */
  async function proxyTo(server: OxServer, credentials?: string) {
    const proxy = { address: '', tunnels: 0 };
    const upstreams: Socket[] = [];
    const listener = createServer((_, reply) => reply.writeHead(403).end());
    listener.on('connect', ({ url, headers }, socket) => {
      socket.on('error', () => socket.destroy());
      if (credentials && headers['proxy-authorization'] !== `Basic ${btoa(credentials)}`) {
        return void socket.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
      }
      if (!url?.startsWith(`${HOST}:`)) return void socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
      proxy.tunnels++;
      const upstream = connect(server.port, '127.0.0.1', () => {
        socket.write('HTTP/1.1 200 OK\r\n\r\n');
        socket.pipe(upstream).pipe(socket);
      });
      upstream.on('error', () => socket.destroy());
      socket.on('close', () => upstream.destroy());
      upstreams.push(upstream);
    });
    await once(listener.listen(0, '127.0.0.1'), 'listening');
    later(() => {
      listener.close();
      for (const upstream of upstreams) upstream.destroy();
    });
    proxy.address = `127.0.0.1:${(listener.address() as AddressInfo).port}`;
    return proxy;
  }

  it("uses the account's own certificate authority and client certificate", async () => {
    isReachableDirectly = true;
    const client = certificateFor('client.example.com');
    const server = await serve({ tls: { ...own.tls, ca: client.tls.cert, requestCert: true } });
    const { url } = at(server);
    await assert.rejects(use(server, { url }), /certificate of .* is not trusted/);
    await assert.rejects(use(server, { url, ca: '/no/such.pem' }), /such\.pem cannot be read/);
    await assert.rejects(use(server, at(server)), /client certificate|broke off/);
    await use(server, { ...at(server), ...client.files });
  });

  it("trusts the system's certificates", async () => {
    isReachableDirectly = true;
    setVariable('SSL_CERT_FILE', own.files.cert);
    const server = await serve({ tls: own.tls });
    await use(server, { url: at(server).url });
  });

  it('goes through http.proxy, with its credentials', async () => {
    const server = await serve({ tls: own.tls });
    const { address } = await proxyTo(server, 'ada:p@ss');
    await configure('http.proxy', `http://${address}`);
    await assert.rejects(use(server, at(server)), /proxy wants a user name/);
    await configure('http.proxy', `http://ada:p%40ss@${address}`);
    await use(server, at(server));
  });

  it('goes through a SOCKS proxy in http.proxy', async () => {
    const server = await serve({ tls: own.tls });
    const proxy = await startSocksProxy(server.port, 'ada:secret');
    later(proxy.close);
    await configure('http.proxy', `socks5://ada:secret@${proxy.address}`);
    await use(server, at(server));
    assert.ok(proxy.targets.includes(at(server).url));
  });

  it('goes through the proxy of HTTPS_PROXY', async () => {
    const server = await serve({ tls: own.tls });
    const { address } = await proxyTo(server, 'ada:secret');
    setVariable('HTTPS_PROXY', `http://ada:secret@${address}`);
    await use(server, at(server));
  });

  it('passes by the proxy for http.noProxy, and takes it as soon as that changes', async () => {
    isReachableDirectly = true;
    const server = await serve({ tls: own.tls });
    const proxy = await proxyTo(server);
    await configure('http.proxy', `http://${proxy.address}`);
    await configure('http.noProxy', ['.example.com']);
    const uri = await use(server, at(server));
    assert.equal(proxy.tunnels, 0);
    await configure('http.noProxy', ['other.example.com']);
    await eventually(() => proxy.tunnels > 0);
    await fs.writeFile(uri, Buffer.from('two'));
    assert.equal(server.files.readText('/a.txt'), 'two');
  });

  describe("through the editor's fetch", () => {
    const plain = (server: OxServer) => ({ url: `http://${at(server).url}`, allowHttp: 'yes' });
    let fetches: number;

    /** `route` stands for a PAC file, which the editor under test cannot be given. */
    function watchFetch(route = (url: URL) => url) {
      const { fetch } = globalThis;
      fetches = 0;
      globalThis.fetch = (url, init) => (fetches++, fetch(route(new URL(String(url))), init));
      later(() => (globalThis.fetch = fetch));
    }

    it('reaches the server by the proxy that the editor picks, and hears of changes', async () => {
      const server = await serve();
      const proxy = await proxyTo(server);
      await configure('http.proxy', `http://${proxy.address}`);
      await configure('oxdrive.network.connection', 'editor');
      watchFetch();
      const uri = await use(server, plain(server));
      assert.ok(fetches > 0 && proxy.tunnels > 0);
      server.files.write('/a.txt', 'two');
      await eventually(async () => String(await fs.readFile(uri)) === 'two');
    });

    it('takes that way unasked where there is no direct one', async () => {
      const server = await serve();
      watchFetch((url) => Object.assign(url, { hostname: '127.0.0.1' }));
      await use(server, plain(server));
      assert.ok(fetches > 0);
    });
  });
});
