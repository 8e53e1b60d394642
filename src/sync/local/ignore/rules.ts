import { isDeepStrictEqual } from 'node:util';
import type { EntryKind } from '../../../drive/entry';
import { l10n } from '../../../drive/l10n';
import { isWithin, joinPath, lineageOf, nameOf, parentOf } from '../../../drive/paths';
import { rebasePath, ROOT } from '../../../drive/paths';
import { MAX_IGNORE_STEPS } from '../../limits';
import type { RuleLine } from './decode';
import { foldedBytes, isException } from './pattern';
import type { Reading } from './ruleFiles';
import { RuleList } from './ruleList';

export const IGNORE_FILE = '.oxdriveignore';

const SLOW_STEPS = 1000;
const DEFAULTS = new RuleList(['.git', 'node_modules'].map((text) => ({ text })));
// Vim, Emacs, Kate, JetBrains, GNOME, LibreOffice, Microsoft Office, Chromium.
const SWAP_FILES = new RuleList(
  [
    ...['.?*.sw[a-px]', '*~', '.#*', '#?*#', '*.kate-swp', '*___jb_tmp___', '*___jb_old___'],
    ...['.goutputstream-*', '.~lock.?*#', '~$*', '*.crswap'],
  ].map((text) => ({ text })),
);

export interface FileRule extends RuleLine {
  /** The name of its file. */
  readonly file: string;
}

/** Why an item is left out. */
export interface Verdict {
  readonly rule: string;
  /** The path of the rule's file. Absent: the rule is built in. */
  readonly file?: string;
  readonly line?: number;
  /** Set if the rules could not be applied, so that the item may or may not be excluded. */
  readonly problem?: string;
}

/** Rule files in gitignore syntax, one set per folder. A deeper rule wins; `!` undoes a default. */
export class IgnoreRules {
  /** In rising order of weight. */
  readonly fileNames: readonly string[];
  private readonly byFolder = new Map<string, { reading: Reading; list: RuleList<FileRule> }>();
  /** Whether the last judgement took long enough for a loop to take a break. */
  wasSlow = false;

  constructor(useGitignore: boolean) {
    this.fileNames = useGitignore ? ['.gitignore', IGNORE_FILE] : [IGNORE_FILE];
  }

  /** Returns whether the folder's rules have changed. */
  set(folder: string, reading: Reading): boolean {
    if (reading.rules.length === 0 && reading.problem === undefined) {
      return this.byFolder.delete(folder);
    }
    if (isDeepStrictEqual(this.byFolder.get(folder)?.reading, reading)) return false;
    this.byFolder.set(folder, { reading, list: new RuleList(reading.rules) });
    return true;
  }

  isUnreadable(folder: string): boolean {
    return this.byFolder.get(folder)?.reading.problem !== undefined;
  }

  forgetWithin(top: string): void {
    for (const folder of this.byFolder.keys()) {
      if (isWithin(folder, top)) this.byFolder.delete(folder);
    }
  }

  move(from: string, to: string): void {
    const moved = [...this.byFolder].filter(([folder]) => isWithin(folder, from));
    this.forgetWithin(from);
    for (const [folder, rules] of moved) this.byFolder.set(rebasePath(folder, from, to), rules);
  }

  /** For an item whose parents are known not to be ignored. */
  judge(path: string, kind: EntryKind): Verdict | undefined {
    const budget = { steps: MAX_IGNORE_STEPS };
    for (const folder of this.byFolder.size > 0 ? lineageOf(parentOf(path)) : []) {
      const { list, reading } = this.byFolder.get(folder) ?? {};
      if (!list || !reading) continue;
      // Rule files go on syncing, so that a bad one can be mended from elsewhere.
      const isRuleFile = this.fileNames.includes(nameOf(path)) || reading.targets.includes(path);
      const { problem } = reading;
      if (problem !== undefined && !isRuleFile) return { rule: '', problem };
      const relative = foldedBytes(rebasePath(path, folder, ROOT).slice(1));
      const [rule] = list.matching(relative, kind, budget);
      this.wasSlow = budget.steps < MAX_IGNORE_STEPS - SLOW_STEPS;
      if (budget.steps <= 0) {
        if (isRuleFile) return undefined;
        const problem = l10n.t(
          'The ignore rules in {0} take too long on it. Simplify them.',
          folder,
        );
        return { rule: '', problem };
      }
      if (!rule) continue;
      if (isException(rule.text)) return undefined;
      return { rule: rule.text, file: joinPath(folder, rule.file), line: rule.line };
    }
    const name = foldedBytes(nameOf(path));
    budget.steps = MAX_IGNORE_STEPS;
    const [rule] = DEFAULTS.matching(name, kind, budget);
    const [swap] = kind === 'file' ? SWAP_FILES.matching(name, kind, budget) : [];
    const text = (rule ?? swap)?.text;
    return text === undefined ? undefined : { rule: text };
  }
}
