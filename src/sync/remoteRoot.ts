import type { CallOptions } from '../drive/calls';
import type { Drive } from '../drive/drive';
import { isDriveError } from '../drive/errors';
import { l10n } from '../drive/l10n';
import { lineageOf, ROOT } from '../drive/paths';
import type { Memory, Reconciler, ReconcilerContext } from '../drive/reconciler';
import { reconcilerFor } from './options';
import { SyncError, type Tell } from './status';

/** The identity of the remote folder. A new pair makes the folder; an old one never does. */
export async function identifyRemote(
  drive: Drive,
  root: string,
  reconciler: Reconciler,
  isNewPair: boolean,
  tell: Tell,
  options: CallOptions,
): Promise<string> {
  try {
    return await reconciler.identify(options);
  } catch (error) {
    if (!isNewPair || !isDriveError(error, 'notFound')) throw error;
  }
  await makeFolders(drive, root, options);
  tell('notice', ROOT, l10n.t('{0} was not on the drive, and has been created.', root));
  return reconciler.identify(options);
}

/** Of the folder that has the path now: with no memory, a reconciler must ask the drive. */
export async function identityNow(
  drive: Drive,
  context: Omit<ReconcilerContext, 'memory'>,
  options: CallOptions,
): Promise<string> {
  const memory: Memory = {
    get: () => undefined,
    set: () => undefined,
    entries: () => [],
    commit: () => Promise.resolve(),
  };
  const reconciler = await reconcilerFor(drive, { ...context, memory });
  return reconciler.identify(options).catch((error: unknown) => {
    throw isDriveError(error, 'notFound') ? remoteMissing(context.root, error) : error;
  });
}

export function remoteMissing(root: string, cause: unknown): SyncError {
  const message = l10n.t(
    '{0} is no longer on the drive: it was renamed, moved or deleted, or is closed to you. Nothing was deleted here. Put it back, or pair this folder with its new place.',
    root,
  );
  return new SyncError('remoteMissing', message, { cause });
}

async function makeFolders(drive: Drive, path: string, options: CallOptions): Promise<void> {
  const [, parent] = lineageOf(path);
  try {
    await drive.makeFolder(path, options);
  } catch (error) {
    if (parent === undefined || parent === ROOT || !isDriveError(error, 'notFound')) throw error;
    await makeFolders(drive, parent, options);
    await drive.makeFolder(path, options);
  }
}
