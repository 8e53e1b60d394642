import * as v from 'valibot';
import { joinPath, ROOT } from '../../../drive/paths';
import type { RuleLine } from './decode';
import { isException } from './pattern';

// Each rule has a lifetime on a clock that ticks when sync changes the rules. The user's own edits
// rewrite all of the past; sync's only start and end lifetimes. What any moment excluded stays so.

const ruleSchema = v.object({
  text: v.string(),
  /** The name of its file, or its path if that lies in another folder. Absent: it is built in. */
  file: v.optional(v.string()),
  line: v.optional(v.number()),
  /** 0 for the user's own. */
  from: v.number(),
  /** Set once it is no longer in force. */
  until: v.optional(v.number()),
  /** For a rule from above a moved folder: the folder's old path, as the rule saw it. */
  base: v.optional(v.string()),
  /** For a pin: the rule that it stands in for. */
  label: v.optional(v.string()),
  /** On a dropped rule: the user wants it to hold, and is not asked again. */
  kept: v.optional(v.boolean()),
  /** On a `!` rule: the rules that the user has allowed it to undo, and those that it may not. */
  agreed: v.optional(v.array(v.string())),
  declined: v.optional(v.array(v.string())),
});
export type Rule = v.InferOutput<typeof ruleSchema>;

export const historySchema = v.object({
  folder: v.string(),
  /** Inode and birth time, by which the history follows a folder that the user renames. */
  identity: v.optional(v.string()),
  /** Who has made the changes that the next reading finds, if not the user. */
  author: v.optional(v.picklist(['sync', 'unknown'])),
  /** Where the rule files that are links lead. */
  targets: v.array(v.string()),
  /** What covered the folder from above, before sync moved it. */
  carried: v.array(ruleSchema),
  /** By file name, in the order of their lines. */
  files: v.record(v.string(), v.array(ruleSchema)),
  /** Dropped rules that nothing in this folder can undo. */
  pins: v.array(ruleSchema),
  /** Lines that sync brought and the user removed. Should they come back, they are still sync's. */
  erased: v.array(ruleSchema),
});
/** One folder's rules, past and present. */
export type History = v.InferOutput<typeof historySchema>;
export type Author = NonNullable<History['author']> | 'user';

/** Past this, a folder's dropped rules give way to one that covers everything. */
const MAX_DROPPED_RULES = 100_000;

export function emptyHistory(folder: string): History {
  return { folder, targets: [], carried: [], files: {}, pins: [], erased: [] };
}

export function isLive(rule: Rule): boolean {
  return rule.until === undefined;
}

/** The path of the rule's file. `folder` is that of its history. */
export function fileOf({ file }: Rule, folder: string): string | undefined {
  return file === undefined || file.startsWith(ROOT) ? file : joinPath(folder, file);
}

/** In rising order of weight, as are `fileNames`. */
export function rulesOf(history: History, fileNames: readonly string[]): Rule[] {
  const others = Object.keys(history.files).filter((name) => !fileNames.includes(name));
  const inFiles = [...others, ...fileNames].flatMap((name) => history.files[name] ?? []);
  return [...history.carried, ...inFiles, ...history.pins];
}

/** `change` returns undefined to remove a rule. */
export function mapRules(history: History, change: (rule: Rule) => Rule | undefined): History {
  const map = (rules: Rule[]): Rule[] => rules.flatMap((rule) => change(rule) ?? []);
  const files = Object.entries(history.files).map(([name, rules]) => [name, map(rules)] as const);
  return {
    ...history,
    carried: map(history.carried),
    files: Object.fromEntries(files.filter(([, rules]) => rules.length > 0)),
    pins: map(history.pins),
  };
}

export function isEmpty(history: History): boolean {
  const { author, targets, erased } = history;
  return !author && targets.length + erased.length + rulesOf(history, []).length === 0;
}

/** One that ends as it began still counts for a moment. */
export function drop(rule: Rule, now: number): Rule {
  return isLive(rule) ? { ...rule, until: Math.max(now, rule.from + 1) } : rule;
}

