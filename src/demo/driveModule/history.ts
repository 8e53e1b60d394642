import { randomUUID } from 'node:crypto';
import { OxError } from '../errors';
import { emptyMd5, md5 } from '../store/blobs';
import { subtree } from '../store/nodes';
import type { History } from '../world';
import { type DirectoryStep, sync } from './directoryTable';
import { type Step, stopStep } from './plan';
import type { View } from './view';

const kept = 200;
const repetitions = 3;
const resetsBeforeStop = 3;

type Result = History[number];

function resultOf(path: string | undefined, steps: Step<unknown>[]): Result {
  // `reset` is no part of a result, so a plain answer of the same folders counts as a reset.
  const lines = steps.map(({ action, version: from, newVersion: to, isWork }) =>
    // A copy never equals another.
    isWork && action === 'download'
      ? randomUUID()
      : [action, isWork, from?.name, from?.checksum, to?.name, to?.checksum].join('|'),
  );
  return { path, signature: md5([path, ...lines].join('\n')) };
}

const idle = resultOf(undefined, []).signature;

export function record(view: View, path: string | undefined, steps: Step<unknown>[]): History {
  const { world, session } = view.call;
  const key = `${session.id} ${view.root.id}`;
  const history = world.histories.get(key) ?? [];
  world.histories.set(key, history);
  history.push(resultOf(path, steps));
  if (history.length > kept) history.shift();
  return history;
}

/**
 * The block of the longest tail that consists of copies of one. Like the server, it lets the block
 * grow to all that it has read at each mismatch, and so misses some repetitions.
 */
function repeatedBlock(history: History): Result[] | undefined {
  const signatures = history.map(({ signature }) => signature);
  const lastBusy = signatures.findLastIndex((signature) => signature !== idle);
  for (let start = 0; start <= lastBusy; start++) {
    const length = history.length - start;
    let period = 1;
    for (let at = 1; at < length && period * repetitions <= length; at++) {
      if (signatures[start + at] !== signatures[start + (at % period)]) period = at + 1;
    }
    if (length % period === 0 && period * repetitions <= length) return history.slice(-period);
  }
  return undefined;
}

/** Records a directory-level result. If it closes a loop, returns what is sent in its place. */
export function breakLoop(view: View, steps: DirectoryStep[]): DirectoryStep[] | undefined {
  const history = record(view, undefined, steps);
  const block = repeatedBlock(history);
  if (!block) return undefined;

  const versions = [...new Set(block.flatMap(({ path }) => path ?? []))].sort().map((path) => {
    const folder = view.find(path);
    return { name: path, checksum: folder ? view.checksum({ path, folder }) : emptyMd5 };
  });
  const resets: DirectoryStep[] =
    versions.length > 0
      ? versions.map((version) => sync(version, true))
      : [{ action: 'sync', reset: true }];
  const { signature } = resultOf(undefined, resets);
  const earlier = history.filter((result) => result.signature === signature).length;
  if (earlier === 1) {
    const folders =
      versions.length > 0
        ? versions.flatMap(({ name }) => view.find(name) ?? [])
        : subtree(view.root);
    for (const folder of folders) folder.checksums = folder.staleChecksum = undefined;
  }
  if (versions.length > 0 && earlier >= resetsBeforeStop) {
    history.length = 0;
    return versions.map((version) => stopStep(new OxError('DRV-0026', version.name), version));
  }
  record(view, undefined, resets);
  return resets;
}
