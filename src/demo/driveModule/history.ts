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

/** The block of the longest tail that repeats one. Idle results alone make no block. */
function repeatedBlock(history: History): Result[] | undefined {
  const idleTail =
    history.length - 1 - history.findLastIndex(({ signature }) => signature !== idle);
  let [block, longest] = [0, 0];
  for (let length = idleTail + 1; length * repetitions <= history.length; length++) {
    let index = history.length - 1;
    while (index >= length && history[index]?.signature === history[index - length]?.signature) {
      index--;
    }
    const count = 1 + Math.floor((history.length - 1 - index) / length);
    if (count >= repetitions && count * length > longest)
      [block, longest] = [length, count * length];
  }
  return block > 0 ? history.slice(-block) : undefined;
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
    for (const folder of folders) folder.staleChecksum = undefined;
  }
  if (versions.length > 0 && earlier >= resetsBeforeStop) {
    history.length = 0;
    return versions.map((version) => stopStep(new OxError('DRV-0026', version.name), version));
  }
  record(view, undefined, resets);
  return resets;
}
