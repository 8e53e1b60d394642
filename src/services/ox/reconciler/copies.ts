import * as v from 'valibot';
import type { CallOptions } from '../../../drive/calls';
import type { FileTree } from '../../../drive/fileTree';
import { joinPath, nameOf } from '../../../drive/paths';
import type { Action, Memory, Tree } from '../../../drive/reconciler';
import { Spelling } from '../../../drive/spelling';
import type { OxApi } from '../api';
import { optionalData } from '../replies';
import { EMPTY_CHECKSUM, noteOf } from './wire';
import type { File, FileAction, FileVersion } from './wire';

// Where the server has some content already, it copies it and asks for no upload. A copy to a new
// name takes whatever its source holds at that moment, and is acknowledged with the checksum that
// was asked for. The server also files a wrong copy under that checksum, and makes more from it. So a
// source must not change before the copy is made, and each copy must be checked.

const NOTE = 'copied:';

const noteSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ folder: v.string(), created: v.optional(v.number()) }),
);
const firstVersionSchema = v.object({
  version: v.picklist(['1', 1]),
  number_of_versions: v.literal(1),
});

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
  constructor(
    private readonly api: OxApi,
    private readonly root: string,
    private readonly memory: Memory,
    private readonly options: CallOptions,
  ) {}

  /** `actions` are what the answer has been translated into. */
  note(folder: string, answer: readonly FileAction[], actions: readonly Action[]): void {
    const times = new Map<string, number | undefined>();
    for (const { action, newVersion, created } of answer) {
      if (action !== 'acknowledge' || !newVersion) continue;
      // By the checksum alone for a conflict copy that has got another name since.
      for (const key of [noteOf(newVersion), newVersion.checksum])
        times.set(key, created ?? undefined);
    }
    for (const action of actions) {
      if (action.action !== 'acknowledge' || action.kind !== 'file') continue;
      const checksum = action.synced.hash;
      const key = noteOf({ name: nameOf(action.path), checksum });
      const note = { folder, created: times.get(key) ?? times.get(checksum) };
      if (checksum !== EMPTY_CHECKSUM) this.memory.set(NOTE + key, JSON.stringify(note));
    }
  }

  /** Rewrites each download that contradicts an acknowledgement. */
  async check(folder: string, answer: readonly FileAction[]): Promise<FileAction[]> {
    const checked = answer.map(async (action): Promise<FileAction[]> => {
      const { version, newVersion } = action;
      if (action.action !== 'download' || !version || !newVersion) return [action];
      const note = v.safeParse(noteSchema, this.memory.get(NOTE + noteOf(version)));
      if (!note.success) return [action];
      const isSameFile = (note.output.created ?? action.created) === action.created;
      if (isSameFile && (await this.hasOneVersion(folder, newVersion))) {
        // Nobody has edited it, so the copy was wrong from the start.
        return [{ action: 'upload', version: newVersion, newVersion: version }];
      }
      return [
        { action: 'edit', version, newVersion: version, acknowledge: false },
        { ...action, version: undefined },
      ];
    });
    return (await Promise.all(checked)).flat();
  }

  /** `agrees` tells whether the server's checksum of a folder has matched ours. */
  confirm(agrees: (folder: string) => boolean): void {
    for (const [key, value] of [...this.memory.entries()]) {
      if (!key.startsWith(NOTE)) continue;
      const note = v.safeParse(noteSchema, value);
      if (!note.success || agrees(note.output.folder)) this.memory.set(key, undefined);
    }
  }

  private async hasOneVersion(path: string, file: FileVersion): Promise<boolean> {
    const query = { root: this.root, path, ...file };
    const request = { module: 'drive', action: 'getFile', query, item: joinPath(path, file.name) };
    const [outcome] = await this.api.reads.read([request], this.options);
    return optionalData(outcome, firstVersionSchema) !== undefined;
  }
}
