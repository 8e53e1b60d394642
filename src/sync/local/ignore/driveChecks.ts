import type { CallOptions } from '../../../drive/calls';
import type { Drive } from '../../../drive/drive';
import type { Entry } from '../../../drive/entry';
import { affectsWholeAccount, isDriveError } from '../../../drive/errors';
import { findByName } from '../../../drive/names';
import { joinPath, nameOf, parentOf, rebasePath, ROOT } from '../../../drive/paths';
import { MAX_IGNORE_FILE_BYTES } from '../../limits';
import { decodeRules } from './decode';
import { mapRules, type Rule } from './history';
import { isException } from './pattern';
import type { RuleBook } from './ruleBook';

/** Looks at the drive's side of a pair, and lists each folder once. */
export class DriveLook {
  private readonly listings = new Map<string, Entry[]>();

  constructor(
    private readonly drive: Drive,
    private readonly root: string,
    private readonly options: CallOptions,
  ) {}

  get foldersListed(): number {
    return this.listings.size;
  }

  async find(path: string): Promise<Entry | undefined> {
    const folder = parentOf(path);
    const entries = this.listings.get(folder) ?? (await this.list(folder));
    this.listings.set(folder, entries);
    return findByName(entries, nameOf(path), ({ name }) => name);
  }

  read(path: string): Promise<AsyncIterable<Uint8Array>> {
    return this.drive.read(rebasePath(path, ROOT, this.root), this.options);
  }

  /** What one item's failure says about it is left to the caller. Others end the pass. */
  async attempt<Result>(look: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await look();
    } catch (error) {
      if (affectsWholeAccount(error) || this.options.signal?.aborted) throw error;
      return undefined;
    }
  }

  private async list(folder: string): Promise<Entry[]> {
    if (folder !== ROOT && (await this.find(folder))?.kind !== 'folder') return [];
    return this.drive
      .list(rebasePath(folder, ROOT, this.root), this.options)
      .catch((error: unknown) => {
        if (isDriveError(error, 'notFound')) return [];
        throw error;
      });
  }
}

/**
 * In a new pair, a `!` rule that the drive has too may have come from there: the folder may have
 * been synced before, or copied from one that was.
 */
export async function doubtSharedExceptions(book: RuleBook, look: DriveLook): Promise<void> {
  if (book.store.head.start !== 'new') return;
  for (const { folder, files } of book.store.all()) {
    for (const [name, rules] of Object.entries(files)) {
      const own = rules.filter(({ text, from }) => from === 0 && isException(text));
      if (own.length === 0) continue;
      const theirs = await look.attempt(() => rulesOnDrive(look, joinPath(folder, name)));
      const doubted = new Set(own.filter(({ text }) => theirs?.has(text) ?? true));
      const doubt = (rule: Rule): Rule =>
        doubted.has(rule) ? { ...rule, from: book.now() } : rule;
      book.set(mapRules(book.historyOf(folder), doubt));
    }
  }
  book.store.update({ start: undefined });
}

/** Undefined if they cannot be known. */
async function rulesOnDrive(look: DriveLook, path: string): Promise<Set<string> | undefined> {
  const entry = await look.find(path);
  if (entry?.kind !== 'file') return new Set();
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of await look.read(path)) {
    if ((size += chunk.length) > MAX_IGNORE_FILE_BYTES) return undefined;
    chunks.push(chunk);
  }
  return new Set(decodeRules(Buffer.concat(chunks)).map(({ text }) => text));
}
