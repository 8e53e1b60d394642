import { DriveError } from '../../../drive/errors';
import { FileTree } from '../../../drive/fileTree';
import { l10n } from '../../../drive/l10n';
import { joinPath, nameOf, parentOf, ROOT } from '../../../drive/paths';
import type { Exclusion, Failure } from '../../../drive/reconciler';
import { Spelling } from '../../../drive/spelling';
import { bisect, isRefusal } from './bisect';
import { quarantine, undeletable } from './failures';
import type { SyncRequests } from './requests';
import type { File } from './wire';
import type { Lists } from './withheld';

/** A request that was refused as a whole: its changes by folder, and its lists with only some. */
export interface Suspects {
  readonly folders: readonly string[];
  listsWith(some: ReadonlySet<string>): Lists | undefined;
}

/** The folders for which the server refuses `syncfolders`. Throws if it refuses without any. */
export async function findRefusedFolders(
  requests: SyncRequests,
  suspects: Suspects,
  excluded: readonly Exclusion[],
): Promise<Failure[]> {
  async function send(some: readonly string[]): Promise<DriveError | undefined> {
    const lists = suspects.listsWith(new Set(some));
    try {
      const answer = lists ? await requests.folders(lists, excluded) : [];
      return answer.map(undeletable).find((error) => error);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return undeletable(error) ?? error;
    }
  }
  const error = await send([]);
  if (error) throw error;
  const known = new Spelling(suspects.listsWith(new Set())?.original ?? new Map());
  return [...(await bisect(suspects.folders, send))].map(([path, cause]) => {
    const reason = cause.message.replace(`${requests.item}: `, '');
    const before = nameOf(known.folder(path) ?? path);
    const advice = before === nameOf(path) ? '' : ` ${l10n.t('Name it "{0}" again.', before)}`;
    return quarantine('folder', path, new DriveError(cause.kind, reason + advice, cause));
  });
}

/** What lists that delete nothing ask of the server: new folders, and changes of case. */
export function creationsAndRenames({ client, original }: Lists): Suspects {
  const known = new Spelling(original);
  const nameBefore = (path: string): string | undefined => {
    const recorded = known.folder(path);
    return recorded === undefined ? undefined : nameOf(recorded);
  };
  const isSuspect = (path: string): boolean =>
    path !== ROOT && nameBefore(path) !== nameOf(path) && nameBefore(parentOf(path)) !== undefined;
  return {
    folders: [...client.keys()].filter(isSuspect),
    listsWith(some) {
      const [all, chosen] = [new FileTree(client), new FileTree<File>()];
      const spelled = new Map([[ROOT, ROOT]]);
      for (const path of all.foldersWithin(ROOT)) {
        const parent = spelled.get(parentOf(path));
        const name = isSuspect(path) && !some.has(path) ? nameBefore(path) : nameOf(path);
        if (parent === undefined || name === undefined) continue;
        spelled.set(path, joinPath(parent, name));
        chosen.setFiles(joinPath(parent, name), all.filesIn(path));
      }
      return { client: chosen.snapshot(), original };
    },
  };
}
