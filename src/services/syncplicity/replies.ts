import * as v from 'valibot';
import { type HttpReply, parseJson } from '../../net';
import { type Schema, lenient, parsed } from '../shared/schemas';
import { unreadable } from './errors';

export { type Schema, lenient, webUrlSchema } from '../shared/schemas';

/** More would not fit in a small heap. */
const MAX_REWRITES = 750_000;

/** Reads long integers as strings, which keeps 64-bit ids exact, and `ID` in a key as `Id`. */
export function parseExactly(text: string): unknown {
  // Token by token: `replace` would hold all matches of a long text at once.
  const tokens = /"|-?\d[\d.eE+-]*/g;
  const colon = /\s*:/y;
  const pieces: string[] = [];
  let copied = text.startsWith('\uFEFF') ? 1 : 0;
  for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
    const isString = match[0] === '"';
    if (isString) colon.lastIndex = tokens.lastIndex = endOfString(text, match.index);
    const token = text.slice(match.index, tokens.lastIndex);
    let exact = /^\d{16,}$/.test(token) ? `"${token}"` : token;
    if (isString && colon.test(text)) {
      exact = token.replace('ID"', 'Id"').replace('SyncPoint', 'Syncpoint');
    }
    if (exact === token) continue;
    if (pieces.push(text.slice(copied, match.index) + exact) > MAX_REWRITES) return undefined;
    copied = tokens.lastIndex;
  }
  return parseJson([...pieces, text.slice(copied)].join(''));
}

/** The index after the closing quote. */
function endOfString(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '"') return at + 1;
    if (text[at] === '\\') at++;
  }
  return text.length;
}

export function dataOf<T>({ body }: HttpReply, schema: Schema<T>, item: string): T {
  return parsed(schema, parseExactly(body.toString()), (where) => unreadable(item, where));
}

/** Any number can come as a string. */
export const idSchema = v.pipe(
  v.union([v.string(), v.pipe(v.number(), v.safeInteger())]),
  v.transform(String),
  v.regex(/^\d{1,20}$/),
);
export const countSchema = v.pipe(idSchema, v.transform(Number), v.safeInteger());

/** Epoch milliseconds, from `/Date(ms)/` or from ISO text, which is in UTC even without a zone. */
export const timeSchema = v.pipe(
  v.string(),
  v.transform((text) => {
    const ms = /^\/Date\((-?\d+)([+-]\d{4})?\)\/$/.exec(text)?.[1];
    return ms ? Number(ms) : Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
  }),
  v.number(),
  v.minValue(0),
  v.maxValue(8.64e15),
);

export const userSchema = v.object({
  EmailAddress: lenient(v.string()),
  FirstName: lenient(v.string()),
  LastName: lenient(v.string()),
});
export type User = v.InferOutput<typeof userSchema>;

/** The server writes 0 for an id that it has not looked up. */
export const knownIdSchema = lenient(v.pipe(idSchema, v.notValue('0')));

export const fileSchema = v.object({
  FileId: idSchema,
  FolderId: knownIdSchema,
  Filename: v.string(),
  Length: countSchema,
  LatestVersionId: idSchema,
  Status: lenient(countSchema),
  LastWriteTimeUtc: lenient(timeSchema),
  Hash: lenient(v.pipe(v.string(), v.regex(/^[\da-f]{64}$/i), v.toLowerCase())),
});
export type RemoteFile = v.InferOutput<typeof fileSchema>;

export const folderSchema = v.object({
  FolderId: idSchema,
  Name: v.nullish(v.string(), ''),
  VirtualPath: lenient(v.string()),
  Status: lenient(countSchema),
});
export type RemoteFolder = v.InferOutput<typeof folderSchema>;

export function isFileGone({ Status }: RemoteFile): boolean {
  return Status === 3 || Status === 5;
}

export function isFolderGone({ Status }: RemoteFolder): boolean {
  return Status === 4 || Status === 5;
}

/** The server writes a path with either kind of slash. */
export function namesIn(virtualPath: string): string[] {
  return virtualPath.split(/[\\/]/).filter((name) => name !== '');
}

export function virtualPathOf(names: readonly string[]): string {
  return `\\${names.join('\\')}`;
}
