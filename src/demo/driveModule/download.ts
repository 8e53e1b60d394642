import { type Code, OxError, toOxError } from '../errors';
import type { Call, RawReply } from '../http/call';
import { contentBody, errorPage } from '../http/reply';
import { record } from './history';
import { View, metaName } from './view';

const statuses: Partial<Record<Code, number>> = {
  'DRV-0002': 404,
  'DRV-0003': 404,
  'DRV-0007': 404,
  'DRV-0005': 416,
  'DRV-0044': 403,
  'SVL-0002': 400,
  'SVL-0010': 400,
};

function serve(call: Call): RawReply {
  const view = new View(call);
  const [path, name, checksum] = [call.text('path'), call.text('name'), call.text('checksum')];
  const offset = call.optionalNumber('offset') ?? 0;
  const length = call.optionalNumber('length') ?? -1;
  const place = view.place(path);
  const content =
    view.hasMeta && name === metaName
      ? view.files(place).find(({ node }) => !node)?.content
      : view.file(place, name)?.current.content;
  if (content?.md5 !== checksum) throw new OxError(content ? 'DRV-0007' : 'DRV-0003', name);
  if (offset < 0 || (offset > 0 && offset >= content.size)) throw new OxError('DRV-0005');
  record(view, path, [{ action: 'download', newVersion: { name, checksum } }]);

  const isWhole = offset === 0 && length <= 0;
  const end = isWhole || length < 0 ? content.size : Math.min(offset + length, content.size);
  return {
    headers: {
      'content-type': 'application/octet-stream',
      ...(isWhole ? { 'content-length': content.size } : { 'transfer-encoding': 'chunked' }),
    },
    body: contentBody(content, offset, end),
  };
}

/** Unlike other actions, it fails with an HTTP status. */
export function download(call: Call): RawReply {
  try {
    return serve(call);
  } catch (thrown) {
    const error = toOxError(thrown);
    call.exchange.log.error = error.code;
    return errorPage(statuses[error.code] ?? 500, error);
  }
}
