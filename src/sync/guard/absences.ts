import type { FileTree } from '../../drive/fileTree';
import { joinPath, lineageOf, parentOf } from '../../drive/paths';
import type { Tree } from '../../drive/reconciler';
import { Spelling } from '../../drive/spelling';
import type { FileRecord } from '../state/records';

export interface Absences {
  readonly files: Map<string, FileRecord>;
  /** Parents first. */
  readonly folders: string[];
}

/** What is synced and not here. A name that only changed its case is still here. */
export function findAbsences(local: Tree<FileRecord>, synced: Tree<FileRecord>): Absences {
  const spelling = new Spelling(local);
  const absences: Absences = { files: new Map(), folders: [] };
  for (const [folder, files] of synced) {
    const here = local.get(folder);
    if (here === files) continue;
    if (spelling.folder(folder) === undefined) absences.folders.push(folder);
    for (const [name, file] of files) {
      if (here?.has(name)) continue;
      const path = joinPath(folder, name);
      if (spelling.file(path) === undefined) absences.files.set(path, file);
    }
  }
  return absences;
}

/** The local files whose content the drive has not seen under that path. */
export function* findUnsynced(
  local: Tree<FileRecord>,
  synced: Tree<FileRecord>,
): Generator<[string, FileRecord]> {
  for (const [folder, files] of local) {
    const before = synced.get(folder);
    if (before === files) continue;
    for (const [name, file] of files) {
      if (before?.get(name)?.hash !== file.hash) yield [joinPath(folder, name), file];
    }
  }
}

/** Of these folders, parents first: those above the files, and those below the ones above. */
export function foldersHolding(files: Iterable<string>, folders: readonly string[]): string[] {
  const above = new Set([...files].flatMap((path) => [...lineageOf(parentOf(path))]));
  const found = new Set<string>();
  for (const folder of folders) {
    if (above.has(folder) || found.has(parentOf(folder))) found.add(folder);
  }
  return [...found];
}

/** Pairs absent files with the files that they became, one for one, confirmed by hash. */
export class Moves {
  private readonly targets = new Map<string, string>();
  private readonly taken = new Set<string>();

  targetOf(path: string): string | undefined {
    return this.targets.get(path);
  }

  isTarget(path: string): boolean {
    return this.taken.has(path);
  }

  clear(): void {
    this.targets.clear();
    this.taken.clear();
  }

  /** Returns the absent files that have not moved. Earlier pairs stand while they are true. */
  pair(
    absent: ReadonlyMap<string, FileRecord>,
    local: FileTree<FileRecord>,
    candidates: Iterable<[string, FileRecord]>,
    keyOf: (file: FileRecord) => string,
  ): string[] {
    for (const [from, to] of this.targets) {
      const file = absent.get(from);
      if (!file || local.file(to)?.hash === file.hash) continue;
      this.targets.delete(from);
      this.taken.delete(to);
    }
    const open = [...absent].filter(([path]) => !this.targets.has(path));
    if (open.length === 0) return [];
    const { taken } = this;
    const free = new Map<string, string[]>(open.map(([, file]) => [keyOf(file), []]));
    for (const [path, file] of candidates) if (!taken.has(path)) free.get(keyOf(file))?.push(path);
    return open.flatMap(([path, file]) => {
      const target = free.get(keyOf(file))?.pop();
      if (target === undefined) return [path];
      this.targets.set(path, target);
      taken.add(target);
      return [];
    });
  }
}
