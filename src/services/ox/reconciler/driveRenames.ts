import type { CallOptions } from '../../../drive/calls';
import { affectsWholeAccount, isDriveError } from '../../../drive/errors';
import { conflictName, nameKey } from '../../../drive/names';
import { joinPath, nameOf, parentOf, rebasePath, ROOT } from '../../../drive/paths';
import type { Edit, ReconcilerContext } from '../../../drive/reconciler';
import type { OxApi } from '../api';
import { updateFile } from '../arranging';
import { subfoldersCall, subfoldersOf } from '../folderCalls';
import { filesCall } from '../lookup';
import { dataOf } from '../replies';
import { files, type FileRow } from '../rows';

/** Renames files that the sync calls cannot see, or have named badly, through the module `files`. */
export class DriveRenames {
  constructor(
    private readonly api: OxApi,
    private readonly context: ReconcilerContext,
    private readonly options: CallOptions,
  ) {}

  /**
   * When an upload races with a new folder of the same name, the server keeps both and hides the
   * file, which then looks deleted. This renames such a file, and returns the same rename for this
   * side. If that fails, the local file is kept among the recovery copies.
   */
  async uncover(path: string): Promise<Edit[]> {
    const renamed = await this.rename(path, (names, subfolders) => {
      if (!subfolders.some((name) => name.normalize() === nameOf(path))) return undefined;
      const taken = new Set([...subfolders, ...names].map(nameKey));
      return conflictName(nameOf(path), this.context.device, (name) => taken.has(nameKey(name)));
    });
    if (!renamed) return [];
    const to = joinPath(parentOf(path), renamed.filename.normalize());
    return [
      { action: 'edit', kind: 'file', path, to, hash: renamed.file_md5sum ?? '', conflict: true },
    ];
  }

  /** Gives a copy that the server has stored our name for it. Returns whether it has that now. */
  async nameCopy(path: string, name: string): Promise<boolean> {
    return (await this.rename(path, () => name))?.filename === name;
  }

  private async rename(
    path: string,
    choose: (files: string[], subfolders: string[]) => string | undefined,
  ): Promise<FileRow | undefined> {
    const { api, options } = this;
    const folder = rebasePath(parentOf(path), ROOT, this.context.root);
    try {
      const { outcomes } = await api.folders.locate(folder, options, (id) => [
        subfoldersCall(api.profile, id, folder),
        filesCall(id, folder),
      ]);
      const subfolders = subfoldersOf(outcomes[0], api.profile, folder).map(({ name }) => name);
      const rows = dataOf(outcomes[1], files.rows, folder);
      const file = rows.find(({ filename }) => filename.normalize() === nameOf(path));
      const filename =
        file &&
        choose(
          rows.map((row) => row.filename),
          subfolders,
        );
      if (!file || filename === undefined) return undefined;
      return {
        ...file,
        filename: (await updateFile(api, file, { filename }, path, options)).filename,
      };
    } catch (error) {
      if (!isDriveError(error) || affectsWholeAccount(error)) throw error;
      return undefined;
    }
  }
}
