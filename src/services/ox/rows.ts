import * as v from 'valibot';
import { type Schema, idSchema } from './replies';

// Lists come as arrays in the order of the columns asked for; single items come as objects.
const COLUMNS = {
  id: 1,
  created_by: 2,
  modified_by: 3,
  last_modified: 5,
  last_modified_utc: 6,
  folder_id: 20,
  object_permissions: 108,
  shareable: 109,
  title: 300,
  type: 302,
  own_rights: 305,
  permissions: 306,
  standard_folder: 308,
  display_name: 500,
  email1: 555,
  filename: 702,
  file_mimetype: 703,
  file_size: 704,
  version: 705,
  locked_until: 707,
  file_md5sum: 708,
  version_comment: 709,
  current_version: 710,
  number_of_versions: 711,
  origin: 712,
  sequence_number: 751,
  folder_grants: 3060,
  file_grants: 7010,
} as const;

export interface Table<Row> {
  /** The value of the parameter `columns`. */
  readonly columns: string;
  readonly row: Schema<Row>;
  readonly rows: Schema<Row[]>;
}

export type RowOf<T extends Table<unknown>> = v.InferOutput<T['row']>;

export function table<Entries extends v.ObjectEntries>(
  entries: Entries & Record<Exclude<keyof Entries, keyof typeof COLUMNS>, never>,
): Table<v.InferOutput<v.ObjectSchema<Entries, undefined>>> {
  const used = Object.entries(COLUMNS).filter(([name]) => name in entries);
  const row = v.object<Entries>(entries);
  const named = v.pipe(
    v.array(v.unknown()),
    v.length(used.length),
    v.transform((cells): unknown => Object.fromEntries(used.map(([name], i) => [name, cells[i]]))),
    row,
  );
  return { columns: used.map(([, column]) => column).join(','), row, rows: v.array(named) };
}

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const granted = { group: v.nullish(v.boolean(), false), bits: v.number() };
const permission = v.union([
  v.object({ entity: idSchema, ...granted }),
  // Someone on another server has no number here.
  v.pipe(
    v.object({ identifier: idSchema, ...granted }),
    v.transform(({ identifier, ...rest }) => ({ entity: identifier, ...rest })),
  ),
]);
export const permissionsSchema = v.nullish(v.array(permission), []);
export type Permission = v.InferOutput<typeof permission>;

export const fileColumns = {
  id: idSchema,
  folder_id: idSchema,
  /** Notes and bookmarks have none. */
  filename: v.nullish(v.string(), ''),
  file_mimetype: v.nullish(v.string()),
  file_size: v.nullish(count, 0),
  version: v.nullish(idSchema, '0'),
  file_md5sum: v.pipe(
    v.nullish(v.string(), ''),
    v.transform((sum) => (/^[0-9a-f]{32}$/i.test(sum) ? sum.toLowerCase() : undefined)),
  ),
  last_modified: v.nullish(v.number(), 0),
  sequence_number: v.nullish(v.number()),
  locked_until: v.nullish(v.number(), 0),
  created_by: v.nullish(idSchema),
  modified_by: v.nullish(idSchema),
  shareable: v.nullish(v.boolean(), false),
  object_permissions: permissionsSchema,
};
export const files = table(fileColumns);
/** A single file. Listings do without the count, which costs the server another query. */
export const fileSchema = table({ ...fileColumns, number_of_versions: v.nullish(v.number()) }).row;
export type FileRow = v.InferOutput<typeof fileSchema> & {
  /** Its name in paths, where another item has its real one. */
  readonly listedAs?: string;
};

export function listedName(row: FileRow): string {
  return row.listedAs ?? row.filename;
}

export const folderColumns = {
  id: idSchema,
  folder_id: v.nullish(idSchema),
  title: v.string(),
  type: v.nullish(v.number()),
  own_rights: v.nullish(v.number(), 0),
  standard_folder: v.nullish(v.boolean(), false),
  last_modified_utc: v.nullish(v.number(), 0),
  permissions: permissionsSchema,
};
export const folders = table(folderColumns);
export type FolderRow = RowOf<typeof folders>;
