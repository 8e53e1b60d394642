import { createHash } from 'node:crypto';
import * as v from 'valibot';
import { OxError } from '../errors';
import { type Actions, type Call, type Envelope, idSchema, parse } from '../http/call';
import { type Content, emptyContent, readRange } from '../store/blobs';
import { checkName } from '../store/names';
import {
  type FileNode,
  type Folder,
  fileId,
  fileNameIn,
  isInTrash,
  isSystem,
} from '../store/nodes';
import { mayCreateFiles, mayDelete, mayWrite } from '../store/rights';
import { notificationSchema, permissionsSchema, replacePermissions } from '../store/shares';
import type { Upload } from '../store/store';
import { remove, restore } from '../store/trash';
import { fileObject, fileReferences, versionOf } from './fileReads';
import { restoredPath } from './folders';
import { fileMoveWarnings } from './moveWarnings';
import { notifyAbout } from './permissions';
import { fromUserTime } from './rows';

export const defaultLockTime = 3640 * 86_400_000;

const changesSchema = v.object({
  filename: v.optional(v.string()),
  folder_id: v.optional(idSchema),
  version: v.optional(idSchema),
  version_comment: v.optional(v.string()),
  file_mimetype: v.optional(v.pipe(v.string(), v.regex(/^[ -~]+$/))),
  last_modified: v.optional(v.number()),
  object_permissions: v.optional(permissionsSchema),
  meta: v.optional(v.record(v.string(), v.unknown())),
  content: v.nullish(v.string()),
});
const wrapperSchema = v.object({ file: v.optional(v.unknown()), notification: notificationSchema });
type Changes = v.InferOutput<typeof changesSchema>;

function changesOf(call: Call): Changes {
  return parse(changesSchema, call.body(wrapperSchema).file ?? call.data);
}

export function requireWritable({ store, user }: Call, file: FileNode): void {
  if (!mayWrite(user, file)) throw new OxError('IFO-0403');
  if (store.isLockedFor(user, file)) throw new OxError('IFO-0415');
}

export function requireDeletable({ store, user }: Call, file: FileNode): void {
  if (!mayDelete(user, file)) throw new OxError('IFO-0445');
  if (store.isLockedFor(user, file)) throw new OxError('IFO-0415');
}

export function requireCreatable({ user }: Call, folder: Folder): void {
  if (!mayCreateFiles(user, folder)) throw new OxError(isSystem(folder) ? 'IFO-1700' : 'IFO-0402');
}

export function requireRoom(
  { store }: Call,
  folder: Folder,
  bytes: number,
  newFiles: number,
): void {
  if (!store.hasRoom(folder, bytes, newFiles)) throw new OxError('FLS-0024');
}

function requireUnchanged(call: Call, file: FileNode): void {
  if (file.sequence > call.number('timestamp')) throw new OxError('IFO-1302');
}

export function requireMovable(call: Call, file: FileNode, target: Folder): void {
  requireWritable(call, file);
  if (target === file.parent) return;
  requireDeletable(call, file);
  requireCreatable(call, target);
}

function uploadOf(call: Call, changes: Changes, content: Content): Upload {
  const { file_mimetype: mimeType, version_comment: comment, last_modified: modified } = changes;
  return {
    content,
    mimeType: mimeType ?? call.upload?.mimeType,
    comment,
    meta: changes.meta,
    modified: modified && fromUserTime(call, modified),
  };
}

/** The field `content` stands for an upload. Java writes a lone surrogate as `?`. */
function takeContentField(call: Call, { content, filename }: Changes): void {
  if (content === undefined || call.upload || !call.world.is8) return;
  const bytes = Buffer.from(String(content).replace(/\p{Surrogate}/gu, '?'));
  const mimeType = 'application/octet-stream';
  call.upload = { name: filename ?? '', content: call.world.spool.store(bytes), mimeType };
}

