import type { Content } from './blobs';
import { fold, foldCase, nfc, numberedName } from './names';

export const rootId = '9';
export const sharedId = '10';
export const publicId = '15';
export const folderTypes = {
  public: 2,
  system: 5,
  trash: 16,
  pictures: 20,
  documents: 21,
  music: 22,
  videos: 23,
  templates: 24,
};

export interface Permission {
  entity: number;
  group: boolean;
  bits: number;
}

/** Where a trashed item lay: folder names below a home folder or below the public files. */
export interface Origin {
  baseId: string;
  names: string[];
}

export interface FileVersion {
  number: number;
  name: string;
  content: Content;
  mimeType: string;
  created: number;
  modified: number;
  by: number;
  comment?: string;
  meta?: Record<string, unknown>;
  /** An append clears the MD5 that the `files` module reports. */
  appended: boolean;
}

export interface FileNode {
  kind: 'file';
  number: number;
  name: string;
  parent: Folder;
  created: number;
  createdBy: number;
  sequence: number;
  versions: FileVersion[];
  current: FileVersion;
  permissions: Permission[];
  lock?: { by: number; until: number };
  origin?: Origin;
}

export interface FolderFields {
  id: string;
  name: string;
  /** Whose quota the files count against. */
  owner: number;
  /** Left out if it is the owner. */
  createdBy?: number;
  type: number;
  /** System and default folders cannot be moved or deleted. */
  standard: boolean;
  created: number;
  sequence: number;
  permissions: Permission[];
  origin?: Origin;
}

export interface Folder extends FolderFields {
  kind: 'folder';
  parent: Folder | undefined;
  files: NameIndex<FileNode>;
  folders: NameIndex<Folder>;
  /** Directory checksums by view, dropped when a file changes. */
  checksums?: Map<string, string>;
  /** The sequence number of the last change to a file in it. */
  filesChanged?: number;
  /** A wrong entry in that cache. */
  staleChecksum?: string;
}

export type Item = FileNode | Folder;

export interface Guest {
  entity: number;
  email: string;
  name: string;
  createdBy: number;
}

export interface Link {
  entity: number;
  token: string;
  createdBy: number;
  /** A folder id, or a file's number. */
  target: string | number;
  sequence: number;
  includeSubfolders: boolean;
  password?: string;
  expiry?: number;
}

/** Children by folded name. Twins share a key. */
export class NameIndex<T extends { name: string }> {
  private readonly byKey = new Map<string, T[]>();

  get isEmpty(): boolean {
    return this.byKey.size === 0;
  }

  add(item: T): void {
    const key = fold(item.name);
    this.byKey.set(key, [...(this.byKey.get(key) ?? []), item]);
  }

  delete(item: T): void {
    const key = fold(item.name);
    const rest = (this.byKey.get(key) ?? []).filter((twin) => twin !== item);
    if (rest.length > 0) this.byKey.set(key, rest);
    else this.byKey.delete(key);
  }

  twins(name: string): readonly T[] {
    return this.byKey.get(fold(name)) ?? [];
  }

  has(name: string): boolean {
    return this.byKey.has(fold(name));
  }

  exact(name: string): T | undefined {
    return this.twins(name).find((twin) => twin.name === name);
  }

  /** Minds the Unicode form, but not the case, as the storage does. */
  clashes(name: string, self?: T): boolean {
    return this.twins(name).some((twin) => twin !== self && foldCase(twin.name) === foldCase(name));
  }

  /** Minds the case, but not the Unicode form. */
  sameCase(name: string): T | undefined {
    return preferredTwin(this.twins(name).filter((twin) => nfc(twin.name) === nfc(name)));
  }

  groups(): Iterable<readonly T[]> {
    return this.byKey.values();
  }

  all(): T[] {
    return [...this.byKey.values()].flat();
  }
}

/** The first one wins, but NFC beats other forms. */
export function preferredTwin<T extends { name: string }>(twins: readonly T[]): T | undefined {
  return twins.length < 2 ? twins[0] : (twins.find(({ name }) => name === nfc(name)) ?? twins[0]);
}

export function indexOf<T extends { name: string }>(items: Iterable<T>): NameIndex<T> {
  const index = new NameIndex<T>();
  for (const item of items) index.add(item);
  return index;
}

/** A taken name is altered without a word. */
export function fileNameIn(folder: Folder, name: string, self?: FileNode): string {
  if (self?.parent === folder && foldCase(self.name) === foldCase(name)) return name;
  return numberedName(name, (candidate) => folder.files.clashes(candidate));
}

export function fileId(file: FileNode, folder = file.parent): string {
  return `${folder.id}/${file.number}`;
}

/** The folder and all below it, parents first. */
export function subtree(folder: Folder): Folder[] {
  const found = [folder];
  for (const next of found) for (const child of next.folders.all()) found.push(child);
  return found;
}

/** The folder and all above it, nearest first. */
export function ancestry(folder: Folder): Folder[] {
  const chain = [];
  for (let next: Folder | undefined = folder; next; next = next.parent) chain.push(next);
  return chain;
}

export function folderOf(item: Item): Folder {
  return item.kind === 'file' ? item.parent : item;
}

export function creatorOf({ createdBy, owner }: Folder): number {
  return createdBy ?? owner;
}

export function isSystem(folder: Folder): boolean {
  return folder.type === folderTypes.system;
}

export function isHome(folder: Folder): boolean {
  return folder.parent?.id === rootId && folder.type === folderTypes.public;
}

export function isInTrash(item: Item): boolean {
  return ancestry(folderOf(item)).some(({ type }) => type === folderTypes.trash);
}
