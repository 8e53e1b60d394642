import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { nameKey } from '../../src/drive/names';
import { isWithin, nameOf } from '../../src/drive/paths';
import type { Lapse, LapseChoice } from '../../src/sync/local/ignore/verdict';
import type { Client } from './client';
import type { RuleEdit } from './history';
import type { Ledger } from './ledger';
import { excludedBy, filesIn, RULE_FILE, RULES, rulesOn, type Files } from './ruleModel';

interface Promised {
  /** Where it was when last seen. */
  path: string;
  /** The folder whose rule excluded it, until sync moves the item. */
  home?: string;
}

/**
 * Safety rule 10, for one computer: what the rules on its disk have excluded is not sent, fetched,
 * replaced or removed, until its user agrees, or edits the rules for it, or moves it.
 */
export class Secrets {
  /** By content. */
  private readonly here = new Map<string, Promised>();
  private readonly onDrive = new Map<string, Promised>();

  constructor(
    private readonly client: Client,
    private readonly ledger: Ledger,
    private readonly remoteTree: () => Record<string, string>,
    /** Every content that has been on the drive. */
    private readonly sent: Set<string>,
    private readonly trace: (line: string) => void,
  ) {}

  /** Before a pass, which is bound by the rules that are on the disk by then. */
  promise() {
    const [local, remote] = [this.local(), filesIn(this.remoteTree())];
    for (const content of remote.values()) this.sent.add(content);
    for (const [path, content] of local) {
      const home = excludedBy(local, path);
      if (home && pathsOf(local, content).length === 1 && content !== '') {
        if (!this.here.has(content)) this.here.set(content, { path, home });
      }
    }
    for (const [path, content] of remote) {
      const isOnlyThere = pathsOf(local, content).length === 0 && content !== '';
      if (isOnlyThere && excludedBy(local, path)) this.onDrive.set(content, { path });
    }
    this.excuseExcluded();
  }

  /** For when only sync has acted since the last call. */
  check() {
    const [local, remote] = [this.local(), filesIn(this.remoteTree())];
    for (const [content, promised] of this.here) {
      const isSent = !this.sent.has(content) && pathsOf(remote, content).length > 0;
      assert.ok(!isSent, `The excluded ${promised.path} was sent`);
      if (local.get(promised.path) === content) continue;
      const name = nameKey(nameOf(promised.path));
      const paths = pathsOf(local, content).filter((other) => nameKey(nameOf(other)) === name);
      // Another computer's copy of the file may have arrived beside it.
      const path =
        paths.find((other) => this.client.engine.stateOf(other) === 'excluded') ?? paths[0];
      assert.ok(path, `The excluded ${promised.path} was replaced or removed`);
      this.here.set(content, { path });
      // The drive's items that were at the folder's new place meet other rules now.
      this.onDrive.clear();
    }
    for (const [content, { path }] of this.onDrive) {
      if (remote.get(path) !== content) this.onDrive.delete(content);
      else assert.notEqual(local.get(path), content, `The excluded ${path} was fetched`);
    }
    this.excuseExcluded();
  }

  /** After a pass in which nothing else happened. */
  checkAsked() {
    const local = this.local();
    const { skipped } = this.client.engine.status;
    for (const { path } of skipped.length === 0 ? this.here.values() : []) {
      const isShown = this.decidable().some((item) => isWithin(path, item.path));
      assert.ok(excludedBy(local, path) ?? isShown, `Nobody is asked about ${path}`);
    }
  }

  /** Runs something that the user does, which ends the promises that it is about. */
  byUser<Result>(action: () => Result) {
    this.check();
    const [before, folders] = [this.local(), this.folders()];
    const result = action();
    const [after, foldersAfter] = [this.local(), this.folders()];
    for (const [content, { path, home }] of this.here) {
      const [now, copy] = pathsOf(after, content);
      const below = path.slice(home?.length);
      const hasMovedWithRule =
        home && home !== '/' && !foldersAfter.has(home) && now?.endsWith(below);
      const isInPlace = now === path && [...folders].every((folder) => foldersAfter.has(folder));
      if (copy || !(isInPlace || hasMovedWithRule) || differ(before, path, after, now)) {
        this.here.delete(content);
      } else if (hasMovedWithRule) {
        this.here.set(content, { path: now, home: now.slice(0, -below.length) });
      }
    }
    for (const [content, { path }] of this.onDrive) {
      const isAnyGone = [...before].some(
        ([file, text]) =>
          isWithin(path, file) || (nameOf(file) !== RULE_FILE && after.get(file) !== text),
      );
      const isFolderGone = [...folders].some((folder) => !foldersAfter.has(folder));
      if (isAnyGone || isFolderGone || differ(before, path, after, path))
        this.onDrive.delete(content);
    }
    this.excuseExcluded();
    return result;
  }

