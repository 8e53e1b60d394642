import type { Memory } from '../../drive/reconciler';

const MIN_HELD = 10;
const MAX_UNASKED = 500;
const HELD = 'held ';
const APPROVED = 'approved ';

/** `total` is the number of synced files. */
export type MassRule = (count: number, total: number) => boolean;

const isMassDeletion: MassRule = (count, total) =>
  count > MAX_UNASKED || (count >= MIN_HELD && count * 2 > total);

/**
 * Holds a mass deletion on one side until the user decides. Only a count makes a hold, and no count
 * ends it: each file has a note in the state, until it is deleted or its deletion is moot.
 */
export class Brake {
  private total = 0;
  private allowsAll = false;

  constructor(
    private readonly notes: Memory,
    private readonly rule = isMassDeletion,
  ) {}

  /** The files that wait for the user. */
  get held(): string[] {
    return [...this.notes.entries()].flatMap(([path]) => (this.isHeld(path) ? [path] : []));
  }

  /** Held or approved: path to hash. */
  noted(): Map<string, string> {
    return new Map([...this.notes.entries()].map(([path, note]) => [path, hashIn(note)]));
  }

  hashOf(path: string): string | undefined {
    const note = this.notes.get(path);
    return note === undefined ? undefined : hashIn(note);
  }

  /** `total` is the number of synced files before the pass. */
  startPass(total: number, allowsAll: boolean): void {
    this.total = total;
    this.allowsAll = allowsAll;
    if (allowsAll) this.approve(this.held);
  }

  /** `done` were carried out earlier in the pass. */
  wouldHold(paths: readonly string[], done = 0): boolean {
    return this.waiting(paths, done).length > 0;
  }

  /** Takes path to hash, and returns those of the deletions that must wait. */
  hold(deletions: ReadonlyMap<string, string>, done = 0): string[] {
    const held = this.waiting([...deletions.keys()], done);
    for (const path of held) this.notes.set(path, `${HELD}${deletions.get(path)}`);
    return held;
  }

  /** Only what the user was shown: whatever has gone since is judged by itself. */
  approve(paths: readonly string[]): void {
    for (const path of paths) {
      if (this.isHeld(path)) this.notes.set(path, `${APPROVED}${this.hashOf(path)}`);
    }
  }

  follow(from: string, to: string): void {
    const note = this.notes.get(from);
    this.release(from);
    this.notes.set(to, note);
  }

  release(path: string): void {
    this.notes.set(path, undefined);
  }

  isHeld(path: string): boolean {
    return this.notes.get(path) !== undefined && !this.isApproved(path);
  }

  private isApproved(path: string): boolean {
    return this.notes.get(path)?.startsWith(APPROVED) ?? false;
  }

  private waiting(paths: readonly string[], done: number): string[] {
    const unasked = paths.filter((path) => !this.isApproved(path));
    return this.isMass(unasked.length + done)
      ? unasked
      : unasked.filter((path) => this.isHeld(path));
  }

  private isMass(count: number): boolean {
    return !this.allowsAll && this.rule(count, this.total);
  }
}

function hashIn(note: string): string {
  return note.slice(note.indexOf(' ') + 1);
}
