import * as v from 'valibot';
import type { Content } from './blobs';
import { isPartName } from './names';
import { type FileNode, type Folder, isInTrash, rootId, subtree } from './nodes';
import type { Store } from './store';

const number = v.number();
const text = v.string();
const permissions = v.array(v.object({ entity: number, group: v.boolean(), bits: number }));
const origin = v.optional(v.object({ baseId: text, names: v.array(text) }));

const folderSchema = v.object({
  id: text,
  parentId: v.optional(text),
  name: text,
  owner: number,
  /** Since version 2. */
  createdBy: v.optional(number),
  type: number,
  standard: v.boolean(),
  created: number,
  sequence: number,
  permissions,
  origin,
});

const versionSchema = v.object({
  number,
  name: text,
  md5: v.pipe(text, v.regex(/^[0-9a-f]{32}$/)),
  mimeType: text,
  created: number,
  modified: number,
  by: number,
  comment: v.optional(text),
  /** Since version 2. */
  meta: v.optional(v.record(text, v.unknown())),
  appended: v.boolean(),
});

const fileSchema = v.object({
  number,
  parentId: text,
  name: text,
  created: number,
  createdBy: number,
  sequence: number,
  versions: v.array(versionSchema),
  current: number,
  permissions,
  lock: v.optional(v.object({ by: number, until: number })),
  origin,
});

const linkSchema = v.object({
  entity: number,
  token: text,
  createdBy: number,
  target: v.union([text, number]),
  sequence: number,
  includeSubfolders: v.boolean(),
  password: v.optional(text),
  expiry: v.optional(number),
});

export const imageSchema = v.object({
  version: v.picklist([1, 2]),
  lastId: number,
  sequence: number,
  folders: v.array(folderSchema),
  files: v.array(fileSchema),
  guests: v.array(v.object({ entity: number, email: text, name: text, createdBy: number })),
  links: v.array(linkSchema),
  quotas: v.array(
    v.object({ owner: number, storage: v.optional(number), files: v.optional(number) }),
  ),
});

/** A store as plain data, for snapshots and for the state folder. Content goes by MD5. */
export type Image = v.InferOutput<typeof imageSchema>;

function folderImage(folder: Folder): Image['folders'][number] {
  return v.parse(folderSchema, { ...folder, parentId: folder.parent?.id });
}

function fileImage(file: FileNode, contents: Map<string, Content>): Image['files'][number] {
  const versions = file.versions.map(({ content, ...fields }) => {
    contents.set(content.md5, content);
    return { ...fields, md5: content.md5 };
  });
  const current = file.current.number;
  return v.parse(fileSchema, { ...file, parentId: file.parent.id, versions, current });
}

export function takeImage(store: Store): { image: Image; contents: Map<string, Content> } {
  const contents = new Map<string, Content>();
  const folders = subtree(store.folder(rootId));
  const image: Image = {
    version: 2,
    lastId: store.lastId,
    sequence: store.sequence,
    folders: folders.map(folderImage),
    files: folders
      .flatMap(({ files }) => files.all())
      // Saving a growing upload after each chunk would take quadratic time.
      .filter((file) => !isPartName(file.name) || isInTrash(file))
      .map((file) => fileImage(file, contents)),
    guests: [...store.guests.values()],
    links: [...store.links.values()].map((link) => ({ ...link })),
    quotas: [...store.quotas].map(([owner, quota]) => ({ owner, ...quota })),
  };
  return { image, contents };
}

export function loadImage(
  store: Store,
  image: Image,
  contentOf: (md5: string) => Content | undefined,
): void {
  store.clear();
  store.lastId = Math.max(store.lastId, image.lastId);
  store.sequence = Math.max(store.sequence, image.sequence);
  for (const { parentId, ...fields } of image.folders) {
    store.insertFolder(fields, parentId === undefined ? undefined : store.folder(parentId));
  }
  for (const { parentId, ...fields } of image.files) {
    const versions = fields.versions.map(({ md5, ...version }) => {
      const content = contentOf(md5);
      if (!content) throw new Error(`The content of "${fields.name}" is missing.`);
      return { ...version, content };
    });
    const current = versions.find((version) => version.number === fields.current);
    if (!current) throw new Error(`"${fields.name}" has no current version.`);
    store.insertFile({
      ...fields,
      kind: 'file',
      parent: store.folder(parentId),
      versions,
      current,
    });
  }
  for (const guest of image.guests) store.guests.set(guest.entity, guest);
  for (const link of image.links) store.links.set(link.entity, { ...link });
  for (const { owner, ...quota } of image.quotas) store.quotas.set(owner, quota);
}
