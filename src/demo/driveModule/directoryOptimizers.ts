import { emptyMd5 } from '../store/blobs';
import { compareText } from '../store/names';
import { type DirectoryStep, type ServerDirectory, sync } from './directoryTable';
import { type Plan, groupBy, inActionOrder } from './plan';
import type { View } from './view';

type DirectoryPlan = Plan<ServerDirectory>;
type Pair = [source: DirectoryStep, target: DirectoryStep];

const pathOf = (step: DirectoryStep): string => step.version?.name ?? '';
const newPathOf = (step: DirectoryStep): string => step.newVersion?.name ?? '';

/** The paths above one, nearest first, without `/`. */
function parentsOf(path: string): string[] {
  const parents = [];
  for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
    parents.push(path.slice(0, end));
  }
  return parents;
}

/** Equal segments at any place, counted from both ends. The empty one in front counts too. */
function likeness(a: string[], b: string[]): number {
  let score = 0;
  for (let index = 0; index < Math.min(a.length, b.length); index++) {
    score += Number(a[index] === b[index]) + Number(a.at(-1 - index) === b.at(-1 - index));
  }
  return score;
}

/**
 * Pairs removed folders with new ones of equal checksum, the topmost first. Those below a removed
 * folder are dropped, unless it turns out to have moved: then they are paired, or removed each.
 */
function findMoves(
  steps: DirectoryStep[],
  cause: DirectoryStep['cause'],
): { pairs: Pair[]; rest: DirectoryStep[] } {
  const removes = steps.filter(({ action }) => action === 'remove');
  if (removes.length === 0) return { pairs: [], rest: steps };
  const removed = new Set(removes.map(pathOf));
  const topOf = (step: DirectoryStep): string | undefined =>
    parentsOf(pathOf(step)).findLast((parent) => removed.has(parent));
  const below = groupBy(
    removes.toSorted((a, b) => compareText(pathOf(a), pathOf(b))),
    topOf,
  );
  const targets = groupBy(
    steps
      .filter((step) => step.cause === cause)
      .map((step) => ({ step, names: pathOf(step).split('/') })),
    ({ step }) => step.version?.checksum,
  );
  const pairs: Pair[] = [];
  const unpaired = [];
  const queue = removes.filter((step) => topOf(step) === undefined);
  for (const source of queue) {
    const names = pathOf(source).split('/');
    const free = targets.get(source.version?.checksum ?? '') ?? [];
    const scores = free.map((candidate) => likeness(names, candidate.names));
    const [target] = free.splice(scores.indexOf(Math.max(...scores)), 1);
    if (target) {
      pairs.push([source, target.step]);
      queue.push(...(below.get(pathOf(source)) ?? []));
    } else unpaired.push(source);
  }
  const taken = new Set(pairs.map(([, target]) => target));
  const others = steps.filter((step) => step.action !== 'remove' && !taken.has(step));
  return { pairs, rest: [...others, ...unpaired] };
}

function move([{ version, isWork }, target]: Pair): DirectoryStep {
  return { action: 'edit', version, newVersion: target.version, isWork };
}

/** Drops the moves that the move of a parent brings along. */
function withoutImplied(steps: DirectoryStep[]): DirectoryStep[] {
  const edits = steps.filter(({ action }) => action === 'edit');
  const moved = new Map(edits.map((step) => [pathOf(step), newPathOf(step)]));
  return steps.filter(
    (step) =>
      step.action !== 'edit' ||
      !parentsOf(pathOf(step)).some(
        (parent) =>
          moved.has(parent) &&
          moved.get(parent) + pathOf(step).slice(parent.length) === newPathOf(step),
      ),
  );
}

function withMoves({ steps, work }: DirectoryPlan): DirectoryPlan {
  const byClient = findMoves(work, 'clientNew');
  const byServer = findMoves(steps, 'serverNew');
  const paths = new Set(byClient.pairs.flat().map(pathOf));
  const told = byClient.pairs.flatMap(([source, target]): DirectoryStep[] =>
    target.version
      ? [{ action: 'acknowledge', version: source.version }, sync(target.version)]
      : [],
  );
  const untouched = byServer.rest.filter((step) => !step.cause || !paths.has(pathOf(step)));
  const plan = {
    steps: [...untouched, ...told, ...byServer.pairs.map(move)],
    work: [...byClient.rest, ...byClient.pairs.map(move)],
  };
  if (byClient.pairs.length + byServer.pairs.length === 0) return plan;
  return { steps: withoutImplied(plan.steps), work: withoutImplied(plan.work) };
}

function acknowledgeEmpty(steps: DirectoryStep[]): DirectoryStep[] {
  const isEmpty = ({ cause, version }: DirectoryStep): boolean =>
    cause === 'clientNew' && version?.checksum === emptyMd5;
  const acknowledged = steps
    .filter(isEmpty)
    .map(({ version }): DirectoryStep => ({ action: 'acknowledge', newVersion: version }));
  return [...steps.filter((step) => !isEmpty(step)), ...acknowledged];
}

function byPath(a: DirectoryStep, b: DirectoryStep): number {
  if (a.action === 'edit') return compareText(newPathOf(a), newPathOf(b));
  return a.action === 'remove' ? compareText(pathOf(b), pathOf(a)) : 0;
}

/** Edits go parent first and removes child first; each path assumes the edits before it. */
function inDirectoryOrder(steps: DirectoryStep[]): DirectoryStep[] {
  const edits: [from: string, to: string][] = [];
  return inActionOrder(steps, byPath).map((step) => {
    const { action, version } = step;
    if (!version || !['edit', 'remove', 'sync'].includes(action)) return step;
    let { name } = version;
    for (const [from, to] of edits) if (name.startsWith(from)) name = to + name.slice(from.length);
    if (action === 'edit') edits.push([`${name}/`, `${newPathOf(step)}/`]);
    if (name === version.name) return step;
    // A rewritten `sync` loses its `reset`.
    return { ...step, version: { ...version, name }, reset: action === 'sync' ? false : undefined };
  });
}

export function optimizeDirectories(plan: DirectoryPlan, view: View): DirectoryPlan {
  const { steps, work } = withMoves(plan);
  return {
    steps: inDirectoryOrder(view.hasMeta ? steps : acknowledgeEmpty(steps)),
    work: inDirectoryOrder(work),
  };
}
