import type { CallOptions } from '../drive/calls';
import type { RequestLimit } from './budget';

/** A request body that is not held in memory. It is opened once for each attempt. */
export interface StreamedBody {
  readonly length: number;
  open(): AsyncIterable<Uint8Array>;
}

export interface HttpRequest extends CallOptions {
  readonly method: string;
  readonly url: string;
  /** Stands for the request in the log, where no URL goes. Must hold no secret. */
  readonly label: string;
  /** The item that a missed deadline is blamed on. Default: the label. */
  readonly item?: string;
  /** With names in lower case. */
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | Uint8Array | StreamedBody;
  /** Sending it twice does no harm, so it is retried after a cut line, 502, 503 or 504. */
  readonly repeatable?: boolean;
  /** How long it may stand still on a live line. Default: one minute. */
  readonly deadlineMs?: number;
  /** Silence is expected: the line is probed only at the deadline. */
  readonly longPoll?: boolean;
  /** Counts against the budget, and waits out a pause, although it goes to another origin. */
  readonly metered?: boolean;
  /** The most that `send` reads. Default: 64 MiB. */
  readonly maxBytes?: number;
  /** Sends it on a connection that is signed in this way. A 401 then means that access is denied. */
  readonly login?: ConnectionLogin;
}

/** A sign-in that holds for a connection, not for a request, as NTLM's does. */
export interface ConnectionLogin {
  /** The handshake gets this path, so that must change nothing. */
  readonly path: string;
  /** The first `Authorization` header. */
  readonly opening: string;
  /** The second, from the server's `WWW-Authenticate` and, under TLS, its certificate in DER. */
  answer(challenge: string, certificate: Buffer | undefined): Promise<string>;
  /** The server has refused the last answer. Gives the error to fail with. */
  refused(): Error;
}

export type ReplyHeaders = Readonly<Record<string, string | string[] | undefined>>;

export interface ReplyHead {
  readonly status: number;
  /** By its name in lower case. Repeated headers are joined with commas. */
  header(name: string): string | undefined;
}

export interface HttpReply extends ReplyHead {
  readonly body: Buffer;
}

export interface HttpStream extends ReplyHead {
  /** Read it once, or discard it. Throws if it is cut short. */
  readonly body: AsyncIterable<Uint8Array>;
  discard(): void;
}

export function isRedirect(reply: ReplyHead): boolean {
  return [301, 302, 303, 307, 308].includes(reply.status);
}

export function isHtml(reply: ReplyHead): boolean {
  return /html/i.test(reply.header('content-type') ?? '');
}

/** What the reply's `Retry-After` asks for, in seconds or as a date. */
export function retryAfterOf(reply: ReplyHead): number | undefined {
  const value = reply.header('retry-after')?.trim();
  if (value === undefined) return undefined;
  // A date is by the server's clock, which ours may be far from.
  const now = Date.parse(reply.header('date') ?? '') || Date.now();
  const wait = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - now;
  return Number.isNaN(wait) ? undefined : Math.min(Math.max(wait, 0), 3_600_000);
}

/** The slowest rate in a `RateLimit-Policy` header, which a server or its gateway may send. */
export function announcedLimitOf(reply: ReplyHead): RequestLimit | undefined {
  const limits = (reply.header('ratelimit-policy')?.split(',') ?? []).flatMap((policy) => {
    const requests = Number(/;\s*q=(\d{1,9})\b/.exec(policy)?.[1]);
    const seconds = Number(/;\s*w=(\d{1,6})\b/.exec(policy)?.[1]);
    return requests > 0 && seconds > 0 ? { requests, windowMs: seconds * 1000 } : [];
  });
  return limits.sort((a, b) => a.requests / a.windowMs - b.requests / b.windowMs)[0];
}
