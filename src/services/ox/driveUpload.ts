import * as v from 'valibot';
import type { CallOptions } from '../../drive/calls';
import type { Content } from '../../drive/content';
import { affectsWholeAccount, isDriveError } from '../../drive/errors';
import { ROOT, nameOf, parentOf } from '../../drive/paths';
import { changed } from '../shared/errors';
import type { OxApi } from './api';
import { type DriveAction, type DriveAddress, actionsOf } from './driveCalls';
import { describeFolder, isAddressable } from './driveCalls';
import { lockOf } from './entries';
import { hasCode, toDriveError, unreadable } from './errors';
import { splitPlace } from './folderCalls';
import { typeOf } from './formUpload';
import { type Target, discardCopy, fileCall, filesCall } from './lookup';
import { idSchema } from './replies';
import { type FileRow, fileSchema, files } from './rows';

/** A part of an earlier upload is in the way, or two uploads have raced to make the folder for parts. */
const TRY_AGAIN = ['DRV-0005', 'DRV-0042', 'FLD-0038', 'FLD-1014'];
const ATTEMPTS = 3;
/** Leaves room in the address for two names. */
const MAX_PATH_BYTES = 2000;

const checksumsSchema = v.array(v.tuple([v.string(), v.string()]));

/**
 * Sends a new file or version through the module `drive`, which has no limit on size. It takes one
 * request, because for a reviewer each chunk would become the file's content.
 */
export async function uploadThroughDrive(
  api: OxApi,
  path: string,
  content: Content,
  target: Target,
  options: CallOptions,
): Promise<FileRow> {
  const { folder, file } = target;
  // The server would find out only after the last byte.
  if (file && lockOf(file, api.profile.userId)?.mine === false) {
    throw toDriveError({ code: 'IFO-0415' }, path);
  }
  const address = addressOf(api, path, folder.id);
  const actions = await send(api, address, content, file, options);
  const stored = actions.find(({ action }) => action === 'acknowledge' || action === 'edit');
  if (!stored) throw unreadable(path);
  const reading = { ...options, repeatable: true };
  if (file && stored.action === 'acknowledge') {
    return api.call(fileCall(file.id, path), fileSchema, reading);
  }
  // A stale save, or one whose name was taken meanwhile, is stored under another name.
  const rows = await api.call(filesCall(folder.id, path), files.rows, reading);
  const row = rows.find(({ filename }) => filename === stored.newVersion?.name);
  if (row && stored.action === 'acknowledge') return row;
  if (row && holdsOurs(row, content)) await discardCopy(api, row, path);
  throw changed(path);
}

/** The server keeps parts in a folder `.drive` below the root, so the home folder is the tidier root. */
function addressOf(api: OxApi, item: string, folderId: string): DriveAddress {
  const { homeId } = api.profile;
  const path = api.folders.realPath(parentOf(item));
  const isOwn = splitPlace(path, api.profile).top === homeId;
  return isOwn && isAddressable(path) && encodeURIComponent(path).length < MAX_PATH_BYTES
    ? { root: homeId, path, item }
    : { root: folderId, path: ROOT, item };
}

async function send(
  api: OxApi,
  address: DriveAddress,
  content: Content,
  file: FileRow | undefined,
  { signal, background }: CallOptions,
): Promise<DriveAction[]> {
  const { item, ...place } = address;
  const options = { signal, background };
  const query = {
    ...place,
    ...(file && { name: file.filename, checksum: await checksumOf(api, address, file, options) }),
    newName: file?.filename ?? nameOf(item),
    newChecksum: content.hash,
    totalLength: content.size,
    contentType: typeOf(file),
    modified: content.modified === undefined ? undefined : Math.floor(content.modified),
    binary: true,
  };
  const request = { module: 'drive', action: 'upload', query, item };
  for (let attempt = 1; ; attempt++) {
    try {
      const data = await api.upload(request, content, 0, content.size, v.unknown(), options);
      return actionsOf({ data }, item);
    } catch (error) {
      if (!isDriveError(error) || error.kind === 'offline' || error.kind === 'signedOut')
        throw error;
      await discardPart(api, address, content.hash);
      if (!hasCode(error, ...TRY_AGAIN) || attempt === ATTEMPTS) throw error;
    }
  }
}

/** `files` has no MD5 for some files that were uploaded in chunks. */
async function checksumOf(
  api: OxApi,
  { item, ...place }: DriveAddress,
  file: FileRow,
  options: CallOptions,
): Promise<string> {
  if (file.file_md5sum) return file.file_md5sum;
  const query = { ...place, columns: '702,708' };
  const request = { module: 'drive', action: 'fileMetadata', query, item };
  const rows = await api.reads.one(request, checksumsSchema, options);
  const checksum = rows.find(([name]) => name === file.filename)?.[1];
  // The checksum must be that of the version which the caller expects to replace.
  const now = await api.reads.one(fileCall(file.id, item), fileSchema, options);
  if (!checksum || now.version !== file.version) throw changed(item);
  return checksum;
}

function holdsOurs(row: FileRow, content: Content): boolean {
  return row.file_size === content.size && (row.file_md5sum ?? content.hash) === content.hash;
}

/** A refused upload stays on the server for a day, takes up quota, and blocks the next of its content. */
async function discardPart(api: OxApi, { root, item }: DriveAddress, hash: string): Promise<void> {
  try {
    const parts = { root, path: '/.drive', item };
    const { id } = await describeFolder(api, parts, v.object({ id: idSchema }));
    const rows = await api.reads.one(filesCall(id, item), files.rows);
    const part = rows.find(({ filename }) => filename === `.${hash}.drivepart`);
    if (part) await discardCopy(api, part, item);
  } catch (error) {
    if (!isDriveError(error) || affectsWholeAccount(error)) throw error;
  }
}
