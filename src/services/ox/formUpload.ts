import { randomUUID } from 'node:crypto';
import { isUtf8 } from 'node:buffer';
import type { CallOptions } from '../../drive/calls';
import { type Content, collect } from '../../drive/content';
import { DriveError, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { nameOf } from '../../drive/paths';
import type { StreamedBody } from '../../net';
import type { OxApi } from './api';
import { type Target, sequenceOf } from './lookup';
import type { Answer } from './replies';
import type { FileRow } from './rows';

/** What a stock server takes in one request to `files`, less some room for the form. */
export const MAX_FORM_BYTES = 10 * 1024 * 1024 - 8192;
const UNKNOWN_TYPE = 'application/octet-stream';

/** Sends a new file or version through the module `files`. */
export async function uploadForm(
  api: OxApi,
  path: string,
  content: Content,
  { folder, file }: Target,
  { signal, background }: CallOptions,
): Promise<Answer> {
  const filename = file?.filename ?? nameOf(path);
  const modified = content.modified === undefined ? undefined : Math.floor(content.modified);
  const fields = { filename, last_modified: modified, ...(!file && { folder_id: folder.id }) };
  const query = {
    plainJson: true,
    force_json_response: true,
    extendedResponse: true,
    ...(file && { id: file.id, timestamp: sequenceOf(file) }),
  };
  const request = { module: 'files', action: file ? 'update' : 'new', query, item: path };
  const form = formOf(fields, filename, typeOf(file), content);
  try {
    return await api.sendBytes(request, 'POST', form.type, form.body, { signal, background });
  } catch (error) {
    if (!file || !isDriveError(error, 'badName')) throw error;
  }
  // A form must name the file, and the server checks even an unchanged name. Text can go without one.
  const bytes = await collect(content.read(0, content.size));
  if (!isUtf8(bytes)) {
    const message = l10n.t('{0}: Under this name, the server saves only text. Rename it.', path);
    throw new DriveError('badName', message);
  }
  const body = {
    file: { content: bytes.toString(), file_mimetype: typeOf(file), last_modified: modified },
  };
  return api.send({ ...request, body }, { signal, background });
}

/** The type that the file is to keep. Without one, the server guesses it from the name. */
export function typeOf(file: FileRow | undefined): string | undefined {
  const type = /^[\w.+-]+\/[\w.+-]+/.exec(file?.file_mimetype ?? '')?.[0];
  return type === UNKNOWN_TYPE || type?.startsWith('multipart/') ? undefined : type;
}

function formOf(
  fields: object,
  name: string,
  type: string | undefined,
  content: Content,
): { type: string; body: StreamedBody } {
  const boundary = randomUUID();
  const head = Buffer.from(
    [
      `--${boundary}`,
      'Content-Disposition: form-data; name="json"',
      'Content-Type: text/plain; charset=UTF-8',
      '',
      JSON.stringify(fields),
      `--${boundary}`,
      `Content-Disposition: form-data; name="file"; filename="${name.replace(/["\\\p{Cc}]/gu, '_')}"`,
      ...(type ? [`Content-Type: ${type}`] : []),
      '\r\n',
    ].join('\r\n'),
  );
  const tail = Buffer.from(`\r\n--${boundary}--\r\n`);
  return {
    type: `multipart/form-data; boundary=${boundary}`,
    body: {
      length: head.length + content.size + tail.length,
      async *open() {
        yield head;
        yield* content.read(0, content.size);
        yield tail;
      },
    },
  };
}
