import * as v from 'valibot';
import { type Content, hashOf } from '../../drive/content';
import type { CallOptions } from '../../drive/calls';
import type { ResumeNote, WriteOptions } from '../../drive/drive';
import type { Entry } from '../../drive/entry';
import { DriveError, isDriveError, failedInTransit } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { nameOf, parentOf } from '../../drive/paths';
import type { Acknowledge, Action, Memory, Tree, Trees, Upload } from '../../drive/reconciler';
import { failure } from './batch';
import type { Mirror } from './mirror';
import { type Facts, findItem, isSafeName, pathOf, type RemoteItem } from './remoteTree';
import { itemError } from './requestPool';
import { isRefusal, isStale } from './steps';
import { noteOf, parseStored } from './versions';

/** Below this size, sending the bytes is as cheap as a copy on the server. */
export const COPY_FROM_BYTES = 1024 ** 2;

const FORMAT = 1;
const PREFIX = 'upload:';
/** Longer than any service keeps an unfinished upload. */
const KEEP_MS = 14 * 24 * 60 * 60 * 1000;

/** An upload that has begun, and of whose end nothing is known. */
const AttemptSchema = v.object({
  format: v.literal(FORMAT),
  hash: v.string(),
  replaces: v.optional(v.string()),
  time: v.number(),
  resume: v.optional(v.string()),
});
type Attempt = v.InferOutput<typeof AttemptSchema>;

export class Uploads {
  private largeFiles?: Map<string, RemoteItem>;

  constructor(
    private readonly mirror: Mirror,
    private readonly memory: Memory,
  ) {}

  beginBatch(): void {
    this.largeFiles = undefined;
  }

  /**
   * Acknowledges what unfinished uploads have left on the drive. Otherwise the local file would
   * conflict with its own earlier version, or with its own placeholder.
   */
  settleLostReplies({ local, synced }: Trees): Acknowledge[] {
    const records: Acknowledge[] = [];
    const attempts: [string, string][] = [];
    for (const entry of this.memory.entries())
      if (entry[0].startsWith(PREFIX)) attempts.push(entry);
    for (const [key, text] of attempts) {
      const path = key.slice(PREFIX.length);
      const attempt = parseStored(AttemptSchema, text);
      const remote = findItem(this.mirror.root, path)?.facts;
      const isIn = (tree: Tree<unknown>): boolean => !!tree.get(parentOf(path))?.has(nameOf(path));
      const acknowledge = (hash: string, facts: Facts): void => {
        const record = { hash, remote: noteOf(facts) };
        records.push({ action: 'acknowledge', kind: 'file', path, synced: record });
      };
      const hasArrived = attempt && remote?.hash === attempt.hash;
      if (hasArrived && (isIn(local) || isIn(synced))) acknowledge(attempt.hash, remote);
      const isNewHere = isIn(local) && !isIn(synced);
      if (attempt && !hasArrived && isNewHere && isPlaceholder(remote, attempt)) {
        acknowledge(hashOf(new Uint8Array(), this.mirror.drive.hashing), remote);
        this.memory.set(key, JSON.stringify({ ...attempt, replaces: remote.revision }));
      }
      if (!attempt?.resume || hasArrived || Date.now() - attempt.time > KEEP_MS) {
        this.memory.set(key, undefined);
      }
    }
    return records;
  }

