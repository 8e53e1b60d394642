import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { buildSync } from 'esbuild';
import type { AccountConfig, NetworkOptions } from '../../src/drive/service';

/**
 * The sync tests change a stand-in at once, in the midst of a request. To do the same on a real
 * server, this thread waits while another one makes the calls, with a sign-in of its own.
 */
export function startControl(account: AccountConfig, secret: string, network: NetworkOptions) {
  const { port1, port2 } = new MessageChannel();
  const answered = new Int32Array(new SharedArrayBuffer(4));
  // A worker does not inherit the loader that runs TypeScript.
  const entryPoints = [require.resolve('./controlWorker')];
  const { outputFiles } = buildSync({ entryPoints, bundle: true, platform: 'node', write: false });
  const worker = new Worker(outputFiles[0].text, {
    eval: true,
    workerData: { account, secret, network, answered, port: port2 },
    transferList: [port2],
  });
  worker.unref();

  return function call(name: string, ...args: unknown[]) {
    Atomics.store(answered, 0, 0);
    port1.postMessage({ name, args });
    if (Atomics.wait(answered, 0, 0, 120_000) === 'timed-out')
      throw new Error(`${name}: no answer`);
    const { result, error } = receiveMessageOnPort(port1).message;
    if (error) throw new Error(`${name}: ${error}`);
    return result;
  };
}
