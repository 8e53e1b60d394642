import * as http from 'node:http';
import * as https from 'node:https';
import type { AddressInfo } from 'node:net';

/** Plain HTTP on loopback for a server that may speak TLS, so that the tests' relay can read along. */
export async function startFront(origin: string) {
  const { host, protocol } = new URL(origin);
  /** By session id, the headers that the server has bound it to. */
  const sessions = new Map<string, Record<string, string>>();
  const server = http.createServer((request, response) => {
    const { cookie, 'user-agent': agent } = request.headers;
    const session = /[?&]session=(\w+)/.exec(request.url)?.[1];
    if (session && cookie) sessions.set(session, { cookie, 'user-agent': agent });
    const options = { method: request.method, headers: { ...request.headers, host }, agent: false };
    const onward = (protocol === 'https:' ? https : http).request(
      origin + request.url,
      options,
      (reply) => {
        const cookies = reply.headers['set-cookie']?.map((line) =>
          line.replace(/; *(secure|domain=[^;]*)/gi, ''),
        );
        response.writeHead(reply.statusCode, {
          ...reply.headers,
          ...(cookies && { 'set-cookie': cookies }),
        });
        reply.on('error', () => response.destroy()).pipe(response);
      },
    );
    onward.on('error', () => response.destroy());
    response.on('close', () => onward.destroy());
    request.pipe(onward);
  });
  server.keepAliveTimeout = server.requestTimeout = 0;
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    sessions,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}
