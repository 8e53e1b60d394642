import { hasCode } from '../errors';
import { moveFolder } from '../modules/folders';
import { requireFolderDeletable } from '../store/rights';
import { remove } from '../store/trash';
import { type DirectoryStep, sync } from './directoryTable';
import { type Version, errorStep } from './plan';
import { park } from './temporaryFolder';
import type { View } from './view';

/** Creates the parents of the new path. */
export function movePath(view: View, path: string, newPath: string): void {
  const { folder } = view.place(path);
  const cut = newPath.lastIndexOf('/');
  const parent = view.ensure(newPath.slice(0, cut) || '/').folder;
  moveFolder(view.call, folder, parent, newPath.slice(cut + 1));
}

/** Takes the server's own steps of a `syncfolders`. */
export class DirectoryWork {
  constructor(
    private readonly view: View,
    private readonly started: number,
  ) {}

  /** Actions that it returns replace the whole answer. */
  run(work: DirectoryStep[]): DirectoryStep[] | undefined {
    const isLoneDeletion = work.filter(({ action }) => action === 'remove').length === 1;
    const replacements = work.flatMap(
      ({ action, version, newVersion, server }): DirectoryStep[] => {
        if (!version) return [];
        try {
          if (action === 'remove') this.delete(version);
          else if (newVersion) movePath(this.view, version.name, newVersion.name);
          else this.view.ensure(version.name);
          return [];
        } catch (error) {
          if (isLoneDeletion && server && hasCode(error, 'FLD-0029')) {
            return [sync(server), errorStep(error, false, undefined, server)];
          }
          if (!hasCode(error, 'FLD-0064', 'FLD-1014', 'DRV-0041')) throw error;
          return [errorStep(error, true, newVersion && version, newVersion ?? version)];
        }
      },
    );
    return replacements.length > 0 ? replacements : undefined;
  }

  private delete({ name, checksum }: Version): void {
    const { view } = this;
    const { call } = view;
    const { folder } = view.place(name);
    requireFolderDeletable(call.user, folder);
    if (call.world.settings.hasTrash) remove(call.world, call, folder);
    else park(view, folder, checksum);
    // A real server stamps the folder first, so what arrives during the deletion is newer.
    folder.sequence = this.started;
  }
}
