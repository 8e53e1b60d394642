import * as v from 'valibot';
import { OxError } from '../errors';
import type { Actions, Call, Envelope, RawReply } from '../http/call';
import { contentBody } from '../http/reply';
import { checkName } from '../store/names';
import {
  type FileNode,
  type FileVersion,
  type Folder,
  fileId,
  isInTrash,
  isSystem,
  rootId,
} from '../store/nodes';
import { isShared, levelIn, mayShare, ownRights } from '../store/rights';
import { originText } from '../store/trash';
import { extendedPermissions, identified } from './permissions';
import { type Fields, objectOf, rowsOf, searchMatcher, sorted, toUserTime } from './rows';

/** One version of a file, in the folder where the user finds it. */
interface Document {
  file: FileNode;
  version: FileVersion;
  folder: Folder;
}

function lockedUntil({ file }: Document, call: Call): number {
  const lock = call.store.lockOf(file);
  return lock ? toUserTime(call, lock.until) : 0;
}

const fields: Fields<Document> = {
  1: ['id', ({ file, folder }) => fileId(file, folder)],
  2: ['created_by', ({ file }) => file.createdBy],
  // A lock changes the last editor, which is how a client tells whose lock it is.
  3: [
    'modified_by',
    ({ file, version }, { store }) =>
      (version === file.current ? store.lockOf(file)?.by : undefined) ?? version.by,
  ],
  4: ['creation_date', ({ version }, call) => toUserTime(call, version.created)],
  5: ['last_modified', ({ version }, call) => toUserTime(call, version.modified)],
  6: ['last_modified_utc', ({ version }) => version.modified],
  20: ['folder_id', ({ folder }) => folder.id],
  23: ['meta', ({ version }) => version.meta ?? {}],
  100: ['categories', () => undefined],
  108: ['object_permissions', ({ file }, call) => identified(call, file.permissions)],
  109: ['shareable', ({ file }, { user }) => mayShare(user, file)],
  700: ['title', ({ version }) => version.name],
  701: ['url', () => undefined],
  702: ['filename', ({ version }) => version.name],
  703: ['file_mimetype', ({ version }) => version.mimeType],
  704: ['file_size', ({ version }) => version.content.size],
  705: ['version', ({ version }) => String(version.number)],
  706: ['description', () => undefined],
  707: ['locked_until', lockedUntil],
  708: ['file_md5sum', ({ version }) => (version.appended ? null : version.content.md5)],
  709: ['version_comment', ({ version }) => version.comment],
  710: ['current_version', ({ file, version }) => version === file.current],
  711: [
    'number_of_versions',
    ({ file }, { params }) =>
      params.action === 'versions' ? 0 : file.versions.filter(({ number }) => number > 0).length,
  ],
  712: ['origin', ({ file }, call) => originText(call, file)],
  751: ['sequence_number', ({ file }) => file.sequence],
  7010: [
    'com.openexchange.share.extendedObjectPermissions',
    ({ file }, call) =>
      identified(
        call,
        extendedPermissions(call, file, (time) => toUserTime(call, time)),
      ),
  ],
};

export const fileReferences = v.array(
  v.union([
    v.pipe(
      v.string(),
      v.transform((id) => ({ id, version: undefined })),
    ),
    v.object({ id: v.string(), version: v.optional(v.union([v.string(), v.number()])) }),
  ]),
);

export function versionOf(file: FileNode, number: string | number | undefined): FileVersion {
  if (number === undefined) return file.current;
  const version = file.versions.find((candidate) => candidate.number === Number(number));
  if (!version) throw new OxError('IFO-0300');
  return version;
}

function documentOf(call: Call, file: FileNode, version = file.current): Document {
  return { file, version, folder: call.browser.placeOf(file) };
}

export function fileObject(call: Call, file: FileNode, version = file.current): object {
  return objectOf(call, fields, documentOf(call, file, version));
}

