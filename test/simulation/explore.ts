import fc from 'fast-check';
import type { StandIn } from '../sync/servers/standIn';
import { histories, historiesWithRules, type History } from './history';
import { startSimulation } from './simulation';

export interface Exploration {
  seed: number;
  runs: number;
  /** Draws only histories with ignore rules. Otherwise a third have them. */
  rules?: boolean;
  onRun?(count: number): void;
}

/** Throws with the shrunk history, as an entry for found.json, and its trace. */
export async function explore(standIn: StandIn, { seed, runs, rules, onRun }: Exploration) {
  const simulation = await startSimulation(standIn);
  let count = 0;
  try {
    const property = fc.asyncProperty(
      rules ? historiesWithRules : histories,
      async (history: History) => {
        await simulation.run(history);
        onRun?.(++count);
      },
    );
    const result = await fc.check(property, { seed, numRuns: runs });
    if (!result.failed) return;
    const entry = {
      title: `seed ${seed}`,
      server: standIn.name,
      history: result.counterexample![0],
    };
    throw new Error(
      `History ${result.numRuns} failed. To replay it, add this to test/simulation/found.json:\n` +
        `${JSON.stringify(entry)}\n${(result.errorInstance as Error).message}`,
    );
  } finally {
    await simulation.close();
  }
}

export async function replay(standIn: StandIn, history: History) {
  const simulation = await startSimulation(standIn);
  await simulation.run(history).finally(simulation.close);
}
