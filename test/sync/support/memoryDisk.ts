import { createHash } from 'node:crypto';
import {
  sameFingerprint,
  type Access,
  type Disk,
  type DiskMove,
  type DiskWrite,
} from '../../../src/sync/disk/disk';

interface Node {
  inode: number;
  mtime: number;
  ctime: number;
  mode: number;
  bytes?: Buffer;
  isFlushed?: boolean;
  children?: Map<string, { name: string; node: Node }>;
  /** The folder that this one is mounted on. */
  covers?: Node;
}

export interface Traits {
  /** As on Windows and macOS. */
  ignoresCase?: boolean;
  /** As HFS+: names come back decomposed, however they were given. */
  decomposes?: boolean;
  /** As `lowntfs-3g -o ignore_case`: names are listed in lower case. */
  lowerCases?: boolean;
  /** As exFAT through FUSE: each spelling of a path has an inode of its own. */
  numbersSpellings?: boolean;
  /** Second names that find an item and are never listed, as `GIT~1` on Windows. */
  aliases?: Map<string, string>;
}

export function systemError(code: string) {
  return Object.assign(new Error(code), { code });
}

const TICK_MS = 37;

/** A disk that can be of another platform, fail at any call, and lose power. */
export class MemoryDisk implements Disk {
  readonly root = '/nonexistent/memory';
  /** Runs before each of the engine's calls. What it throws, the call throws. */
  before: ((operation: string, path: string) => void) | undefined;
  private clock = Date.now() - 3_600_000;
  private inodes = 0;
  private readonly top = this.create({ children: new Map() });
  /** Renames into place whose folder has not been flushed. */
  private unflushed: { folder: Node; mount: Node; undo(): void }[] = [];

  constructor(readonly traits: Traits = {}) {}

  now() {
    return (this.clock += TICK_MS);
  }

  async stat(path: string) {
    this.before?.('stat', path);
    const node = this.find(path);
    return node && this.statAt(path, node);
  }

  /** This disk has no links. */
  async followLink(): Promise<string> {
    throw systemError('EINVAL');
  }

  async list(path: string) {
    this.before?.('list', path);
    return [...this.folder(path).values()].map((child) => {
      const name = this.traits.lowerCases ? child.name.toLowerCase() : child.name;
      return { name, stat: this.statAt(`${path.replace(/\/$/, '')}/${name}`, child.node) };
    });
  }

  async isMountPoint(path: string) {
    return this.find(path)?.covers !== undefined;
  }

  async mountPoints() {
    return [...this.walk(this.top, '/')].filter(([, node]) => node.covers).map(([path]) => path);
  }

  async setAccess(path: string, { mode }: Access) {
    this.before?.('setAccess', path);
    const node = this.find(path);
    if (!node) throw systemError('ENOENT');
    return this.statAt(path, Object.assign(node, { mode, ctime: this.now() }));
  }

  async *read(path: string, start = 0, end = Infinity) {
    this.before?.('read', path);
    const bytes = this.find(path)?.bytes;
    if (!bytes) throw systemError(this.find(path) ? 'EISDIR' : 'ENOENT');
    yield bytes.subarray(start, Math.min(end, bytes.length));
  }

  async write(
    path: string,
    chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
    options: DiskWrite = {},
  ) {
    this.before?.('open', path);
    if (options.mustExist && !this.find(path)) throw systemError('ENOENT');
    const node = this.find(path) ?? this.link(path, this.create({ bytes: Buffer.alloc(0) }));
    if (!options.append) [node.bytes, node.isFlushed] = [Buffer.alloc(0), false];
    for await (const chunk of chunks) {
      // In two halves, so that a failure can leave a torn one.
      for (const half of [
        chunk.subarray(0, chunk.length >> 1),
        chunk.subarray(chunk.length >> 1),
      ]) {
        this.before?.('write', path);
        node.bytes = Buffer.concat([node.bytes!, half]);
      }
    }
    node.ctime = this.now();
    node.mtime = options.modified ?? node.ctime;
    node.mode = options.mode ?? node.mode;
    if (!options.volatile) node.isFlushed = true;
    return this.statAt(path, node);
  }

  async move(from: string, to: string, { source, target, keepAs }: DiskMove = {}) {
    this.before?.('move', to);
    const [node, old] = [this.find(from), this.find(to)];
    if (source && !(node && sameFingerprint(this.statAt(from, node), source))) return undefined;
    if (target === null ? old : target && !(old && sameFingerprint(this.statAt(to, old), target))) {
      return undefined;
    }
    if (!node) throw systemError('ENOENT');
    if (old?.children && old !== node) throw systemError('EISDIR');
    this.folder(parentOf(to));
    if (node.covers) throw systemError('EBUSY');
    if ([to, keepAs ?? to].some((path) => this.mountOf(path) !== this.mountOf(from))) {
      throw systemError('EXDEV');
    }
    if (keepAs && old) this.link(keepAs, old);
    this.rename(from, to);
    if (from.includes('/.drive/tmp/')) {
      const undo = () => (old ? this.link(to, old) : this.unlink(to));
      this.unflushed.push({ folder: this.find(parentOf(to))!, mount: this.mountOf(to), undo });
    } else if (!from.includes('/.drive/')) {
      this.unflushed = this.unflushed.filter(({ mount }) => mount !== this.mountOf(from));
    }
    return this.statAt(to, node);
  }

