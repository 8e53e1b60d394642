import type { EntryKind } from '../../../drive/entry';
import { nameOf } from '../../../drive/paths';
import { matches, parsePattern, type Budget, type Pattern } from './pattern';

interface Entry<Rule> {
  readonly rule: Rule;
  readonly pattern: Pattern;
  readonly weight: number;
}

/** Longer keys would tell few more rules apart, and each length costs a look-up. */
const MAX_KEY_LENGTH = 16;

/** Rules by the plain text that a match starts or ends with, so that few are tried on an item. */
export class RuleList<Rule extends { readonly text: string }> {
  private readonly byEnd = new Affixes<Entry<Rule>>((text, length) => text.slice(-length));
  private readonly byNameStart = new Affixes<Entry<Rule>>((text, length) => text.slice(0, length));
  private readonly byPathStart = new Affixes<Entry<Rule>>((text, length) => text.slice(0, length));

  /** In rising order of weight. */
  constructor(rules: readonly Rule[]) {
    for (const [weight, rule] of rules.entries()) {
      const pattern = parsePattern(rule.text);
      if (!pattern) continue;
      const { prefix, suffix, isAnchored } = pattern;
      const byStart = isAnchored ? this.byPathStart : this.byNameStart;
      const entry = { rule, pattern, weight };
      if (suffix !== '' && suffix.length >= prefix.length) this.byEnd.add(suffix, entry);
      else byStart.add(prefix, entry);
    }
  }

  /**
   * The weightiest first. `path` is relative to the rules' folder, and in `foldedBytes`. If the
   * budget runs out, the answer is of use only with those that were left untried.
   */
  matching(path: string, kind: EntryKind, budget: Budget, wantsUntried = false): Rule[] {
    const name = nameOf(path);
    const found: Entry<Rule>[] = [];
    const groups = [this.byEnd.of(path), this.byNameStart.of(name), this.byPathStart.of(path)];
    for (const entries of groups.flat()) {
      for (const entry of entries) {
        const { foldersOnly, isAnchored } = entry.pattern;
        if (--budget.steps <= 0 && !wantsUntried) return [];
        if (foldersOnly && kind !== 'folder') continue;
        const isMatch =
          budget.steps > 0 && matches(entry.pattern, isAnchored ? path : name, budget);
        if (isMatch || budget.steps <= 0) found.push(entry);
      }
    }
    return found.sort((a, b) => b.weight - a.weight).map(({ rule }) => rule);
  }
}

class Affixes<Item> {
  private readonly items = new Map<string, Item[]>();
  private readonly lengths = new Set<number>();

  constructor(private readonly cut: (text: string, length: number) => string) {}

  add(affix: string, item: Item): void {
    const key = this.cut(affix, MAX_KEY_LENGTH);
    const items = this.items.get(key) ?? [];
    items.push(item);
    this.items.set(key, items);
    this.lengths.add(key.length);
  }

  of(text: string): Item[][] {
    const found: Item[][] = [];
    for (const length of this.lengths) {
      const items = length <= text.length && this.items.get(this.cut(text, length));
      if (items) found.push(items);
    }
    return found;
  }
}
