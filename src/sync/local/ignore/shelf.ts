import * as v from 'valibot';
import type { Memory } from '../../../drive/reconciler';
import { recordOf, UNVERIFIED, type FileRecord } from '../../state/records';
import type { SyncState } from '../../state/state';

const noteSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ hash: v.string(), remote: v.optional(v.string()) }),
);
const NO_FINGERPRINT = { size: 0, mtime: 0, ctime: UNVERIFIED, inode: 0 };

/**
 * The records of synced files that a rule has come to cover. They can delete nothing from here, but
 * once the rule is gone they tell which side has changed the file meanwhile.
 */
export class Shelf {
  private readonly notes: Memory;

  constructor(private readonly state: SyncState) {
    this.notes = state.memory('shelved');
  }

  put(path: string, { hash, remote }: FileRecord): void {
    this.notes.set(path, JSON.stringify({ hash, remote }));
  }

  /** For a file that looks changed on both sides. Returns whether it has its record back. */
  takeBack(path: string): boolean {
    const note = v.safeParse(noteSchema, this.notes.get(path));
    this.notes.set(path, undefined);
    if (!note.success || this.state.synced.file(path)) return false;
    this.state.setFile(path, recordOf(note.output.hash, NO_FINGERPRINT, note.output.remote));
    return true;
  }

  keepOnly(isNeeded: (path: string) => boolean): void {
    for (const [path] of [...this.notes.entries()]) {
      if (!isNeeded(path)) this.notes.set(path, undefined);
    }
  }
}
