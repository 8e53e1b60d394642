import * as v from 'valibot';
import { collect } from '../../../drive/content';
import { nameKey } from '../../../drive/names';
import { ROOT } from '../../../drive/paths';
import type { Memory } from '../../../drive/reconciler';
import { replaceFile, type Disk } from '../../disk/disk';
import { PAIRING_FILE, STATE_FOLDER } from '../../state/layout';
import { newerFormat } from '../../state/records';
import type { SyncState } from '../../state/state';
import { distrust, historySchema, isEmpty, type History } from './history';

const FORMAT = 1;
const HEAD = 'head';
/** A copy of the histories, which outlives the state. */
const SPARE_FILE = `${STATE_FOLDER}/rules.json`;

const headSchema = v.object({
  format: v.literal(FORMAT),
  clock: v.number(),
  /** Counts the changes, so that a state which has lost some is noticed. */
  serial: v.number(),
  /** The names of the rule files, as of the last whole scan. */
  files: v.optional(v.array(v.string())),
  /** `lost` until a whole scan has ended; `new` until the drive's rule files have been seen. */
  start: v.optional(v.picklist(['lost', 'new'])),
});
type Head = v.InferOutput<typeof headSchema>;

const spareSchema = v.object({
  format: v.literal(FORMAT),
  serial: v.number(),
  histories: v.array(historySchema),
});
const newerSchema = v.object({ format: v.pipe(v.number(), v.gtValue(FORMAT)) });

/** The histories of all folders. They are notes of the state, and so in step with its records. */
export class HistoryStore {
  private readonly histories = new Map<string, History>();
  private current: Head;
  private savedSerial: number | undefined;

  constructor(private readonly notes: Memory) {
    this.current = parse(headSchema, notes.get(HEAD)) ?? { format: FORMAT, clock: 0, serial: 0 };
    for (const [key, note] of notes.entries()) {
      const history = key === HEAD ? undefined : parse(historySchema, note);
      if (history) this.histories.set(key, history);
    }
  }

  /** Before the state's first commit. Without it, all that is on disk counts as the user's own. */
  static async prepare(state: SyncState, disk: Disk): Promise<void> {
    const notes = state.memory('rules');
    const isThere = (await disk.stat(SPARE_FILE))?.kind === 'file';
    const text = isThere ? (await collect(disk.read(SPARE_FILE))).toString() : undefined;
    const [spare, head] = [parse(spareSchema, text), parse(headSchema, notes.get(HEAD))];
    // With no head, a valid state is from before there were histories.
    if (!state.discarded && (head?.serial ?? 0) >= (spare?.serial ?? 0)) return;
    const isNew = state.discarded === 'missing' && !isThere && !(await disk.stat(PAIRING_FILE));
    const store = new HistoryStore(notes);
    for (const history of store.all()) store.set(distrust(history));
    store.update({ clock: 1, serial: spare?.serial ?? 0, start: isNew ? 'new' : 'lost' });
    for (const history of spare?.histories ?? []) {
      if (history.folder.startsWith(ROOT)) store.set(distrust(history));
    }
  }

  get head(): Head {
    return this.current;
  }

  update(change: Partial<Head>): void {
    this.current = { ...this.current, ...change };
    this.notes.set(HEAD, JSON.stringify(this.current));
  }

  get size(): number {
    return this.histories.size;
  }

  /** Whatever the folder's case. */
  get(folder: string): History | undefined {
    return this.histories.get(nameKey(folder));
  }

  all(): History[] {
    return [...this.histories.values()];
  }

  /** Returns whether it differs from the one before. */
  set(history: History): boolean {
    const key = nameKey(history.folder);
    // The schema puts the fields in one order, so that notes can be compared.
    const note = isEmpty(history) ? undefined : JSON.stringify(v.parse(historySchema, history));
    if (this.notes.get(key) === note) return false;
    if (note === undefined) this.histories.delete(key);
    else this.histories.set(key, history);
    this.notes.set(key, note);
    this.update({ serial: this.current.serial + 1 });
    return true;
  }

  commit(): Promise<void> {
    return this.notes.commit();
  }

  async saveSpare(disk: Disk): Promise<void> {
    const { serial } = this.current;
    if (serial === (this.savedSerial ?? 0)) return;
    const text = `${JSON.stringify({ format: FORMAT, serial, histories: this.all() })}\n`;
    const isThere = this.savedSerial === undefined && (await disk.stat(SPARE_FILE));
    if (!isThere || (await collect(disk.read(SPARE_FILE))).toString() !== text) {
      // A spare that is ahead of the state would make the state look damaged.
      await this.commit();
      await replaceFile(disk, SPARE_FILE, [Buffer.from(text)]);
    }
    this.savedSerial = serial;
  }
}

function parse<Schema extends v.GenericSchema>(
  schema: Schema,
  text: string | undefined,
): v.InferOutput<Schema> | undefined {
  const json = v.safeParse(v.pipe(v.string(), v.parseJson()), text).output;
  if (v.is(newerSchema, json)) throw newerFormat();
  const result = v.safeParse(schema, json);
  return result.success ? result.output : undefined;
}
