import { defaultLockTime } from './modules/fileWrites';
import { md5, readWhole } from './store/blobs';
import { compareText, segments, temporaryName } from './store/names';
import { type FileNode, type Folder, type Item, fileId, subtree } from './store/nodes';
import { type User, groupById, groups, userById, userByName } from './store/people';
import { fileRoles, folderRoles } from './store/rights';
import { entityForAddress, linkUrl } from './store/shares';
import type { Store } from './store/store';
import { childrenOf, remove } from './store/trash';
import type { FileInfo, Files, FolderInfo, Grant, Role, WriteOptions } from './types';
import type { World } from './world';

export function userNamed(name: string): User {
  const user = userByName(name);
  if (!user) throw new Error(`There is no user "${name}".`);
  return user;
}

function shownIn(folder: Folder): Item[] {
  return childrenOf(folder).filter(({ kind, name }) => kind === 'file' || name !== temporaryName);
}

/** Reaches into the store on behalf of one user, past HTTP. */
export class DirectFiles implements Files {
  private readonly store: Store;

  constructor(
    private readonly world: World,
    readonly user: User,
    readonly rootId: string,
  ) {
    this.store = world.store;
  }

  write(path: string, content: string | Uint8Array, options: WriteOptions = {}): void {
    const [folder, name] = this.makeParent(path);
    const stored = this.world.spool.store(Buffer.from(content));
    const upload = { ...options, content: { ...stored, md5: options.md5 ?? stored.md5 } };
    const existing = folder.files.exact(name);
    if (existing) this.store.addVersion(this, existing, upload);
    else this.store.createFile(this, folder, name, upload);
  }

  read(path: string): Buffer {
    return readWhole(this.file(path).current.content);
  }

  readText(path: string): string {
    return this.read(path).toString();
  }

  exists(path: string): boolean {
    return this.find(path) !== undefined;
  }

  stat(path: string): FileInfo | FolderInfo {
    const item = this.item(path);
    if (item.kind === 'folder') return { kind: 'folder', id: item.id };
    const { content, modified, number } = item.current;
    const lock = this.store.lockOf(item);
    return {
      kind: 'file',
      id: fileId(item),
      size: content.size,
      md5: content.md5,
      modified,
      version: number,
      versions: item.versions.length,
      lockedBy: lock && userById(lock.by)?.login,
    };
  }

  list(path: string): string[] {
    const names = shownIn(this.folder(path)).map(({ name }) => name);
    return names.sort();
  }

  mkdir(path: string): string {
    return this.makeFolders(segments(path)).id;
  }

  remove(path: string, options: { hard?: boolean } = {}): void {
    if (segments(path).length === 0) throw new Error('The root cannot be removed.');
    remove(this.world, this, this.item(path), options.hard);
  }

  move(from: string, to: string): void {
    const item = this.item(from);
    if (this.exists(to)) throw new Error(`"${to}" exists.`);
    if (segments(from).every((name, depth) => segments(to)[depth] === name)) {
      throw new Error(`"${from}" cannot be moved into itself.`);
    }
    this.store.move(this, item, ...this.makeParent(to));
  }

  tree(path = '/'): Record<string, string> {
    return Object.fromEntries(
      this.walk(path).map(([relative, item]) =>
        item.kind === 'file'
          ? [relative, readWhole(item.current.content).toString()]
          : [`${relative}/`, ''],
      ),
    );
  }

  checksums(path = '/'): Record<string, string> {
    return Object.fromEntries(
      this.walk(path).flatMap(([relative, item]) =>
        item.kind === 'file' ? [[relative, item.current.content.md5]] : [],
      ),
    );
  }

  spoilChecksum(path: string): void {
    const folder = this.folder(path);
    folder.staleChecksum = md5(`stale ${this.store.nextSequence()}`);
  }

  lock(path: string, by = 'ann'): void {
    this.setLock(path, { by: userNamed(by).id, until: this.world.now() + defaultLockTime });
  }

  unlock(path: string): void {
    this.setLock(path, undefined);
  }

  share(path: string, who: string, rights: Role | number): void {
    const top = this.item(path);
    const roles = top.kind === 'file' ? fileRoles : folderRoles;
    const bits = typeof rights === 'number' ? rights : roles[rights];
    const group = groups.find(({ name, displayName }) => who === name || who === displayName);
    const entity = group?.id ?? userByName(who)?.id ?? entityForAddress(this.world, this.user, who);
    const granted = bits === 0 ? [] : [{ entity, group: group !== undefined, bits }];
    for (const item of top.kind === 'file' ? [top] : subtree(top)) {
      const others = item.permissions.filter((permission) => permission.entity !== entity);
      this.store.setPermissions(this, item, [...others, ...granted]);
    }
  }

  grants(path: string): Grant[] {
    const others = this.item(path).permissions.filter(({ entity }) => entity !== this.user.id);
    return others.map(({ entity, group, bits }): Grant => {
      if (group) return { type: 'group', name: groupById(entity)?.name ?? '', bits };
      const user = userById(entity);
      if (user) return { type: 'user', name: user.login, bits };
      const link = this.store.links.get(entity);
      if (!link) return { type: 'guest', name: this.store.guests.get(entity)?.email ?? '', bits };
      const { password, expiry } = link;
      const protection = { ...(password && { password }), ...(expiry && { expiry }) };
      return { type: 'anonymous', name: linkUrl(this.world, link), bits, ...protection };
    });
  }

  item(path: string): Item {
    const item = this.find(path);
    if (!item) throw new Error(`"${path}" does not exist.`);
    return item;
  }

  folder(path: string): Folder {
    const item = this.item(path);
    if (item.kind !== 'folder') throw new Error(`"${path}" is a file.`);
    return item;
  }

  private file(path: string): FileNode {
    const item = this.item(path);
    if (item.kind !== 'file') throw new Error(`"${path}" is a folder.`);
    return item;
  }

  /** Where a file and a folder have one name, the path means the file unless it ends in `/`. */
  private find(path: string): Item | undefined {
    const names = segments(path);
    const last = names.pop();
    let folder: Folder | undefined = this.store.folder(this.rootId);
    for (const name of names) folder = folder?.folders.exact(name);
    if (last === undefined) return folder;
    const file = path.endsWith('/') ? undefined : folder?.files.exact(last);
    return file ?? folder?.folders.exact(last);
  }

  private makeFolders(names: string[]): Folder {
    return names.reduce(
      (parent, name) => parent.folders.exact(name) ?? this.store.createFolder(this, parent, name),
      this.store.folder(this.rootId),
    );
  }

  private makeParent(path: string): [Folder, string] {
    const names = segments(path);
    const name = names.pop();
    if (name === undefined) throw new Error('The path has no name.');
    return [this.makeFolders(names), name];
  }

  private walk(path: string): [string, Item][] {
    const found = shownIn(this.folder(path)).map((item): [string, Item] => [item.name, item]);
    for (const [relative, item] of found) {
      if (item.kind === 'file') continue;
      for (const child of shownIn(item)) found.push([`${relative}/${child.name}`, child]);
    }
    return found.sort(([a], [b]) => compareText(a, b));
  }

  private setLock(path: string, lock: FileNode['lock']): void {
    const file = this.file(path);
    file.lock = lock;
    this.store.touch(this, file);
  }
}
