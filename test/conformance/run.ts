import { randomBytes } from 'node:crypto';
import { type OxServer, type OxServerOptions, startOxServer } from '../../src/demo';
import type { Exchange } from './actor';
import { type Difference, compare } from './compare';
import { type History, transcribe } from './history';
import { type Address, Site } from './site';

export interface Outcome {
  history: string;
  seed: number;
  requests: number;
  differences: Difference[];
  /** The differences did not show when the history was played again. */
  isTransient: boolean;
}

export interface Options {
  histories: History[];
  seeds: number[];
  signal?: AbortSignal;
  onOutcome?: (outcome: Outcome) => void;
}

export async function startStandIn(
  options: OxServerOptions = {},
): Promise<{ server: OxServer; address: Address }> {
  const server = await startOxServer({
    empty: true,
    logRequests: false,
    appPasswords: [{ password: 'app' }],
    ...options,
  });
  const address = {
    apiUrl: server.apiUrl,
    owner: { login: 'demo', password: 'demo' },
    partner: { login: 'ann', password: 'ann' },
    app: { login: 'demo', password: 'app' },
  };
  return { server, address };
}

/** One after another: under parallel changes by one user, a real server's folder cache goes stale. */
async function playAll(ours: Site, theirs: Site, options: Options): Promise<Outcome[]> {
  const { histories, seeds, signal, onOutcome } = options;
  const outcomes: Outcome[] = [];
  for (const history of histories.filter(({ needs }) => !needs || theirs[needs])) {
    for (const seed of history.isSeeded ? seeds : [1]) {
      if (signal?.aborted) return outcomes;
      const play = (attempt: number) =>
        Promise.all([ours, theirs].map((site) => transcribe(site, history, seed, attempt)));
      const [standIn, server] = await play(1);
      const differences = compare(standIn, server);
      const isTransient =
        differences.length > 0 &&
        compare(...((await play(2)) as [Exchange[], Exchange[]])).length === 0;
      outcomes.push({
        history: history.name,
        seed,
        requests: server.length,
        differences,
        isTransient,
      });
      onOutcome?.(outcomes.at(-1));
    }
  }
  return outcomes;
}

/** Plays the histories on a new stand-in and on the server at `address`. */
export async function runConformance(address: Address, options: Options): Promise<Outcome[]> {
  const scratchName = `oxdrive-conformance-${randomBytes(4).toString('hex')}`;
  const standIn = await startStandIn();
  try {
    const ours = await Site.open(standIn.address, scratchName);
    const theirs = await Site.open(address, scratchName);
    try {
      return await playAll(ours, theirs, options);
    } finally {
      await theirs.close();
    }
  } finally {
    await standIn.server.close();
  }
}
