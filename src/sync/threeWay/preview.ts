import type { CallOptions } from '../../drive/calls';
import type { Drive } from '../../drive/drive';
import type { EntryKind } from '../../drive/entry';
import { isDriveError } from '../../drive/errors';
import { nameKey, portableNameProblem } from '../../drive/names';
import { pace, paced } from '../../drive/pace';
import { joinPath, nameOf, ROOT } from '../../drive/paths';
import type { Exclusion, Memory, ReconcilerContext, Trees } from '../../drive/reconciler';
import type { Preview } from '../status';
import { isEmpty } from './batch';
import { distrustRecords } from './lostData';
import { Mirror } from './mirror';
import { plan } from './plan';
import { Rehearsal } from './rehearsal';
import { childrenOf, findItem, isSafeName, type RemoteItem, subtreeOf } from './remoteTree';
import { RequestPool } from './requestPool';
import { walk } from './walk';

export interface PreviewOptions extends CallOptions {
  /** Whether a rule of this side leaves the item out. */
  readonly isIgnored: (path: string, kind: EntryKind) => boolean;
}

/**
 * What a sync would do, found by planning it to its end on copies of the trees. It only reads from
 * the drive, and leaves the memory as it is. Deletions are listed file by file.
 */
export async function previewSync(
  drive: Drive,
  context: ReconcilerContext,
  trees: Trees,
  { isIgnored, ...options }: PreviewOptions,
): Promise<Omit<Preview, 'skipped'>> {
  const mirror = new Mirror(drive, { ...context, memory: scratchCopyOf(context.memory) });
  const excluded = new Set(trees.excluded.map(({ path, kind }) => kind + nameKey(path)));
  const isLeftOut = (path: string, kind: EntryKind): boolean =>
    excluded.has(kind + nameKey(path)) ||
    isIgnored(path, kind) ||
    (!trees.local.has(path) && portableNameProblem(nameOf(path)) !== undefined);

  const isSameFolder = await readRemote(mirror, (path) => isLeftOut(path, 'folder'), options);
  const records = isSameFolder ? trees.synced : new Map<string, never>();
  const rehearsal = new Rehearsal(mirror, trees.local, records, context.device);
  // The rehearsal moves files that stay where they are on the drive.
  const hashless = subtreeOf(mirror.root).filter(({ facts }) => facts.hash === undefined);
  const realPaths = new Map(hashless.map((item) => [item, mirror.drivePathOf(item)]));
  if (isSameFolder && mirror.store.head?.lostData)
    await rehearsal.apply(distrustRecords(trees, mirror.root));
  for (;;) {
    const leftOut = await findLeftOut(mirror.root, isLeftOut);
    options.signal?.throwIfAborted();
    const { local, synced } = rehearsal;
    const batch = await paced(plan(local.view, mirror.root, synced.view, leftOut, context.device));
    if (isEmpty(batch)) return rehearsal.result;
    const pool = new RequestPool();
    const reads = batch.steps.flatMap(({ step, path }) => {
      const item = step === 'hash' ? findItem(mirror.root, path) : undefined;
      const realPath = item && realPaths.get(item);
      return realPath ? [pool.run(() => mirror.learnHash(item, realPath, options))] : [];
    });
    await Promise.all(reads);
    pool.finish();
    await rehearsal.apply([...batch.steps, ...batch.actions]);
  }
}

/** False if the records were made with another folder, or the folder is missing. */
async function readRemote(
  mirror: Mirror,
  isLeftOut: (path: string) => boolean,
  options: CallOptions,
): Promise<boolean> {
  try {
    mirror.store.load();
    const known = mirror.store.head?.id;
    const identity = await mirror.identify(options);
    await mirror.beginPass(options);
    // A sync passes over a folder that is closed to the user. Any other gap would be a guess.
    const failures = await walk(mirror, mirror.root, isLeftOut, options);
    const gap = failures.find(({ error }) => error.kind !== 'denied');
    if (gap) return Promise.reject(gap.error);
    return known === undefined || known === identity;
  } catch (error) {
    if (!isDriveError(error, 'notFound')) throw error;
    mirror.store.startOver(undefined);
    mirror.root.listed = true;
    return false;
  }
}

async function findLeftOut(
  root: RemoteItem,
  isLeftOut: (path: string, kind: EntryKind) => boolean,
): Promise<Exclusion[]> {
  const leftOut: Exclusion[] = [];
  const folders = new Map<RemoteItem, string>([[root, ROOT]]);
  for (const [folder, folderPath] of folders) {
    await pace();
    for (const item of childrenOf(folder)) {
      const { name, kind } = item.facts;
      if (!isSafeName(name)) continue;
      const path = joinPath(folderPath, name.normalize('NFC'));
      if (isLeftOut(path, kind)) leftOut.push({ path, kind });
      else if (kind === 'folder') folders.set(item, path);
    }
  }
  return leftOut;
}

function scratchCopyOf(memory: Memory): Memory {
  const notes = new Map(memory.entries());
  return {
    get: (key) => notes.get(key),
    set: (key, value) => void (value === undefined ? notes.delete(key) : notes.set(key, value)),
    entries: () => notes.entries(),
    commit: () => Promise.resolve(),
  };
}
