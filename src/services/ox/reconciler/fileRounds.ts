import { DriveError } from '../../../drive/errors';
import { nameKey } from '../../../drive/names';
import { pace } from '../../../drive/pace';
import { joinPath, parentOf, ROOT } from '../../../drive/paths';
import type { Action, Exclusion, Failure, Trees } from '../../../drive/reconciler';
import { bisect, isRefusal } from './bisect';
import type { UncheckedCopies } from './copies';
import type { DriveRenames } from './driveRenames';
import { quarantine, unsettled } from './failures';
import { FileActions } from './fileActions';
import type { HiddenItems } from './hiddenItems';
import type { SyncRequests } from './requests';
import { Tally } from './tally';
import { folderChecksum, type FileAction, type FileLists, type Files } from './wire';
import { Withheld } from './withheld';

// How often the same question may be asked in one pass. The engine gives up on a single item sooner.
const MAX_ANSWERS = 6;
const MAX_REFUSALS = 2;
/** A stale checksum in the server's cache lasts until its second reset, in about the seventh round. */
export const MAX_EMPTY_ANSWERS = 9;

type FindLocked = (files: { path: string; hash: string }[]) => Promise<Failure[]>;

/** The `syncfiles` half of each round in one pass. */
export class FileRounds {
  private readonly tally = new Tally();

  constructor(
    private readonly requests: SyncRequests,
    private readonly hidden: HiddenItems,
    private readonly copies: UncheckedCopies,
    private readonly renames: DriveRenames,
    private readonly findLocked: FindLocked,
  ) {}

  async *run(folders: ReadonlySet<string>, trees: Trees): AsyncGenerator<Action[]> {
    await pace();
    const questions = questionsFor(folders, trees);
    const answers = await this.requests.files(questions);
    const actions: Action[] = [];
    const refused = new Map<FileLists, DriveError>();
    const failures: Failure[] = [];
    const puzzling: string[] = [];
    for (const [index, lists] of questions.entries()) {
      await pace();
      const { path, client, original, excluded } = lists;
      const answer = answers[index] ?? [];
      const key = [path, folderChecksum(client), folderChecksum(original), excluded.length].join();
      if (answer instanceof DriveError) {
        const maySearch = isRefusal(answer) && this.tally.add(`refused ${key}`) <= MAX_REFUSALS;
        if (maySearch) refused.set(lists, answer);
        else failures.push(quarantine('folder', path, answer));
      } else if (answer.length === 0) {
        const count = this.tally.add(`empty ${key}`);
        if (count >= MAX_EMPTY_ANSWERS) failures.push(quarantine('folder', path, unsettled(path)));
        // Twin names make the folder's checksum differ from its files for good.
        else if (count > 1) puzzling.push(path);
      } else if (this.tally.add(key) > MAX_ANSWERS) {
        failures.push(quarantine('folder', path, unsettled(path)));
      } else {
        const applying = withoutWaiting(answer, client, trees.local.get(path));
        const translated = await this.translate(lists, await this.copies.check(path, applying));
        this.copies.note(path, answer, translated);
        for (const action of translated) actions.push(action);
      }
    }
    yield actions;
    for (const [lists, error] of refused) {
      const found = await this.findCause(lists, error);
      if (found instanceof DriveError) failures.push(quarantine('folder', lists.path, found));
      else yield found;
    }
    const twins = await this.hidden.find(puzzling);
    if (twins.length > 0) yield twins;
    const atRoot = failures.find(({ path }) => path === ROOT);
    if (atRoot) throw atRoot.error;
    if (failures.length > 0) yield failures;
  }

  /** Sets the files aside for which a folder was refused. An error if none of them is the cause. */
  private async findCause(lists: FileLists, error: DriveError): Promise<Action[] | DriveError> {
    const { path: folder, client, original } = lists;
    const changes = changesIn(client, original);
    if (changes.length === 0) return error;
    if (error.kind === 'locked') {
      const recorded = changes.flat().flatMap((name) => {
        const hash = original.get(name)?.hash;
        return hash === undefined ? [] : { path: joinPath(folder, name), hash };
      });
      const locked = await this.findLocked(recorded);
      if (locked.length > 0) return locked;
    }

    const send = async (some: readonly string[][]): Promise<FileAction[] | DriveError> => {
      const files = new Map(original);
      for (const name of some.flat()) {
        const file = client.get(name);
        if (file) files.set(name, file);
        else files.delete(name);
      }
      return (await this.requests.files([{ ...lists, client: files }]))[0] ?? [];
    };
    const theirs = await send([]);
    if (theirs instanceof DriveError) return theirs;
    // The server fails where it cannot make a conflict copy under the name that it has chosen.
    const conflicts = theirs.flatMap(({ action, newVersion }): FileAction[] => {
      const name = newVersion?.name.normalize('NFC') ?? '';
      const checksum = action === 'download' ? client.get(name)?.hash : undefined;
      if (!checksum || [newVersion?.checksum, original.get(name)?.hash].includes(checksum))
        return [];
      const version = { name, checksum };
      return [{ action: 'edit', version, newVersion: version, acknowledge: false }];
    });
    if (conflicts.length > 0) return this.translate(lists, conflicts);

    const found = await bisect(changes, async (some) => {
      const answer = await send(some);
      return answer instanceof DriveError ? answer : undefined;
    });
    return [...found].flatMap(([names, { kind, message, code }]) => {
      const cause = new DriveError(kind, message.replace(`${folder}: `, ''), { code });
      return names.map((name) => quarantine('file', joinPath(folder, name), cause));
    });
  }

  private translate(lists: FileLists, answer: readonly FileAction[]): Promise<Action[]> {
    return new FileActions(lists, answer, this.requests.device).translate(this.renames);
  }
}

function questionsFor(folders: ReadonlySet<string>, trees: Trees): FileLists[] {
  const lists = new Withheld(trees).cautious();
  const excludedIn = new Map<string, Exclusion[]>();
  for (const item of trees.excluded) {
    const items = excludedIn.get(parentOf(item.path)) ?? [];
    excludedIn.set(parentOf(item.path), items);
    items.push(item);
  }
  return [...folders].flatMap((path) => {
    const [client, original] = [lists.client.get(path), lists.original.get(path)];
    const excluded = excludedIn.get(path) ?? [];
    return client && original && trees.local.has(path) ? { path, client, original, excluded } : [];
  });
}

/** What the server says of a file whose edit it has not been told yet does not apply. */
function withoutWaiting(answer: FileAction[], sent: Files, local: Files | undefined): FileAction[] {
  if (sent === local) return answer;
  return answer.filter(({ version }) => {
    const name = version?.name.normalize('NFC') ?? '';
    const [told, here] = [sent.get(name), local?.get(name)];
    return !told || !here || told.hash === here.hash;
  });
}

/** The names of each change. The two halves of a rename stay together. */
function changesIn(client: Files, original: Files): string[][] {
  const deleted = [...original].filter(([name]) => !client.has(name));
  const groups = new Map<string, string[]>();
  for (const [name, { hash }] of deleted) {
    const group = groups.get(hash) ?? [];
    group.push(name);
    groups.set(hash, group).set(`/${nameKey(name)}`, group);
  }
  for (const [name, { hash }] of client) {
    if (original.get(name)?.hash === hash) continue;
    const group = groups.get(`/${nameKey(name)}`) ?? groups.get(hash) ?? [];
    group.push(name);
    groups.set(`/${nameKey(name)}`, group);
  }
  return [...new Set(groups.values())];
}
