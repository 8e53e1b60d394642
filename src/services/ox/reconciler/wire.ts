import * as v from 'valibot';
import { hashOf } from '../../../drive/content';
import { nameKey } from '../../../drive/names';
import { nameOf, parentOf } from '../../../drive/paths';
import type { Exclusion } from '../../../drive/reconciler';
import { oxErrorSchema } from '../errors';
import { md5 } from '../md5';

export type File = { readonly hash: string };
export type Files = ReadonlyMap<string, File>;

/** The two lists of a folder's `syncfiles`, and what is in neither. */
export interface FileLists {
  readonly path: string;
  readonly client: Files;
  readonly original: Files;
  readonly excluded: readonly Exclusion[];
}

/** Of an empty file, and of a folder without files of its own. */
export const EMPTY_CHECKSUM = 'd41d8cd98f00b204e9800998ecf8427e';

const checksum = v.pipe(v.string(), v.regex(/^[0-9a-f]{32}$/));
const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const fileVersion = v.object({ name: v.string(), checksum });
const folderVersion = v.object({ path: v.pipe(v.string(), v.startsWith('/')), checksum });

export type FileVersion = v.InferOutput<typeof fileVersion>;
export type FolderVersion = v.InferOutput<typeof folderVersion>;

export interface WireAction<Version> {
  readonly action: 'acknowledge' | 'edit' | 'download' | 'upload' | 'remove' | 'sync' | 'error';
  readonly version?: Version | null;
  readonly newVersion?: Version | null;
  readonly offset?: number | null;
  readonly totalLength?: number | null;
  readonly created?: number | null;
  readonly modified?: number | null;
  readonly error?: v.InferOutput<typeof oxErrorSchema> | null;
  readonly quarantine?: boolean | null;
  readonly reset?: boolean | null;
  readonly stop?: boolean | null;
  readonly acknowledge?: boolean | null;
  readonly noChunks?: boolean | null;
}

export type FileAction = WireAction<FileVersion>;
export type FolderAction = WireAction<FolderVersion>;

/** A version on the server, with the name exactly as it spells it. */
export function noteOf({ name, checksum }: FileVersion): string {
  return checksum + name;
}

export function versionOf(note: string): FileVersion {
  return { checksum: note.slice(0, 32), name: note.slice(32) };
}

/** `data` is a list or an object around one, by server, API version and parameters. */
function answerOf<Version>(
  version: v.GenericSchema<unknown, Version>,
): v.GenericSchema<unknown, WireAction<Version>[]> {
  const flag = v.nullish(v.boolean());
  const actions = v.array(
    v.object({
      action: v.picklist(['acknowledge', 'edit', 'download', 'upload', 'remove', 'sync', 'error']),
      version: v.nullish(version),
      newVersion: v.nullish(version),
      offset: v.nullish(count),
      totalLength: v.nullish(count),
      created: v.nullish(v.number()),
      modified: v.nullish(v.number()),
      error: v.nullish(oxErrorSchema),
      quarantine: flag,
      reset: flag,
      stop: flag,
      acknowledge: flag,
      noChunks: flag,
    }),
  );
  const wrapped = v.pipe(
    v.object({ actions }),
    v.transform((data) => data.actions),
  );
  return v.union([actions, wrapped]);
}

export const fileAnswer = answerOf(fileVersion);
export const folderAnswer = answerOf(folderVersion);

const checksums = new WeakMap<Files, string>();

/** Over the folder's own files, in the order of their names' UTF-8 bytes. */
export function folderChecksum(files: Files): string {
  let sum = checksums.get(files);
  if (sum === undefined) {
    const names = [...files.keys()].sort();
    // JavaScript's order differs from UTF-8's only for surrogates.
    if (names.some((name) => /[\ud800-\udfff]/.test(name))) {
      names.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
    }
    const text = names.map((name) => name + files.get(name)?.hash).join('');
    checksums.set(files, (sum = hashOf(Buffer.from(text), md5)));
  }
  return sum;
}

/** Patterns ignore case, so one that would also hit something that we send says otherwise. */
export function filePatterns(
  excluded: readonly Exclusion[],
  sentIn: (folder: string) => Files | undefined,
): object[] {
  const keys = new Map<string, Set<string>>();
  return excluded.flatMap(({ path, kind }) => {
    if (kind !== 'file') return [];
    const [folder, name] = [parentOf(path), nameOf(path)];
    const sent = keys.get(folder) ?? new Set([...(sentIn(folder)?.keys() ?? [])].map(nameKey));
    keys.set(folder, sent);
    const caseSensitive = sent.has(nameKey(name)) || undefined;
    return spellingsOf(name).map((form) => ({
      type: 'exact',
      path: folder,
      name: form,
      caseSensitive,
    }));
  });
}

export function folderPatterns(excluded: readonly Exclusion[]): object[] {
  return excluded
    .filter(({ kind }) => kind === 'folder')
    .flatMap(({ path }) => [{ type: 'exact', path }, belowPattern(path)]);
}

export function belowPattern(path: string): object {
  return { type: 'glob', path: `${path.replace(/[*?]/g, '\\$&')}/*` };
}

/** The server may hold a name that another client sent decomposed. */
function spellingsOf(name: string): string[] {
  return [...new Set([name, name.normalize('NFD')])];
}
