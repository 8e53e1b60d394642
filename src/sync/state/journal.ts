import { createHash } from 'node:crypto';
import type { Disk } from '../disk/disk';
import { pace } from '../../drive/pace';
import { JOURNAL_FILE, STATE_FOLDER } from './layout';

// One record a line: a digest, a space, JSON. A crash can tear only the last line.

const DIGEST_LENGTH = 12;
const NEWLINE = 10;
const PRIVATE = 0o600;

export class DamagedState extends Error {}

/** Yields each record, and returns whether the file ends where a record does. */
export async function readJournal(disk: Disk, take: (record: unknown) => void): Promise<boolean> {
  let pending: Uint8Array[] = [];
  for await (let chunk of disk.read(JOURNAL_FILE)) {
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE)) {
      take(decode(Buffer.concat([...pending, chunk.subarray(0, end)])));
      pending = [];
      chunk = chunk.subarray(end + 1);
      await pace();
    }
    if (chunk.length > 0) pending.push(chunk);
  }
  return pending.length === 0;
}

export async function appendToJournal(disk: Disk, record: unknown): Promise<void> {
  await disk.write(JOURNAL_FILE, [encode(record)], { append: true });
}

export async function rewriteJournal(disk: Disk, records: Iterable<unknown>): Promise<void> {
  function* lines(): Generator<Buffer> {
    for (const record of records) yield encode(record);
  }
  const next = `${JOURNAL_FILE}.new`;
  const written = await disk.write(next, lines(), { mode: PRIVATE });
  // Root in a container must not shut the folder's owner out.
  const folder = await disk.stat(STATE_FOLDER);
  if (folder && folder.owner !== written.owner) {
    await disk.setAccess(next, { ...folder, mode: PRIVATE });
  }
  await disk.move(next, JOURNAL_FILE);
  await disk.flushFolder(STATE_FOLDER);
}

function encode(record: unknown): Buffer {
  const json = JSON.stringify(record);
  return Buffer.from(`${digestOf(json)} ${json}\n`);
}

function decode(line: Buffer): unknown {
  const json = line.subarray(DIGEST_LENGTH + 1);
  if (line.toString('latin1', 0, DIGEST_LENGTH) !== digestOf(json)) throw new DamagedState();
  try {
    return JSON.parse(json.toString());
  } catch {
    throw new DamagedState();
  }
}

function digestOf(json: string | Buffer): string {
  return createHash('sha256').update(json).digest('hex').slice(0, DIGEST_LENGTH);
}