function share(
  call: Call,
  file: FileNode,
  { object_permissions: permissions }: Changes,
): OxError[] {
  if (!permissions) return [];
  const { notification } = call.body(wrapperSchema);
  return replacePermissions(call.world, call, file, { permissions, notification });
}

function timestampOf({ world, params }: Call, file: FileNode): number | undefined {
  if (!world.is8 || params.action === 'update') return file.sequence;
  if (params.action === 'copy') return 0;
  return params.extendedResponse === 'true' ? undefined : file.sequence;
}

function saved(call: Call, file: FileNode, warnings: OxError[], action = 'none'): Envelope {
  const reply = { timestamp: timestampOf(call, file), warnings };
  if (!call.flag('extendedResponse')) {
    return { ...reply, data: fileId(file, call.browser.placeOf(file)) };
  }
  const object = fileObject(call, file);
  const isWrapped = call.params.action === 'new' && !call.world.is2017;
  return { ...reply, data: isWrapped ? { file: object, save_action: action } : object };
}

function create(call: Call, source?: FileNode): Envelope {
  const changes = changesOf(call);
  takeContentField(call, changes);
  const folder = call.browser.folder(changes.folder_id ?? source?.parent.id ?? call.text('folder'));
  const name = changes.filename ?? call.upload?.name ?? source?.name ?? '';
  const copied = source && versionOf(source, call.params.version).content;
  const content = call.upload?.content ?? copied ?? emptyContent;
  requireCreatable(call, folder);
  if (!source || !call.world.is8) checkName(name);
  const upload = uploadOf(call, changes, content);
  upload.mimeType ??= source?.current.mimeType;
  upload.comment ??= source?.current.comment;
  const [taken] = call.flag('try_add_version') ? folder.files.twins(name) : [];
  requireRoom(call, folder, content.size, taken ? 0 : 1);
  if (taken) {
    requireWritable(call, taken);
    call.store.addVersion(call, taken, upload);
    return saved(call, taken, [], 'new_version');
  }
  const file = call.store.createFile(call, folder, fileNameIn(folder, name), upload);
  return saved(call, file, share(call, file, changes), file.name === name ? 'none' : 'rename');
}

async function joined(head: Content, tail: Content): Promise<Content> {
  const whole = { md5: '', size: head.size + tail.size, pieces: [...head.pieces, ...tail.pieces] };
  const hash = createHash('md5');
  for await (const chunk of readRange(whole)) hash.update(chunk);
  return { ...whole, md5: hash.digest('hex') };
}

/** Grows the current version. */
async function append(call: Call, file: FileNode, tail: Content): Promise<Envelope> {
  const { current, sequence } = file;
  if (call.number('offset') !== current.content.size) throw new OxError('SVL-0010', 'offset');
  const content = await joined(current.content, tail);
  if (file.sequence !== sequence) throw new OxError('IFO-1302');
  call.store.amend(call, file, { content, appended: true, modified: call.world.now() });
  return saved(call, file, []);
}

function update(call: Call): Envelope | Promise<Envelope> {
  const changes = changesOf(call);
  takeContentField(call, changes);
  const { store, browser, upload, world } = call;
  const file = browser.file(call.text('id'));
  const { folder_id: targetId = file.parent.id } = changes;
  const stays = targetId === file.parent.id || targetId === browser.placeOf(file).id;
  const target = stays ? file.parent : browser.folder(targetId);
  const promoted = upload || !changes.version ? undefined : versionOf(file, changes.version);
  // The name of an uploaded part renames the file, unless the metadata has one.
  const sent = changes.filename ?? (world.is8 && upload?.name ? upload.name : undefined);
  const name = sent ?? promoted?.name ?? file.name;
  if (world.is8 ? sent !== undefined : name !== file.name) checkName(name);
  requireMovable(call, file, target);
  // Before 8, new bytes are stored whatever the timestamp.
  if (world.is8 || !upload) requireUnchanged(call, file);
  const losses = fileMoveWarnings(call, file, target);
  if (losses.length > 0 && !call.flag('ignoreWarnings')) {
    const error = new OxError('FILE_STORAGE-0045', file.name);
    return { data: undefined, timestamp: 0, error, warnings: losses };
  }
  if (upload) requireRoom(call, target, upload.content.size, 0);
  if (upload && call.optionalNumber('offset')) return append(call, file, upload.content);

  const warnings = [...losses, ...share(call, file, changes)];
  if (upload) store.addVersion(call, file, uploadOf(call, changes, upload.content));
  if (promoted) store.setVersions(call, file, file.versions, promoted);
  if (!stays || name !== file.name) store.move(call, file, target, fileNameIn(target, name, file));
  const { comment, modified, meta } = uploadOf(call, changes, emptyContent);
  if (!upload && (comment ?? modified ?? meta) !== undefined) {
    file.current.meta = meta ?? file.current.meta;
    file.current.comment = comment ?? file.current.comment;
    file.current.modified = modified ?? world.now();
    store.touch(call, file);
  }
  return saved(call, file, warnings);
}

