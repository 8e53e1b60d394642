import { nameKey } from '../../../drive/names';
import { isWithin, nameOf, parentOf, rebasePath } from '../../../drive/paths';
import type { Stat } from '../../disk/disk';
import { rulesToCarry } from './carry';
import type { RuleLine } from './decode';
import { emptyHistory, isLive, mapRules, revise, rulesOf, superimpose } from './history';
import type { Author, History, Rule } from './history';
import type { HistoryStore } from './historyStore';
import { isException } from './pattern';
import type { Reading } from './ruleFiles';

const NOTHING: Reading = { lines: new Map(), targets: [] };

/**
 * Keeps the folders' histories, and knows whose each change is: sync announces its own, durably,
 * before it makes them. All others are the user's.
 */
export class RuleBook {
  /** Folders whose rules have changed, or may have, since a scan last went through them. */
  readonly unscanned = new Set<string>();
  /** Grows with each change. */
  edition = 0;
  /** A folder that has left keeps its entry, since another may take its path before it is found. */
  private readonly byIdentity = new Map<string, History>();
  /** What each history was last brought in line with. */
  private readonly sightings = new WeakMap<History, string>();
  private linked: History[] | undefined;
  private mustTick = true;

  constructor(
    readonly store: HistoryStore,
    /** In rising order of weight. */
    readonly fileNames: readonly string[],
  ) {
    const turnedOff = store.head.files?.filter((name) => !fileNames.includes(name)) ?? [];
    const isOn = ({ file = '' }: Rule): boolean => !turnedOff.includes(nameOf(file));
    for (const history of store.all()) {
      if (history.identity !== undefined) this.byIdentity.set(history.identity, history);
      if (turnedOff.length === 0 || history.author === 'unknown') continue;
      this.set(mapRules(history, (rule) => (isOn(rule) ? rule : undefined)));
    }
  }

  /** Rules that arrive in one pass count as having come together. */
  startPass(): void {
    this.mustTick = true;
  }

  /** The time of a change that is not the user's. */
  now(): number {
    if (this.mustTick) this.store.update({ clock: this.store.head.clock + 1 });
    this.mustTick = false;
    return this.store.head.clock;
  }

  historyOf(folder: string): History {
    return this.store.get(folder) ?? emptyHistory(folder);
  }

  set(history: History): void {
    if (!this.store.set(history)) return;
    if (history.identity !== undefined) this.byIdentity.set(history.identity, history);
    this.linked = undefined;
    this.unscanned.add(history.folder);
    this.edition++;
  }

  /** `isBusy`: sync is about to change these files, or may be doing so. */
  take(folder: string, reading: Reading, stat: Stat | undefined, isBusy = false): void {
    const known = this.historyOf(folder);
    const isLost = this.store.head.start === 'lost' && !this.store.get(folder);
    const author = isLost ? 'unknown' : known.author;
    const identity = stat ? identityOf(stat) : known.identity;
    const sighting = JSON.stringify([folder, identity, reading.digest]);
    if (!isBusy && reading.digest !== undefined && this.sightings.get(known) === sighting) return;
    let history: History = { ...known, folder, identity, targets: reading.targets };
    // An unreadable file may hold anything, and whoever mends it has not written the rest.
    if (reading.problem !== undefined) {
      return this.set({ ...history, author: author ?? (isBusy ? 'sync' : undefined) });
    }
    for (const file of new Set([...Object.keys(known.files), ...reading.lines.keys()])) {
      // Until now it was a file like any other, which anyone may have written.
      const isNewKind = this.store.head.files?.includes(file) === false;
      const lines = reading.lines.get(file) ?? [];
      history = this.revised(history, file, lines, author ?? (isNewKind ? 'sync' : 'user'));
    }
    this.set({ ...history, author: isBusy ? 'sync' : undefined });
    if (!isBusy) this.sightings.set(this.historyOf(folder), sighting);
  }

  /** The file has lost its rules by an accident, and not by an edit. */
  disown(folder: string, file: string): void {
    const history = this.historyOf(folder);
    if (history.files[file]?.some(isLive))
      this.set({ ...history, author: history.author ?? 'sync' });
  }

