import type { CallOptions } from '../../drive/calls';
import { DriveError, systemCodeOf } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { parentOf, ROOT } from '../../drive/paths';
import type { FileDownload, Reconciler } from '../../drive/reconciler';
import type { Access, DiskWrite } from '../disk/disk';
import { MAX_FILE_BYTES, SMALL_FILE_BYTES } from '../limits';
import { Stale, type Sighting } from '../local/localFolder';
import type { Parts } from '../parts';
import type { ProgressMeter } from '../progress';
import { recordOf } from '../state/records';
import type { Edits } from './edits';
import { dropTempFile, newTempPath, partPathOf, writeTempFile, type Source } from './tempFiles';

type Bytes = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** Puts one batch's remote files in place, from this disk where the content is here already. */
export class Downloader {
  /** Hash to a path on disk that had this content. Copies are verified, so it may be out of date. */
  private readonly sources = new Map<string, string>();
  /** A path to where its file was last moved in a conflict. */
  private readonly conflictCopies: Map<string, string>;

  constructor(
    private readonly parts: Parts,
    private readonly edits: Edits,
    private readonly reconciler: Reconciler,
    private readonly meter: ProgressMeter,
    private readonly options: CallOptions,
    actions: readonly FileDownload[],
  ) {
    const conflicts = parts.conflicts.list().sort((a, b) => a.time - b.time);
    this.conflictCopies = new Map(conflicts.map(({ path, copy }) => [path, copy]));
    const wanted = new Set(actions.map(({ hash }) => hash));
    if (wanted.size === 0) return;
    for (const [path, { hash }] of parts.local.tree.filesWithin(ROOT)) {
      if (wanted.has(hash)) this.sources.set(hash, parts.local.onDisk(path));
    }
  }

  needsNetwork({ hash, size }: FileDownload): boolean {
    return hash === undefined || (size > 0 && !this.sources.has(hash));
  }

  async run(action: FileDownload, bytes?: Uint8Array): Promise<void> {
    const { local, state, writer, removals, tell } = this.parts;
    const { path, remote } = action;
    await this.edits.requireParent(path);
    await this.edits.makeWay(path, 'file');
    // With no download to be wasted, the rename's own check that nothing is there is enough.
    const isNewAndAtHand = bytes !== undefined && !local.tree.file(path);
    const before = isNewAndAtHand ? undefined : await this.lookAtTarget(action);
    if (before?.file && before.file.hash === action.hash) {
      const file = recordOf(before.file.hash, before.file, remote);
      local.tree.setFile(path, file);
      state.setFile(path, file);
      return removals.cancel(path, 'file');
    }
    if (await this.moveInstead(action, before)) return;

    const predecessor = before ? undefined : await this.accessBeforeConflict(path);
    const inheritFrom = local.onDisk(parentOf(path));
    const modified = timeFor(action, before, local.disk.now());
    const source = await this.fetch(action, { modified, inheritFrom }, bytes);
    try {
      // The download took time: the user may have saved the file meanwhile.
      const replaced = before && (await this.lookAtTarget(action));
      const ready = await writer.withAccess(source, replaced?.stat ?? predecessor);
      const { file, kept } = await writer.place(ready, path, replaced, remote);
      state.setFile(path, file);
      if (replaced?.file && kept !== undefined) this.sources.set(replaced.file.hash, kept);
    } catch (error) {
      if (!isResumable(action)) await dropTempFile(local.disk, source.pathOnDisk);
      throw error;
    }
    this.sources.set(source.hash, local.onDisk(path));
    removals.cancel(path, 'file');
    if (!before) removals.countArrival(source.hash);
    tell('downloaded', path);
  }

  private async accessBeforeConflict(path: string): Promise<Access | undefined> {
    const { local, state } = this.parts;
    const copy = this.conflictCopies.get(path);
    if (copy === undefined) return undefined;
    // After a kill during the download, only the conflict's note leads to the copy.
    await state.commit();
    const stat = await local.disk.stat(local.onDisk(copy));
    return stat?.kind === 'file' ? stat : undefined;
  }

