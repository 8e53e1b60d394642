import { once } from 'node:events';
import { createServer, request, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

type Fault = 'refuse' | 'cutRequest' | 'loseReply';

/** The network between the editor and a server, with the ways in which it fails. */
export class Line {
  /** Every connection breaks at once. */
  private isDown = false;
  /** Requests get no answer. */
  isSilent = false;
  /** Listeners hear nothing, so that a test decides when the editor learns of a change. */
  holdsEvents = false;
  /** So many requests are answered, besides the sign-in and the listener's. The rest wait. */
  allowance = Infinity;
  /** All that went through and could be a secret: query values of `session`, and cookie values. */
  readonly secrets = new Set<string>();
  private fault?: { pattern: RegExp; kind: Fault };
  // A test that stalls must not lose an idle connection just as a save takes it.
  private readonly server = createServer({ keepAliveTimeout: 120_000 }, (incoming, reply) =>
    this.pass(incoming, reply),
  );

  constructor(private readonly port: number) {}

  static async to(server: { port: number }) {
    const line = new Line(server.port);
    await once(line.server.listen(0, '127.0.0.1'), 'listening');
    return line;
  }

  get url() {
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  down() {
    this.isDown = true;
    this.server.closeAllConnections();
  }

  up() {
    if (this.isSilent || this.allowance < 0) this.server.closeAllConnections();
    this.allowance = Infinity;
    this.isDown = this.isSilent = false;
    this.fault = undefined;
  }

  /** Spoils the requests whose address matches. After a cut or a lost reply, the line is down. */
  fail(pattern: RegExp, kind: Fault) {
    this.fault = { pattern, kind };
  }

  close() {
    this.server.closeAllConnections();
    this.server.close();
  }

  private pass(incoming: IncomingMessage, reply: ServerResponse) {
    if (this.isDown) return void incoming.socket.destroy();
    if (this.isSilent) return;
    const { url = '', method, headers } = incoming;
    const isFree = /action=(log|listen)|\/config\//.test(url) || method === 'HEAD';
    if (!isFree && this.allowance-- <= 0) return;
    const fault = this.fault?.pattern.test(url) ? this.fault.kind : undefined;
    if (fault === 'refuse') return void reply.writeHead(500).end();
    const session = new URL(url, this.url).searchParams.get('session');
    if (session) this.secrets.add(session);
    for (const cookie of headers.cookie?.split('; ') ?? []) this.secrets.add(cookie.split('=')[1]);

    const options = {
      host: '127.0.0.1',
      port: this.port,
      path: url,
      method,
      headers,
      agent: false,
    };
    const outgoing = request(options, (answer) => {
      if (fault === 'loseReply') return this.down();
      if (this.holdsEvents && url.includes('action=listen')) return void answer.resume();
      answer.pipe(reply.writeHead(answer.statusCode!, answer.headers));
    });
    outgoing.on('error', () => reply.destroy());
    reply.on('close', () => outgoing.destroy());
    if (fault !== 'cutRequest') return void incoming.pipe(outgoing);
    let passed = 0;
    incoming.on('data', (chunk) => {
      passed += chunk.length;
      if (passed < Number(headers['content-length']) / 2) outgoing.write(chunk);
      else this.down();
    });
  }
}