  /** For a folder that is certainly not there. Its dropped rules go on covering its path. */
  takeAbsence(history: History): void {
    if (history.author || rulesOf(history, []).some(isLive)) {
      this.take(history.folder, NOTHING, undefined);
    }
    this.unscanned.delete(history.folder);
  }

  /** A folder that the user has moved here brings its history along. */
  recognize(folder: string, stat: Stat): void {
    const identity = identityOf(stat);
    const history = this.byIdentity.get(identity);
    const here = history && this.store.get(folder);
    if (!history || here?.identity === identity) return;
    const left = this.store.get(history.folder);
    if (left?.identity === identity) this.set({ ...left, identity: undefined });
    this.set(superimpose({ ...history, folder }, here));
  }

  /** After a scan has been through all folders. */
  finishScan(): void {
    const { start } = this.store.head;
    this.store.update({ files: [...this.fileNames], start: start === 'new' ? start : undefined });
    for (const [identity, { folder }] of this.byIdentity) {
      if (this.store.get(folder)?.identity !== identity) this.byIdentity.delete(identity);
    }
  }

  /** The folders whose rules depend on what is at this path, or below it. */
  foldersRuledBy(path: string): string[] {
    this.linked ??= this.store.all().filter(({ targets }) => targets.length > 0);
    const isTarget = (target: string): boolean => isWithin(nameKey(target), nameKey(path));
    const folders = this.linked.filter(({ targets }) => targets.some(isTarget));
    const isRuleFile = this.fileNames.includes(nameKey(nameOf(path)));
    return [...(isRuleFile ? [parentOf(path)] : []), ...folders.map(({ folder }) => folder)];
  }

  within(top: string): History[] {
    return this.store.all().filter(({ folder }) => isWithin(nameKey(folder), nameKey(top)));
  }

  /** Afterwards both places have the rules, so it does not matter whether the move comes about. */
  announceMove(from: string, to: string, stat: Stat): void {
    if (nameKey(from) === nameKey(to)) return;
    const rulesIn = (folder: string): Rule[] => rulesOf(this.historyOf(folder), this.fileNames);
    const carried = rulesToCarry(from, to, rulesIn, this.store.head.clock + 1);
    const top = { ...this.historyOf(from), folder: from, identity: identityOf(stat) };
    const inner = this.within(from).filter(({ folder }) => nameKey(folder) !== nameKey(from));
    const moving = [{ ...top, carried: [...carried, ...top.carried] }, ...inner];
    for (const history of this.within(from)) {
      this.set({ ...history, identity: undefined, author: history.author ?? 'sync' });
    }
    for (const history of moving) {
      const folder = rebasePath(history.folder, from, to);
      const author = history.author ?? 'sync';
      this.set(superimpose({ ...history, folder, author }, this.store.get(folder)));
    }
    if (carried.length > 0) this.store.update({ clock: this.store.head.clock + 1 });
  }

  private revised(
    history: History,
    file: string,
    lines: readonly RuleLine[],
    author: Author,
  ): History {
    const live = (history.files[file] ?? []).filter(isLive);
    if (author === 'user') {
      const source = live.length === 0 ? this.sourceOf(lines) : undefined;
      return revise(history, { file, lines, author, source, now: this.store.head.clock });
    }
    // A file's second change in one pass has not come together with the first.
    if (live.some(({ from }) => from === this.store.head.clock)) {
      const texts = new Set(lines.map(({ text }) => text));
      this.mustTick ||= texts.size !== live.length || live.some(({ text }) => !texts.has(text));
    }
    return revise(history, { file, lines, author, now: this.now() });
  }

  /** The rules of a file that has all of these lines, and a `!` among them that sync has brought. */
  private sourceOf(lines: readonly RuleLine[]): Rule[] | undefined {
    const exceptions = new Set(lines.map(({ text }) => text).filter(isException));
    if (exceptions.size === 0) return undefined;
    for (const { files, erased } of this.store.all()) {
      const rules = [...Object.values(files).flat(), ...erased];
      if (!rules.some(({ text, from }) => from > 0 && exceptions.has(text))) continue;
      const texts = new Set(rules.map(({ text }) => text));
      if ([...exceptions].every((text) => texts.has(text))) return rules;
    }
    return undefined;
  }
}

function identityOf({ inode, birth }: Stat): string {
  return `${inode} ${birth}`;
}
