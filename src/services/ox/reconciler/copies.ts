import * as v from 'valibot';
import type { FileTree } from '../../../drive/fileTree';
import { joinPath, nameOf } from '../../../drive/paths';
import type { Memory, Tree } from '../../../drive/reconciler';
import { Spelling } from '../../../drive/spelling';
import { EMPTY_CHECKSUM, noteOf } from './wire';
import type { File, FileAction, FileLists } from './wire';

// Where the server has some content already, it copies it and asks for no upload. A copy to a new
// name takes whatever its source holds at that moment, and is acknowledged with the checksum that
// was asked for. So a source must not change before the copy is made, and a copy must be checked.

const NOTE = 'copied:';
/** Bounds a note where thousands of equal files are edited. Past it, both versions are kept. */
const MAX_SUCCESSORS = 4;

const noteSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ folder: v.string(), successors: v.array(v.string()) }),
);

interface Change {
  /** As recorded, in the client's spelling of its folder. */
  readonly path: string;
  readonly before: File;
  /** Absent for a deletion. */
  readonly now?: { readonly path: string; readonly hash: string };
}

/** Takes those changes out of the client's list that would overwrite the source of a copy. */
export function keepCopySources(client: FileTree<File>, synced: Tree<File>): void {
  const { added, changes } = compare(client, synced);
  const edits = [...changes.values()]
    .flat()
    .flatMap(({ before, now }) => (now ? { before, now } : []));
  // A swap with a deleted twin draws both a rename and the swap, and the rename overwrites a half.
  const moved = new Set(edits.map(({ now }) => now.hash));
  const handedOn = new Set(
    edits.filter(({ before }) => moved.has(before.hash)).map(({ now }) => now.hash),
  );
  for (const hash of handedOn) {
    for (const { path, before, now } of changes.get(hash) ?? [])
      if (!now) client.setFile(path, before);
  }

  // A change that waits needs its own source later, so the whole chain waits, and goes at once.
  const wanted = new Set([...added].filter((hash) => changes.get(hash)?.some(({ now }) => now)));
  for (const hash of wanted) {
    for (const { path, before, now } of changes.get(hash) ?? []) {
      if (now) client.deleteFile(now.path);
      if (now && now.hash !== EMPTY_CHECKSUM) wanted.add(now.hash);
      client.setFile(path, before);
    }
  }
}

/** The hashes under new names, and the edits and deletions by the hash that they give up. */
function compare(
  client: FileTree<File>,
  synced: Tree<File>,
): { added: Set<string>; changes: Map<string, Change[]> } {
  const [here, known] = [new Spelling(client.snapshot()), new Spelling(synced)];
  const added = new Set<string>();
  const changes = new Map<string, Change[]>();
  for (const [folder, files] of client.view) {
    const records = synced.get(known.folder(folder) ?? folder);
    if (records === files) continue;
    for (const [name, { hash }] of files) {
      const isNew = !records?.has(name) && known.file(joinPath(folder, name)) === undefined;
      if (isNew && hash !== EMPTY_CHECKSUM) added.add(hash);
    }
    for (const [name, before] of records ?? []) {
      const path = joinPath(folder, name);
      const spelled = here.file(path);
      const file = spelled === undefined ? undefined : files.get(nameOf(spelled));
      if (file?.hash === before.hash) continue;
      const now = spelled !== undefined && file ? { path: spelled, hash: file.hash } : undefined;
      const group = changes.get(before.hash) ?? [];
      changes.set(before.hash, group);
      group.push({ path, before, now });
    }
  }
  return { added, changes };
}

/**
 * What the server has acknowledged without an upload, until a later answer bears it out. The notes
 * are stored with the acknowledgements, so a kill in between changes nothing.
 */
export class UncheckedCopies {
  constructor(private readonly memory: Memory) {}

  /** Rewrites each download that contradicts an acknowledgement, and notes the new ones. */
  check(
    { path: folder, client, original }: FileLists,
    answer: readonly FileAction[],
  ): FileAction[] {
    let successors: Map<string, string[]> | undefined;
    return answer.flatMap((action): FileAction[] => {
      const { version, newVersion } = action;
      if (!newVersion) return [action];
      if (action.action === 'acknowledge' && newVersion.checksum !== EMPTY_CHECKSUM) {
        successors ??= successorsIn(client, original);
        const note = { folder, successors: successors.get(newVersion.checksum) ?? [] };
        this.memory.set(NOTE + noteOf(newVersion), JSON.stringify(note));
      }
      if (action.action !== 'download' || !version) return [action];
      const note = v.safeParse(noteSchema, this.memory.get(NOTE + noteOf(version)));
      if (!note.success) return [action];
      // The copy holds what we wrote over its source: send the right bytes.
      if (note.output.successors.includes(newVersion.checksum)) {
        return [{ action: 'upload', version: newVersion, newVersion: version }];
      }
      // Someone else changed the source, or the copy. Which of them, nobody can tell.
      return [
        { action: 'edit', version, newVersion: version, acknowledge: false },
        { ...action, version: undefined },
      ];
    });
  }

  /** `agrees` tells whether the server's checksum of a folder has matched ours. */
  confirm(agrees: (folder: string) => boolean): void {
    for (const [key, value] of [...this.memory.entries()]) {
      if (!key.startsWith(NOTE)) continue;
      const note = v.safeParse(noteSchema, value);
      if (!note.success || agrees(note.output.folder)) this.memory.set(key, undefined);
    }
  }
}

/** By a file's recorded hash, the hashes that have replaced it. */
function successorsIn(
  client: FileLists['client'],
  original: FileLists['original'],
): Map<string, string[]> {
  const successors = new Map<string, string[]>();
  for (const [name, { hash }] of original) {
    const now = client.get(name)?.hash;
    const known = successors.get(hash) ?? [];
    if (now !== undefined && now !== hash && known.length < MAX_SUCCESSORS)
      successors.set(hash, [...known, now]);
  }
  return successors;
}
