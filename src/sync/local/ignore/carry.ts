import { isWithin, lineageOf, parentOf, rebasePath, ROOT } from '../../../drive/paths';
import { DEFAULT_RULES, SWAP_FILE_RULES } from './defaults';
import { drop, fileOf, type Rule } from './history';
import { foldedBytes, isException, parsePattern } from './pattern';

/** A rule that is about names alone, and so means the same at any depth. */
const PLACELESS = /^!?(\*\*\/)?[^/]*\/?$/;

interface Above {
  readonly rule: Rule;
  /** Whether it also covers, in the same way, the folder's other place. */
  readonly isAtBoth: boolean;
}

/**
 * The rules that a folder must take along from above, so that a move uncovers nothing in it. They
 * are dropped ones, and in rising order of weight, as `rulesIn` gives them.
 */
export function rulesToCarry(
  from: string,
  to: string,
  rulesIn: (folder: string) => Rule[],
  now: number,
): Rule[] {
  const above = rulesAbove(from, to, rulesIn);
  const meetsException = rulesAbove(to, from, rulesIn).some(
    ({ rule, isAtBoth }) => !isAtBoth && isException(rule.text),
  );
  const needed = above.filter(
    ({ rule, isAtBoth }) => meetsException || !isAtBoth || isException(rule.text),
  );
  const builtIn = meetsException ? [...SWAP_FILE_RULES, ...DEFAULT_RULES] : [];
  const rules = [...builtIn, ...needed.map(({ rule }) => rule)];
  const first = rules.findIndex(({ text }) => !isException(text));
  return first < 0 ? [] : rules.slice(first).map((rule) => drop(rule, now));
}

function rulesAbove(place: string, other: string, rulesIn: (folder: string) => Rule[]): Above[] {
  return [...lineageOf(parentOf(place))].reverse().flatMap((folder) =>
    rulesIn(folder).flatMap((rule): Above[] => {
      const moved = { ...rule, file: fileOf(rule, folder) };
      if (PLACELESS.test(rule.text)) return [{ rule: moved, isAtBoth: isWithin(other, folder) }];
      const below = rebasePath(place, folder, ROOT).slice(1);
      const base = rule.base === undefined ? below : `${rule.base}/${below}`;
      return mayMatchBelow(rule, base) ? [{ rule: { ...moved, base }, isAtBoth: false }] : [];
    }),
  );
}

function mayMatchBelow({ text }: Rule, base: string): boolean {
  const prefix = parsePattern(text)?.prefix;
  const start = `${foldedBytes(base)}/`;
  if (prefix === undefined) return false;
  return prefix.startsWith(start) || (start.startsWith(prefix) && /[*?[\\]/.test(text));
}