  /** Throws `Stale` unless what is there may be replaced. */
  private async lookAtTarget({
    path,
    hash,
    replaces,
  }: FileDownload): Promise<Sighting | undefined> {
    const { local, writer, removals } = this.parts;
    writer.refuseUnsaved(path);
    const seen = await local.look(path, this.options.signal);
    if (!seen) return undefined;
    const leaving = removals.hashOf(path);
    // Not in the tree: new since the scan, or on a disk that ignores case, another name's file.
    if (!seen.file || !local.tree.file(path)) throw new Stale();
    if (![hash, replaces, leaving].includes(seen.file.hash)) throw new Stale();
    return seen;
  }

  private async moveInstead(action: FileDownload, target: Sighting | undefined): Promise<boolean> {
    const { local, state, writer, removals, tell } = this.parts;
    const { path, hash, remote } = action;
    const from = hash === undefined ? undefined : removals.takeSource(hash);
    if (hash === undefined || from === undefined) return false;
    if (this.parts.guard.followFile(from, path, remote)) return true;
    try {
      const seen = await local.look(from, this.options.signal);
      if (seen?.file?.hash !== hash) return false;
      const source = { stat: seen.stat, file: seen.file };
      state.setFile(path, await writer.moveFile(from, source, path, target, remote));
    } catch {
      // The plain way meets the same trouble, and reports it, if it lies with the target.
      return false;
    }
    state.forgetFile(from);
    removals.brake.release(from);
    removals.cancel(path, 'file');
    this.sources.set(hash, local.onDisk(path));
    tell('renamed', from, path);
    return true;
  }

  private async fetch(
    action: FileDownload,
    attributes: DiskWrite,
    bytes: Uint8Array | undefined,
  ): Promise<Source> {
    const { disk } = this.parts.local;
    const top = this.parts.writer.diskOf(action.path);
    this.parts.disks.requireWritable(top);
    const twin = action.hash === undefined ? undefined : this.sources.get(action.hash);
    if (bytes || twin !== undefined || !this.needsNetwork(action)) {
      const known: Bytes = bytes ? [bytes] : twin === undefined ? [] : disk.read(twin);
      const copy = this.write(action, newTempPath(top), () => Promise.resolve(known), attributes);
      const source = await copy.catch(() => undefined);
      if (source) return source;
    }
    const part = isResumable(action)
      ? partPathOf(top, action.hash ?? `${action.source}/${action.remote}`)
      : undefined;
    const have = part === undefined ? 0 : ((await disk.stat(part))?.size ?? 0);
    const offset = have <= action.size ? have : 0;
    const open = async (): Promise<Bytes> =>
      offset > 0 && offset === action.size
        ? []
        : this.meter.count(
            action.path,
            offset,
            atMost(action, offset, await this.reconciler.download(action, offset, this.options)),
          );
    return this.write(action, part ?? newTempPath(top), open, {
      ...attributes,
      append: offset > 0,
    });
  }

  private async write(
    action: FileDownload,
    path: string,
    open: () => Promise<Bytes>,
    options: DiskWrite,
  ): Promise<Source> {
    const { disk, hashing } = this.parts.local;
    let source: Source;
    try {
      source = await writeTempFile(disk, hashing, path, open, options);
    } catch (error) {
      const isWorthKeeping = isResumable(action) && systemCodeOf(error) !== 'ENOSPC';
      if (!isWorthKeeping) await dropTempFile(disk, path);
      throw error;
    }
    if (action.hash === undefined || source.hash === action.hash) return source;
    await dropTempFile(disk, path);
    throw new DriveError('conflict', l10n.t('What the server sent does not match its checksum.'));
  }
}

/** A body without end must not fill the disk. Some servers misstate a size a little, or give none. */
async function* atMost(
  { size }: FileDownload,
  offset: number,
  chunks: AsyncIterable<Uint8Array>,
): AsyncIterable<Uint8Array> {
  let room = size === 0 ? MAX_FILE_BYTES : 2 * size + SMALL_FILE_BYTES - offset;
  for await (const chunk of chunks) {
    room -= chunk.length;
    if (room < 0)
      throw new DriveError('protocol', l10n.t('The server sends far more than its size.'));
    yield chunk;
  }
}

function isResumable({ size }: FileDownload): boolean {
  return size > SMALL_FILE_BYTES;
}

/** Editors and build tools notice a replaced file only if its time has grown. */
function timeFor(
  { modified }: FileDownload,
  old: Sighting | undefined,
  now: number,
): number | undefined {
  const isUsable = modified !== undefined && modified <= now && modified > (old?.stat.mtime ?? 0);
  return isUsable ? modified : undefined;
}
