import type { OxError } from '../errors';
import { compareText, fold, nfc } from '../store/names';
import { preferredTwin } from '../store/nodes';

/** A file's name or a directory's path, with its checksum. */
export interface Version {
  name: string;
  checksum: string;
}

export type Change = 'none' | 'new' | 'modified' | 'deleted';

export interface Comparison<S> {
  original?: Version;
  client?: Version;
  server?: S;
}

const order = ['edit', 'download', 'upload', 'remove', 'acknowledge', 'sync', 'error'] as const;

export interface Step<S> {
  action: (typeof order)[number];
  version?: Version;
  newVersion?: Version;
  /** The server's side of the entry that this step is about. */
  server?: S;
  /** Why the step exists, where an optimizer looks for it. */
  cause?: 'clientNew' | 'clientDeleted' | 'serverNew';
  acknowledge?: false;
  reset?: boolean;
  error?: OxError;
  quarantine?: boolean;
  stop?: boolean;
  /** A step that the server takes itself. The client is not told of it. */
  isWork?: boolean;
}

/** What a comparison comes to. The server does its work first. */
export interface Plan<S, W = Step<S>> {
  steps: Step<S>[];
  work: W[];
}

export function errorStep<S>(
  error: OxError,
  quarantine: boolean,
  version: Version | undefined,
  newVersion: Version | undefined,
): Step<S> {
  return { action: 'error', error, quarantine, version, newVersion };
}

export function stopStep<S>(error: OxError, newVersion?: Version): Step<S> {
  return { action: 'error', error, quarantine: false, stop: true, newVersion };
}

export function sameName(a: Version, b: Version): boolean {
  return a.name === b.name || nfc(a.name) === nfc(b.name);
}

export function changeOf(original: Version | undefined, current: Version | undefined): Change {
  if (!original) return current ? 'new' : 'none';
  if (!current) return 'deleted';
  return original.checksum === current.checksum && sameName(original, current)
    ? 'none'
    : 'modified';
}

export interface Mapping<S> {
  /** By folded name, in that order. */
  entries: Map<string, Comparison<S>>;
  /** Client versions that lost to a twin. */
  losers: Version[];
}

export function mapVersions<S extends Version>(
  originals: Version[],
  clients: Version[],
  servers: S[],
): Mapping<S> {
  const entries = new Map<string, Comparison<S>>();
  const losers = [];
  const entryFor = ({ name }: Version): Comparison<S> => {
    const key = fold(name);
    let entry = entries.get(key);
    if (!entry) entries.set(key, (entry = {}));
    return entry;
  };
  for (const version of servers) entryFor(version).server = version;
  for (const version of originals) {
    const entry = entryFor(version);
    entry.original ??= version;
  }
  for (const version of clients) {
    const entry = entryFor(version);
    const earlier = entry.client;
    entry.client = preferredTwin(earlier ? [earlier, version] : [version]);
    if (earlier) losers.push(entry.client === earlier ? version : earlier);
  }
  return { entries: new Map([...entries].sort(([a], [b]) => compareText(a, b))), losers };
}

/** Stops after the entry that passes the limit, and leaves no sign of it. */
export function decideUpTo<S>(
  limit: number,
  entries: Iterable<Comparison<S>>,
  decide: (entry: Comparison<S>) => Step<S>[],
): Step<S>[] {
  const steps = [];
  let count = 0;
  for (const entry of entries) {
    for (const step of decide(entry)) {
      steps.push({ server: entry.server, ...step });
      if (step.action !== 'acknowledge') count++;
    }
    if (count > limit) break;
  }
  return steps;
}

export function split<S>(all: Step<S>[]): Plan<S> {
  return { steps: all.filter(({ isWork }) => !isWork), work: all.filter(({ isWork }) => isWork) };
}

/** By kind of action, and within a kind by `tieBreak`, or else as they are. */
export function inActionOrder<T extends Step<unknown>>(
  steps: T[],
  tieBreak: (a: T, b: T) => number,
): T[] {
  return steps.toSorted(
    (a, b) => order.indexOf(a.action) - order.indexOf(b.action) || tieBreak(a, b),
  );
}

export function groupBy<T>(items: T[], keyOf: (item: T) => string | undefined): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key === undefined) continue;
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
