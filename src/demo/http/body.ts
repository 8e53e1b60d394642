import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { pipeline } from 'node:stream/promises';
import { Busboy } from '@fastify/busboy';
import { OxError } from '../errors';
import { type Call, type Exchange, parseJson } from './call';

const largestText = 256 * 1024 ** 2;

/** The request body, counted into the log. */
export async function* chunksOf(
  { request, log }: Exchange,
  limit = Infinity,
): AsyncGenerator<Buffer> {
  const chunks: AsyncIterable<Buffer> = request.iterator({ destroyOnReturn: false });
  for await (const chunk of chunks) {
    log.bytesIn += chunk.length;
    if (log.bytesIn > limit) throw new OxError('UPL-0005', limit);
    yield chunk;
  }
}

export async function readText(exchange: Exchange): Promise<string> {
  const chunks = [];
  for await (const chunk of chunksOf(exchange, largestText)) chunks.push(chunk);
  const bytes = Buffer.concat(chunks);
  if (!isUtf8(bytes)) throw new OxError('SVL-0029');
  return bytes.toString();
}

/** A client that is still sending may never read an early answer. */
export async function drain(exchange: Exchange): Promise<void> {
  if (exchange.request.readableEnded) return;
  const chunks = chunksOf(exchange);
  while (!(await chunks.next()).done);
}

export function isMultipart({ request }: Exchange): boolean {
  return request.method === 'POST' && /^multipart\//i.test(request.headers['content-type'] ?? '');
}

/** Reads the field `json` and the file into the call. */
export async function readMultipart(call: Call): Promise<void> {
  const { exchange, world } = call;
  const parser = new Busboy({
    headers: { 'content-type': exchange.request.headers['content-type'] ?? '' },
    preservePath: true,
    limits: { files: 1 },
    isPartAFile: (field) => field !== 'json',
  });
  let json = '';
  let start = '';
  const fileHead = (): string => /filename=.*?\r\n\r\n/is.exec(start)?.[0] ?? '';
  let received = Promise.resolve();
  parser.on('field', (_field, value) => (json = value));
  parser.on('file', (_field, stream, name: string | undefined, _encoding, type) => {
    const hash = createHash('md5');
    parser.once('error', (error: Error) => stream.destroy(error));
    received = world.spool.receive(stream, hash).then(
      (piece) => {
        const content = { md5: hash.digest('hex'), size: piece.length, pieces: [piece] };
        // The parser calls a part without a type plain text.
        const isTyped = type !== 'text/plain' || /content-type: *text\/plain/i.test(fileHead());
        call.upload = { name: name ?? '', content, mimeType: isTyped ? type : undefined };
      },
      (error: Error) => void parser.destroy(error),
    );
  });
  await pipeline(async function* () {
    for await (const chunk of chunksOf(exchange, world.limit('maxUploadSize'))) {
      if (start.length < 4096) start += chunk.toString('latin1', 0, 4096);
      yield chunk;
    }
  }, parser);
  await received;
  if (!call.upload) throw new OxError('SVL-0002', 'file');
  const limit = world.limit('maxMultipartSize');
  if (call.upload.content.size > limit) {
    world.spool.discard(call.upload.content.pieces);
    throw new OxError('UPL-0005', limit);
  }
  call.data = parseJson(json) ?? {};
}
