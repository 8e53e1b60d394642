import { l10n } from '../drive/l10n';
import { lineageOf, parentOf } from '../drive/paths';
import { dropTempFile, newTempPath, writeTempFile } from './apply/tempFiles';
import { keepPrivacy } from './disk/disk';
import { Stale } from './local/localFolder';
import type { Parts } from './parts';
import type { ConflictChoice, RecoveryCopy } from './status';

// What the user can do about a conflict or a lost file. Each only changes this side, as the user
// could by hand; the next pass takes it to the drive.

export async function settleConflict(
  { conflicts, local, writer, state }: Parts,
  copy: string,
  choice: ConflictChoice,
): Promise<void> {
  const conflict = conflicts.list().find((candidate) => candidate.copy === copy);
  if (!conflict) throw new Error(l10n.t('{0} is not in conflict.', copy));
  if (choice !== 'both') {
    const [mine, theirs] = [await local.look(copy), await local.look(conflict.path)];
    if (!mine?.file || (theirs && !theirs.file)) {
      throw new Error(
        l10n.t('{0} and {1} are not both files. Sort them out by hand.', conflict.path, copy),
      );
    }
    if (!theirs) {
      throw new Error(
        l10n.t("The drive's version of {0} is not here. Sync, or keep both.", conflict.path),
      );
    }
    const change =
      choice === 'theirs'
        ? writer.discard(copy, mine)
        : writer.moveFile(copy, { stat: mine.stat, file: mine.file }, conflict.path, theirs);
    await change.catch((error: unknown) =>
      rethrow(error, l10n.t('{0} or its copy', conflict.path)),
    );
  }
  conflicts.settle(copy);
  await state.commit();
}

/** Puts the copy back at its path. What is there now becomes a recovery copy in its turn. */
export async function recoverFile(
  { local, writer, disks }: Parts,
  copy: RecoveryCopy,
): Promise<void> {
  const { disk, hashing } = local;
  const kept = await disk.stat(copy.id);
  if (!kept) throw new Error(l10n.t('That copy of {0} is no longer there.', copy.path));
  await disks.prepare();
  const temp = newTempPath(writer.diskOf(copy.path));
  try {
    const keptFolders = [...lineageOf(parentOf(copy.id))];
    for (const [depth, folder] of [...[...lineageOf(parentOf(copy.path))].entries()].reverse()) {
      const stat = await disk.stat(local.onDisk(folder));
      if (stat?.kind === 'folder') continue;
      if (stat) throw new Error(l10n.t('{0} is now a file or a link.', folder));
      await writer.makeFolder(folder);
      await keepPrivacy(disk, keptFolders[depth] ?? folder, local.onDisk(folder));
    }
    const current = await local.look(copy.path);
    if (current && !current.file)
      throw new Error(l10n.t('{0} is now a folder or a link.', copy.path));
    const open = (): Promise<AsyncIterable<Uint8Array>> => Promise.resolve(disk.read(copy.id));
    const inheritFrom = local.onDisk(parentOf(copy.path));
    const source = await writeTempFile(disk, hashing, temp, open, { inheritFrom });
    await writer.place(await writer.withAccess(source, kept), copy.path, current);
  } catch (error) {
    await dropTempFile(disk, temp);
    rethrow(error, copy.path);
  } finally {
    // The writer enters what it makes in the tree, and the next pass would send that.
    const exclusion = local.exclusionOf(copy.path, 'file');
    if (exclusion?.kind === 'folder') local.dropFolder(exclusion.path);
    else if (exclusion) local.dropFile(exclusion.path);
  }
}

function rethrow(error: unknown, item: string): never {
  throw error instanceof Stale
    ? new Error(l10n.t('{0} has just changed. Look at it again.', item))
    : error;
}
