import { randomBytes } from 'node:crypto';
import { type OxServer, type OxServerOptions, startOxServer } from '../../src/demo';
import { type Difference, compare } from './compare';
import { type History, transcribe } from './history';
import { type Address, Site } from './site';

export interface Outcome {
  history: string;
  seed: number;
  requests: number;
  differences: Difference[];
}

export interface Options {
  histories: History[];
  seeds: number[];
  /** Histories played at a time. A real server allows a user three `syncfolders` at once. */
  lanes?: number;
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

async function playAll(ours: Site, theirs: Site, options: Options): Promise<Outcome[]> {
  const { histories, seeds, lanes = 3, signal, onOutcome } = options;
  const queue = histories
    .filter(({ needs }) => !needs || theirs[needs])
    .flatMap((history) => (history.isSeeded ? seeds : [1]).map((seed) => ({ history, seed })));
  const outcomes: Outcome[] = [];
  const lane = async () => {
    while (queue.length > 0 && !signal?.aborted) {
      const { history, seed } = queue.shift();
      const [standIn, server] = await Promise.all(
        [ours, theirs].map((site) => transcribe(site, history, seed)),
      );
      const outcome = {
        history: history.name,
        seed,
        requests: server.length,
        differences: compare(standIn, server),
      };
      outcomes.push(outcome);
      onOutcome?.(outcome);
    }
  };
  // Every lane must have ended before the scratch folder goes.
  for (const result of await Promise.allSettled(Array.from({ length: lanes }, lane))) {
    if (result.status === 'rejected') throw result.reason;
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