export interface Revision {
  readonly file: string;
  readonly lines: readonly RuleLine[];
  readonly author: Author;
  readonly now: number;
  /** Where the user has copied the file from. */
  readonly source?: readonly Rule[];
}

/** The history once one of its files has these lines. */
export function revise(history: History, revision: Revision): History {
  const { file, author, now } = revision;
  const before = history.files[file] ?? [];
  // Of lines that are alike, only the last counts.
  const last = new Map(revision.lines.map((line) => [line.text, line]));
  const lines = revision.lines.filter((line) => last.get(line.text) === line);
  const isGone = (rule: Rule): boolean => author === 'user' && isLive(rule) && !last.has(rule.text);
  const removed = new Set(before.filter(isGone).map(({ text }) => text));
  const earlier = earliest([...(revision.source ?? []), ...history.erased, ...before]);

  const added = ({ text, line }: RuleLine): Rule => {
    const known = author === 'user' ? earlier.get(text) : undefined;
    const isForeign = author === 'sync' || (author === 'unknown' && isException(text));
    const from = isForeign ? now : (known?.from ?? 0);
    return { text, file, line, from, agreed: known?.agreed, declined: known?.declined };
  };
  const left = (rules: Rule[]): Rule[] =>
    author === 'user'
      ? rules.filter((rule) => !isLive(rule) && !removed.has(rule.text))
      : rules.map((rule) => drop(rule, now));

  const places = new Map(before.flatMap((rule, at) => (isLive(rule) ? [[rule.text, at]] : [])));
  const runs: Rule[][] = [];
  let [next, fresh]: [number, Rule[]] = [0, []];
  for (const line of lines) {
    const at = places.get(line.text) ?? -1;
    const rule = at >= next ? before[at] : undefined;
    if (!rule) {
      fresh.push(added(line));
      continue;
    }
    runs.push(left(before.slice(next, at)), fresh, [{ ...rule, line: line.line }]);
    [next, fresh] = [at + 1, []];
  }
  runs.push(left(before.slice(next)), fresh);

  const erased = [...earliest([...history.erased, ...before]).values()].filter(
    ({ text, from }) => from > 0 && removed.has(text),
  );
  const stillErased = history.erased.filter(({ text }) => !last.has(text) && !removed.has(text));
  const files = { ...history.files, [file]: runs.flat() };
  return bounded({ ...history, files, erased: [...stillErased, ...erased] }, now);
}

/** By text, the rule that has been there longest. */
function earliest(rules: readonly Rule[]): Map<string, Rule> {
  return new Map(rules.toSorted((a, b) => b.from - a.from).map((rule) => [rule.text, rule]));
}

function bounded(history: History, now: number): History {
  const dropped = rulesOf(history, []).filter((rule) => !isLive(rule));
  if (dropped.length <= MAX_DROPPED_RULES) return mapRules(history, (rule) => rule);
  const all = { text: '*', file: dropped.at(-1)?.file, from: 0, until: now };
  return { ...mapRules(history, (rule) => (isLive(rule) ? rule : undefined)), pins: [all] };
}

/** `arriving` takes the place of `old`, whose dropped rules go on covering what is at that path. */
export function superimpose(arriving: History, old: History | undefined): History {
  if (!old) return arriving;
  const keyOf = ({ text, base }: Rule): string => `${base ?? ''}\n${text}`;
  const known = new Set(rulesOf(arriving, []).map(keyOf));
  const pins = rulesOf(old, []).filter(
    (rule) => !isLive(rule) && !isException(rule.text) && !known.has(keyOf(rule)),
  );
  return { ...arriving, pins: [...arriving.pins, ...pins] };
}

/** What is left of a history that cannot be trusted: it may exclude, and nothing else. */
export function distrust(history: History): History {
  const narrowing = mapRules(history, (rule) =>
    isException(rule.text) ? undefined : { ...rule, from: 0, until: isLive(rule) ? undefined : 1 },
  );
  const dropped = (rules: Rule[]): Rule[] => rules.map((rule) => drop(rule, 1));
  const [carried, pins] = [dropped(narrowing.carried), dropped(narrowing.pins)];
  return { ...narrowing, carried, pins, erased: [], author: 'unknown' };
}
