import { OxError } from '../errors';
import type { Content } from './blobs';
import { guessMimeType, isPartName } from './names';
import {
  type FileNode,
  type FileVersion,
  type Folder,
  type FolderFields,
  type Guest,
  type Item,
  type Link,
  type Permission,
  NameIndex,
  folderOf,
  folderTypes,
  isSystem,
  publicId,
  rootId,
  sharedId,
  subtree,
} from './nodes';
import { type User, users } from './people';
import { ownerBits } from './rights';

export interface Actor {
  user: User;
  pushToken?: string;
}

export interface Change {
  folder: Folder;
  kind: Item['kind'];
  pushToken: string | undefined;
}

export interface Upload {
  content: Content;
  mimeType?: string;
  created?: number;
  modified?: number;
  comment?: string;
  meta?: Record<string, unknown>;
  appended?: boolean;
}

export interface Amount {
  storage: number;
  files: number;
}

/** The tree of all users with its indexes. It checks no rights and no names. */
export class Store {
  readonly folders = new Map<string, Folder>();
  readonly files = new Map<number, FileNode>();
  readonly sharedFiles = new Set<FileNode>();
  readonly guests = new Map<number, Guest>();
  readonly links = new Map<number, Link>();
  readonly quotas = new Map<number, Partial<Amount>>();
  /** Neither counter ever goes back, so an id or a timestamp is never used twice. */
  lastId = 100;
  sequence = 0;
  private readonly byChecksum = new Map<string, Set<FileNode>>();
  private readonly usage = new Map<number, Amount>();

  constructor(
    readonly now: () => number,
    private readonly onChange: (change: Change) => void,
  ) {}

  clear(): void {
    const { folders, files, sharedFiles, guests, links, quotas, byChecksum, usage } = this;
    for (const index of [folders, files, sharedFiles, guests, links, quotas, byChecksum, usage]) {
      index.clear();
    }
  }

  addStandardFolders(): void {
    const base = { standard: true, created: this.now(), sequence: this.nextSequence() };
    const system = (id: string, name: string, bits: number, parent?: Folder): Folder => {
      const permissions = [{ entity: 0, group: true, bits }];
      const type = folderTypes.system;
      return this.insertFolder({ ...base, id, name, owner: 0, type, permissions }, parent);
    };
    const root = system(rootId, 'Drive', 1);
    system(sharedId, 'Shared files', 257, root);
    system(publicId, 'Public files', 4, root);
    for (const { id: owner, homeId, trashId, displayName } of users) {
      const own = {
        ...base,
        owner,
        permissions: [{ entity: owner, group: false, bits: ownerBits }],
      };
      this.insertFolder({ ...own, id: homeId, name: displayName, type: folderTypes.public }, root);
      this.insertFolder({ ...own, id: trashId, name: 'Trash', type: folderTypes.trash }, root);
    }
  }

  nextSequence(): number {
    this.sequence = Math.max(this.sequence + 1, this.now());
    return this.sequence;
  }

  folder(id: string): Folder {
    const folder = this.folders.get(id);
    if (!folder) throw new OxError('FLD-0008', id);
    return folder;
  }

  withChecksum(md5: string): Iterable<FileNode> {
    return this.byChecksum.get(md5) ?? [];
  }

  usageOf(owner: number): Amount {
    let amount = this.usage.get(owner);
    if (!amount) this.usage.set(owner, (amount = { storage: 0, files: 0 }));
    return amount;
  }

  hasRoom(folder: Folder, bytes: number, newFiles: number): boolean {
    const { storage = Infinity, files = Infinity } = this.quotas.get(folder.owner) ?? {};
    const used = this.usageOf(folder.owner);
    return (
      (bytes === 0 || used.storage + bytes <= storage) &&
      (newFiles === 0 || used.files + newFiles <= files)
    );
  }

  lockOf(file: FileNode): FileNode['lock'] {
    return file.lock && file.lock.until > this.now() ? file.lock : undefined;
  }

  isLockedFor(user: User, file: FileNode): boolean {
    return (this.lockOf(file)?.by ?? user.id) !== user.id;
  }

  insertFolder(fields: FolderFields, parent: Folder | undefined): Folder {
    const children = { files: new NameIndex<FileNode>(), folders: new NameIndex<Folder>() };
    const folder: Folder = { ...fields, ...children, kind: 'folder', parent };
    parent?.folders.add(folder);
    this.folders.set(folder.id, folder);
    return folder;
  }

  insertFile(file: FileNode): void {
    file.parent.files.add(file);
    this.files.set(file.number, file);
    this.index(file, 1);
  }

  createFolder(actor: Actor, parent: Folder, name: string): Folder {
    const { id } = actor.user;
    const own = { entity: id, group: false, bits: ownerBits };
    const inherited = isSystem(parent)
      ? []
      : parent.permissions.filter(({ entity }) => !this.links.has(entity));
    const fields = {
      id: String(++this.lastId),
      name,
      owner: isSystem(parent) ? actor.user.id : parent.owner,
      type: folderTypes.public,
      standard: false,
      created: this.now(),
      sequence: 0,
      createdBy: isSystem(parent) || parent.owner === id ? undefined : id,
      // Whoever creates a folder administers it.
      permissions: inherited.some(({ entity }) => entity === id)
        ? inherited.map((each) => (each.entity === id ? own : each))
        : [...inherited, own],
    };
    const folder = this.insertFolder(fields, parent);
    this.touch(actor, folder);
    return folder;
  }

