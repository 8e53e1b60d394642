import { FileTree } from '../../../drive/fileTree';
import { nameKey } from '../../../drive/names';
import { joinPath, lineageOf, parentOf, rebasePath, ROOT } from '../../../drive/paths';
import type { Tree, Trees } from '../../../drive/reconciler';
import { Spelling } from '../../../drive/spelling';
import { keepCopySources } from './copies';
import { folderChecksum, type File } from './wire';

/** The server stops after 1,000 actions, and must not stop between the halves of a move. */
const MAX_MOVES_AT_ONCE = 100;

/** The two lists of a request. */
export interface Lists {
  readonly client: Tree<File>;
  readonly original: Tree<File>;
  /** Folders whose subfolders are in neither list. */
  readonly moving?: readonly string[];
  /** The topmost folders that these lists delete or move. */
  readonly released?: readonly string[];
}

interface Move {
  readonly from: string;
  readonly to: string;
}

/**
 * Chooses when the server learns of a deletion, because it acts on one at once.
 *
 * It deletes a folder's whole subtree after checking only the folder's own files. So a deleted
 * folder is reported as unchanged until an answer shows that nothing below it has changed. It also
 * takes any deleted and any new folder with the same checksum for a move, so only true moves are
 * reported together. And a file stays as it was until the server has copied it to its new name.
 */
export class Withheld {
  private readonly synced: FileTree<File>;
  private readonly local: FileTree<File>;
  private readonly here: Spelling;
  /** The topmost deleted folders. */
  private readonly gone: string[];
  private readonly moves: Move[] = [];
  /** By hash: the files that the server has not got under that path. */
  private readonly unsent = new Map<string, string[]>();

  constructor(private readonly trees: Trees) {
    this.synced = new FileTree<File>(trees.synced);
    this.local = new FileTree<File>(trees.local);
    this.here = new Spelling(trees.local);
    const isGone = (path: string): boolean => this.here.folder(path) === undefined;
    this.gone = [...trees.synced.keys()].filter((path) => isGone(path) && !isGone(parentOf(path)));
    for (const [folder, files] of trees.local) {
      const before = trees.synced.get(folder);
      if (before === files) continue;
      for (const [name, { hash }] of files) {
        if (before?.get(name)?.hash === hash) continue;
        const paths = this.unsent.get(hash) ?? [];
        this.unsent.set(hash, paths);
        paths.push(joinPath(folder, name));
      }
    }
    this.findMoves();
  }

  /** Every folder that the server will be told to delete. A move takes all its content along. */
  deleted(): string[] {
    const moved = new Set(this.moves.flatMap(({ from }) => this.synced.foldersWithin(from)));
    const folders = this.gone.flatMap((top) => this.synced.foldersWithin(top));
    return folders.filter((path) => !moved.has(path));
  }

  /** Deleted folders that must come back, since the drive has something excluded in them. */
  foldersToKeep(): string[] {
    if (this.gone.length === 0) return [];
    const gone = new Set(this.gone);
    const parents = new Set(this.trees.excluded.map(({ path }) => parentOf(path)));
    return [...parents].filter((path) => [...lineageOf(path)].some((above) => gone.has(above)));
  }

  /** Lists that delete and move no folder. */
  cautious(): Lists {
    return { client: this.cautiousClient().snapshot(), original: this.trees.synced };
  }

  /** For when the cautious lists have drawn no action: the next moves, or else the deletions. */
  release(only?: ReadonlySet<string>): Required<Lists> | undefined {
    if (this.gone.length === 0) return undefined;
    const client = this.cautiousClient();
    const original = new FileTree(this.trees.synced);
    const byChecksum = new Map<string, Move>();
    for (const move of this.moves.slice(0, MAX_MOVES_AT_ONCE)) {
      byChecksum.set(folderChecksum(this.synced.filesIn(move.from)), move);
    }
    const chosen = [...byChecksum.values()].filter(({ from }) => only?.has(from) ?? true);
    const moving = chosen.map(({ from, to }) => {
      for (const child of original.subfoldersOf(from)) original.deleteFolder(child);
      client.setFiles(to, this.local.filesIn(to));
      return from;
    });
    const released =
      byChecksum.size > 0 ? moving : this.gone.filter((path) => only?.has(path) ?? true);
    for (const path of released) client.deleteFolder(this.here.below(path));
    return { client: client.snapshot(), original: original.snapshot(), moving, released };
  }

  private cautiousClient(): FileTree<File> {
    const client = new FileTree<File>(this.trees.local);
    for (const { to } of this.moves) client.deleteFolder(to);
    for (const folder of this.gone.flatMap((top) => this.synced.foldersWithin(top))) {
      client.setFiles(this.here.below(folder), this.synced.filesIn(folder));
    }
    if (this.unsent.size === 0) return client;
    for (const [folder, files] of this.trees.synced) {
      const now = this.trees.local.get(folder);
      if (!now || now === files) continue;
      for (const [name, file] of files) {
        if (now.has(name) || this.here.file(joinPath(folder, name)) !== undefined) continue;
        const targets = (this.unsent.get(file.hash) ?? []).map(parentOf);
        // Within one folder the server finds the rename by itself.
        const isMoved = !targets.includes(folder) && targets.some((to) => client.hasFolder(to));
        if (isMoved) client.setFile(joinPath(folder, name), file);
      }
    }
    keepCopySources(client, this.trees.synced);
    return client;
  }

  private findMoves(): void {
    const known = new Spelling(this.trees.synced);
    const targets = new Set<string>();
    const aboveTargets = new Set<string>();
    const isFree = (to: string): boolean =>
      known.folder(to) === undefined &&
      !aboveTargets.has(to) &&
      ![...lineageOf(to)].some((path) => targets.has(path));
    const candidates = [...this.gone];
    for (const from of candidates) {
      const to = this.targetsOf(from).find((path) => isFree(path) && this.isMove(from, path));
      if (to === undefined) {
        for (const child of this.synced.subfoldersOf(from)) candidates.push(child);
        continue;
      }
      this.moves.push({ from, to });
      targets.add(to);
      for (const path of lineageOf(to)) aboveTargets.add(path);
    }
  }

  /** Where the folder lies now if one of its files is anything to go by. */
  private targetsOf(from: string): string[] {
    const [first] = this.synced.filesWithin(from);
    if (!first) return [];
    const tail = rebasePath(first[0], from, ROOT);
    return (this.unsent.get(first[1].hash) ?? [])
      .filter((path) => path.endsWith(tail) && path !== tail)
      .map((path) => path.slice(0, -tail.length));
  }

  /** Everything has arrived unchanged, so that the two can be merged afresh after the move. */
  private isMove(from: string, to: string): boolean {
    if (nameKey(from) === nameKey(to)) return false;
    if (this.local.filesIn(to).size !== this.synced.filesIn(from).size) return false;
    return this.synced.foldersWithin(from).every((folder) => {
      const target = this.trees.local.get(rebasePath(folder, from, to));
      const files = [...this.synced.filesIn(folder)];
      return target && files.every(([name, { hash }]) => target.get(name)?.hash === hash);
    });
  }
}
