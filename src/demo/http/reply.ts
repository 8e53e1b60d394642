import { pipeline } from 'node:stream/promises';
import type { OxError } from '../errors';
import { type Content, readRange } from '../store/blobs';
import type { Envelope, Exchange, RawReply } from './call';

export function escapeHtml(text: string): string {
  return text.replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function page(status: number, title: string, html = ''): RawReply {
  const heading = escapeHtml(title);
  return {
    status,
    headers: { 'content-type': 'text/html; charset=UTF-8' },
    body: `<!DOCTYPE html>\n<html lang="en"><head><title>${heading}</title></head><body><h1>${heading}</h1>${html}</body></html>\n`,
  };
}

export function errorPage(status: number, error: OxError): RawReply {
  return page(status, `${status} - ${error.message}`);
}

export function json(value: unknown): RawReply {
  return {
    headers: { 'content-type': 'application/json; charset=UTF-8' },
    body: JSON.stringify(value),
  };
}

/** How a multipart request is answered unless it asks for plain JSON. */
export function callbackPage(action: string, value: unknown): RawReply {
  const name = `callback_${action.replace(/\W/g, '')}`;
  const argument = JSON.stringify(value).replaceAll('</', '<\\/');
  return {
    headers: { 'content-type': 'text/html; charset=UTF-8' },
    body: `<!DOCTYPE html><html><head><script>(parent["${name}"] || window.opener && window.opener["${name}"])(${argument})</script></head></html>`,
  };
}

/** The first warning is also copied to the top level, where it looks like a failure. */
export function envelopeFields({ warnings = [], error, ...fields }: Envelope): object {
  const all = warnings.map((warning) => warning.fields());
  if (all.length === 0) return fields;
  return { ...fields, ...(error?.fields() ?? all[0]), warnings: all.length === 1 ? all[0] : all };
}

export function contentBody(content: Content, start = 0, end = content.size): RawReply['body'] {
  const [first] = content.pieces;
  const isOneBuffer = content.pieces.length === 1 && Buffer.isBuffer(first);
  return isOneBuffer ? first.subarray(start, end) : readRange(content, start, end);
}

export async function send({ response, log }: Exchange, reply: RawReply): Promise<void> {
  const { status = 200, headers = {}, body } = reply;
  log.status = status;
  if (typeof body === 'string' || Buffer.isBuffer(body)) {
    log.bytesOut = Buffer.byteLength(body);
    const length = headers['transfer-encoding'] ? {} : { 'content-length': log.bytesOut };
    response.writeHead(status, { ...length, ...headers }).end(body);
    return;
  }
  response.writeHead(status, headers);
  await pipeline(async function* () {
    for await (const chunk of body) {
      log.bytesOut += chunk.length;
      yield chunk;
    }
  }, response);
}
