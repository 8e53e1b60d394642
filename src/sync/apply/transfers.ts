import type { CallOptions } from '../../drive/calls';
import type { Drive } from '../../drive/drive';
import { affectsWholeAccount, failedInTransit } from '../../drive/errors';
import { countFreeHandles } from '../../drive/handles';
import { pace } from '../../drive/pace';
import { parentOf, rebasePath, ROOT } from '../../drive/paths';
import type { FileDownload, Upload } from '../../drive/reconciler';
import { SMALL_FILE_BYTES } from '../limits';
import type { Parts } from '../parts';
import type { Downloader } from './download';

export type Transfer = FileDownload | Upload;

const HANDLES_PER_TRANSFER = 3;

/** Runs tasks a few at a time. The first failure stops new ones; those under way finish. */
class Pool {
  private readonly running = new Set<Promise<void>>();
  private failure: { error: unknown } | undefined;

  constructor(private readonly width: number) {}

  /** Resolves once the task has started, so that a fast producer waits. */
  async start(task: () => Promise<void>): Promise<void> {
    while (this.running.size >= this.width) await Promise.race(this.running);
    if (this.failure) throw this.failure.error;
    const running: Promise<void> = task()
      .catch((error: unknown) => void (this.failure ??= { error }))
      .finally(() => this.running.delete(running));
    this.running.add(running);
  }

  async drain(): Promise<void> {
    await Promise.all(this.running);
    if (this.failure) throw this.failure.error;
  }
}

export interface TransferBatch {
  readonly downloads: readonly FileDownload[];
  readonly uploads: readonly Upload[];
  readonly downloader: Downloader;
  /** Deals with the item's own failures; what it throws ends the pass. */
  run(action: Transfer, bytes?: Uint8Array): Promise<void>;
}

/** Small files first come in bulk. Each content is fetched once, however many names it has. */
export async function runTransfers(
  batch: TransferBatch,
  parts: Parts,
  remote: { readonly drive: Drive; readonly root: string },
  options: CallOptions,
): Promise<void> {
  const byContent = new Map<string, FileDownload[]>();
  for (const action of batch.downloads) {
    const key = action.hash ?? action.path;
    const group = byContent.get(key) ?? [];
    byContent.set(key, group);
    group.push(action);
  }
  await parts.disks.prepare();
  const pool = new Pool(widthFor(batch, parts));
  const download = (key: string, bytes?: Uint8Array): Promise<void> => {
    const group = byContent.get(key) ?? [];
    byContent.delete(key);
    return pool.start(async () => {
      for (const action of group) await batch.run(action, bytes);
    });
  };

  try {
    for await (const { hash, bytes } of inBulk(batch, parts, remote, options)) {
      await download(hash, bytes);
    }
    for (const key of [...byContent.keys()]) await download(key);
    for (const action of batch.uploads) await pool.start(() => batch.run(action));
  } finally {
    await pool.drain();
  }
}

/** A transfer holds files while it waits for a connection, so all together must leave some over. */
function widthFor({ downloads, uploads }: TransferBatch, { parallelTransfers }: Parts): number {
  const wanted = Math.min(parallelTransfers, downloads.length + uploads.length);
  const free = countFreeHandles(wanted * HANDLES_PER_TRANSFER);
  return Math.max(1, Math.floor(free / HANDLES_PER_TRANSFER));
}

async function* inBulk(
  { downloads, downloader }: TransferBatch,
  { local, state }: Parts,
  { drive, root }: { readonly drive: Drive; readonly root: string },
  options: CallOptions,
): AsyncIterable<{ hash: string; bytes: Uint8Array }> {
  await pace();
  const onDrive = (path: string): string => rebasePath(path, ROOT, root);
  const wanted = downloads.flatMap((action) => {
    const { path, hash, size } = action;
    const isSuited = size <= SMALL_FILE_BYTES && downloader.needsNetwork(action);
    return hash !== undefined && isSuited ? [{ path: onDrive(path), hash, size }] : [];
  });
  if (!drive.bulkRead || wanted.length < 2) return;

  const known = new Map<string, { bytes: number }>();
  const add = (folder: string, bytes: number): void =>
    void known.set(onDrive(folder), { bytes: (known.get(onDrive(folder))?.bytes ?? 0) + bytes });
  for (const [folder, files] of state.synced.view) {
    add(
      folder,
      [...files.values()].reduce((sum, file) => sum + file.size, 0),
    );
  }
  for (const { path, size } of downloads) {
    add(parentOf(path), size - (local.tree.file(path)?.size ?? 0));
  }
  for (const [path, kind] of state.memory('excluded').entries()) {
    if (kind === 'folder') add(path, Infinity);
  }
  await pace();
  try {
    yield* drive.bulkRead.read(wanted, known, options);
  } catch (error) {
    // Whatever did not come is fetched one by one.
    if ((affectsWholeAccount(error) && !failedInTransit(error)) || options.signal?.aborted)
      throw error;
  }
}
