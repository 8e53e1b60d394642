import { parseArgs } from 'node:util';
import { type OxServerOptions, startOxServer } from './index';

const usage =
  'Options: [--empty] [--port N] [--json] [--stock-limits] [--profile 8|api8|2017] [--state-dir DIR]';

function readArguments(): { options: OxServerOptions; json: boolean } {
  const { values } = parseArgs({
    options: {
      empty: { type: 'boolean' },
      port: { type: 'string' },
      json: { type: 'boolean' },
      'stock-limits': { type: 'boolean' },
      profile: { type: 'string' },
      'state-dir': { type: 'string' },
    },
  });
  const { empty, port = '0', profile = '8', json = false } = values;
  if (!/^\d+$/.test(port) || Number(port) > 65535) throw new Error(`"${port}" is not a port.`);
  if (profile !== '8' && profile !== 'api8' && profile !== '2017') {
    throw new Error(`"${profile}" is not a profile.`);
  }
  const options: OxServerOptions = {
    empty,
    profile,
    port: Number(port),
    stockLimits: values['stock-limits'],
    stateDir: values['state-dir'],
    logRequests: false,
  };
  return { options, json };
}

function fail(error: unknown, exitCode = 1): never {
  console.error(error instanceof Error ? error.message : String(error));
  if (exitCode === 2) console.error(usage);
  process.exit(exitCode);
}

async function serve({ options, json }: ReturnType<typeof readArguments>): Promise<void> {
  const server = await startOxServer(options);
  const stop = (): void => void server.close().then(() => process.exit(0), fail);
  // A parent that forked this process may die without a signal.
  for (const event of ['SIGINT', 'SIGTERM', 'SIGHUP', 'disconnect']) process.on(event, stop);
  const { url } = server;
  const args = ['--url', url, '--user', 'demo'];
  console.log(
    json
      ? JSON.stringify({ url, args, env: { OXDRIVE_PASSWORD: 'demo' } })
      : `Demo drive: ${url}\nSign in as demo, with the password demo.`,
  );
}

try {
  serve(readArguments()).catch(fail);
} catch (error) {
  fail(error, 2);
}
