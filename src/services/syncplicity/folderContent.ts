import * as v from 'valibot';
import type { CallOptions } from '../../drive/calls';
import { TIMEOUT, isDriveError } from '../../drive/errors';
import { Paging } from '../../drive/paging';
import { TOO_LARGE } from '../../net';
import { hasStatus, unreadable } from './errors';
import { FreshReads } from './freshReads';
import type { Gateway } from './gateway';
import { type RemoteFile, type RemoteFolder, type Schema } from './replies';
import { fileSchema, folderSchema, isFileGone, isFolderGone } from './replies';

const PAGE_SIZE = 1000;
/** A count that is a multiple of this may be a limit's doing. */
const ROUND_COUNT = 100;

const contentSchema = v.object({
  ...folderSchema.entries,
  Files: v.nullish(v.array(fileSchema)),
  Folders: v.nullish(v.array(folderSchema)),
});
type Whole = v.InferOutput<typeof contentSchema>;

export interface FolderAddress {
  readonly syncpointId: string;
  readonly id: string;
  /** The drive path, for errors. */
  readonly path: string;
}

export interface Children {
  readonly files: readonly RemoteFile[];
  readonly folders: readonly RemoteFolder[];
}

export interface FolderContent extends Children {
  /** Undefined after a listing by pages, which do not describe the folder itself. */
  readonly self?: RemoteFolder;
}

/** Lists a folder by its id: in one request where that works, and otherwise by pages. */
export class FolderContents {
  private readonly reads = new FreshReads<FolderContent>();
  private readonly tooLarge = new Set<string>();
  private takesHashOption: boolean | undefined;

  constructor(private readonly gateway: Gateway) {}

  present(folder: FolderAddress, options: CallOptions = {}): Promise<FolderContent> {
    return this.reads.read(keyOf(folder), options, async () => {
      const { self, files, folders } = await this.fetch(folder, 'active', options);
      return {
        self,
        files: files.filter((file) => !isFileGone(file)),
        folders: folders.filter((each) => !isFolderGone(each)),
      };
    });
  }

  /** What can still be restored. */
  async deleted(folder: FolderAddress, options?: CallOptions): Promise<Children> {
    const { files, folders } = await this.fetch(folder, 'deleted', options);
    return {
      files: files.filter(({ Status }) => Status === 3),
      folders: folders.filter(({ Status }) => Status === 4),
    };
  }

  private async fetch(
    folder: FolderAddress,
    include: string,
    options?: CallOptions,
  ): Promise<FolderContent> {
    if (this.tooLarge.has(keyOf(folder))) return this.byPages(folder, include, options);
    const { id, path } = folder;
    let whole: Whole;
    try {
      whole = await this.atOnce(folder, include, options);
    } catch (error) {
      const isOverloaded =
        hasStatus(error, 413, 500, 504) ||
        (isDriveError(error) && (error.code === TIMEOUT || error.code === TOO_LARGE));
      if (!isOverloaded) throw error;
      const paged = await this.byPages(folder, include, options);
      if (paged.files.length + paged.folders.length > PAGE_SIZE) this.tooLarge.add(keyOf(folder));
      return paged;
    }
    const { Files: files, Folders: folders, ...self } = whole;
    if (self.FolderId !== id) throw unreadable(path, 'FolderId');
    const mayBeCut = ({ length }: unknown[]): boolean => length > 0 && length % ROUND_COUNT === 0;
    // A list that is left out is not known to be empty.
    if (files && folders && ![files, folders].some(mayBeCut)) return { self, files, folders };
    return { self, ...(await this.byPages(folder, include, options)) };
  }

  /** The option `hash` is documented only for the pages of files, so here it may be refused. */
  private async atOnce(
    { syncpointId, id, path }: FolderAddress,
    include: string,
    options?: CallOptions,
  ): Promise<Whole> {
    const ask = async (withHash: boolean): Promise<Whole> => {
      const url = `/sync/folder.svc/${syncpointId}/folder/${id}?include=${include}${withHash ? ',hash' : ''}`;
      const whole = await this.gateway.call({ url, item: path }, contentSchema, options);
      this.takesHashOption ||= withHash;
      return whole;
    };
    if (this.takesHashOption !== undefined) return ask(this.takesHashOption);
    return ask(true).catch((error: unknown) => {
      if (!hasStatus(error, 400)) throw error;
      return ask(false);
    });
  }

  private async byPages(
    { syncpointId, id, path }: FolderAddress,
    include: string,
    options?: CallOptions,
  ): Promise<Children> {
    const pages = async <T>(
      kind: string,
      offsetName: string,
      schema: Schema<T>,
      idOf: (item: T) => string,
    ): Promise<T[]> => {
      const start = `/sync/folder_${kind}.svc/${syncpointId}/folder/${id}/${kind}?include=${include}${kind === 'files' ? ',hash' : ''}&limit=${PAGE_SIZE}`;
      const items = new Map<string, T>();
      const paging = new Paging(path);
      // A page may be shorter than the limit, and may repeat the item at its offset.
      for (let url = start; ;) {
        const page = await this.gateway.call({ url, item: path }, v.array(schema), options);
        const before = items.size;
        for (const item of page) items.set(idOf(item), item);
        const last = page.at(-1);
        // More than a repeat of the offset's item: the server does not go on.
        if (items.size === before && page.length > 1) throw unreadable(path, offsetName);
        if (last === undefined || items.size === before) return [...items.values()];
        paging.add(page);
        url = `${start}&${offsetName}=${idOf(last)}`;
      }
    };
    return {
      files: await pages('files', 'offset', fileSchema, (file) => file.FileId),
      folders: await pages('folders', 'last_folder_id', folderSchema, (each) => each.FolderId),
    };
  }
}

function keyOf({ syncpointId, id }: FolderAddress): string {
  return `${syncpointId}/${id}`;
}
