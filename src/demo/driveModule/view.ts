import * as v from 'valibot';
import { OxError } from '../errors';
import { type Call, parse } from '../http/call';
import { type Content, contentInMemory, emptyMd5, md5 } from '../store/blobs';
import {
  checkName,
  isIgnoredFileName,
  isIgnoredPath,
  isInvalidName,
  joinPath,
  nfc,
  trimmedSegments,
} from '../store/names';
import { type FileNode, type Folder, isInTrash, preferredTwin, sharedId } from '../store/nodes';
import { mayCreateFolders, mayRead, maySee } from '../store/rights';
import { Exclusions, patternsSchema } from './exclusions';
import { directoryJson, fileJson } from './metadata';

export const metaName = '.drive-meta';
const cachedViews = 4;

const exclusionsSchema = v.object({
  fileExclusions: patternsSchema,
  directoryExclusions: patternsSchema,
});

export interface ServerFile {
  name: string;
  checksum: string;
  content: Content;
  /** Missing for `.drive-meta`. */
  node?: FileNode;
  /** What an upload's answer tells in place of the stored time. */
  created?: number | undefined;
}

export interface Place {
  path: string;
  folder: Folder;
}

export function serverFile(node: FileNode): ServerFile {
  const { content } = node.current;
  return { name: node.name, checksum: content.md5, content, node };
}

/** Why a folder cannot be the root of a sync. */
export function rootProblem(call: Call, id: string): OxError | undefined {
  if (/^\d+$/.test(id) && Number(id) < 20 && !['10', '14', '15'].includes(id)) {
    return new OxError('DRV-0033', id);
  }
  const folder = call.store.folders.get(id);
  if (!folder || !maySee(call.user, folder)) return new OxError('DRV-0044', id);
  return isInTrash(folder) ? new OxError(call.world.is8 ? 'DRV-0046' : 'DRV-0033', id) : undefined;
}

export function rootFolder(call: Call, id: string): Folder {
  const problem = call.world.is8 ? undefined : rootProblem(call, id);
  if (problem) throw problem;
  return call.browser.folder(id);
}

/** What one `drive` request sees below its root: no hidden names, no twins, nothing excluded. */
export class View {
  readonly root: Folder;
  readonly apiVersion: number;
  readonly hasMeta: boolean;
  readonly fileExclusions: Exclusions;
  readonly directoryExclusions: Exclusions;

  constructor(readonly call: Call) {
    this.root = rootFolder(call, call.text('root'));
    this.apiVersion = call.optionalNumber('apiVersion') ?? 0;
    const { driveMeta } = call.params;
    this.hasMeta =
      driveMeta === undefined ? this.apiVersion >= 3 : ['true', 'inline'].includes(driveMeta);
    const lists = parse(exclusionsSchema, Array.isArray(call.data) ? {} : (call.data ?? {}));
    this.fileExclusions = new Exclusions(lists.fileExclusions, 'file');
    this.directoryExclusions = new Exclusions(lists.directoryExclusions, 'directory');
  }

  /** The deepest folder on a path that exists, and the names that are missing below it. */
  nearest(path: string): { folder: Folder; missing: string[] } {
    const names = trimmedSegments(path);
    let folder = this.root;
    for (const [depth, name] of names.entries()) {
      const child = this.visibleTwin(this.call.browser.foldersNamed(folder, name));
      if (!child) return { folder, missing: names.slice(depth) };
      folder = child;
    }
    return { folder, missing: [] };
  }

  find(path: string): Folder | undefined {
    const { folder, missing } = this.nearest(path);
    return missing.length === 0 ? folder : undefined;
  }

  place(path: string): Place {
    const folder = this.find(path);
    if (!folder) throw new OxError('DRV-0002', path);
    return { path, folder };
  }

  /** Creates what is missing of the path. */
  ensure(path: string): Place {
    const { call } = this;
    const nearest = this.nearest(path);
    let { folder } = nearest;
    for (const name of nearest.missing) {
      checkName(name, 'folder');
      if (!mayCreateFolders(call.user, folder)) throw new OxError('FLD-0006', folder.name);
      if (folder.folders.clashes(name)) throw new OxError('DRV-0041', name);
      folder = call.store.createFolder(call, folder, name);
    }
    // The server's first look at a path trims it. Later ones find a stored name that has the space.
    const name = path.slice(path.lastIndexOf('/') + 1);
    const spaced = name.startsWith(' ') ? folder.parent?.folders.exact(name) : undefined;
    return { path, folder: spaced && maySee(call.user, spaced) ? spaced : folder };
  }

