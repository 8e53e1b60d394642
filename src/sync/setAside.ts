import type { EntryKind } from '../drive/entry';
import { isDriveError } from '../drive/errors';
import { isWithin, lineageOf, parentOf } from '../drive/paths';
import { reasonOf } from './disk/disk';
import type { LocalFolder } from './local/localFolder';
import type { Skipped } from './status';

const FIRST_WAIT_MS = 15_000;
const LONGEST_WAIT_MS = 15 * 60_000;
const REFUSED_WAIT_MS = 60 * 60_000;

interface Item extends Skipped {
  /** The local content when it failed. */
  readonly content: string;
  readonly retryAt: number;
}

/** Items that failed. They stay out of sync until they change, or their wait is over. */
export class SetAside {
  private readonly items = new Map<string, Item>();
  private failures = new Map<string, number>();

  constructor(
    private readonly local: LocalFolder,
    private readonly timeScale: number,
  ) {}

  add(path: string, kind: EntryKind, error: unknown): void {
    const count = this.failures.get(path) ?? 0;
    this.failures.set(path, count + 1);
    const wait = isDriveError(error, 'denied', 'badName')
      ? REFUSED_WAIT_MS
      : Math.min(FIRST_WAIT_MS * 2 ** count, LONGEST_WAIT_MS);
    const retryAt = performance.now() + wait * this.timeScale;
    const content = this.contentAt(path, kind);
    const cause = isDriveError(error) ? error.kind : undefined;
    const reason = reasonOf(error).replace(`${path}: `, '');
    this.items.set(kind + path, { path, kind, reason, cause, content, retryAt });
  }

  covers(path: string, kind: EntryKind): boolean {
    if (this.items.size === 0) return false;
    if (this.items.has(kind + path)) return true;
    return [...lineageOf(parentOf(path))].some((folder) => this.items.has(`folder${folder}`));
  }

  /** A folder stands for all that is in it. */
  list(): Skipped[] {
    return [...this.items.values()]
      .filter(({ path }) => !this.covers(parentOf(path), 'folder'))
      .map(({ path, kind, reason, cause }) => ({ path, kind, reason, cause }));
  }

  /** By `performance.now()`. */
  get nextRetry(): number | undefined {
    let next: number | undefined;
    for (const { retryAt } of this.items.values()) next = Math.min(next ?? retryAt, retryAt);
    return next;
  }

  /** Lets go of what has changed or is due, or of all. Returns whether there was any. */
  release(all: boolean): boolean {
    const waiting = new Set([...this.items.values()].map(({ path }) => path));
    this.failures = new Map([...this.failures].filter(([path]) => waiting.has(path)));
    const before = this.items.size;
    for (const [key, { path, kind, content, retryAt }] of this.items) {
      const isDue = all || retryAt <= performance.now();
      if (isDue || content !== this.contentAt(path, kind)) this.items.delete(key);
    }
    return this.items.size < before;
  }

  releaseWithin(top: string): void {
    for (const [key, { path }] of this.items) if (isWithin(path, top)) this.items.delete(key);
  }

  private contentAt(path: string, kind: EntryKind): string {
    const { tree } = this.local;
    if (kind === 'folder' && tree.hasFolder(path)) {
      return [...tree.filesWithin(path)].map(([, file]) => file.hash).join();
    }
    return tree.file(path)?.hash ?? (tree.hasFolder(parentOf(path)) ? 'absent' : 'no parent');
  }
}
