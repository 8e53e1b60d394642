import * as v from 'valibot';
import { l10n } from '../../drive/l10n';
import { version } from '../../../package.json';
import type { CallOptions } from '../../drive/calls';
import { DriveError, isDriveError } from '../../drive/errors';
import { Paging } from '../../drive/paging';
import type { HttpClient, HttpReply, HttpRequest, HttpStream } from '../../net';
import { isHtml, isRedirect, peek, sleep, unlessAborted } from '../../net';
import type { Schema } from '../shared/schemas';
import { isSafeAddress } from '../shared/address';
import { graphErrorOf, refusalOf, unreadable } from './errors';
import { dataOf, idSchema, pageSchemaOf } from './replies';
import type { Session } from './session';

const API = '/v1.0';
/** Microsoft throttles sooner what does not name itself in this form. */
const USER_AGENT = `ISV|oxdrive|oxdrive/${version}`;
/** The HTTP client itself repeats after 502, 503 and 504. */
const PASSING_FAULTS = [408, 500, 509];
const BACKOFF_MS = [500, 2000];
const MAX_ERROR_BYTES = 64 * 1024;

export interface GraphRequest extends Partial<Pick<HttpRequest, 'method' | 'headers' | 'body'>> {
  /** Below the API's root, or whole if it is pre-signed. */
  readonly url: string;
  readonly label: string;
  /** What an error is about. */
  readonly item: string;
  readonly json?: unknown;
}

/** Requests to Graph, which carry the bearer, and to its pre-signed addresses, which never do. */
export class Connection {
  constructor(
    readonly origin: string,
    readonly http: HttpClient,
    readonly session: Session,
  ) {}

  async call<T>(request: GraphRequest, schema: Schema<T>, options?: CallOptions): Promise<T> {
    return dataOf(await this.answerTo(request, options), schema, request.item);
  }

  /** The elements of all pages. */
  async all<T>(request: GraphRequest, element: Schema<T>, options?: CallOptions): Promise<T[]> {
    return (await this.pages(request, element, options)).flat();
  }

  async pages<T>(request: GraphRequest, element: Schema<T>, options?: CallOptions): Promise<T[][]> {
    const schema = pageSchemaOf(element);
    const pages: T[][] = [];
    const paging = new Paging(request.item);
    const visited = new Set<string>();
    for (let { url } = request; !visited.has(url);) {
      visited.add(url);
      const page = await this.call({ ...request, url }, schema, options);
      pages.push(page.value);
      if (page['@odata.nextLink'] === undefined) return pages;
      paging.add(page.value);
      url = this.relative(page['@odata.nextLink'], request.item);
    }
    throw unreadable(request.item, 'nextLink');
  }

  /** For a change whose answer is not needed. A 200 alone may be a proxy's, and proves nothing. */
  async send(request: GraphRequest, options?: CallOptions): Promise<void> {
    const reply = await this.answerTo(request, options);
    if (reply.status !== 204) dataOf(reply, v.object({ id: idSchema }), request.item);
  }

  /** The pre-signed address that Graph redirects to. */
  async locationOf(request: GraphRequest, options?: CallOptions): Promise<string> {
    const location = (await this.exchange(request, options)).header('location');
    if (location === undefined) throw unreadable(request.item, 'Location');
    return location;
  }

  /** A next or delta link as a `GraphRequest.url`. The bearer follows it, so it must be Graph's. */
  relative(link: string, item: string): string {
    const url = URL.canParse(link) ? new URL(link) : undefined;
    if (url?.origin === this.origin && url.pathname.startsWith(`${API}/`)) {
      return url.pathname.slice(API.length) + url.search;
    }
    throw new DriveError(
      'protocol',
      l10n.t("{0}: OneDrive's list leads on to another server.", item),
    );
  }

  async sendPresigned(request: GraphRequest, options?: CallOptions): Promise<HttpReply> {
    const reply = await this.http.send(this.presigned(request, options));
    if (reply.status >= 400) throw refusalOf(reply, request.item);
    return reply;
  }

  async streamPresigned(request: GraphRequest, options?: CallOptions): Promise<HttpStream> {
    const reply = await this.http.stream(this.presigned(request, options));
    if (reply.status < 400) return reply;
    const { head } = await peek(reply.body, MAX_ERROR_BYTES);
    reply.discard();
    throw refusalOf({ ...reply, body: head }, request.item);
  }

  /** Waits before another attempt. False if there have been enough. */
  async backOff(attempt: number, options?: CallOptions): Promise<boolean> {
    const delay = BACKOFF_MS[attempt];
    if (delay !== undefined) await sleep(delay * this.http.timeScale, options?.signal);
    return delay !== undefined;
  }

  private async answerTo(request: GraphRequest, options?: CallOptions): Promise<HttpReply> {
    const reply = await this.exchange(request, options);
    if (isRedirect(reply)) throw this.http.intercepted();
    return reply;
  }

  private presigned(request: GraphRequest, options?: CallOptions): HttpRequest {
    if (isSafeAddress(request.url, this.origin)) {
      return { ...httpRequestOf(request, options), metered: true };
    }
    const message = l10n.t(
      '{0}: OneDrive named a transfer address that is not encrypted.',
      request.item,
    );
    throw new DriveError('protocol', message);
  }

  private async exchange(request: GraphRequest, options?: CallOptions): Promise<HttpReply> {
    const plain = { ...httpRequestOf(request, options), url: this.origin + API + request.url };
    try {
      let reply = await this.authorized(plain);
      if (reply.status === 401) reply = await this.authorized(plain);
      for (let attempt = 0; plain.repeatable && PASSING_FAULTS.includes(reply.status); attempt++) {
        if (!(await this.backOff(attempt, options))) break;
        reply = await this.authorized(plain);
      }
      return this.checked(reply, request.item);
    } catch (error) {
      if (isDriveError(error, 'signedOut')) this.http.report('signedOut');
      throw error;
    }
  }

  private async authorized(request: HttpRequest): Promise<HttpReply> {
    request.signal?.throwIfAborted();
    const token = await unlessAborted(this.session.token(), request.signal);
    const headers = { ...request.headers, authorization: `Bearer ${token}` };
    const reply = await this.http.send({ ...request, headers });
    if (reply.status === 401) this.session.discard(token);
    return reply;
  }

  private checked(reply: HttpReply, item: string): HttpReply {
    const { status } = reply;
    if (isRedirect(reply)) return reply;
    if (status < 500 && isHtml(reply) && reply.body.length > 0) throw this.http.intercepted();
    // Only Graph's own word proves that an item is gone.
    if (status === 404 && !graphErrorOf(reply.body)) throw unreadable(item, 'HTTP 404');
    const refusal = status >= 300 ? refusalOf(reply, item) : undefined;
    if (refusal?.kind === 'offline') this.http.report('offline');
    else if (refusal?.kind !== 'signedOut') this.http.report('online');
    if (refusal) throw refusal;
    return reply;
  }
}

function httpRequestOf(request: GraphRequest, options: CallOptions = {}): HttpRequest {
  const { method = 'GET', json, ...rest } = request;
  const headers = { ...rest.headers, 'user-agent': USER_AGENT };
  const { signal, background } = options;
  const plain = { ...rest, method, headers, signal, background, repeatable: method === 'GET' };
  if (json === undefined) return plain;
  const body = JSON.stringify(json);
  return { ...plain, headers: { ...headers, 'content-type': 'application/json' }, body };
}
