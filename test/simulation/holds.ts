import assert from 'node:assert/strict';
import { hashOf } from '../../src/drive/content';
import { nameKey } from '../../src/drive/names';
import { nameOf } from '../../src/drive/paths';
import { readWaiting } from '../../src/sync/waiting';
import type { Client } from './client';
import type { Ledger } from './ledger';

type Side = 'local' | 'remote';
type Tree = Record<string, string>;

interface Hold {
  /** Where the content would be deleted. */
  side: Side;
  name: string;
  /** The files of that name on that side, at the last look. */
  namesakes: string[];
}

/**
 * Safety rule 11, for one computer: a deletion that was shown as held is not carried out, and is
 * still shown, until the user decides or it is moot.
 */
export class Holds {
  /** By content. */
  private readonly promised = new Map<string, Hold>();

  constructor(
    private readonly client: Client,
    private readonly ledger: Ledger,
    private readonly remoteTree: () => Tree,
    private readonly trace: (line: string) => void,
  ) {}

  /** After a pass that ran to its end. `isCalm`: nothing else happened during it. */
  checkShown(isCalm: boolean) {
    const shown = this.shown();
    this.dropExcluded();
    if (isCalm && this.client.engine.status.skipped.length === 0) {
      const dropped = [...this.promised.keys()].filter((content) => !shown.has(content));
      assert.deepEqual(dropped, [], 'A held deletion is no longer shown');
    }
    for (const [content, hold] of shown) {
      if (this.promised.has(content)) continue;
      this.promised.set(content, hold);
      this.trace(`    ${this.client.index}: holds ${content}, ${hold.side}`);
    }
    this.dropMoot();
  }

  /** For when only this computer's sync has acted since `dropMoot`. */
  checkKept() {
    for (const [content, { side, name, namesakes }] of this.promised) {
      // A new file at its path is an edit, which beats a delete.
      const isReplaced = this.named(side, name).some((other) => !namesakes.includes(other));
      const isKept = this.has(side, content) || isReplaced;
      assert.ok(isKept, `The held deletion of ${content} was carried out`);
    }
    this.dropMoot();
  }

  /** Someone has put the file back, or has taken it from the side that had it. */
  dropMoot() {
    for (const [content, hold] of this.promised) {
      const { side, name } = hold;
      hold.namesakes = this.named(side, name);
      const isBack = this.has(side === 'local' ? 'remote' : 'local', content);
      if (isBack || !this.has(side, content)) this.promised.delete(content);
    }
  }

  async pause() {
    const { client } = this;
    const [wasOpen, { held, conflicts, lapsed, problem }] = [
      client.engine.parts,
      client.engine.status,
    ];
    this.trace(`${client.index}: pause`);
    await client.engine.release();
    client.boot();
    // A pass that failed may not have been able to write.
    if (!wasOpen || problem) return;
    assert.deepEqual(
      await readWaiting(client.disk),
      { held, conflicts, lapsed },
      'A pause hides something',
    );
  }

  /** Returns whether anything was held. */
  async decide(choice: 'delete' | 'restore') {
    const { engine, index } = this.client;
    if (!engine.parts) await engine.look();
    const { held } = engine.status;
    if (held.local.length + held.remote.length === 0) return false;
    this.trace(`${index}: ${choice} ${JSON.stringify(held)}`);
    for (const content of this.shown().keys()) {
      this.promised.delete(content);
      if (choice === 'restore') this.ledger.excuse(content);
    }
    await engine.decideHeld(choice, held);
    return true;
  }

  /** A rule has come to cover the file, and what is excluded is deleted on neither side. */
  private dropExcluded() {
    const { local } = this.client.engine.parts!;
    for (const [content, { side }] of this.promised) {
      const paths = Object.entries(this.tree(side)).filter(([, other]) => other === content);
      if (paths.some(([path]) => local.exclusionOf(`/${path}`, 'file')))
        this.promised.delete(content);
    }
  }

  private shown() {
    const { engine, line } = this.client;
    const { guard, removals } = engine.parts!;
    const { held } = engine.status;
    const shown = new Map<string, Hold>();
    if (held.local.length + held.remote.length === 0) return shown;
    const hash = (content: string) => hashOf(Buffer.from(content), line.drive.hashing);
    const contents = new Map(this.ledger.contents().map((content) => [hash(content), content]));
    for (const side of ['local', 'remote'] as const) {
      for (const path of held[side]) {
        const content = contents.get((side === 'local' ? removals : guard).brake.hashOf(path)!);
        const name = nameKey(nameOf(path));
        if (content) shown.set(content, { side, name, namesakes: this.named(side, name) });
      }
    }
    return shown;
  }

  private tree(side: Side) {
    return side === 'local' ? this.client.tree() : this.remoteTree();
  }

  private has(side: Side, content: string) {
    return Object.values(this.tree(side)).includes(content);
  }

  private named(side: Side, name: string) {
    return Object.entries(this.tree(side)).flatMap(([path, content]) =>
      nameKey(nameOf(`/${path}`)) === name ? [`${path} ${content}`] : [],
    );
  }
}
