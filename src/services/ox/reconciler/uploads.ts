import type { Content } from '../../../drive/content';
import type { CallOptions } from '../../../drive/calls';
import { DriveError, isDriveError } from '../../../drive/errors';
import { nameOf, parentOf, rebasePath, ROOT } from '../../../drive/paths';
import type { Action, ReconcilerContext, Upload } from '../../../drive/reconciler';
import { changed } from '../../shared/errors';
import { sleep } from '../../../net';
import type { OxApi } from '../api';
import { toDriveError } from '../errors';
import { levelsOf } from '../entries';
import { md5 } from '../md5';
import { DriveRenames } from './driveRenames';
import { FileActions } from './fileActions';
import type { Locks } from './locks';
import { fileAnswer, versionOf } from './wire';

// The bytes of a request that breaks are lost, and each request counts against the budget.
const CHUNKS_PER_FILE = 8;
const MIN_CHUNK_BYTES = 4 * 1024 ** 2;
const MAX_CHUNK_BYTES = 64 * 1024 ** 2;
/** Another client's upload needs a moment to create `/.drive`, and few rounds are left to lose. */
const RACE_MS = 100;
/** The next `syncfiles` sets these right. */
const ASK_AGAIN = [
  // A wrong offset, and a checksum that does not match.
  ...['DRV-0005', 'DRV-0009'],
  // Uploads side by side race to create the server's `/.drive`, and deadlock in its database.
  ...['FLD-0038', 'FLD-1014', 'DRV-0042'],
];

export class Uploads {
  /** By checksum: whether this batch has got the content to the server. */
  private readonly sent = new Map<string, Promise<boolean>>();

  constructor(
    private readonly api: OxApi,
    private readonly context: ReconcilerContext,
    private readonly locks: Locks,
  ) {}

  startBatch(): void {
    this.sent.clear();
  }

  /** Partial uploads are keyed by checksum, so equal content goes once; the server copies the rest. */
  send(root: string, action: Upload, content: Content, options: CallOptions): Promise<Action[]> {
    const before = this.sent.get(action.hash) ?? Promise.resolve(false);
    const result = before.then((isThere) =>
      isThere ? [] : this.transfer(root, action, content, options),
    );
    const arrived = result.then(
      (actions) => actions.every((next) => next.action !== 'error'),
      () => false,
    );
    this.sent.set(action.hash, arrived);
    return result;
  }

  private async transfer(
    root: string,
    action: Upload,
    content: Content,
    options: CallOptions,
  ): Promise<Action[]> {
    const { path, replaces } = action;
    let { whole = false } = action;
    if (replaces !== undefined && content.size > MIN_CHUNK_BYTES) {
      // The server minds a lock only after the last chunk, and then puts the parts in the trash.
      const [locked, folder] = await Promise.all([
        this.locks.find(root, [{ path, hash: versionOf(replaces).checksum }], options),
        this.api.folders.locate(rebasePath(parentOf(path), ROOT, this.context.root), options),
      ]);
      if (locked.length > 0) return locked;
      // Older servers do not say when they would take the first chunk for the whole file.
      const levels = levelsOf(folder.rights);
      whole ||= action.offset === 0 && (levels.folder < 2 || levels.write < 1);
    }
    if (!whole) return this.inChunks(root, action, content, options);
    return this.inChunks(root, { ...action, whole, offset: 0 }, verified(content, path), options);
  }

  private async inChunks(
    root: string,
    { path, hash, replaces, offset, whole }: Upload,
    content: Content,
    options: CallOptions,
  ): Promise<Action[]> {
    const { size, modified } = content;
    const { device } = this.context;
    const [folder, newName] = [parentOf(path), nameOf(path)];
    const query = {
      ...{ root, path: folder, newName, newChecksum: hash, totalLength: size, modified },
      ...(replaces !== undefined && versionOf(replaces)),
      binary: true,
      device,
    };
    const even = Math.ceil(size / CHUNKS_PER_FILE);
    const chunk = whole ? size : Math.min(Math.max(even, MIN_CHUNK_BYTES), MAX_CHUNK_BYTES);
    try {
      for (let start = Math.min(offset, size); ; start += chunk) {
        const end = Math.min(start + chunk, size);
        const request = {
          module: 'drive',
          action: 'upload',
          query: { ...query, offset: start },
          item: path,
        };
        const answer = await this.api.upload(request, content, start, end, fileAnswer, options);
        if (answer.length === 0 && end < size) continue;
        const race = answer.find(({ error }) => ASK_AGAIN.includes(error?.code ?? ''))?.error;
        if (race) throw toDriveError(race, path);
        const lists = { path: folder, client: new Map([[newName, { hash }]]), original: new Map() };
        const renames = new DriveRenames(this.api, this.context, options);
        return await new FileActions(lists, answer, device, true).translate(renames);
      }
    } catch (error) {
      if (!isDriveError(error) || !ASK_AGAIN.includes(error.code ?? '')) throw error;
      await sleep(RACE_MS, options.signal);
      throw new DriveError('conflict', error.message, { code: error.code });
    }
  }
}

/**
 * The server stores a whole upload before it checks it, and on a mismatch deletes the file, past the
 * trash. So the last bytes wait until all have matched the hash.
 */
function verified(content: Content, path: string): Content {
  return {
    ...content,
    async *read(start, end) {
      const hasher = md5.create();
      let last: Uint8Array | undefined;
      for await (const chunk of content.read(start, end)) {
        if (last) yield last;
        hasher.update((last = chunk));
      }
      if (hasher.digest() !== content.hash) throw changed(path);
      if (last) yield last;
    },
  };
}
