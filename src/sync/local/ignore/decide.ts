import { nameOf, parentOf } from '../../../drive/paths';
import { isLive, mapRules, type Rule } from './history';
import type { Hit } from './matcher';
import type { IgnoreRules } from './rules';
import type { Lapse, LapseChoice } from './verdict';

/**
 * A decision is about the change of rules that the chosen items stand for, so it also holds for
 * items that come later. The `others` are there already, and stay as they are.
 */
export function decide(
  rules: IgnoreRules,
  choice: LapseChoice,
  chosen: readonly Lapse[],
  others: readonly Lapse[],
): void {
  const changes = new Map<string, Map<Rule, Rule | undefined>>();
  const change = ({ rule, folder }: Hit, to: (rule: Rule) => Rule | undefined): void => {
    const inFolder = changes.get(folder) ?? new Map<Rule, Rule | undefined>();
    changes.set(folder, inFolder.set(rule, to(inFolder.get(rule) ?? rule)));
  };
  const list = choice === 'sync' ? 'agreed' : 'declined';
  for (const { path, kind } of chosen) {
    const { holders, exception } = rules.holdOn(path, kind);
    for (const holder of holders) {
      if (exception && isLive(holder.rule)) {
        const texts = (rule: Rule): string[] => [...new Set(rule[list]).add(holder.rule.text)];
        change(exception, (rule) => ({ ...rule, [list]: texts(rule) }));
      } else {
        change(holder, (rule) => (choice === 'sync' ? undefined : { ...rule, kept: true }));
      }
    }
  }
  for (const [folder, inFolder] of changes) {
    const changed = (rule: Rule): Rule | undefined =>
      inFolder.has(rule) ? inFolder.get(rule) : rule;
    rules.book.set(mapRules(rules.book.historyOf(folder), changed));
  }
  pin(
    rules,
    others.filter(({ path, kind, lapsed }) => rules.judge(path, kind)?.lapsed !== lapsed),
  );
}

/** Gives each item a dropped rule of its own. */
function pin({ book }: IgnoreRules, items: readonly Lapse[]): void {
  const byFolder = new Map<string, Rule[]>();
  for (const { path, rule, file, lapsed } of items) {
    const text = `/${nameOf(path).replace(/[*?[\\ ]/g, '\\$&')}`;
    const pins = byFolder.get(parentOf(path)) ?? [];
    pins.push({ text, label: rule, file, from: 0, until: 1, kept: lapsed === 'kept' });
    byFolder.set(parentOf(path), pins);
  }
  for (const [folder, pins] of byFolder) {
    const history = book.historyOf(folder);
    book.set({ ...history, pins: [...history.pins, ...pins] });
  }
}
