import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** Speaks SOCKS 5 and 4a, and leads every name to one local port. */
export async function startSocksProxy(port: number, credentials?: string) {
  const targets: string[] = [];
  const sockets: Socket[] = [];

  async function serve(client: Socket) {
    const next = async (): Promise<Buffer> => (await once(client, 'data'))[0];
    const send = (...bytes: number[]) => client.write(Buffer.from(bytes));
    const hello = await next();
    const isOld = hello[0] === 4;
    if (isOld) {
      targets.push(`${hello.toString('utf8', 8).split('\0')[1]}:${hello.readUInt16BE(2)}`);
    } else {
      if (credentials && !hello.subarray(2).includes(2)) return send(5, 255);
      send(5, credentials ? 2 : 0);
      if (credentials) {
        const login = await next();
        const given = `${login.subarray(2, 2 + login[1])}:${login.subarray(3 + login[1])}`;
        send(1, Number(given !== credentials));
      }
      const request = await next();
      targets.push(`${request.subarray(5, -2)}:${request.readUInt16BE(request.length - 2)}`);
    }
    const isAllowed = !targets.at(-1)!.startsWith('blocked.');
    if (isOld) send(0, isAllowed ? 90 : 91, 0, 0, 0, 0, 0, 0);
    else send(5, isAllowed ? 0 : 2, 0, 1, 0, 0, 0, 0, 0, 0);
    const upstream = connect(port, '127.0.0.1').on('error', () => client.destroy());
    sockets.push(upstream);
    client.pipe(upstream).pipe(client);
  }

  const listener = createServer((client) => {
    sockets.push(client.on('error', () => {}));
    serve(client).catch(() => client.destroy());
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  function close() {
    listener.close();
    for (const socket of sockets) socket.destroy();
  }
  return { address: `127.0.0.1:${(listener.address() as AddressInfo).port}`, targets, close };
}
