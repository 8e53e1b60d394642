import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { controlOf } from './control';
import { addDemoContent, addMediaFolders } from './demoContent';
import { handle } from './http/handle';
import { StateFolder } from './store/stateFolder';
import type { OxServer, OxServerOptions } from './types';
import { World } from './world';

export type * from './types';

export async function startOxServer(options: OxServerOptions = {}): Promise<OxServer> {
  const { port = 0, empty = false, standardFolders, stateDir, tls, ...settings } = options;
  const world = new World();
  world.configure(settings);
  if (stateDir !== undefined) world.stateFolder = new StateFolder(stateDir, world.store);
  if (!world.stateFolder?.load()) {
    world.store.addStandardFolders();
    if (standardFolders) addMediaFolders(world);
    if (!empty) addDemoContent(world);
  }

  // Large uploads take long, and a test that stalls must not lose its idle connections.
  const timeouts = { requestTimeout: 0, keepAliveTimeout: 120_000, maxHeaderSize: 1024 ** 2 };
  const server = tls ? https.createServer({ ...timeouts, ...tls }) : http.createServer(timeouts);
  server.on('request', (request: http.IncomingMessage, response: http.ServerResponse) =>
    handle(world, request, response),
  );
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const address = server.address();
  const boundPort = typeof address === 'object' && address ? address.port : port;
  world.url = `${tls ? 'https' : 'http'}://127.0.0.1:${boundPort}`;

  const close = async (): Promise<void> => {
    const closed = once(server.close(), 'close');
    server.closeAllConnections();
    world.listeners.clear();
    await closed;
    world.stateFolder?.close();
    world.spool.clear();
  };
  let closing: Promise<void> | undefined;
  return controlOf(world, boundPort, () => (closing ??= close()));
}
