import type { EntryKind } from '../../../drive/entry';
import { affectsWholeAccount, DriveError, isDriveError } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import type { Failure } from '../../../drive/reconciler';
import { toDriveError, unreadable } from '../errors';
import type { WireAction } from './wire';

/** These stop the server's own client, but concern one folder: a loop, and too many files. */
const ONE_FOLDER = ['DRV-0026', 'DRV-0036'];
/** The folder holds something that the user may not delete, or cannot even see. */
const UNDELETABLE = ['FLD-0029', 'FLD-0074'];

export function failureOf(action: WireAction<unknown>, kind: EntryKind, path: string): Failure {
  const error = action.error ? toDriveError(action.error) : unreadable(path);
  if (ONE_FOLDER.includes(error.code ?? '')) return quarantine('folder', path, error);
  const stop = action.stop ?? false;
  return { action: 'error', kind, path, error, quarantine: action.quarantine ?? false, stop };
}

/** The refusal of a folder's deletion, from an action or a whole request. */
export function undeletable(source: WireAction<unknown> | DriveError): DriveError | undefined {
  const code = source instanceof DriveError ? source.code : source.error?.code;
  if (!UNDELETABLE.includes(code ?? '')) return undefined;
  const message = l10n.t(
    'The drive keeps it, because it holds a folder that you may not delete, or cannot see. Ask its owner, or make the folder again here to delete only its files.',
  );
  return new DriveError('denied', message, { code });
}

export function driveOnly(kind: EntryKind, path: string, reason: string): Failure {
  const error = new DriveError('badName', l10n.t('It stays on the drive only. {0}', reason));
  return quarantine(kind, path, error);
}

export function quarantine(kind: EntryKind, path: string, error: DriveError): Failure {
  return { action: 'error', kind, path, error, quarantine: true, stop: false };
}

export function unsettled(path: string): DriveError {
  return new DriveError(
    'protocol',
    l10n.t('{0} does not settle: the drive keeps disagreeing on it.', path),
  );
}

/** For a step that the pass can do without. */
export function tolerate<Result>(work: Promise<Result>): Promise<Result | undefined> {
  return work.catch((error: unknown) => {
    if (!isDriveError(error) || affectsWholeAccount(error)) throw error;
    return undefined;
  });
}
