import type { EntryKind } from '../../../drive/entry';
import { l10n } from '../../../drive/l10n';
import { isWithin, lineageOf, nameOf, parentOf } from '../../../drive/paths';
import { rebasePath, ROOT } from '../../../drive/paths';
import type { Memory } from '../../../drive/reconciler';
import type { Stat } from '../../disk/disk';
import { MAX_IGNORE_STEPS } from '../../limits';
import { DEFAULT_RULES, SWAP_FILE_RULES } from './defaults';
import { fileOf, isLive, rulesOf, type History } from './history';
import { HistoryStore } from './historyStore';
import { holdersAmong, Matcher, type Budgets, type Hit } from './matcher';
import { isException } from './pattern';
import { RuleBook } from './ruleBook';
import type { Reading } from './ruleFiles';
import type { RuleSource, Verdict } from './verdict';

export const IGNORE_FILE = '.oxdriveignore';

const SLOW_STEPS = 1000;
const BUILT_IN = new Matcher([...SWAP_FILE_RULES, ...DEFAULT_RULES]);

/** What keeps an item excluded that the rules in force would let in. */
export interface Hold {
  readonly holders: readonly Hit[];
  /** The `!` rule in force. */
  readonly exception?: Hit;
}

/**
 * Rule files in gitignore syntax, one set per folder. A deeper rule wins; `!` undoes a default.
 * What the rules have covered stays covered, unless it is the user who has changed them.
 */
export class IgnoreRules {
  /** In rising order of weight. */
  readonly fileNames: readonly string[];
  readonly book: RuleBook;
  /** Whether the last judgement took long enough for a loop to take a break. */
  wasSlow = false;
  private readonly matchers = new WeakMap<History, Matcher>();
  private readonly problems = new Map<string, string>();

  constructor(useGitignore: boolean, notes: Memory) {
    this.fileNames = useGitignore ? ['.gitignore', IGNORE_FILE] : [IGNORE_FILE];
    this.book = new RuleBook(new HistoryStore(notes), this.fileNames);
  }

  /** For a scan. Returns whether the folder's rules have changed since the last one. */
  set(folder: string, reading: Reading, stat?: Stat): boolean {
    const { problem } = reading;
    if (this.problems.get(folder) !== problem) this.book.unscanned.add(folder);
    if (problem === undefined) this.problems.delete(folder);
    else this.problems.set(folder, problem);
    if (this.concern(folder, reading)) this.book.take(folder, reading, stat);
    return this.book.unscanned.delete(folder);
  }

  /** Whether there are rules to keep track of. */
  concern(folder: string, reading: Reading): boolean {
    const isThere = reading.digest !== undefined || reading.lines.size > 0;
    return isThere || reading.problem !== undefined || this.book.store.get(folder) !== undefined;
  }

  isUnreadable(folder: string): boolean {
    return this.problems.has(folder);
  }

  /** For a folder that has left the tree. Its history stays. */
  forgetWithin(top: string): void {
    for (const folder of this.problems.keys()) {
      if (isWithin(folder, top)) this.problems.delete(folder);
    }
  }

  /** Whether the rules for this item have changed, or may have, since it was scanned. */
  areStaleFor(path: string): boolean {
    const { unscanned } = this.book;
    return unscanned.size > 0 && [...lineageOf(parentOf(path))].some((top) => unscanned.has(top));
  }

  /** For an item whose parents are known not to be ignored. */
  judge(path: string, kind: EntryKind): Verdict | undefined {
    const { hits, problem } = this.hitsOn(path, kind);
    if (problem !== undefined) return { rule: '', problem };
    if (hits.length === 0) return undefined;
    const inForce = hits.find(({ rule }) => isLive(rule));
    if (inForce && !isException(inForce.rule.text)) return sourceOf(inForce);
    const holders = holdersAmong(hits);
    const open = holders.find(
      ({ rule }) => !(isLive(rule) ? inForce?.rule.declined?.includes(rule.text) : rule.kept),
    );
    const holder = open ?? holders[0];
    if (!holder) return undefined;
    const undoneBy = inForce && isLive(holder.rule) && sourceOf(inForce);
    return {
      ...sourceOf(holder),
      lapsed: open ? 'waiting' : 'kept',
      ...(undoneBy && { undoneBy }),
    };
  }

  /** For an item whose verdict says that its rule has lapsed. */
  holdOn(path: string, kind: EntryKind): Hold {
    const { hits } = this.hitsOn(path, kind);
    return { holders: holdersAmong(hits), exception: hits.find(({ rule }) => isLive(rule)) };
  }

  /** The weightiest first. */
  private hitsOn(path: string, kind: EntryKind): { hits: Hit[]; problem?: string } {
    const budgets = fullBudgets();
    const hits: Hit[] = [];
    const { store } = this.book;
    for (const folder of store.size + this.problems.size > 0 ? lineageOf(parentOf(path)) : []) {
      const history = store.get(folder);
      const relative = history ? rebasePath(path, folder, ROOT).slice(1) : '';
      const rules = history ? this.matcherOf(history).matching(relative, kind, budgets) : [];
      const problem = budgets.live.steps > 0 ? this.problems.get(folder) : tooSlow(folder);
      if (problem !== undefined) {
        // Rule files go on syncing, so that a bad one can be mended from elsewhere.
        const isRuleFile =
          this.fileNames.includes(nameOf(path)) ||
          history?.targets.some((target) => isWithin(target, path));
        this.wasSlow = true;
        if (!isRuleFile) return { hits, problem };
      }
      if (budgets.live.steps > 0) for (const rule of rules) hits.push({ rule, folder });
      else budgets.live.steps = MAX_IGNORE_STEPS;
    }
    this.wasSlow =
      Math.min(budgets.live.steps, budgets.dropped.steps) < MAX_IGNORE_STEPS - SLOW_STEPS;
    for (const rule of BUILT_IN.matching(nameOf(path), kind, fullBudgets())) {
      hits.push({ rule, folder: ROOT });
    }
    return { hits };
  }

  private matcherOf(history: History): Matcher {
    const matcher = this.matchers.get(history) ?? new Matcher(rulesOf(history, this.fileNames));
    this.matchers.set(history, matcher);
    return matcher;
  }
}

function fullBudgets(): Budgets {
  return { live: { steps: MAX_IGNORE_STEPS }, dropped: { steps: MAX_IGNORE_STEPS } };
}

function tooSlow(folder: string): string {
  return l10n.t('The ignore rules in {0} take too long on it. Simplify them.', folder);
}

function sourceOf({ rule, folder }: Hit): RuleSource {
  const { text, label = text, line } = rule;
  const file = fileOf(rule, folder);
  if (file === undefined) return { rule: label };
  return isLive(rule) ? { rule: label, file, line } : { rule: label, file };
}