function referencedFiles(call: Call): FileNode[] {
  return [...new Set(call.body(fileReferences).map(({ id }) => call.browser.file(id)))];
}

/** Files that are newer than the timestamp stay, and come back in `data`. */
function deleteFiles(call: Call): Envelope {
  const timestamp = call.number('timestamp');
  const files = referencedFiles(call);
  for (const file of files) requireDeletable(call, file);
  const kept = [];
  for (const file of files) {
    if (file.sequence > timestamp) kept.push({ id: fileId(file), folder: file.parent.id });
    else remove(call.world, call, file, call.flag('hardDelete'));
  }
  return { data: kept };
}

function detach(call: Call): Envelope {
  const file = call.browser.file(call.text('id'));
  const numbers = call.body(v.array(idSchema)).map(Number);
  requireUnchanged(call, file);
  requireDeletable(call, file);
  const rest = file.versions.filter(({ number }) => !numbers.includes(number));
  const current = rest.includes(file.current) ? file.current : (rest.at(-1) ?? file.current);
  current.name = file.name;
  call.store.setVersions(call, file, rest.length > 0 ? rest : [current], current);
  return { data: rest.length > 0 ? [] : [String(current.number)], timestamp: file.sequence };
}

function setLock(call: Call, duration: number | undefined): Envelope {
  const { store, user, world } = call;
  const file = call.browser.file(call.text('id'));
  if (!mayWrite(user, file)) throw new OxError('IFO-0403');
  const mayBreak = duration === undefined && file.createdBy === user.id;
  if (store.isLockedFor(user, file) && !mayBreak)
    throw new OxError(duration ? 'IFO-0415' : 'IFO-0416');
  file.current.by = user.id;
  file.lock = duration === undefined ? undefined : { by: user.id, until: world.now() + duration };
  store.touch(call, file);
  return { data: world.is8 ? true : {}, timestamp: file.sequence };
}

export const fileWriteActions: Actions = {
  new: (call) => create(call),
  copy: (call) => create(call, call.browser.file(call.text('id'))),
  update,
  delete: deleteFiles,
  detach,
  lock: (call) => setLock(call, call.optionalNumber('diff') ?? defaultLockTime),
  unlock: (call) => setLock(call, undefined),
  notify: (call) => notifyAbout(call, call.browser.file(call.text('id'))),
  move(call) {
    const target = call.browser.folder(call.text('folder'));
    const files = referencedFiles(call);
    for (const file of files) requireMovable(call, file, target);
    for (const file of files)
      call.store.move(call, file, target, fileNameIn(target, file.name, file));
    return { data: [] };
  },
  restore(call) {
    const data = referencedFiles(call)
      .filter(isInTrash)
      .map((file) => {
        // 8 answers with the id that the file had in the trash.
        const before = fileId(file);
        const target = restore(call.store, call, file);
        return {
          id: call.world.is8 ? before : fileId(file),
          path: restoredPath(call, call.browser.pathOf(target)),
        };
      });
    return { data };
  },
};