  async upload(action: Upload, content: Content, options: CallOptions): Promise<Action[]> {
    const { path } = action;
    // Its folder could not be made, and that has been reported.
    if (findItem(this.mirror.root, parentOf(path))?.facts.kind !== 'folder') return [];
    const key = PREFIX + path;
    try {
      const copies: string[] = [];
      const entry = await this.send(action, content, {
        ...options,
        resume: this.begin(key, action, content),
        onConflictCopy: (copy) => copies.push(copy),
      });
      this.memory.set(key, undefined);
      this.mirror.written(path, entry);
      const synced = { hash: content.hash, remote: noteOf(entry) };
      if (copies.length > 0) this.mirror.doubt(path);
      const notices = copies.map((copy) => raceNotice(path, copy));
      return [{ action: 'acknowledge', kind: 'file', path, synced }, ...notices];
    } catch (error) {
      if (!isDriveError(error)) throw error;
      if (isStale(error) || isRefusal(error)) this.memory.set(key, undefined);
      if (failedInTransit(error) || !isRefusal(itemError(error))) this.mirror.doubt(path);
      if (isStale(error)) return [];
      throw error;
    }
  }

  private begin(key: string, { replaces }: Upload, { hash }: Content): ResumeNote {
    const earlier = parseStored(AttemptSchema, this.memory.get(key));
    let resume =
      earlier?.hash === hash && earlier.replaces === replaces ? earlier.resume : undefined;
    const store = (): void => {
      const attempt: Attempt = { format: FORMAT, hash, replaces, time: Date.now(), resume };
      this.memory.set(key, JSON.stringify(attempt));
    };
    store();
    return {
      load: () => resume,
      save: (note) => {
        resume = note;
        store();
        return this.memory.commit();
      },
    };
  }

  private async send(action: Upload, content: Content, options: WriteOptions): Promise<Entry> {
    const { drive } = this.mirror;
    const path = this.mirror.drivePath(action.path);
    let expected = action.replaces ?? null;
    const source = expected === null ? this.sourceOf(content) : undefined;
    const copy = source && (await this.copy(source, path, options));
    if (copy) {
      if (copy.hash === content.hash) return copy;
      if (copy.hash === undefined && (await this.isStillAsKnown(source, options))) return copy;
      expected = copy.revision;
    }
    return drive.write(path, content, expected, options);
  }

  private sourceOf({ hash, size }: Content): RemoteItem | undefined {
    if (!this.mirror.drive.copy || size < COPY_FROM_BYTES) return undefined;
    this.largeFiles ??= indexLargeFiles(this.mirror.root);
    return this.largeFiles.get(hash);
  }

  private async copy(
    from: RemoteItem,
    to: string,
    options: CallOptions,
  ): Promise<Entry | undefined> {
    try {
      return await this.mirror.drive.copy?.(this.mirror.drivePathOf(from), to, options);
    } catch (error) {
      // The bytes can still be sent; whatever stands in the way of that is reported then.
      itemError(error);
      return undefined;
    }
  }

  private async isStillAsKnown(source: RemoteItem, options: CallOptions): Promise<boolean> {
    const { name, revision } = source.facts;
    const folder = this.mirror.drivePath(parentOf(pathOf(source)));
    const entries = await this.mirror.drive.list(folder, options);
    return entries.some((entry) => entry.name === name && entry.revision === revision);
  }
}

/** Some services show a new file as an empty one until all of it has come. */
function isPlaceholder(remote: Facts | undefined, { replaces }: Attempt): remote is Facts {
  return replaces === undefined && remote?.kind === 'file' && remote.size === 0;
}

function raceNotice(path: string, copy: string): Action {
  const message = l10n.t(
    'Somebody saved it at the same moment. Their version is kept as {0}.',
    nameOf(copy),
  );
  return { ...failure(path, 'file', new DriveError('conflict', message)), quarantine: false };
}

function indexLargeFiles(root: RemoteItem): Map<string, RemoteItem> {
  const files = new Map<string, RemoteItem>();
  const folders = [root];
  for (const folder of folders) {
    for (const [item, twin] of folder.children?.values() ?? []) {
      if (!item || twin || !isSafeName(item.facts.name)) continue;
      const { kind, size, hash } = item.facts;
      if (kind === 'folder') folders.push(item);
      else if (hash !== undefined && size >= COPY_FROM_BYTES) files.set(hash, { ...item });
    }
  }
  return files;
}
