import { DriveError, TIMEOUT, isDriveError } from '../drive/errors';
import { isOutOfHandles, whenHandleIsFree } from '../drive/handles';
import { l10n } from '../drive/l10n';
import { lineFailure, offline, silence, rootCauseOf } from './failures';
import type { Line } from './line';
import type { HttpRequest, StreamedBody } from './messages';
import type { Transport, WireReply } from './transport';
import { unlessAborted } from './waiting';

const DEADLINE_MS = 60_000;
const SILENCE_MS = 4000;
/** A stream that nobody reads for this long gives its connection back. */
const ABANDONED_MS = 600_000;
/** Less than this within a deadline is no progress: a trickle must not hold a request for ever. */
const PROGRESS_BYTES = 1024;
const SLICE_BYTES = 256 * 1024;

/** One attempt at a request, watched from its first byte to the last byte of its reply. */
export class Exchange {
  private readonly controller = new AbortController();
  private timer: NodeJS.Timeout | undefined;
  private waitingSince = performance.now();
  private progressAt = performance.now();
  private bytesSinceProgress = 0;
  /** The reader of the reply is busy, so the silence is ours. */
  private isIdle = false;
  private isOver = false;
  private readonly onAbort = (): void => this.abort(this.request.signal?.reason);

  constructor(
    private readonly request: HttpRequest,
    private readonly url: URL,
    private readonly transport: Transport,
    private readonly line: Line,
    private readonly timeScale: number,
    private readonly onEnd: () => void,
  ) {}

  async start(headers: Record<string, string>): Promise<WireReply> {
    const { method, login, signal } = this.request;
    if (signal?.aborted) this.onAbort();
    signal?.addEventListener('abort', this.onAbort);
    this.watch();
    const { length, body } = this.outgoing();
    // Transports state the length of bytes themselves, and fetch would double the header.
    if (body && !(body instanceof Uint8Array)) headers['content-length'] = String(length);
    const wire = { method, url: this.url, headers, body, login };
    try {
      const own = this.controller.signal;
      own.throwIfAborted();
      const send = (): Promise<WireReply> =>
        this.transport.send({ ...wire, signal: own }).catch((error: unknown) => {
          // No connection was made, so the silence is not the line's.
          if (isOutOfHandles(rootCauseOf(error))) this.moved(PROGRESS_BYTES);
          throw isDriveError(error) ? error : rootCauseOf(error);
        });
      const reply = await unlessAborted(whenHandleIsFree(send), own);
      this.line.heard();
      this.moved(PROGRESS_BYTES);
      this.setIdle(true);
      return reply;
    } catch (error) {
      throw this.fail(error);
    }
  }

  async *read({ body }: WireReply): AsyncGenerator<Uint8Array> {
    try {
      this.controller.signal.throwIfAborted();
      this.setIdle(false);
      for await (const chunk of body ?? []) {
        this.line.heard();
        this.moved(chunk.length);
        this.setIdle(true);
        yield chunk;
        this.setIdle(false);
      }
      this.end();
    } catch (error) {
      throw this.fail(error);
    } finally {
      this.abort();
    }
  }

  abort(reason?: unknown): void {
    if (this.isOver) return;
    this.end();
    this.controller.abort(reason);
  }

  private end(): void {
    this.isOver = true;
    clearTimeout(this.timer);
    this.request.signal?.removeEventListener('abort', this.onAbort);
    this.onEnd();
  }

  private fail(error: unknown): unknown {
    this.abort(lineFailure(error, this.url.host));
    return this.controller.signal.reason;
  }

  private outgoing(): { length: number; body?: Uint8Array | AsyncIterable<Uint8Array> } {
    const given = this.request.body;
    if (given === undefined) return { length: 0 };
    const body = typeof given === 'string' ? Buffer.from(given) : given;
    const isSmall = body instanceof Uint8Array && body.length <= SLICE_BYTES;
    const sliced = { [Symbol.asyncIterator]: () => this.slices(body) };
    return { length: body.length, body: isSmall ? body : sliced };
  }

  /** Sends in slices, so that progress shows. The last waits until the source has ended well. */
  private async *slices(body: Uint8Array | StreamedBody): AsyncGenerator<Uint8Array> {
    let sent = 0;
    let last: Uint8Array | undefined;
    try {
      for await (const chunk of body instanceof Uint8Array ? [body] : body.open()) {
        for (let start = 0; start < chunk.length; start += SLICE_BYTES) {
          const slice = chunk.subarray(start, start + SLICE_BYTES);
          sent += slice.length;
          if (sent >= body.length) last = slice;
          else yield slice;
          // The first bytes only fill buffers, and say nothing of the line.
          if (sent > SLICE_BYTES) this.line.heard();
          this.moved(slice.length);
        }
        if (sent > body.length) break;
      }
      if (sent !== body.length) {
        const item = this.request.item ?? this.request.label;
        throw new DriveError(
          'conflict',
          l10n.t('{0}: the content changed while it was being sent.', item),
        );
      }
    } catch (error) {
      this.abort(error);
      throw error;
    }
    if (last) yield last;
  }

  private moved(bytes: number): void {
    this.waitingSince = performance.now();
    this.bytesSinceProgress += bytes;
    if (this.bytesSinceProgress < PROGRESS_BYTES) return;
    this.bytesSinceProgress = 0;
    this.progressAt = this.waitingSince;
  }

  private setIdle(isIdle: boolean): void {
    const now = performance.now();
    if (this.isIdle) this.progressAt += now - this.waitingSince;
    this.waitingSince = now;
    this.isIdle = isIdle;
    if (isIdle) this.timer?.unref();
    else this.timer?.ref();
  }

  private watch(): void {
    if (this.isOver) return;
    this.timer = setTimeout(() => void this.check(), (SILENCE_MS / 8) * this.timeScale);
    if (this.isIdle) this.timer.unref();
  }

  private async check(): Promise<void> {
    const since = (time: number): number => (performance.now() - time) / this.timeScale;
    const { deadlineMs = DEADLINE_MS, longPoll, label, item = label } = this.request;
    const isLate = (): boolean => !this.isIdle && since(this.progressAt) > deadlineMs;
    const isSilent = since(Math.max(this.waitingSince, this.line.lastHeard)) > SILENCE_MS;

    if (this.isIdle) {
      if (performance.now() - this.waitingSince > ABANDONED_MS) {
        this.abort(
          new DriveError('offline', l10n.t('{0}: the reply was not read.', item), {
            code: TIMEOUT,
          }),
        );
      }
    } else if (isSilent && (!longPoll || isLate()) && !(await this.line.isAlive(this.transport))) {
      this.abort(silence(this.url.host));
    } else if (isLate()) {
      const message = l10n.t(
        '{0}: the server gave no answer within {1} s. Try again later.',
        item,
        Math.round(deadlineMs / 1000),
      );
      this.abort(offline(message, TIMEOUT));
    }
    this.watch();
  }
}
