import { randomUUID } from 'node:crypto';
import * as v from 'valibot';
import type { Content } from '../../drive/content';
import type { CallOptions } from '../../drive/calls';
import { DriveError, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import type { StreamedBody } from '../../net';
import { type DownloadOptions, contentOfReply } from './downloads';
import { hasCode, isMissingScope, unreadable } from './errors';
import { type Answer, type Outcome, type Schema, dataOf, outcomeOf, tryData } from './replies';
import type { Session } from './session';
import type { Query, Wire, WireOptions } from './wire';

export interface OxRequest {
  module: string;
  action: string;
  query?: Record<string, string | number | boolean | undefined>;
  /** With a body the request is a PUT, without one a GET. */
  body?: unknown;
  /** What an error names. */
  item?: string;
}

export interface OxCallOptions extends CallOptions {
  /** Sending it twice does no harm, so it is retried after a cut line. */
  readonly repeatable?: boolean;
  readonly deadlineMs?: number;
  readonly longPoll?: boolean;
}

/**
 * To a password without the scope for `folders`, App Suite 8 says that each folder is "not visible".
 * Every user may see this one, so here a refusal can mean nothing else.
 */
export const FOLDERS_PROBE: OxRequest = { module: 'folders', action: 'get', query: { id: '10' } };

const JSON_BODY = { 'content-type': 'application/json; charset=UTF-8' };
/** Web servers take 8 KB, and some count the session id and the headers in. */
const MAX_URL_LENGTH = 7000;
/** The server may copy a large file once more before it answers. */
const UPLOAD_DEADLINE_MS = 300_000;

/** The kinds of request that OX knows, each within a session that is renewed when it expires. */
export class Connection {
  /** The server does not echo changes that carry it to a listener that carries it. */
  readonly pushToken = randomUUID();
  /**
   * The password may not use the module `folders`, so `drive` stands in for it. The first refusal
   * tells; a stored flag would go stale with the next password.
   */
  isFoldersClosed = false;

  constructor(
    readonly wire: Wire,
    readonly session: Session,
    readonly apiVersion: number,
  ) {}

  async call<T>(request: OxRequest, schema: Schema<T>, options: OxCallOptions = {}): Promise<T> {
    return dataOf(await this.send(request, options), schema, itemOf(request));
  }

  /** Like `call`, for a caller that needs the reply's timestamp or warning. */
  async send(request: OxRequest, options: OxCallOptions = {}): Promise<Answer> {
    if (this.isTooLong(request)) {
      // Within `multiple`, the query travels in the body.
      const [outcome = unreadable(itemOf(request))] = await this.sendAll([request], options);
      if (outcome instanceof DriveError) throw outcome;
      return outcome;
    }
    if (request.body === undefined) return this.answer(request, { ...options, method: 'GET' });
    const body = JSON.stringify(request.body);
    return this.answer(request, { ...options, method: 'PUT', headers: JSON_BODY, body });
  }

  /** One `multiple` request. The server goes on after an error, and may run calls side by side. */
  async batch<T>(
    requests: readonly OxRequest[],
    schema: Schema<T>,
    options: OxCallOptions = {},
  ): Promise<(T | DriveError)[]> {
    const outcomes = await this.sendAll(requests, options);
    return requests.map((request, index) => tryData(outcomes[index], schema, itemOf(request)));
  }

  /** Like `batch`, for calls whose replies differ in shape. */
  async sendAll(requests: readonly OxRequest[], options: OxCallOptions = {}): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    let open = [...requests.entries()];
    if (open.length === 0) return outcomes;
    return this.session.use(async (session) => {
      const replies = await this.multiple(
        open.map(([, request]) => request),
        session,
        options,
      );
      // The session can expire halfway: only the calls that it stopped are sent again.
      let expired: DriveError | undefined;
      open = open.filter(([index, request], position) => {
        const outcome = this.outcomeOf(replies[position], request);
        outcomes[index] = outcome;
        if (!isDriveError(outcome, 'signedOut')) return false;
        expired = outcome;
        return true;
      });
      if (expired) throw expired;
      return outcomes;
    }, options.signal);
  }

  async download(
    request: OxRequest,
    options: DownloadOptions = {},
  ): Promise<AsyncIterable<Uint8Array>> {
    const { signal, background, from } = options;
    const checksum = request.query?.checksum;
    const hash = options.hash ?? (typeof checksum === 'string' ? checksum : undefined);
    const label = labelOf(request);
    const item = itemOf(request);
    // With this `Accept`, `files` gives its errors with their codes, and not as a page.
    const headers = { accept: 'application/json, */*', ...(from && { range: `bytes=${from}-` }) };

    return this.session.use(async (session) => {
      const url = this.wire.urlOf(request.module, { ...this.queryOf(request), session });
      const get = { method: 'GET', repeatable: true, signal, background };
      const reply = await this.wire.http.stream({ ...get, url, label, item, headers });
      try {
        return await contentOfReply(this.wire, reply, label, item, { hash, from });
      } catch (error) {
        if (!hasCode(error, 'HTTP-403')) throw this.blameLength(error, request);
        // An expired session and a missing permission look alike here, but not in a JSON call.
        const check = { ...get, label: 'session check' };
        const json = await this.wire.json('config/folder/infostore', { session }, check);
        const outcome = outcomeOf(json, check.label);
        throw isDriveError(outcome, 'signedOut') ? outcome : error;
      }
    }, signal);
  }

  /** Sends the bytes from `start` up to, not including, `end` as the raw body of a PUT. */
  async upload<T>(
    request: OxRequest,
    content: Content,
    start: number,
    end: number,
    schema: Schema<T>,
    options: OxCallOptions = {},
  ): Promise<T> {
    const body = content.bytes?.subarray(start, end) ?? {
      length: end - start,
      open: () => content.read(start, end),
    };
    const answer = await this.sendBytes(request, 'PUT', 'application/octet-stream', body, options);
    return dataOf(answer, schema, itemOf(request));
  }

  sendBytes(
    request: OxRequest,
    method: string,
    type: string,
    body: Uint8Array | StreamedBody,
    options: OxCallOptions,
  ): Promise<Answer> {
    const headers = { 'content-type': type };
    return this.answer(request, {
      deadlineMs: UPLOAD_DEADLINE_MS,
      ...options,
      method,
      headers,
      body,
    }).catch((error: unknown) => {
      throw this.blameLength(error, request);
    });
  }

  private async answer(request: OxRequest, options: Omit<WireOptions, 'label'>): Promise<Answer> {
    const label = labelOf(request);
    const outcome = await this.session.use(async (session) => {
      const query = { ...this.queryOf(request), session };
      const json = await this.wire.json(request.module, query, {
        ...options,
        label,
        item: request.item,
      });
      const outcome = this.outcomeOf(json, request);
      if (isDriveError(outcome, 'signedOut')) throw outcome;
      return outcome;
    }, options.signal);
    if (outcome instanceof DriveError) throw outcome;
    return outcome;
  }

  private async multiple(
    requests: readonly OxRequest[],
    session: string,
    options: OxCallOptions,
  ): Promise<unknown[]> {
    const label = `multiple, ${requests.length} calls (${[...new Set(requests.map(labelOf))].join(', ')})`;
    const item = requests.find((request) => request.item)?.item ?? l10n.t('The drive');
    const body = JSON.stringify(
      requests.map((request) => ({
        module: request.module,
        ...this.queryOf(request),
        data: request.body,
      })),
    );
    const put = { ...options, method: 'PUT', headers: JSON_BODY, label, item, body };
    const json = await this.wire.json('multiple', { session, continue: true }, put);
    if (v.is(v.array(v.unknown()), json) && json.length === requests.length) return json;
    const outcome = outcomeOf(json, label, item);
    throw outcome instanceof DriveError ? outcome : unreadable(item);
  }

  private isTooLong(request: OxRequest): boolean {
    return this.wire.urlOf(request.module, this.queryOf(request)).length > MAX_URL_LENGTH;
  }

  /** A web server refuses a long address with a bare status. */
  private blameLength(error: unknown, request: OxRequest): unknown {
    const isRefused = hasCode(error, 'HTTP-400', 'HTTP-414', 'HTTP-431');
    if (!isRefused || !this.isTooLong(request)) return error;
    return new DriveError(
      'badName',
      l10n.t('{0}: The path is too long for the server. Shorten a name in it.', itemOf(request)),
      { code: 'HTTP-414' },
    );
  }

  private outcomeOf(json: unknown, request: OxRequest): Outcome {
    const outcome = outcomeOf(json, labelOf(request), request.item);
    const isClosed =
      request === FOLDERS_PROBE ? isDriveError(outcome, 'denied') : isMissingScope(outcome);
    if (isClosed && request.module === 'folders' && this.apiVersion > 0)
      this.isFoldersClosed = true;
    return outcome;
  }

  private queryOf({ module, action, query }: OxRequest): Query {
    // Without the zone, the server shifts times by the user's offset.
    if (module !== 'drive') return { action, timezone: 'UTC', ...query };
    const { apiVersion, pushToken } = this;
    return { action, apiVersion, driveMeta: false, pushToken, ...query };
  }
}

function labelOf({ module, action }: OxRequest): string {
  return `${module} ${action}`.trim();
}

function itemOf(request: OxRequest): string {
  return request.item ?? labelOf(request);
}
