import * as v from 'valibot';
import type { Content } from '../../drive/content';
import type { CallOptions } from '../../drive/calls';
import type { Entry } from '../../drive/entry';
import { DriveError, TIMEOUT, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { nameKey } from '../../drive/names';
import { nameOf, parentOf } from '../../drive/paths';
import { CUT } from '../../net';
import { changed } from '../shared/errors';
import type { OxApi } from './api';
import { uploadThroughDrive } from './driveUpload';
import { fileEntry, lockOf, parseRevision, revisionOf } from './entries';
import { hasCode, toDriveError } from './errors';
import { checkNotPlace } from './folderCalls';
import { MAX_FORM_BYTES, uploadForm } from './formUpload';
import { type Target, discardCopy, fileCall, itemIn, listFolder, occupantOf } from './lookup';
import { md5 } from './md5';
import { checkName, oxNames } from './names';
import { yieldIfOvertaken } from './overtaking';
import { read } from './reading';
import { type Answer, dataOf, idSchema, optionalData } from './replies';
import { type FileRow, fileSchema } from './rows';

/** Sharing or locking between our look and our write fails the write, but is no conflict. */
export const ATTEMPTS = 3;
const TOO_LARGE = ['UPL-0005', 'UPL-0014', 'HTTP-413'];

const savedSchema = v.union([
  idSchema,
  v.pipe(
    v.object({ file: fileSchema }),
    v.transform(({ file }) => file),
  ),
  fileSchema,
]);

/** Saves after a look at what is there. */
export class Saver {
  /** Path to the hash of a write that got no answer, and may have been carried out. */
  private readonly unanswered = new Map<string, string>();

  constructor(private readonly api: OxApi) {}

  async write(
    path: string,
    content: Content,
    expected: string | null,
    options: CallOptions = {},
  ): Promise<Entry> {
    checkNotPlace(path);
    if (expected === null) checkName(path, 'file');
    const { folder, file } = await this.save(path, content, expected, options);
    this.unanswered.delete(path);
    this.api.announce([parentOf(path)]);
    return fileEntry(file, folder, this.api.profile.userId);
  }

  private async save(
    path: string,
    content: Content,
    expected: string | null,
    options: CallOptions,
  ): Promise<Required<Target>> {
    for (let attempt = 1; ; attempt++) {
      const { folder, file } = await this.look(path, expected, options);
      if ((file ? revisionOf(file) : null) !== expected) {
        const mayBeOurs = file && this.unanswered.get(path) === content.hash;
        if (mayBeOurs && (await this.holds(path, file, content, options))) return { folder, file };
        throw changed(path);
      }
      try {
        return { folder, file: await this.send(path, content, { folder, file }, options) };
      } catch (error) {
        const isRefusal =
          isDriveError(error) && error.kind !== 'offline' && error.kind !== 'protocol';
        if (!isRefusal) this.unanswered.set(path, content.hash);
        if (isDriveError(error, 'exists', 'notFound')) throw changed(path);
        if (hasCode(error, 'IFO-1302') && attempt < ATTEMPTS) continue;
        if (!hasCode(error, CUT) && !hasCode(error, TIMEOUT)) throw error;
        // Sending it again could make a duplicate, because the first may still be at work.
        const now = await this.look(path, null, options);
        const isNew = now.file && revisionOf(now.file) !== expected;
        // The server can hang up on a large body that it has refused already.
        if (now.file && !isNew && lockOf(now.file, this.api.profile.userId)?.mine === false)
          throw toDriveError({ code: 'IFO-0415' }, path);
        if (!isNew || !(await this.holds(path, now.file, content, options))) throw error;
        return { folder: now.folder, file: now.file };
      }
    }
  }

  /** What is at the path now. A known file is asked for alone, since its folder may be huge. */
  private async look(path: string, expected: string | null, options: CallOptions): Promise<Target> {
    const id = expected === null ? undefined : parseRevision(expected)?.id;
    if (id !== undefined) {
      const folder = await this.api.folders.locate(parentOf(path), options, () => [
        fileCall(id, path),
      ]);
      const [outcome] = folder.outcomes;
      const file = optionalData(outcome, fileSchema);
      if (
        file?.folder_id === folder.id &&
        file.filename === nameOf(path) &&
        !isDriveError(outcome)
      ) {
        return {
          folder,
          file: { ...file, sequence_number: file.sequence_number ?? outcome?.timestamp },
        };
      }
    }
    const listing = await listFolder(this.api, parentOf(path), options);
    const item = itemIn(listing, nameOf(path));
    if (item?.kind === 'folder')
      throw new DriveError('conflict', l10n.t('{0}: A folder has this name.', path));
    if (!item && occupantOf(listing, nameOf(path))) throw toDriveError({ code: 'DRV-0025' }, path);
    return { folder: listing.folder, file: item?.file };
  }

  private async send(
    path: string,
    content: Content,
    target: Target,
    options: CallOptions,
  ): Promise<FileRow> {
    const { file } = target;
    const saved = await this.upload(path, content, target, options);
    if (!file && nameKey(saved.filename) !== nameKey(nameOf(path))) {
      await discardCopy(this.api, saved, path);
      throw changed(path);
    }
    // The answer shows the file as it is now, which may already be someone else's version.
    if (saved.file_size !== content.size || (saved.file_md5sum ?? content.hash) !== content.hash) {
      throw changed(path);
    }
    if (file) await yieldIfOvertaken(this.api, file, saved, path);
    // A file that is shared by itself has a second id below folder 10, and must keep the listed one.
    return file ? { ...saved, id: file.id, listedAs: file.listedAs } : saved;
  }

  /** `files` refuses a stale save, where `drive` stores a copy. So `drive` gets only what is too large. */
  private async upload(
    path: string,
    content: Content,
    target: Target,
    options: CallOptions,
  ): Promise<FileRow> {
    const { api } = this;
    const name = target.file?.filename ?? nameOf(path);
    const hasDrive = api.apiVersion > 0 && !oxNames.problem(name, 'file');
    if (!hasDrive || content.size <= MAX_FORM_BYTES) {
      try {
        const answer = await uploadForm(api, path, content, target, options);
        return await savedFile(api, answer, path, options);
      } catch (error) {
        if (!hasDrive || !hasCode(error, ...TOO_LARGE)) throw error;
      }
    }
    return uploadThroughDrive(api, path, content, target, options);
  }

  private async holds(
    path: string,
    file: FileRow,
    content: Content,
    options: CallOptions,
  ): Promise<boolean> {
    if (file.file_size !== content.size) return false;
    if (file.file_md5sum) return file.file_md5sum === content.hash;
    const hasher = md5.create();
    const stream = await read(this.api, path, { ...options, revision: revisionOf(file) });
    for await (const chunk of stream) hasher.update(chunk);
    return hasher.digest() === content.hash;
  }
}

/** The file that a write has answered with. Older servers give only its id. */
export async function savedFile(
  api: OxApi,
  answer: Answer,
  path: string,
  options?: CallOptions,
): Promise<FileRow> {
  const saved = dataOf(answer, savedSchema, path);
  if (typeof saved !== 'string') return saved;
  return api.call(fileCall(saved, path), fileSchema, { ...options, repeatable: true });
}