  async makeFolder(path: string) {
    this.before?.('makeFolder', path);
    if (this.find(path)) throw systemError('EEXIST');
    this.link(path, this.create({ children: new Map() }));
  }

  async removeFile(path: string) {
    this.before?.('removeFile', path);
    if (!this.find(path)) throw systemError('ENOENT');
    this.unlink(path);
  }

  async removeFolder(path: string) {
    this.before?.('removeFolder', path);
    if (this.find(path)?.covers) throw systemError('EBUSY');
    if (this.folder(path).size > 0) throw systemError('ENOTEMPTY');
    this.unlink(path);
  }

  async flushFolder(path: string) {
    this.before?.('flushFolder', path);
    const node = this.find(path);
    this.unflushed = this.unflushed.filter(({ folder }) => folder !== node);
  }

  /** Whatever was not flushed is lost. */
  cutPower() {
    for (const { undo } of this.unflushed.reverse()) undo();
    this.unflushed = [];
    for (const [, node] of this.walk(this.top, '')) {
      if (node.bytes && !node.isFlushed) node.bytes = Buffer.alloc(0);
    }
  }

  /** As a remount does on FAT and on network disks. */
  renumber() {
    for (const [, node] of this.walk(this.top, '')) node.inode = ++this.inodes;
    this.top.inode = ++this.inodes;
  }

  /** The user's side: at once, and past `before`. */
  readonly user = {
    write: (path: string, text: string, { keepTime = false } = {}) => {
      this.user.mkdir(parentOf(path));
      const node = this.find(path) ?? this.link(path, this.create({}));
      Object.assign(node, { bytes: Buffer.from(text), isFlushed: true, ctime: this.now() });
      if (!keepTime) node.mtime = node.ctime;
    },
    mkdir: (path: string) => {
      this.unflushed = [];
      if (this.find(path)) return;
      this.user.mkdir(parentOf(path));
      this.link(path, this.create({ children: new Map() }));
    },
    remove: (path: string) => {
      this.unflushed = [];
      this.unlink(path);
    },
    move: (from: string, to: string) => {
      this.user.mkdir(parentOf(to));
      this.rename(from, to);
    },
    /** A new disk, or one that `unmount` has returned. */
    mount: (path: string, top = this.create({ children: new Map() })) => {
      this.user.mkdir(path);
      top.covers = this.find(path);
      this.link(path, top);
    },
    unmount: (path: string) => {
      const top = this.find(path)!;
      this.link(path, top.covers!);
      return top;
    },
    /** In the form of a stand-in's `tree`, but with names as the disk has them. */
    tree: (top = '/') => {
      const tree: Record<string, string> = {};
      for (const [path, node] of this.walk(this.find(top)!, '', top === '/')) {
        tree[node.children ? `${path}/` : path] = node.bytes?.toString() ?? '';
      }
      return tree;
    },
  };

  private *walk(folder: Node, prefix: string, skipsState = false): Generator<[string, Node]> {
    for (const { name, node } of folder.children!.values()) {
      if (skipsState && name === '.drive') continue;
      yield [prefix + name, node];
      if (node.children) yield* this.walk(node, `${prefix}${name}/`, skipsState);
    }
  }

  private mountOf(path: string): Node {
    const folder = parentOf(path);
    const node = this.find(folder);
    return folder === '/' ? this.top : node?.covers ? node : this.mountOf(folder);
  }

  private statAt(path: string, node: Node) {
    const stat = statOf(node);
    if (!this.traits.numbersSpellings) return stat;
    return { ...stat, inode: createHash('md5').update(path).digest().readUInt32LE() };
  }

  private create(fields: Partial<Node>): Node {
    const time = this.now();
    return { inode: ++this.inodes, mtime: time, ctime: time, mode: 0o644, ...fields };
  }

  private keyOf(name: string) {
    const real = this.traits.aliases?.get(name) ?? name;
    const spelled = this.traits.decomposes ? real.normalize('NFD') : real;
    return this.traits.ignoresCase ? spelled.toLowerCase() : spelled;
  }

  private find(path: string) {
    let node: Node | undefined = this.top;
    for (const name of path.split('/'))
      if (name) node = node?.children?.get(this.keyOf(name))?.node;
    return node;
  }

  private folder(path: string) {
    const node = this.find(path);
    if (!node?.children) throw systemError(node ? 'ENOTDIR' : 'ENOENT');
    return node.children;
  }

  private link(path: string, node: Node) {
    const name = this.traits.decomposes ? nameOf(path).normalize('NFD') : nameOf(path);
    this.folder(parentOf(path)).set(this.keyOf(name), { name, node });
    return node;
  }

  private unlink(path: string) {
    this.folder(parentOf(path)).delete(this.keyOf(nameOf(path)));
  }

  private rename(from: string, to: string) {
    const node = this.find(from)!;
    this.unlink(from);
    this.link(to, node).ctime = this.now();
  }
}

function statOf({ inode, mtime, ctime, mode, bytes, children }: Node) {
  const kind = children ? ('folder' as const) : ('file' as const);
  return {
    kind,
    size: bytes?.length ?? 0,
    mtime,
    ctime,
    inode,
    mode,
    owner: 0,
    group: 0,
    birth: 1,
  };
}

const parentOf = (path: string) => path.slice(0, path.lastIndexOf('/')) || '/';
const nameOf = (path: string) => path.slice(path.lastIndexOf('/') + 1);
