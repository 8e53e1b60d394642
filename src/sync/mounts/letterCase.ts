import type { FileTree } from '../../drive/fileTree';
import { nameKey } from '../../drive/names';
import { joinPath, nameOf, parentOf, ROOT } from '../../drive/paths';
import { dropTempFile, newTempPath } from '../apply/tempFiles';
import type { Disk, DiskEntry } from '../disk/disk';
import { LOWER_CASE_FILE, onDiskAt } from '../state/layout';

type Tree = FileTree<unknown>;

/** Finds out whether the disk lists names in lower case, and leaves a note of it there. */
export async function probeLetterCase(disk: Disk, top: string): Promise<void> {
  const probe = `${newTempPath(top)}-A`;
  await disk.write(probe, [], { volatile: true });
  const isExact = (await disk.list(parentOf(probe))).some(({ name }) => name === nameOf(probe));
  await dropTempFile(disk, probe);
  const note = onDiskAt(top, LOWER_CASE_FILE);
  const hasNote = (await disk.stat(note)) !== undefined;
  if (isExact && hasNote) await disk.removeFile(note);
  if (!isExact && !hasNote) await disk.write(note, []);
}

/** On such a disk, gives listed names their known case back, so that they do not look renamed. */
export class LetterCase {
  /** The synced paths that have capitals in their last name, by that name's key. */
  private capitalized: Map<string, string[]> | undefined;

  constructor(
    private readonly disk: Disk,
    private readonly synced: () => Tree,
    private readonly scanned: () => Tree,
  ) {}

  /** The records may have changed. */
  expire(): void {
    this.capitalized = undefined;
  }

  async restore(folder: string, entries: DiskEntry[]): Promise<DiskEntry[]> {
    const path = folder.normalize('NFC');
    const names = [this.scanned(), this.synced()].flatMap((tree) => [
      ...tree.filesIn(path).keys(),
      ...tree.subfoldersOf(path).map(nameOf),
    ]);
    const known = new Map(names.map((name) => [nameKey(name), name]));
    const restored: DiskEntry[] = [];
    for (const entry of entries) {
      const key = nameKey(entry.name);
      const name = known.get(key) ?? (await this.nameBeforeMove(key)) ?? entry.name;
      restored.push({ ...entry, name: entry.name === key ? name : name.normalize('NFD') });
    }
    return restored;
  }

  /** A new name is taken for a synced item of that name which has left its place. */
  private async nameBeforeMove(key: string): Promise<string | undefined> {
    for (const path of (this.capitalized ??= this.index()).get(key) ?? []) {
      if (!(await this.disk.stat(path).catch(() => true))) return nameOf(path);
    }
    return undefined;
  }

  private index(): Map<string, string[]> {
    const index = new Map<string, string[]>();
    for (const [folder, files] of this.synced().view) {
      const paths = [...files.keys()].map((name) => joinPath(folder, name));
      for (const path of folder === ROOT ? paths : [folder, ...paths]) {
        const key = nameKey(nameOf(path));
        if (key === nameOf(path)) continue;
        const others = index.get(key) ?? [];
        index.set(key, others);
        others.push(path);
      }
    }
    return index;
  }
}
