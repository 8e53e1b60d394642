import { collect, contentOf, type Content } from '../../drive/content';
import type { CallOptions } from '../../drive/calls';
import type { Action, Reconciler, Upload } from '../../drive/reconciler';
import { sameFingerprint } from '../disk/disk';
import { SMALL_FILE_BYTES } from '../limits';
import { Stale, type LocalFolder } from '../local/localFolder';
import type { ProgressMeter } from '../progress';

/** Sends the file if it still has the announced content, and returns what follows from that. */
export async function upload(
  action: Upload,
  local: LocalFolder,
  reconciler: Reconciler,
  meter: ProgressMeter,
  options: CallOptions,
): Promise<Action[]> {
  // Only what was offered: the server does not get to name an excluded file.
  if (!local.tree.file(action.path) || local.rules.areStaleFor(action.path)) throw new Stale();
  const seen = await local.look(action.path, options.signal);
  if (seen?.file?.hash !== action.hash) throw new Stale();
  const { disk, hashing } = local;
  const { stat } = seen;
  const onDisk = local.onDisk(action.path);
  const modified = Math.floor(stat.mtime);

  if (stat.size <= SMALL_FILE_BYTES) {
    const bytes = await collect(disk.read(onDisk));
    const content = contentOf(bytes, hashing);
    if (content.hash !== action.hash) throw new Stale();
    return reconciler.upload(action, { ...content, modified, bytes }, options);
  }

  let hasChanged = false;
  async function* unchanged(start: number, end: number): AsyncIterable<Uint8Array> {
    // The last chunk waits for the check, so that no server gets a whole mix of two versions.
    let last: Uint8Array | undefined;
    for await (const chunk of disk.read(onDisk, start, end)) {
      if (last) yield last;
      last = chunk;
    }
    const now = await disk.stat(onDisk);
    hasChanged ||= !now || !sameFingerprint(now, stat);
    if (hasChanged) throw new Stale();
    if (last) yield last;
  }
  const content: Content = {
    size: stat.size,
    hash: action.hash,
    modified,
    read: (start, end) => meter.count(action.path, start, unchanged(start, end)),
  };
  try {
    return await reconciler.upload(action, content, options);
  } catch (error) {
    throw hasChanged ? new Stale() : error;
  }
}
