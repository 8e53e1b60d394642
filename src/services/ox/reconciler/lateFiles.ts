import type { CallOptions } from '../../../drive/calls';
import { affectsWholeAccount, DriveError, isDriveError } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import { isWithin, joinPath, rebasePath, ROOT } from '../../../drive/paths';
import type { Failure, Trees } from '../../../drive/reconciler';
import type { OxApi } from '../api';
import { updateFile } from '../arranging';
import { isSegment } from '../names';
import type { FileRow } from '../rows';
import type { SyncRequests } from './requests';
import { filesBelow, namesBetween } from './subtrees';

/**
 * A folder's deletion takes along whatever has arrived since the last look into it, even a file that
 * the server acknowledges meanwhile. The folder keeps its id in the trash, so this looks there, and
 * moves each file back that the user has never had.
 */
export class LateFiles {
  constructor(
    private readonly api: OxApi,
    private readonly requests: SyncRequests,
    private readonly root: string,
    private readonly options: CallOptions,
  ) {}

  /** `ids` has the id of each folder as it was listed before the deletion. Returns notices. */
  async rescue(
    tops: readonly string[],
    ids: ReadonlyMap<string, string>,
    synced: Trees['synced'],
  ): Promise<Failure[]> {
    const paths = new Map([...ids].map(([path, id]) => [id, path]));
    const searches = tops.map(async (top) => {
      const id = ids.get(top);
      const rows =
        id === undefined ? [] : await this.tolerate(filesBelow(this.api, id, top, this.options));
      return (rows ?? []).map((file) => ({ top, id: id ?? '', file }));
    });
    const notices: Failure[] = [];
    for (const { top, id, file } of (await Promise.all(searches)).flat()) {
      const known = paths.get(file.folder_id);
      const record =
        known === undefined ? undefined : synced.get(known)?.get(file.filename.normalize());
      // A file that came in chunks has no checksum here.
      if (
        !isSegment(file.filename) ||
        (record && (file.file_md5sum ?? record.hash) === record.hash)
      )
        continue;
      const folder =
        known !== undefined && isWithin(known, top)
          ? known
          : (
              (await this.tolerate(
                namesBetween(this.api, id, file.folder_id, top, this.options),
              )) ?? []
            ).reduce(joinPath, top);
      const isBack = await this.tolerate(this.moveBack(file, folder));
      const message = isBack
        ? l10n.t('It arrived on the drive while its folder was being deleted, and was kept.')
        : l10n.t("It arrived while its folder was being deleted, and is in the drive's trash.");
      const [path, error] = [joinPath(folder, file.filename), new DriveError('conflict', message)];
      notices.push({ action: 'error', kind: 'file', path, error, quarantine: false, stop: false });
    }
    return notices;
  }

  private async moveBack(file: FileRow, folder: string): Promise<FileRow> {
    const { api, options } = this;
    // Asking for a folder's files creates it.
    await this.requests.files([
      { path: folder, client: new Map(), original: new Map(), excluded: [] },
    ]);
    const { id } = await api.folders.locate(rebasePath(folder, ROOT, this.root), options);
    return updateFile(api, file, { folder_id: id }, folder, options);
  }

  /** A drive without a trash has nothing to look into. */
  private tolerate<Result>(work: Promise<Result>): Promise<Result | undefined> {
    return work.catch((error: unknown) => {
      if (!isDriveError(error) || affectsWholeAccount(error)) throw error;
      return undefined;
    });
  }
}