  /** Excluded directories too, because exclusions do not inherit. */
  places(): Place[] {
    const found = [{ path: '/', folder: this.root }];
    for (const parent of found) {
      for (const twins of this.call.browser.folderIndex(parent.folder).groups()) {
        const folder = this.visibleTwin(twins);
        if (!folder || isInvalidName(folder.name)) continue;
        const path = joinPath(parent.path, nfc(folder.name));
        if (!isIgnoredPath(path)) found.push({ path, folder });
      }
    }
    return found;
  }

  /** The stored spelling of a folder's path. */
  pathOf(folder: Folder): string {
    const chain = this.call.browser.pathOf(folder);
    const below = chain.slice(0, chain.indexOf(this.root)).reverse();
    return `/${below.map(({ name }) => nfc(name)).join('/')}`;
  }

  files(place: Place, choose = preferredTwin<FileNode>): ServerFile[] {
    const { browser, user } = this.call;
    const subfolders = browser.folderIndex(place.folder);
    const nodes = [];
    for (const twins of browser.fileIndex(place.folder).groups()) {
      const node = choose(
        twins.filter(
          (file) =>
            mayRead(user, file) &&
            !subfolders.sameCase(file.name) &&
            this.shows(place.path, file.name),
        ),
      );
      if (node) nodes.push(node);
    }
    const files = nodes.map(serverFile);
    return this.hasMeta ? [...files, this.metaFile(place.folder, nodes)] : files;
  }

  /** The lookup minds the name's case. */
  file(place: Place, name: string): FileNode | undefined {
    const index = this.call.browser.fileIndex(place.folder);
    const file = index.exact(name) ?? index.sameCase(name);
    return file && mayRead(this.call.user, file) ? file : undefined;
  }

  fileVersion(place: Place, name: string, checksum: string): FileNode {
    const file = this.file(place, name);
    if (file?.current.content.md5 !== checksum) throw new OxError('DRV-0007', name);
    return file;
  }

  directoryVersion(path: string, checksum: string): Place {
    const place = this.place(path);
    if (this.checksum(place) !== checksum) throw new OxError('DRV-0010', path);
    return place;
  }

  checksum(place: Place): string {
    const { folder, path } = place;
    if (folder.staleChecksum) return folder.staleChecksum;
    // Of twins it counts the oldest, which need not be the one that `syncfiles` shows.
    const compute = (): string => directoryChecksum(this.files(place, oldest));
    // Both follow from more than the folder itself, so nothing would tell when they go stale.
    if (this.hasMeta || folder.id === sharedId) return compute();
    if (folder.files.isEmpty) return emptyMd5;
    const key = `${this.call.user.id} ${this.directoryExclusions.key} ${this.fileExclusions.key} ${this.fileExclusions.key && path}`;
    let checksum = folder.checksums?.get(key);
    if (checksum === undefined) {
      checksum = compute();
      if (!folder.checksums || folder.checksums.size >= cachedViews) folder.checksums = new Map();
      folder.checksums.set(key, checksum);
    }
    return checksum;
  }

  private shows(path: string, name: string): boolean {
    if (isInvalidName(name) || isIgnoredFileName(name)) return false;
    return !(this.hasMeta && name === metaName) && !this.fileExclusions.matches(path, name);
  }

  private visibleTwin(twins: readonly Folder[]): Folder | undefined {
    return preferredTwin(twins.filter((folder) => maySee(this.call.user, folder)));
  }

  private metaFile(folder: Folder, nodes: FileNode[]): ServerFile {
    const files = nodes.map((node) => fileJson(this.call, node));
    const text = JSON.stringify({ ...directoryJson(this.call, folder), files });
    const content = contentInMemory(Buffer.from(text));
    return { name: metaName, checksum: content.md5, content };
  }
}

function oldest(twins: readonly FileNode[]): FileNode | undefined {
  return twins.length < 2 ? twins[0] : twins.toSorted((a, b) => a.number - b.number)[0];
}

function directoryChecksum(files: ServerFile[]): string {
  const rows = files.map(({ name, checksum }) => ({ name: Buffer.from(nfc(name)), checksum }));
  rows.sort((a, b) => Buffer.compare(a.name, b.name));
  return md5(rows.map(({ name, checksum }) => name.toString() + checksum).join(''));
}
