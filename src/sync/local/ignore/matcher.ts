import type { EntryKind } from '../../../drive/entry';
import { isForFilesOnly } from './defaults';
import { isLive, type Rule } from './history';
import { foldedBytes, isException, type Budget } from './pattern';
import { RuleList } from './ruleList';

/** A rule that matches an item, and the folder in whose history it is. */
export interface Hit {
  readonly rule: Rule;
  readonly folder: string;
}

/** Each has a budget of its own, so that costly rules stop nothing once they are dropped. */
export interface Budgets {
  readonly live: Budget;
  readonly dropped: Budget;
}

/** More `!` rules on one item are passed over, which can only exclude more. */
const MAX_EXCEPTIONS = 32;

/** One folder's rules, past and present, ready to be tried. */
export class Matcher {
  private readonly live: RuleList<Rule>;
  private readonly droppedByBase = new Map<string, RuleList<Rule>>();
  private readonly weights: Map<Rule, number>;

  /** In rising order of weight. */
  constructor(rules: readonly Rule[]) {
    this.weights = new Map(rules.map((rule, weight) => [rule, weight]));
    this.live = new RuleList(rules.filter(isLive));
    const dropped = rules.filter((rule) => !isLive(rule));
    for (const base of new Set(dropped.map((rule) => rule.base ?? ''))) {
      const list = new RuleList(dropped.filter((rule) => (rule.base ?? '') === base));
      this.droppedByBase.set(base === '' ? '' : `${foldedBytes(base)}/`, list);
    }
  }

  /** The weightiest first. A dropped rule that was too costly to try counts, unless it is a `!`. */
  matching(relativePath: string, kind: EntryKind, budgets: Budgets): Rule[] {
    const path = foldedBytes(relativePath);
    let rules = this.live.matching(path, kind, budgets.live);
    for (const [base, list] of this.droppedByBase) {
      const found = list.matching(base + path, kind, budgets.dropped, true);
      const isSure = budgets.dropped.steps > 0;
      rules = rules.concat(isSure ? found : found.filter(({ text }) => !isException(text)));
    }
    const weightOf = (rule: Rule): number => this.weights.get(rule) ?? 0;
    return rules
      .filter((rule) => kind === 'file' || !isForFilesOnly(rule))
      .sort((a, b) => weightOf(b) - weightOf(a));
  }
}

/** Of an item's hits, weightiest first, those that have excluded it at some moment. */
export function holdersAmong(hits: readonly Hit[]): Hit[] {
  const exceptions: Rule[] = [];
  let hasLiveException = false;
  return hits.filter(({ rule }) => {
    if (!isException(rule.text)) return !isAlwaysUndone(rule, exceptions);
    const isInForce = isLive(rule) && !hasLiveException;
    hasLiveException ||= isInForce;
    if (isInForce || exceptions.length < MAX_EXCEPTIONS) exceptions.push(rule);
    return false;
  });
}

function isAlwaysUndone(rule: Rule, exceptions: readonly Rule[]): boolean {
  const spans = exceptions.map(({ from, until = Infinity, agreed }) => ({
    from: agreed?.includes(rule.text) ? 0 : from,
    until,
  }));
  let reach = rule.from;
  for (const { from, until } of spans.sort((a, b) => a.from - b.from)) {
    if (from <= reach) reach = Math.max(reach, until);
  }
  return reach >= (rule.until ?? Infinity);
}