function listing(call: Call, documents: Document[], from = 0, to?: number): Envelope {
  const page = sorted(call, fields, documents).slice(from, to);
  const timestamp = documents.reduce((latest, { file }) => Math.max(latest, file.sequence), 0);
  return { data: rowsOf(call, fields, page), timestamp };
}

function documentsIn(call: Call, folder: Folder): Document[] {
  return call.browser.filesIn(folder).map((file) => ({ file, version: file.current, folder }));
}

function all(call: Call): Envelope {
  const folder = call.browser.folder(call.text('folder'));
  if (!isSystem(folder) && levelIn(ownRights(call.user, folder), 'read') === 0) {
    throw new OxError('IFO-0400');
  }
  const documents = documentsIn(call, folder);
  const limits = call.params.limit?.split(',').map(Number) ?? [];
  const reply = listing(call, documents, limits.length > 1 ? limits[0] : 0, limits.at(-1));
  return documents.length > 0 || isSystem(folder)
    ? reply
    : { ...reply, timestamp: folder.filesChanged ?? 0 };
}

function search(call: Call): Envelope {
  const { browser, params } = call;
  const matches = searchMatcher(call, call.body(v.object({ pattern: v.string() })).pattern);
  const top = browser.folder(params.folder ?? rootId);
  const isDeep = params.folder === undefined || call.flag('includeSubfolders');
  const found = (isDeep ? browser.subtree(top) : [top])
    .filter((folder) => isInTrash(folder) === isInTrash(top))
    .flatMap((folder) => documentsIn(call, folder))
    .filter(({ version: { name, comment } }) => matches(name) || (comment && matches(comment)));
  const end = call.optionalNumber('end');
  const page = listing(
    call,
    found,
    call.optionalNumber('start'),
    end === undefined ? end : end + 1,
  );
  return { ...page, timestamp: 0 };
}

function document(call: Call): RawReply {
  const file = call.browser.file(call.text('id'));
  const { content, mimeType, number } = versionOf(file, call.params.version);
  const { size } = content;
  const isDownload = call.params.delivery === 'download';
  const headers = {
    'content-type': isDownload ? 'application/octet-stream' : mimeType,
    'accept-ranges': 'bytes',
    etag: `"${fileId(file)}/${number}"`,
  };
  const range = /^bytes=(?=.*\d)(\d*)-(\d*)$/.exec(call.exchange.request.headers.range ?? '');
  if (!range)
    return { headers: { ...headers, 'content-length': size }, body: contentBody(content) };
  const [, first, last] = range;
  const start = first ? Number(first) : Math.max(size - Number(last), 0);
  const end = first && last ? Math.min(Number(last) + 1, size) : size;
  if (start >= end)
    return { status: 416, headers: { 'content-range': `bytes */${size}` }, body: '' };
  const slice = {
    'content-length': end - start,
    'content-range': `bytes ${start}-${end - 1}/${size}`,
  };
  return { status: 206, headers: { ...headers, ...slice }, body: contentBody(content, start, end) };
}

export const fileReadActions: Actions = {
  all,
  search,
  document,
  get(call) {
    const file = call.browser.file(call.text('id'));
    const version = versionOf(file, call.params.version);
    return { data: fileObject(call, file, version), timestamp: file.sequence };
  },
  list(call) {
    const files = call.body(fileReferences).map(({ id }) => call.browser.file(id));
    const documents = files.map((file) => documentOf(call, file));
    return listing(call, documents);
  },
  versions(call) {
    const file = call.browser.file(call.text('id'));
    const documents = file.versions.map((version) => documentOf(call, file, version));
    return listing(call, documents);
  },
  shares(call) {
    const documents = [...call.store.sharedFiles]
      .filter((file) => isShared(call.user, file) && mayShare(call.user, file))
      .map((file) => documentOf(call, file));
    return listing(call, documents);
  },
  checkname(call) {
    checkName(call.text('name'));
    return { data: {} };
  },
};