  createFile(actor: Actor, parent: Folder, name: string, upload: Upload): FileNode {
    const current = this.newVersion(actor, 1, name, upload);
    const file: FileNode = {
      kind: 'file',
      number: ++this.lastId,
      name,
      parent,
      created: current.created,
      createdBy: actor.user.id,
      sequence: 0,
      versions: [current],
      current,
      permissions: [],
    };
    this.insertFile(file);
    this.touch(actor, file);
    return file;
  }

  addVersion(actor: Actor, file: FileNode, upload: Upload): void {
    const number = (file.versions.at(-1)?.number ?? 0) + 1;
    const version = this.newVersion(actor, number, file.name, upload);
    this.setVersions(actor, file, [...file.versions, version], version);
  }

  setVersions(actor: Actor, file: FileNode, versions: FileVersion[], current: FileVersion): void {
    this.index(file, -1);
    file.versions = versions;
    file.current = current;
    this.index(file, 1);
    this.touch(actor, file);
  }

  /** Changes the current version in place. */
  amend(actor: Actor, file: FileNode, changes: Partial<FileVersion>): void {
    const amended = { ...file.current, ...changes };
    const versions = file.versions.map((version) => (version === file.current ? amended : version));
    this.setVersions(actor, file, versions, amended);
  }

  setPermissions(actor: Actor, item: Item, permissions: Permission[]): void {
    // Those who lose access hear of it too.
    this.touch(actor, item);
    item.permissions = permissions;
    folderOf(item).checksums = undefined;
    if (item.kind === 'file' && permissions.length > 0) this.sharedFiles.add(item);
    else if (item.kind === 'file') this.sharedFiles.delete(item);
    this.touch(actor, item);
  }

  move(actor: Actor, item: Item, target: Folder, name: string): void {
    this.touch(actor, item);
    if (target !== item.parent) item.origin = undefined;
    if (item.kind === 'file') {
      this.index(item, -1);
      item.parent.files.delete(item);
      if (target !== item.parent) item.permissions = [];
      item.parent = target;
      item.name = item.current.name = name;
      this.insertFile(item);
    } else {
      item.parent?.folders.delete(item);
      item.parent = target;
      item.name = name;
      target.folders.add(item);
      if (!isSystem(target) && target.owner !== item.owner) this.handOver(item, target.owner);
    }
    this.touch(actor, item);
  }

  destroy(actor: Actor, item: Item): void {
    if (item.kind === 'file') {
      item.parent.files.delete(item);
      this.forget(item);
    } else {
      item.parent?.folders.delete(item);
      for (const folder of subtree(item)) {
        this.folders.delete(folder.id);
        for (const file of folder.files.all()) this.forget(file);
      }
    }
    this.touch(actor, item);
  }

  /** Records that an item has changed. */
  touch(actor: Actor, item: Item): void {
    item.sequence = this.nextSequence();
    const folder = folderOf(item);
    if (item.kind === 'file') {
      folder.filesChanged = item.sequence;
      if (isPartName(item.name)) return;
      // A new subfolder hides a file of its name, yet leaves the cached checksum as it is.
      folder.checksums = folder.staleChecksum = undefined;
    }
    this.onChange({ folder, kind: item.kind, pushToken: actor.pushToken });
  }

  private newVersion(actor: Actor, number: number, name: string, upload: Upload): FileVersion {
    const now = this.now();
    return {
      number,
      name,
      content: upload.content,
      mimeType: upload.mimeType ?? guessMimeType(name),
      created: upload.created ?? now,
      modified: upload.modified ?? now,
      by: actor.user.id,
      comment: upload.comment,
      meta: upload.meta,
      appended: upload.appended ?? false,
    };
  }

  private handOver(top: Folder, owner: number): void {
    for (const folder of subtree(top)) {
      const files = folder.files.all();
      for (const file of files) this.index(file, -1);
      folder.owner = owner;
      for (const file of files) this.index(file, 1);
    }
  }

  private forget(file: FileNode): void {
    this.files.delete(file.number);
    this.index(file, -1);
  }

  private index(file: FileNode, sign: 1 | -1): void {
    const used = this.usageOf(file.parent.owner);
    used.files += sign;
    for (const { content } of file.versions) used.storage += sign * content.size;
    const { md5 } = file.current.content;
    const same = this.byChecksum.get(md5) ?? new Set();
    if (sign > 0) {
      this.byChecksum.set(md5, same.add(file));
      if (file.permissions.length > 0) this.sharedFiles.add(file);
    } else {
      same.delete(file);
      if (same.size === 0) this.byChecksum.delete(md5);
      this.sharedFiles.delete(file);
    }
  }
}
