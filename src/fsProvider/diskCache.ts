import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import path from 'node:path';
import * as v from 'valibot';
import type { Entry } from '../drive/entry';
import { messageOf } from '../drive/errors';
import { nameKey } from '../drive/names';
import type { Log } from '../drive/service';
import type { DriveItem } from './uris';

export interface FileContent {
  /** The version that the bytes belong to. */
  readonly entry: Entry;
  readonly bytes: Uint8Array;
}

const VERSION = 1;
const NEWLINE = 0x0a;
/** Trimming goes below the limit, so that it is not due again at the next write. */
const TRIM_TO = 0.8;

const StoredEntry = v.object({
  name: v.string(),
  label: v.optional(v.string()),
  kind: v.picklist(['file', 'folder']),
  size: v.number(),
  modified: v.number(),
  revision: v.string(),
  hash: v.optional(v.string()),
  id: v.optional(v.string()),
  rights: v.object({ write: v.boolean(), remove: v.boolean(), share: v.boolean() }),
  shared: v.optional(v.boolean()),
  lock: v.optional(
    v.object({ mine: v.boolean(), by: v.optional(v.string()), until: v.optional(v.number()) }),
  ),
});

const Header = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ version: v.literal(VERSION), entries: v.array(StoredEntry), sha256: v.string() }),
);

type Kind = 'listing' | 'content';

export function sha256(data: Uint8Array | string): string {
  return createHash('sha256').update(data).digest('hex');
}

/**
 * The last seen listings and contents, least recently used out first. Windows share it without a
 * lock: a record is replaced in one step, and one that is damaged counts as missing. It never fails.
 */
export class DiskCache {
  private used?: number;
  private writes = Promise.resolve();
  /** Records that are queued for writing, by file. */
  private readonly unwritten = new Map<string, { entries: readonly Entry[]; bytes: Uint8Array }>();

  constructor(
    private readonly folder: string,
    private readonly limit: () => number,
    private readonly log: Log,
  ) {}

  async listing(folder: DriveItem): Promise<readonly Entry[] | undefined> {
    return (await this.load('listing', folder))?.entries;
  }

  async content(file: DriveItem): Promise<FileContent | undefined> {
    const record = await this.load('content', file);
    return record?.entries[0] && { entry: record.entries[0], bytes: record.bytes };
  }

  putListing(folder: DriveItem, entries: readonly Entry[]): void {
    this.store('listing', folder, entries, new Uint8Array());
  }

  putContent(file: DriveItem, { entry, bytes }: FileContent): void {
    this.store('content', file, [entry], bytes);
  }

  forget(item: DriveItem): void {
    for (const file of [this.fileOf('listing', item), this.fileOf('content', item)]) {
      this.unwritten.delete(file);
      void this.enqueue(() => rm(file, { force: true }));
    }
  }

  removeAccount(account: string): Promise<void> {
    const folder = this.folderOf(account);
    for (const file of this.unwritten.keys()) {
      if (path.dirname(file) === folder) this.unwritten.delete(file);
    }
    return this.enqueue(() => rm(folder, { recursive: true, force: true }));
  }

  /** Brings the cache within its limit, once all that is queued has been written. */
  trim(): Promise<void> {
    return this.enqueue(() => this.evict());
  }

  private folderOf(account: string): string {
    // The id comes from a URI, so it could be `..`.
    return path.join(this.folder, sha256(account).slice(0, 16));
  }

  private fileOf(kind: Kind, item: DriveItem): string {
    const name = `${sha256(nameKey(item.path)).slice(0, 32)}.${kind}`;
    return path.join(this.folderOf(item.account), name);
  }

  private async load(
    kind: Kind,
    item: DriveItem,
  ): Promise<{ entries: readonly Entry[]; bytes: Uint8Array } | undefined> {
    const file = this.fileOf(kind, item);
    const queued = this.unwritten.get(file);
    if (queued) return queued;
    const data = await readFile(file).catch(() => undefined);
    const end = data?.indexOf(NEWLINE) ?? -1;
    if (!data || end < 0) return undefined;
    const header = v.safeParse(Header, data.toString('utf8', 0, end));
    const bytes = data.subarray(end + 1);
    if (!header.success || header.output.sha256 !== sha256(bytes)) return undefined;
    await utimes(file, new Date(), new Date()).catch(() => undefined);
    return { entries: header.output.entries, bytes };
  }

  private store(kind: Kind, item: DriveItem, entries: readonly Entry[], bytes: Uint8Array): void {
    if (bytes.length >= this.limit() * TRIM_TO) return this.forget(item);
    const file = this.fileOf(kind, item);
    const record = { entries, bytes };
    this.unwritten.set(file, record);
    void this.enqueue(async () => {
      if (this.unwritten.get(file) !== record) return;
      const header = `${JSON.stringify({ version: VERSION, entries, sha256: sha256(bytes) })}\n`;
      const partial = `${file}.${randomUUID()}`;
      try {
        await mkdir(path.dirname(file), { recursive: true, mode: 0o700 });
        await writeFile(partial, [header, bytes], { mode: 0o600 });
        await rename(partial, file);
      } finally {
        if (this.unwritten.get(file) === record) this.unwritten.delete(file);
      }
      if (this.used !== undefined) this.used += Buffer.byteLength(header) + bytes.length;
      if (this.used === undefined || this.used > this.limit()) await this.evict();
    });
  }

  private enqueue(task: () => Promise<void>): Promise<void> {
    this.writes = this.writes
      .then(task)
      .catch((error: unknown) => this.log.warn(`The cache cannot be written: ${messageOf(error)}`));
    return this.writes;
  }

  private async evict(): Promise<void> {
    const names = await readdir(this.folder, { recursive: true }).catch(() => []);
    const records = [];
    for (const name of names) {
      const file = path.join(this.folder, name);
      const stats = await stat(file).catch(() => undefined);
      if (stats?.isFile()) records.push({ file, size: stats.size, used: stats.mtimeMs });
    }
    this.used = records.reduce((sum, { size }) => sum + size, 0);
    if (this.used <= this.limit()) return;
    for (const { file, size } of records.sort((a, b) => a.used - b.used)) {
      if (this.used <= this.limit() * TRIM_TO) break;
      await rm(file, { force: true });
      this.used -= size;
    }
  }
}
