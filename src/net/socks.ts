import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import buildConnector from 'undici/lib/core/connect.js';
import { Socks5Client } from 'undici/lib/core/socks5-client.js';
import { type DriveError, isDriveError, systemCodeOf } from '../drive/errors';
import { isOutOfHandles } from '../drive/handles';
import { l10n } from '../drive/l10n';
import { offline, proxyWantsPassword } from './failures';

// undici's own SOCKS agent takes neither our pools nor our certificates.

const DEFAULT_PORT = 1080;
const HANDSHAKE_MS = 10_000;
const SOCKS4_REPLY_BYTES = 8;
const SOCKS4_GRANTED = 90;

type Connector = ReturnType<typeof buildConnector>;

/** Opens each connection to `target` through the proxy. TLS runs inside, from end to end. */
export function socksConnector(
  proxy: URL,
  target: URL,
  tls: buildConnector.BuildOptions,
): Connector {
  const secure = buildConnector(tls);
  return (options, done) =>
    void tunnel(proxy, target).then(
      (socket) =>
        target.protocol === 'https:'
          ? secure({ ...options, httpSocket: socket }, done)
          : done(null, socket),
      (error: Error) => done(error, null),
    );
}

async function tunnel(proxy: URL, target: URL): Promise<Socket> {
  const port = Number(target.port || (target.protocol === 'https:' ? 443 : 80));
  const socket = connect({
    host: hostOf(proxy),
    port: Number(proxy.port || DEFAULT_PORT),
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: 60_000,
  });
  const timer = setTimeout(() => socket.destroy(), HANDSHAKE_MS).unref();
  const broken = new Promise<never>((_, reject) =>
    socket.on('error', reject).on('close', () => reject(new Error('closed'))),
  );
  try {
    await Promise.race([once(socket, 'connect'), broken]);
    const handshake = proxy.protocol.startsWith('socks4') ? socks4 : socks5;
    await Promise.race([handshake(socket, proxy, hostOf(target), port), broken]);
    return socket;
  } catch (error) {
    socket.destroy();
    throw isOutOfHandles(error) ? error : failureOf(error, proxy, target);
  } finally {
    clearTimeout(timer);
  }
}

/** The proxy looks the name up: a network that needs one often cannot. */
async function socks5(socket: Socket, proxy: URL, host: string, port: number): Promise<void> {
  const [username, password] = [proxy.username, proxy.password].map((part) => unescape(part));
  // It goes on to repeat the socket's errors, which the pool deals with.
  const client = new Socks5Client(socket, { username, password }).on('error', () => {});
  client.handshake();
  await once(client, 'authenticated');
  client.connect(host, port);
  await once(client, 'connected');
}

/** Version 4 takes only an address. In 4a, the address 0.0.0.1 says that a name follows. */
async function socks4(socket: Socket, proxy: URL, host: string, port: number): Promise<void> {
  const takesName = proxy.protocol === 'socks4a:';
  const address = takesName ? '0.0.0.1' : (await lookup(host, 4)).address;
  const head = Buffer.from([4, 1, port >> 8, port & 255, ...address.split('.').map(Number)]);
  const names = `${unescape(proxy.username)}\0${takesName ? `${host}\0` : ''}`;
  socket.write(Buffer.concat([head, Buffer.from(names)]));
  let reply: unknown;
  while (!Buffer.isBuffer((reply = socket.read(SOCKS4_REPLY_BYTES))))
    await once(socket, 'readable');
  if (reply[1] !== SOCKS4_GRANTED) throw refusal(host);
}

function failureOf(error: unknown, proxy: URL, target: URL): DriveError {
  if (isDriveError(error)) return error;
  const code = systemCodeOf(error) ?? '';
  if (/SOCKS5_AUTH_/.test(code)) return proxyWantsPassword();
  if (/SOCKS5_REPLY_\d/.test(code)) return refusal(target.host);
  const message = l10n.t('No SOCKS proxy answers at {0}. Check the proxy settings.', proxy.host);
  return offline(message, 'PROXY');
}

function refusal(host: string): DriveError {
  return offline(
    l10n.t('The proxy refused the connection to {0}, or cannot reach it.', host),
    'PROXY',
  );
}

function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, '');
}
