import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { DriveError, systemCodeOf } from '../drive/errors';
import { l10n } from '../drive/l10n';
import { isTooDense } from './density';
import type { HttpReply, HttpRequest, HttpStream } from './messages';

/** The `code` of a `protocol` error: the reply would take too much memory. */
export const TOO_LARGE = 'TOO_LARGE';

/** As text it may take twice as much, and its parsed strings as much again. */
const MAX_REPLY_BYTES = 64 * 1024 * 1024;

export async function readWhole(stream: HttpStream, request: HttpRequest): Promise<HttpReply> {
  const { maxBytes = MAX_REPLY_BYTES, label, item = label } = request;
  const body = await readUnpacked(stream, maxBytes, item);
  if (!body || isTooDense(body)) {
    const message = body
      ? l10n.t("{0}: the server's answer has too many parts to fit in memory.", item)
      : l10n.t("{0}: the server's answer is larger than {1} bytes.", item, maxBytes);
    throw new DriveError('protocol', message, { code: TOO_LARGE });
  }
  return { status: stream.status, header: (name) => stream.header(name), body };
}

/** Undefined if it is over the limit. */
async function readUnpacked(
  stream: HttpStream,
  maxBytes: number,
  item: string,
): Promise<Buffer | undefined> {
  const { head, isWhole } = await peek(stream.body, maxBytes);
  if (!isWhole) return void stream.discard();
  if (head.length === 0 || stream.header('content-encoding') !== 'gzip') return head;
  try {
    return await promisify(gunzip)(head, { maxOutputLength: maxBytes });
  } catch (error) {
    if (systemCodeOf(error) === 'ERR_BUFFER_TOO_LARGE') return undefined;
    throw new DriveError(
      'protocol',
      l10n.t("{0}: the server's answer is damaged. Try again.", item),
    );
  }
}

export interface Peeked {
  readonly head: Buffer;
  /** The stream ended within the limit, so `head` is all of it. */
  readonly isWhole: boolean;
  /** The stream from its start. */
  readonly all: AsyncIterable<Uint8Array>;
}

/** Reads until the stream ends or has given more than `limit` bytes. */
export async function peek(stream: AsyncIterable<Uint8Array>, limit: number): Promise<Peeked> {
  const iterator = stream[Symbol.asyncIterator]();
  const chunks: Uint8Array[] = [];
  let size = 0;
  while (size <= limit) {
    const next = await iterator.next();
    if (next.done) break;
    chunks.push(next.value);
    size += next.value.length;
  }
  const head = Buffer.concat(chunks);
  const isWhole = size <= limit;
  async function* all(): AsyncGenerator<Uint8Array> {
    try {
      if (head.length > 0) yield head;
      if (!isWhole) yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head, isWhole, all: all() };
}

/** For a server that ignores `Range` and sends the whole file. */
export async function* skipBytes(
  stream: AsyncIterable<Uint8Array>,
  count: number,
): AsyncGenerator<Uint8Array> {
  let left = count;
  for await (const chunk of stream) {
    if (left < chunk.length) yield chunk.subarray(left);
    left = Math.max(0, left - chunk.length);
  }
}

/** Undefined if the text is not JSON. The parser's message is dropped: it quotes the text. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
