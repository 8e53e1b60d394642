import type { IncomingMessage, ServerResponse } from 'node:http';
import * as v from 'valibot';
import { OxError } from '../errors';
import { Browser } from '../store/browse';
import type { User } from '../store/people';
import type { Store, Upload } from '../store/store';
import type { LoggedRequest } from '../types';
import type { World } from '../world';
import type { Session } from './sessions';

export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  log: LoggedRequest;
}

export interface Envelope {
  data: unknown;
  /** Takes the first warning's place at the top level. `data` then tells what was done anyway. */
  error?: OxError;
  timestamp?: number;
  warnings?: OxError[];
}

export interface RawReply {
  status?: number;
  headers?: Record<string, string | number | string[]>;
  body: string | Buffer | AsyncIterable<Buffer | string>;
}

export type Reply = Envelope | RawReply;
export type Handler = (call: Call) => Reply | Promise<Reply>;
export type Actions = Record<string, Handler>;

export function parse<T extends v.GenericSchema>(schema: T, value: unknown): v.InferOutput<T> {
  const result = v.safeParse(schema, value);
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new OxError('SVL-0005', `${v.getDotPath(issue) ?? 'body'}: ${issue.message}`);
}

export function parseJson(text: string): unknown {
  try {
    return text === '' ? undefined : JSON.parse(text);
  } catch {
    throw new OxError('SVL-0005', 'not JSON');
  }
}

/** Ids come as strings or as numbers. */
export const idSchema = v.pipe(v.union([v.string(), v.number()]), v.transform(String));

/** One action of a signed-in user: a request, or an entry of `multiple`. */
export class Call {
  readonly store: Store;
  readonly user: User;
  readonly browser: Browser;
  data: unknown;
  /** The file of a multipart request. */
  upload: (Upload & { name: string }) | undefined;
  /** What follows the module in the URL's path. */
  subpath: string[] = [];
  isBatched = false;

  constructor(
    readonly world: World,
    readonly session: Session,
    readonly params: Record<string, string | undefined>,
    readonly exchange: Exchange,
  ) {
    this.store = world.store;
    this.user = session.user;
    this.browser = new Browser(world, session.user);
  }

  get pushToken(): string | undefined {
    return this.session.pushToken;
  }

  text(name: string): string {
    const value = this.params[name];
    if (value === undefined || value === '') throw new OxError('SVL-0002', name);
    return value;
  }

  number(name: string): number {
    const value = this.text(name);
    if (!/^-?\d+$/.test(value)) throw new OxError('SVL-0010', name);
    return Number(value);
  }

  optionalNumber(name: string): number | undefined {
    return this.params[name] === undefined ? undefined : this.number(name);
  }

  flag(name: string): boolean {
    return this.params[name] === 'true';
  }

  body<T extends v.GenericSchema>(schema: T): v.InferOutput<T> {
    return parse(schema, this.data);
  }
}
