import type { Content } from '../../drive/content';
import { DriveError, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { conflictName } from '../../drive/names';
import { joinPath, nameOf, parentOf } from '../../drive/paths';
import type { SyncplicityApi } from './api';
import { type Source, contentOfSource } from './downloads';
import { ensureFolder } from './folders';
import type { Version } from './history';
import { spotIn } from './lookup';

/** Somebody's version that we have overwritten or deleted unseen. */
export interface Buried extends Source, Version {
  /** It may have its own name back. */
  readonly wasDeleted: boolean;
}

/** Writes a buried version out as a file. Doing so twice, or from two devices, makes only one. */
export async function rescue(
  api: SyncplicityApi,
  source: Buried,
  create: (path: string, content: Content) => Promise<unknown>,
): Promise<string> {
  const { path } = source;
  try {
    const content = await contentOfSource(api, source, { modified: source.time });
    const folder = await ensureFolder(api, parentOf(path));
    const isTaken = (name: string): boolean => {
      const { file, folder: other } = spotIn(folder, name);
      const isCopy =
        file?.Length === content.size &&
        (file.Hash ?? (name !== nameOf(path) && content.hash)) === content.hash;
      return (file ?? other) !== undefined && !isCopy;
    };
    const name =
      source.wasDeleted && !isTaken(nameOf(path))
        ? nameOf(path)
        : conflictName(nameOf(path), markOf(source), isTaken);
    const copy = joinPath(folder.path, name);
    if (!spotIn(folder, name).file) await create(copy, content);
    api.log.warn(`${path} was changed by two at once. The other version is kept as ${copy}.`);
    return copy;
  } catch (error) {
    if (!isDriveError(error)) throw error;
    const message = l10n.t(
      "{0}: Somebody changed it at the same moment. Their version is in the file's history, and could not be copied out yet. {1}",
      path,
      error.message,
    );
    // Sync would take these for a stale plan, and say nothing.
    const kind = ['conflict', 'notFound', 'exists'].includes(error.kind) ? 'protocol' : error.kind;
    throw new DriveError(kind, message, error);
  }
}

function markOf({ author = '', id }: Version): string {
  const who = author.replace(/[^\p{L}\p{N}]+/gu, ' ').trim();
  return `${[...who].slice(0, 20).join('').trim() || 'conflict'} ${id.slice(-6)}`;
}
