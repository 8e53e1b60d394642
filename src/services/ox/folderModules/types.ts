import type { OxRequest } from '../connection';
import type { Folder } from '../folderCalls';
import type { Access } from '../sharing/access';

/** A folder, with the path under which it was just found. */
export interface Found {
  readonly folder: Folder;
  readonly parent: Folder;
  readonly path: string;
}

export interface TrashedFolder {
  readonly id: string;
  readonly name: string;
  readonly modified: number;
}

/** What the modules `folders` and `drive` can both do with folders. */
export interface FolderModule {
  /** Gives the new id, if the server tells it. */
  create(parent: Folder, path: string): Promise<string | undefined>;
  move(from: Found, target: Folder, to: string): Promise<void>;
  remove(found: Found): Promise<void>;
  pathsOf(ids: readonly string[]): Promise<Map<string, string>>;

  access(id: string, path: string): Promise<Access>;
  subfolders(id: string, path: string): Promise<{ name: string; access: Access }[]>;
  sharedByMe(item: string): Promise<Access[]>;
  /** Replaces the folder's permission list, or mails those on it. */
  sharingCall(action: 'update' | 'notify', access: Access, body: object, path: string): OxRequest;

  trashed(trashId: string, item: string): Promise<TrashedFolder[]>;
  restore(folders: readonly TrashedFolder[], item: string): Promise<void>;
  destroy(folders: readonly TrashedFolder[], item: string): Promise<void>;
}
