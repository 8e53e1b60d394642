import * as v from 'valibot';
import type { CallOptions } from '../../../drive/calls';
import { DriveError } from '../../../drive/errors';
import { FileTree } from '../../../drive/fileTree';
import { l10n } from '../../../drive/l10n';
import { isWithin, joinPath, nameOf, rebasePath, ROOT } from '../../../drive/paths';
import type { Action, Failure, ReconcilerContext, Trees } from '../../../drive/reconciler';
import type { OxApi } from '../api';
import { updateFile } from '../arranging';
import { sequenceOf } from '../lookup';
import { isSegment } from '../names';
import { idSchema, optionalData } from '../replies';
import type { FileRow } from '../rows';
import { tolerate } from './failures';
import type { SyncRequests } from './requests';
import { filesBelow, namesBetween } from './subtrees';

/** Set from an upload until a later pass has ended without one. */
const UPLOADED = 'uploaded';

const trashSchema = v.object({
  directories: v.array(v.object({ id: idSchema, name: v.string(), modified: v.number() })),
});

/**
 * A folder's deletion takes along whatever has arrived since the last look into it, even a file that
 * the server acknowledges meanwhile. The folder keeps its id in the trash, so the one who deleted it
 * and the one who sent the file can both find out there. One instance serves one pass.
 */
export class LateFiles {
  private hasUploaded = false;

  constructor(
    private readonly api: OxApi,
    private readonly requests: SyncRequests,
    private readonly context: ReconcilerContext,
    private readonly options: CallOptions,
  ) {}

  noteUploads(actions: readonly Action[]): void {
    if (!actions.some(({ action }) => action === 'upload')) return;
    this.hasUploaded = true;
    this.context.memory.set(UPLOADED, '');
  }

  finishPass(): void {
    if (!this.hasUploaded) this.context.memory.set(UPLOADED, undefined);
  }

  /**
   * For folders that someone else has deleted: drops the records of the files that reached the server
   * after the deletion had begun, so that they are sent again. Another user's trash cannot be read.
   */
  async reclaim(removed: readonly string[], synced: Trees['synced']): Promise<Action[]> {
    const { api, options } = this;
    if (removed.length === 0 || this.context.memory.get(UPLOADED) === undefined) return [];
    const request = {
      module: 'drive',
      action: 'trashContents',
      query: { root: this.requests.root },
    };
    const outcomes = await tolerate(api.reads.read([request], options));
    const trash = optionalData(outcomes?.[0], trashSchema)?.directories ?? [];
    trash.sort((a, b) => b.modified - a.modified);
    const records = new FileTree(synced);
    const searches = removed.map(async (top) => {
      // The trash numbers its namesakes, and a folder's time there is the start of its deletion.
      const folder = trash.find(({ name }) =>
        [name, name.replace(/ \(\d+\)$/, '')].includes(nameOf(top)),
      );
      const rows = folder && (await tolerate(filesBelow(api, folder.id, top, options)));
      const late = rows?.filter((row) => sequenceOf(row) > (folder?.modified ?? Infinity)) ?? [];
      return [...records.filesWithin(top)].flatMap(([path, record]): Action[] =>
        late.some((row) => row.filename.normalize() === nameOf(path) && holds(row, record))
          ? [{ action: 'acknowledge', kind: 'gone', path, was: 'file' }]
          : [],
      );
    });
    return (await Promise.all(searches)).flat();
  }

  /**
   * For folders that we have deleted: moves each file back that the user has never had. `ids` has the
   * id of each folder, from its listing before the deletion.
   */
  async rescue(
    deleted: readonly string[],
    ids: ReadonlyMap<string, string>,
    synced: Trees['synced'],
  ): Promise<Failure[]> {
    if (deleted.length === 0) return [];
    const { api, options } = this;
    const paths = new Map([...ids].map(([path, id]) => [id, path]));
    const searches = deleted.map(async (top) => {
      const id = ids.get(top);
      if (id === undefined) return [];
      const rows = (await tolerate(filesBelow(api, id, top, options))) ?? [];
      return rows.filter(({ filename }) => isSegment(filename)).map((file) => ({ top, id, file }));
    });
    const notices: Failure[] = [];
    for (const { top, id, file } of (await Promise.all(searches)).flat()) {
      let folder = paths.get(file.folder_id);
      const record =
        folder === undefined ? undefined : synced.get(folder)?.get(file.filename.normalize());
      if (record && holds(file, record)) continue;
      if (folder === undefined || !isWithin(folder, top)) {
        const names = await tolerate(namesBetween(api, id, file.folder_id, top, options));
        folder = (names ?? []).reduce(joinPath, top);
      }
      const message = (await tolerate(this.moveBack(file, folder)))
        ? l10n.t('It arrived on the drive while its folder was being deleted, and was kept.')
        : l10n.t("It arrived while its folder was being deleted, and is in the drive's trash.");
      const [path, error] = [joinPath(folder, file.filename), new DriveError('conflict', message)];
      notices.push({ action: 'error', kind: 'file', path, error, quarantine: false, stop: false });
    }
    return notices;
  }

  private async moveBack(file: FileRow, path: string): Promise<FileRow> {
    const { api, options } = this;
    // Asking for a folder's files creates it.
    const empty = { path, client: new Map(), original: new Map(), excluded: [] };
    const [there = []] = await this.requests.files([empty]);
    if (there instanceof DriveError) throw there;
    const isSentAgain = there.some(
      ({ newVersion }) =>
        newVersion?.name === file.filename && holds(file, { hash: newVersion.checksum }),
    );
    if (isSentAgain) return file;
    const { id } = await api.folders.locate(rebasePath(path, ROOT, this.context.root), options);
    return updateFile(api, file, { folder_id: id }, path, options);
  }
}

/** A file that came in chunks has no checksum in a listing. */
function holds(file: FileRow, { hash }: { readonly hash: string }): boolean {
  return (file.file_md5sum ?? hash) === hash;
}