  editRules({ does, folder, rule }: RuleEdit) {
    const { user } = this.client.disk;
    const tree = user.tree();
    const folders = [
      '',
      ...Object.keys(tree)
        .filter((path) => path.endsWith('/'))
        .sort(),
    ];
    const path = folders[folder % folders.length] + RULE_FILE;
    const isTwin = (other: string) =>
      other !== path && nameKey(other.replace(/\/$/, '')) === nameKey(path);
    if (Object.keys(tree).some(isTwin)) return;
    const old = tree[path]?.split('\n').slice(1) ?? [];
    const line = RULES[rule % RULES.length];
    const lines = {
      append: [...old, line],
      prepend: [line, ...old],
      replace: [line],
      remove: old.filter((_, index) => index !== rule % old.length),
    }[does];
    if (path in tree) this.ledger.replaced(tree[path]);
    this.trace(`${this.client.index}: rules of /${path} = ${lines.join(' ')}`);
    user.write(`/${path}`, this.ledger.fresh(lines));
  }

  /** So that all sides can come to agree. */
  clearRules() {
    const { index, disk } = this.client;
    for (const [path, content] of filesIn(disk.user.tree())) {
      if (nameOf(path) !== RULE_FILE || !content.includes('\n')) continue;
      this.trace(`${index}: clear ${path}`);
      this.ledger.replaced(content);
      this.byUser(() => disk.user.write(path, this.ledger.fresh()));
    }
  }

  /** On one item, or on all. Returns whether there was any. */
  async answer(choice: LapseChoice, item?: number) {
    const { engine, index } = this.client;
    await engine.look();
    const all = this.decidable();
    if (all.length === 0) return false;
    const chosen = item === undefined ? all : [all[item % all.length]];
    this.trace(`${index}: ${choice} ${chosen.map(({ path }) => path).join(' ')}`);
    await engine.decideLapsed(choice, chosen);
    if (choice === 'keep') return true;
    for (const [content, { path }] of this.here) {
      if (chosen.some((agreed) => isWithin(path, agreed.path))) this.here.delete(content);
    }
    // The user has agreed to a change of rules, which also lets in what has not been seen yet.
    this.onDrive.clear();
    return true;
  }

  private decidable() {
    const { lapsed, exclusions } = this.client.engine.status;
    return [...lapsed, ...exclusions.filter((item): item is Lapse => item.lapsed === 'kept')];
  }

  /** A deletion does not reach what is excluded, on either side, so the content may come back. */
  private excuseExcluded() {
    const [local, engine] = [this.local(), this.client.engine];
    for (const [path, content] of [...local, ...filesIn(this.remoteTree())]) {
      if (excludedBy(local, path) ?? engine.parts?.local.exclusionOf(path, 'file')) {
        this.ledger.excuse(content);
      }
    }
  }

  private local() {
    return filesIn(this.client.tree());
  }

  private folders() {
    const folders = Object.keys(this.client.tree()).filter((path) => path.endsWith('/'));
    return new Set(folders.map((path) => `/${path.slice(0, -1)}`));
  }
}

function pathsOf(files: Files, content: string) {
  return [...files].flatMap(([path, other]) => (other === content ? [path] : []));
}

/** Whether the rules that match the item differ. An edit of other lines is not about it. */
function differ(before: Files, from: string, after: Files, to: string) {
  const rulesFor = (files: Files, path: string) =>
    rulesOn(files, path).flatMap((rules, depth, levels) =>
      rules.map(({ line, home }) => [line, levels.length - depth, path.slice(home.length)]),
    );
  return !isDeepStrictEqual(rulesFor(before, from), rulesFor(after, to));
}
