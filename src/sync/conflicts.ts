import * as v from 'valibot';
import { joinPath, nameOf, parentOf } from '../drive/paths';
import type { Memory, Tree } from '../drive/reconciler';
import { likeliestPlace } from './guard/relocation';
import type { LocalFolder } from './local/localFolder';
import type { Conflict } from './status';

const noteSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ path: v.string(), time: v.number() }),
);

/** The conflicts that the user has not settled, by the path of their copy. */
export class Conflicts {
  constructor(private readonly memory: Memory) {}

  add({ path, copy, time }: Conflict): void {
    this.memory.set(copy, JSON.stringify({ path, time }));
  }

  settle(copy: string): void {
    this.memory.set(copy, undefined);
  }

  list(): Conflict[] {
    return [...this.memory.entries()].flatMap(([copy, note]) => {
      const parsed = v.safeParse(noteSchema, note);
      if (!parsed.success) return [];
      // When its folder moves, the note's key follows and its text does not.
      return [{ path: besideOf(copy, parsed.output.path), time: parsed.output.time, copy }];
    });
  }

  /**
   * Follows the copies that have moved along with the drive's version. `known` is what was synced
   * before: a namesake in there is the copy of another conflict, which the user has kept.
   */
  follow(local: LocalFolder, known: Tree<unknown>): void {
    const has = (path: string): boolean =>
      local.tree.file(path) !== undefined || local.tree.hasFolder(path);
    const isNew = (path: string): boolean =>
      !known.has(path) && !known.get(parentOf(path))?.has(nameOf(path));
    for (const { path, copy, time } of this.list()) {
      if (has(copy) || local.whyUnknown(copy) !== undefined) continue;
      const places = [...local.tree.view.keys()]
        .map((folder) => joinPath(folder, nameOf(copy)))
        .filter((to) => has(to) && isNew(to) && this.memory.get(to) === undefined)
        .filter((to) => has(besideOf(to, path)) || !has(path));
      const to = likeliestPlace(copy, places);
      if (to === undefined) continue;
      this.settle(copy);
      this.add({ path: besideOf(to, path), copy: to, time });
    }
  }

  /** A user who deletes or renames the copy has settled the conflict. */
  async forgetSettled(local: LocalFolder): Promise<void> {
    for (const { copy } of this.list()) {
      const isThere = local.tree.file(copy) ?? local.leftOut.file(copy);
      if (isThere || local.tree.hasFolder(copy) || local.whyUnknown(copy) !== undefined) continue;
      // No scan looks into an excluded folder.
      const isUnseen = local.exclusionOf(parentOf(copy), 'folder') !== undefined;
      if (!isUnseen || !(await local.disk.stat(local.onDisk(copy)))) this.settle(copy);
    }
  }
}

function besideOf(copy: string, path: string): string {
  return joinPath(parentOf(copy), nameOf(path));
}
