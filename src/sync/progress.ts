import type { Progress, Transfer } from './status';

const MIN_SAMPLE_MS = 1000;

/** Counts one pass's transfers, and estimates the time left. */
export class ProgressMeter {
  private readonly active = new Map<string, Transfer>();
  private readonly total = { files: 0, bytes: 0 };
  private readonly done = { files: 0, bytes: 0 };
  /** Local files that will go up, whether or not the server has asked for them yet. */
  private waiting = { files: 0, bytes: 0 };
  private readonly offsets = new Map<string, number>();
  private uploadsLeft = 0;
  private startedAt: number | undefined;

  constructor(
    private readonly onChange: () => void,
    private readonly timeFor: (requests: number) => number,
  ) {}

  foresee(files: number, bytes: number): void {
    this.waiting = { files, bytes };
  }

  /** A batch's transfers by size, the uploads last. */
  expect(sizes: readonly number[], uploads: number): void {
    if (sizes.length === 0) return;
    const sum = (list: readonly number[]): number => list.reduce((a, b) => a + b, 0);
    const down = sizes.slice(0, sizes.length - uploads);
    this.uploadsLeft = Math.max(uploads, this.waiting.files);
    const upBytes = Math.max(sum(sizes) - sum(down), this.waiting.bytes);
    this.total.files = this.done.files + down.length + this.uploadsLeft;
    this.total.bytes = this.done.bytes + sum(down) + upBytes;
    this.startedAt ??= performance.now();
    this.onChange();
  }

  /** Returns the function that ends the transfer. */
  start(path: string, direction: Transfer['direction'], size: number): () => void {
    this.active.set(path, { path, direction, size, done: 0 });
    return () => {
      this.active.delete(path);
      this.done.files++;
      this.done.bytes += size;
      if (direction === 'up') this.uploadsLeft--;
      this.onChange();
    };
  }

  async *count(
    path: string,
    offset: number,
    chunks: AsyncIterable<Uint8Array>,
  ): AsyncIterable<Uint8Array> {
    if (offset > this.offsetOf(path)) this.offsets.set(path, offset);
    let done = offset;
    for await (const chunk of chunks) {
      const transfer = this.active.get(path);
      done += chunk.length;
      if (transfer) this.active.set(path, { ...transfer, done: Math.min(done, transfer.size) });
      this.onChange();
      yield chunk;
    }
  }

  /** The furthest point that a request has gone on from. The bytes before it have arrived. */
  offsetOf(path: string): number {
    return this.offsets.get(path) ?? 0;
  }

  get progress(): Progress | undefined {
    if (this.startedAt === undefined) return undefined;
    const active = [...this.active.values()];
    const { files, bytes } = this.total;
    const filesDone = this.done.files;
    const bytesDone = active.reduce((sum, { done }) => sum + done, this.done.bytes);
    const share = (filesDone / files + (bytes === 0 ? filesDone / files : bytesDone / bytes)) / 2;
    const elapsed = performance.now() - this.startedAt;
    // One large file is all bytes and no files; many small ones are both.
    const fraction = files <= active.length + filesDone && bytes > 0 ? bytesDone / bytes : share;
    const byRate = fraction > 0 && elapsed > MIN_SAMPLE_MS ? elapsed / fraction - elapsed : 0;
    const remainingMs = Math.round(Math.max(byRate, this.timeFor(this.uploadsLeft))) || undefined;
    return { files, filesDone, bytes, bytesDone, remainingMs, active };
  }
}
