import type { CallOptions } from '../../drive/calls';
import { TIMEOUT, isDriveError } from '../../drive/errors';
import { unlessAborted } from '../../net';
import type { Connection, OxRequest } from './connection';
import { hasCode, unreadable } from './errors';
import { type Outcome, type Schema, dataOf } from './replies';

/** The server runs the calls of a `multiple` one after another, so several requests are sooner done. */
const CALLS_PER_REQUEST = 200;

interface Reader {
  readonly requests: readonly OxRequest[];
  readonly signal: AbortSignal | undefined;
  resolve(outcomes: Outcome[]): void;
  reject(error: unknown): void;
}

/** Puts the reads that are asked for in one turn of the event loop into one `multiple` request. */
export class SharedReads {
  private readonly waiting = { foreground: [] as Reader[], background: [] as Reader[] };

  constructor(private readonly connection: Connection) {}

  /** These calls stay together in one request. None of them may change anything. */
  read(requests: readonly OxRequest[], options: CallOptions = {}): Promise<Outcome[]> {
    const { signal, background = false } = options;
    const queue = background ? this.waiting.background : this.waiting.foreground;
    if (queue.length === 0) setImmediate(() => this.flush(queue.splice(0), background));
    const outcomes = new Promise<Outcome[]>((resolve, reject) => {
      queue.push({ requests, signal, resolve, reject });
    });
    return unlessAborted(outcomes, signal);
  }

  /** Like `read`, for one call whose failure is thrown. */
  async one<T>(request: OxRequest, schema: Schema<T>, options?: CallOptions): Promise<T> {
    const [outcome] = await this.read([request], options);
    return dataOf(outcome, schema, request.item ?? request.action);
  }

  private flush(readers: readonly Reader[], background: boolean): void {
    let group: Reader[] = [];
    let calls = 0;
    for (const reader of readers.filter(({ signal }) => !signal?.aborted)) {
      group.push(reader);
      calls += reader.requests.length;
      if (calls < CALLS_PER_REQUEST) continue;
      void this.send(group, background);
      group = [];
      calls = 0;
    }
    if (group.length > 0) void this.send(group, background);
  }

  private async send(readers: readonly Reader[], background: boolean): Promise<void> {
    const distinct = new Map(readers.flatMap(({ requests }) => requests.map((r) => [keyOf(r), r])));
    const controller = new AbortController();
    const signals = new Set(readers.map(({ signal }) => signal));
    const abortIfUnwanted = (): void => {
      if ([...signals].every((signal) => signal?.aborted)) controller.abort();
    };
    for (const signal of signals) signal?.addEventListener('abort', abortIfUnwanted);
    try {
      const options = { background, repeatable: true, signal: controller.signal };
      const outcomes = await this.connection.sendAll([...distinct.values()], options);
      const byKey = new Map([...distinct.keys()].map((key, index) => [key, outcomes[index]]));
      for (const reader of readers) {
        reader.resolve(reader.requests.map((r) => byKey.get(keyOf(r)) ?? unreadable(r.action)));
      }
    } catch (error) {
      const mayBeOneFolder = hasCode(error, TIMEOUT) || isDriveError(error, 'protocol');
      if (mayBeOneFolder && readers.length > 1) this.isolate(readers, background);
      else for (const reader of readers) reader.reject(error);
    } finally {
      for (const signal of signals) signal?.removeEventListener('abort', abortIfUnwanted);
    }
  }

  /** One huge or broken folder must not fail the others, and its error must name it. */
  private isolate(readers: readonly Reader[], background: boolean): void {
    const size = Math.ceil(readers.length / 8);
    for (let start = 0; start < readers.length; start += size) {
      void this.send(readers.slice(start, start + size), background);
    }
  }
}

function keyOf({ module, action, query, body }: OxRequest): string {
  return JSON.stringify([module, action, query, body]);
}
