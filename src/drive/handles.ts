import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { systemCodeOf } from './errors';

// Files and connections draw on one supply of handles, which may be small.

const FIRST_WAIT_MS = 5;
const LONGEST_WAIT_MS = 250;
const PATIENCE_MS = 60_000;

const hoarders = new Set<() => void>();

export function isOutOfHandles(error: unknown): boolean {
  const code = systemCodeOf(error);
  return code === 'EMFILE' || code === 'ENFILE';
}

/** `release` gives up handles that are only kept for later. Returns the way to unsubscribe. */
export function onHandleShortage(release: () => void): () => void {
  hoarders.add(release);
  return () => void hoarders.delete(release);
}

/** Repeats `open` while it fails for want of a handle. */
export async function whenHandleIsFree<Result>(
  open: () => Result | Promise<Result>,
): Promise<Result> {
  for (let waited = 0, wait = FIRST_WAIT_MS; ; wait = Math.min(2 * wait, LONGEST_WAIT_MS)) {
    try {
      return await open();
    } catch (error) {
      if (!isOutOfHandles(error) || (waited += wait) > PATIENCE_MS) throw error;
      for (const release of hoarders) release();
      await setTimeout(wait);
    }
  }
}

/** How many more can be opened now, counted up to `most`. */
export function countFreeHandles(most: number): number {
  const opened: number[] = [];
  try {
    while (opened.length < most) opened.push(openSync(devNull, 'r'));
    return most;
  } catch (error) {
    return isOutOfHandles(error) ? opened.length : most;
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}
