import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import type { EntryKind } from '../../../drive/entry';
import { lineageOf, parentOf, ROOT } from '../../../drive/paths';
import type { SyncState } from '../../state/state';
import type { LocalFolder } from '../localFolder';
import { decide } from './decide';
import { doubtSharedExceptions, type DriveLook } from './driveChecks';
import { Shelf } from './shelf';
import type { Excluded, Lapse, LapseChoice } from './verdict';

/** Each costs a request in each pass, for as long as the question is open. */
const MAX_FOLDERS_CHECKED = 20;

const sourceEntries = {
  rule: v.string(),
  file: v.optional(v.string()),
  line: v.optional(v.number()),
};
const noteSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    kind: v.picklist(['file', 'folder']),
    side: v.picklist(['here', 'drive']),
    ...sourceEntries,
    lapsed: v.picklist(['waiting', 'kept']),
    undoneBy: v.optional(v.object(sourceEntries)),
  }),
);

/** The items whose rule has lapsed, as of the last look, in the order of their paths. */
export function lapsesIn(state: SyncState): Lapse[] {
  return [...state.memory('lapsed').entries()]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([path, text]) => {
      const note = v.safeParse(noteSchema, text);
      return note.success ? [{ path, ...note.output }] : [];
    });
}

/** The excluded items of both sides, and the user's decisions on those whose rule has lapsed. */
export class Exclusions {
  readonly shelf: Shelf;
  private shelfEdition: number | undefined;

  constructor(
    private readonly local: LocalFolder,
    private readonly state: SyncState,
  ) {
    this.shelf = new Shelf(state);
  }

  /** All but those that wait. Of the drive's, only those that the user has decided on. */
  list(): Excluded[] {
    const here = [...this.local.leftOut.filesWithin(ROOT)].flatMap(([path, { kind, verdict }]) =>
      verdict && verdict.problem === undefined && !verdict.lapsed
        ? [{ path, kind, ...verdict }]
        : [],
    );
    return [...here, ...lapsesIn(this.state).filter(({ lapsed }) => lapsed === 'kept')];
  }

  /** Once the local tree is whole. It writes nothing to the disk. */
  finishScan(): void {
    const { book } = this.local.rules;
    for (const history of book.store.all()) {
      if (this.isAbsent(history.folder)) book.takeAbsence(history);
    }
    book.unscanned.clear();
    book.finishScan();
    this.noteLapses();
  }

  /** Asks the drive what only it can tell. Rules may have changed afterwards. */
  async consult(look: DriveLook): Promise<void> {
    // What the first scan has found did not come together with what this pass brings.
    this.local.rules.book.startPass();
    await doubtSharedExceptions(this.local.rules.book, look);
    // The reconciler says nothing of an excluded item, not even that it is gone.
    for (const { path, side, lapsed } of lapsesIn(this.state)) {
      if (side !== 'drive' || lapsed !== 'waiting') continue;
      if (look.foldersListed >= MAX_FOLDERS_CHECKED) break;
      const isGone = await look.attempt(async () => (await look.find(path)) === undefined);
      if (isGone) this.state.memory('excluded').set(path, undefined);
    }
  }

  /** `isOpen`: sync has not finished with this file. */
  finishPass(isOpen: (path: string) => boolean): void {
    const { local } = this;
    this.noteLapses();
    if (this.shelfEdition === local.rules.book.edition) return;
    this.shelfEdition = local.rules.book.edition;
    this.shelf.keepOnly((path) => {
      if (isOpen(path) || local.whyUnknown(path) !== undefined) return true;
      return local.exclusionOf(path, 'file') !== undefined;
    });
  }

  /** On the items that are still as the user has seen them. A scan must follow. */
  decide(choice: LapseChoice, shown: readonly Lapse[]): void {
    const seen = new Map(shown.map((item) => [item.path, item]));
    const isChosen = ({ path, rule, undoneBy }: Lapse): boolean =>
      isDeepStrictEqual(
        [rule, undoneBy?.rule],
        [seen.get(path)?.rule, seen.get(path)?.undoneBy?.rule],
      );
    const all = lapsesIn(this.state);
    const others = all.filter((item) => !isChosen(item));
    decide(this.local.rules, choice, all.filter(isChosen), others);
  }

  /**
   * Stores the question, so that it can be shown while nothing is scanned. What the drive has in a
   * folder that is not here is out of date, unless a preview has just found it.
   */
  noteLapses({ isPreview = false } = {}): void {
    const { local, state } = this;
    const found = new Map<string, Omit<Lapse, 'path'>>();
    for (const [path, note] of state.memory('excluded').entries()) {
      const kind: EntryKind = note === 'folder' ? 'folder' : 'file';
      const isCurrent = isPreview || local.tree.hasFolder(parentOf(path));
      const verdict = isCurrent ? local.judge(path, kind) : undefined;
      if (verdict?.lapsed)
        found.set(path, { kind, side: 'drive', ...verdict, lapsed: verdict.lapsed });
    }
    for (const [path, { kind, verdict }] of local.leftOut.filesWithin(ROOT)) {
      if (verdict?.lapsed)
        found.set(path, { kind, side: 'here', ...verdict, lapsed: verdict.lapsed });
    }
    const notes = state.memory('lapsed');
    for (const [path] of [...notes.entries()]) if (!found.has(path)) notes.set(path, undefined);
    for (const [path, lapse] of found) notes.set(path, JSON.stringify(lapse));
  }

  /** Neither there, nor in something that the scan has left out. */
  private isAbsent(folder: string): boolean {
    const { tree, leftOut } = this.local;
    if (tree.hasFolder(folder)) return false;
    return ![...lineageOf(folder)].some((path) => path !== ROOT && leftOut.file(path));
  }
}
