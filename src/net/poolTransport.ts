import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import type { SecureContext } from 'node:tls';
// The package's entry point loads far more, and installs a dispatcher for the whole process.
import methods from 'undici/lib/api/index.js';
import buildConnector from 'undici/lib/core/connect.js';
import Dispatcher from 'undici/lib/dispatcher/dispatcher.js';
import Pool from 'undici/lib/dispatcher/pool.js';
import ProxyAgent from 'undici/lib/dispatcher/proxy-agent.js';
import { onHandleShortage } from '../drive/handles';
import type { NetworkOptions } from '../drive/service';
import { proxyFor } from './proxy';
import { type Channel, type ChannelReply, SignedInPool } from './signedInPool';
import { socksConnector } from './socks';
import type { Transport, WireReply, WireRequest } from './transport';

Object.assign(Dispatcher.prototype, methods);

const TIMES = {
  headersTimeout: 0,
  bodyTimeout: 0,
  // Routers forget idle connections without a word.
  keepAliveMaxTimeout: 30_000,
};

type Connector = ReturnType<typeof buildConnector>;
type Factory = (origin: string | URL, options: Pool.Options) => Dispatcher;

/** Our own connections: one pool for each origin, which grows as needed. */
export class PoolTransport implements Transport {
  private readonly pools = new Map<string, Promise<Dispatcher>>();
  private readonly signedIn = new Map<string, SignedInPool>();
  private readonly opened = new Set<Promise<Dispatcher>>();
  private secureContext: SecureContext | undefined;

  private readonly stopListening = onHandleShortage(() => this.closeIdle());

  constructor(private readonly network: NetworkOptions) {}

  async send(request: WireRequest): Promise<WireReply> {
    const { url, login } = request;
    if (login) {
      const pool = this.signedIn.get(url.origin) ?? new SignedInPool(() => this.channelTo(url));
      this.signedIn.set(url.origin, pool);
      return pool.send(request, login);
    }
    const pool = this.pools.get(url.origin) ?? this.open(url, (to, how) => new Pool(to, how));
    this.pools.set(url.origin, pool);
    const dispatcher = await pool;
    // A shortage of handles may have closed it meanwhile.
    return this.pools.get(url.origin) === pool ? dispatch(dispatcher, request) : this.send(request);
  }

  async close(): Promise<void> {
    this.stopListening();
    await Promise.allSettled([...this.opened].map(async (pool) => (await pool).destroy()));
  }

  /** Each connection ends once its request has. */
  private closeIdle(): void {
    for (const pool of this.pools.values()) {
      const forget = (): boolean => this.opened.delete(pool);
      pool.then((dispatcher) => dispatcher.close()).then(forget, forget);
    }
    this.pools.clear();
    for (const pool of this.signedIn.values()) pool.closeIdle();
  }

  private channelTo(url: URL): Channel {
    let socket: Socket | undefined;
    const watched =
      (connect: Connector): Connector =>
      (target, done) =>
        connect(target, (...outcome) => {
          socket = outcome[1] ?? undefined;
          done(...outcome);
        });
    const single = this.open(url, (origin, { connect }) => {
      // A resumed TLS session does not show the certificate.
      const direct = (): Connector => buildConnector({ ...connect, maxCachedSessions: 0 });
      return new Pool(origin, {
        ...TIMES,
        connections: 1,
        // A new connection costs a handshake, and IIS does not say how long it keeps one.
        keepAliveTimeout: TIMES.keepAliveMaxTimeout,
        connect: watched(typeof connect === 'function' ? connect : direct()),
      });
    });
    return { socket: () => socket, send: async (request) => dispatch(await single, request) };
  }

  private open(url: URL, factory: Factory): Promise<Dispatcher> {
    const pool = this.route(url, factory);
    this.opened.add(pool);
    return pool;
  }

  private async route(url: URL, factory: Factory): Promise<Dispatcher> {
    const proxy = proxyFor(url, this.network);
    const tls = await this.tlsFor(url);
    if (!proxy) return factory(url.origin, { ...TIMES, connect: tls });
    if (proxy.protocol.startsWith('socks')) {
      const connect = socksConnector(proxy, url, { ...tls, maxCachedSessions: 0 });
      return factory(url.origin, { ...TIMES, connect });
    }

    return new ProxyAgent({
      ...TIMES,
      factory,
      uri: proxy.href,
      token: this.network.proxyAuthorization,
      // Many proxies open tunnels only to port 443.
      proxyTunnel: url.protocol === 'https:',
      requestTls: { ...tls, maxCachedSessions: 0 },
      proxyTls: await this.tlsFor(proxy),
    });
  }

  private async tlsFor(url: URL): Promise<{ secureContext?: SecureContext }> {
    if (url.protocol !== 'https:') return {};
    const { secureContextFor } = await import('./certificates');
    return { secureContext: (this.secureContext ??= secureContextFor(this.network)) };
  }
}

async function dispatch(pool: Dispatcher, request: WireRequest): Promise<ChannelReply> {
  const { method, url, headers, body, signal } = request;
  const reply = await pool.request({
    origin: url.origin,
    path: url.pathname + url.search,
    method,
    headers,
    body: !body || body instanceof Uint8Array ? body : Readable.from(body, { objectMode: false }),
    signal,
    highWaterMark: 256 * 1024,
  });
  // The reader gets the error; a body that nobody reads must not end the process.
  reply.body.on('error', () => {});
  return { status: reply.statusCode, headers: reply.headers, body: reply.body };
}
