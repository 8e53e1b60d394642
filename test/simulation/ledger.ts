import assert from 'node:assert/strict';
import { nameKey } from '../../src/drive/names';

interface Handling {
  device: number;
  path: string;
  contents: string[];
}

/** Knows what users wrote and threw away. Every content is unique, so it can be followed. */
export class Ledger {
  private readonly written = new Set<string>();
  private readonly givenUp = new Set<string>();
  private readonly deletions: Handling[] = [];
  private readonly mayReturn = new Set<string>();
  private readonly moves: Handling[] = [];

  /** All contents but rule files have the same length, so that no size gives an edit away. */
  fresh(rules: string[] = []) {
    const content = [`v${String(this.written.size).padStart(4, '0')}`, ...rules].join('\n');
    this.written.add(content);
    return content;
  }

  /** Every content so far. */
  contents() {
    return [...this.written];
  }

  replaced(content: string) {
    this.givenUp.add(content);
  }

  removed(device: number, path: string, content: string) {
    this.givenUp.add(content);
    this.deletions.push({ device, path, contents: [content] });
  }

  moved(device: number, path: string, contents: string[]) {
    this.moves.push({ device, path, contents });
  }

  /** It was copied, was part of a reported conflict, or was in flight when a pass was cut. */
  excuse(content: string) {
    this.mayReturn.add(content);
  }

  check(tree: Record<string, string>) {
    const present = new Set(Object.values(tree));
    const lost = [...this.written].filter((text) => !present.has(text) && !this.givenUp.has(text));
    assert.deepEqual(lost, [], 'Content has vanished');
    const foreign = [...present].filter((text) => text !== '' && !this.written.has(text));
    assert.deepEqual(foreign, [], 'Content that nobody wrote');
    const deleted = new Set(this.deletions.flatMap(({ contents }) => contents));
    // A conflict copy is a conflict, also where the server made it by itself.
    const plain = new Set(
      Object.keys(tree).flatMap((path) => (path.includes(' (PC') ? [] : tree[path])),
    );
    const back = [...deleted].filter(
      (text) => plain.has(text) && !this.mayReturn.has(text) && !this.isContested(text),
    );
    assert.deepEqual(back, [], 'Deleted content came back');
  }

  /**
   * One user's move and another's delete are a conflict, and the move wins. A folder also takes
   * along what its mover has not seen yet.
   */
  private isContested(content: string) {
    const deletions = this.deletions.filter(({ contents }) => contents.includes(content));
    const moves = this.moves.filter(
      ({ path, contents }) =>
        contents.includes(content) ||
        deletions.some((deletion) => nameKey(deletion.path).startsWith(nameKey(`${path}/`))),
    );
    const users = new Set([...deletions, ...moves].map(({ device }) => device));
    return moves.length > 0 && users.size > 1;
  }
}
