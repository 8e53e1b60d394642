import * as v from 'valibot';
import type { CallOptions } from '../../drive/calls';
import { expiryClock } from '../../drive/clock';
import { Paging } from '../../drive/paging';
import { type HttpReply, type HttpStream, unlessAborted } from '../../net';
import type { Schema } from '../shared/schemas';
import type { Connection, Request } from './connection';
import { mayBeStaleDigest, unreadable } from './errors';
import { type Query, encodePath, queryOf } from './odata';
import { dataOf, isFromSharePoint, urlSchema } from './replies';

const VERBOSE = 'application/json;odata=verbose';
const RENEW_EARLY_MS = 60_000;

const contextSchema = v.object({
  GetContextWebInformation: v.object({
    FormDigestValue: v.pipe(v.string(), v.regex(/^[ -~]+$/)),
    FormDigestTimeoutSeconds: v.number(),
    WebFullUrl: urlSchema,
  }),
});

export interface RestRequest extends Omit<Request, 'url'> {
  /** Below `_api/`. */
  readonly resource: string;
  readonly query?: Query;
  readonly json?: unknown;
  /** Default: all but a GET. */
  readonly needsDigest?: boolean;
}

interface Digest {
  readonly value: string;
  readonly until: number;
  readonly webUrl: string;
}

/** The REST interface of one site, with the digest that each change must carry. */
export class Site {
  private digest: Digest | undefined;
  private renewal: Promise<Digest> | undefined;

  /** `path` is decoded, and empty for the site at the top of the server. */
  constructor(
    readonly connection: Connection,
    readonly path: string,
  ) {}

  urlOf(below: string): string {
    return `${encodePath(this.path)}/${below}`;
  }

  /** The address of the site that `path` lies in, as the server writes it. */
  async webUrl(options?: CallOptions): Promise<string> {
    return (await this.currentDigest(options)).webUrl;
  }

  async call<T>(request: RestRequest, schema: Schema<T>, options?: CallOptions): Promise<T> {
    return dataOf(await this.send(request, options), schema, request.item);
  }

  /** The elements of all pages. */
  async all<T>(request: RestRequest, element: Schema<T>, options?: CallOptions): Promise<T[]> {
    const schema = v.object({ results: v.array(element), __next: v.optional(urlSchema) });
    const pages: T[][] = [];
    const paging = new Paging(request.item);
    const visited = new Set<string>();
    for (let { query } = request; ;) {
      const page = await this.call({ ...request, query }, schema, options);
      pages.push(page.results);
      if (page.__next === undefined) return pages.flat();
      paging.add(page.results);
      // Only the position is taken from the link, which may name the server otherwise.
      const position = new URL(page.__next).searchParams.get('$skiptoken');
      if (position === null || visited.has(position)) throw unreadable(request.item, '__next');
      visited.add(position);
      query = { ...query, $skiptoken: position };
    }
  }

  /** A POST whose result is of no interest. */
  async perform(request: RestRequest, options?: CallOptions): Promise<void> {
    const reply = await this.send({ ...request, method: 'POST' }, options);
    if (!isFromSharePoint(reply)) dataOf(reply, v.object({}), request.item);
  }

  async send(request: RestRequest, options?: CallOptions): Promise<HttpReply> {
    const { method = 'GET', needsDigest = method !== 'GET' } = request;
    const plain = this.plain(request);
    if (!needsDigest) return this.connection.send(plain, options);
    for (let isRenewed = false; ; isRenewed = true) {
      const digest = await this.currentDigest(options);
      try {
        const headers = { ...plain.headers, 'x-requestdigest': digest.value };
        return await this.connection.send({ ...plain, headers }, options);
      } catch (error) {
        if (!mayBeStaleDigest(error) || isRenewed) throw error;
        if (this.digest === digest) this.digest = undefined;
      }
    }
  }

  stream(request: RestRequest, options?: CallOptions): Promise<HttpStream> {
    return this.connection.stream(this.plain(request), options);
  }

  private plain({ resource, query = {}, json, ...request }: RestRequest): Request {
    const url = this.urlOf(`_api/${resource}${queryOf(query)}`);
    const headers = { accept: VERBOSE, ...request.headers };
    if (json === undefined) return { ...request, url, headers };
    const body = JSON.stringify(json);
    return { ...request, url, headers: { ...headers, 'content-type': VERBOSE }, body };
  }

  private async currentDigest({ signal }: CallOptions = {}): Promise<Digest> {
    signal?.throwIfAborted();
    if (this.digest && expiryClock() < this.digest.until) return this.digest;
    this.renewal ??= this.renew().finally(() => (this.renewal = undefined));
    return unlessAborted(this.renewal, signal);
  }

  private async renew(): Promise<Digest> {
    const asked = expiryClock();
    const { GetContextWebInformation: context } = await this.call(
      {
        method: 'POST',
        resource: 'contextinfo',
        label: 'contextinfo',
        item: this.connection.origin + this.path,
        needsDigest: false,
        repeatable: true,
      },
      contextSchema,
    );
    const lifeMs = context.FormDigestTimeoutSeconds * 1000;
    const until = asked + lifeMs - Math.min(RENEW_EARLY_MS, lifeMs / 2);
    return (this.digest = { value: context.FormDigestValue, until, webUrl: context.WebFullUrl });
  }
}
