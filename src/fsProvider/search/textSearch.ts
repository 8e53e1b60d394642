import { setMaxListeners } from 'node:events';
import { messageOf } from '../../drive/errors';
import { joinPath } from '../../drive/paths';
import type { DriveFiles } from '../driveFiles';
import type { DriveItem } from '../uris';
import { Contents, type ContentSource, type Wanted } from './contents';
import { hasBinaryName } from './decode';
import { Matcher } from './matcher';
import type { Match, TextQuery } from './matches';
import { Pacer } from './pacer';
import { includesOf } from './patterns';
import { relativePath, shownPath, Walker, type Root } from './walk';

export interface SearchQuery extends TextQuery {
  readonly filesToInclude: string;
}

export interface SearchSetup extends ContentSource {
  readonly files: ContentSource['files'] & Pick<DriveFiles, 'list'>;
  readonly roots: readonly Root[];
  /** The built `matcher.worker.ts`. */
  readonly workerScript: string;
  readonly maxFileBytes: number;
  readonly maxResults: number;
  /** The text of the file's editor, if that has unsaved changes. */
  unsavedText(file: DriveItem): string | undefined;
}

export interface ShownItem extends DriveItem {
  readonly shown: string;
}

export interface FileResult extends ShownItem {
  readonly matches: readonly Match[];
}

export type SkipReason = 'unreadable' | 'tooLarge' | 'binary' | 'excluded';

export interface Skipped extends ShownItem {
  readonly reason: SkipReason;
  readonly isFolder: boolean;
  readonly detail?: string;
}

export type SearchState = 'listing' | 'searching' | 'done' | 'cancelled' | 'limited' | 'failed';

type Candidate = Wanted & ShownItem;

/** A folder that was not listed may be huge, so no archive should take it in. */
const UNKNOWN_SIZE = Infinity;

/** One run of Search in Files. Its fields fill while it runs. */
export class TextSearch {
  state: SearchState = 'listing';
  readonly results: FileResult[] = [];
  readonly skipped: Skipped[] = [];
  matchCount = 0;
  /** The files to be searched, and how many of them have been dealt with. */
  total = 0;
  finished = 0;
  /** Before this time the server's limit on requests will not let it end. */
  notBefore = 0;

  private readonly controller = new AbortController();
  private readonly seen = new Set<string>();
  private readonly isIncluded;

  constructor(
    private readonly setup: SearchSetup,
    readonly query: SearchQuery,
    private readonly onChange: () => void,
  ) {
    this.isIncluded = includesOf(query.filesToInclude);
    setMaxListeners(0, this.controller.signal);
  }

  get isRunning(): boolean {
    return this.state === 'listing' || this.state === 'searching';
  }

  async run(): Promise<void> {
    const { signal } = this.controller;
    const matcher = new Matcher(this.setup.workerScript, this.query);
    const stopped = new Promise<void>((resolve) => {
      signal.addEventListener('abort', () => resolve(matcher.end(signal.reason as Error)));
    });
    try {
      await Promise.race([this.searchAll(matcher), stopped]);
      this.end('done');
    } catch (error) {
      if (signal.aborted) return;
      this.end('failed');
      throw error;
    } finally {
      await stopped;
    }
  }

  cancel(): void {
    this.end('cancelled');
  }

  private end(state: SearchState): void {
    if (!this.isRunning) return;
    this.state = state;
    this.controller.abort();
    this.onChange();
  }

  private async searchAll(matcher: Matcher): Promise<void> {
    const { signal } = this.controller;
    const trees = await Promise.all(this.setup.roots.map((root) => this.survey(root)));
    signal.throwIfAborted();
    this.state = 'searching';
    this.onChange();
    const take = (file: Candidate, content: Uint8Array | string): Promise<void> =>
      this.search(matcher, file, content);
    const miss = (file: Candidate, error: unknown): void => {
      this.finished++;
      this.skip(file, 'unreadable', false, messageOf(error));
    };
    const delay = (ms: number): void => {
      this.notBefore = Math.max(this.notBefore, performance.now() + ms);
      this.onChange();
    };
    await Promise.all(
      trees.map(async ({ account, files, unsaved, folders }) => {
        for (const [file, text] of unsaved) await take(file, text);
        await new Contents(this.setup, account, { take, miss, delay }, signal).fetch(
          files,
          folders,
        );
      }),
    );
  }

  /** Lists a tree, and sets aside what need not be read. */
  private async survey(root: Root): Promise<{
    account: string;
    files: Candidate[];
    unsaved: Map<Candidate, string>;
    folders: Map<string, { bytes: number }>;
  }> {
    const { account } = root;
    const files: Candidate[] = [];
    const unsaved = new Map<Candidate, string>();
    const folders = new Map<string, { bytes: number }>();
    const pacer = new Pacer();
    const itemAt = (path: string): ShownItem => ({ account, path, shown: shownPath(root, path) });
    const isWanted = (path: string): boolean => this.isIncluded(relativePath(root, path));
    for await (const wave of new Walker(this.setup.files, root).walk(this.controller.signal)) {
      for (const { folder, entries, files: listed, excluded, error } of wave) {
        const bytes = error ? UNKNOWN_SIZE : entries.reduce((sum, { size }) => sum + size, 0);
        folders.set(folder.path, { bytes });
        // Workspace folders can overlap.
        if (this.seen.has(account + folder.path)) continue;
        this.seen.add(account + folder.path);
        if (error) this.skip(itemAt(folder.path), 'unreadable', true, messageOf(error));
        for (const { name, kind } of excluded) {
          const path = joinPath(folder.path, name);
          if (kind === 'folder') folders.set(path, { bytes: UNKNOWN_SIZE });
          if (kind === 'folder' || isWanted(path)) {
            this.skip(itemAt(path), 'excluded', kind === 'folder');
          }
        }
        for (const entry of listed) {
          if (pacer.isDue) await pacer.pause();
          const file = { ...itemAt(joinPath(folder.path, entry.name)), entry };
          if (!isWanted(file.path)) continue;
          const text = this.setup.unsavedText(file);
          if (text !== undefined) unsaved.set(file, text);
          else if (hasBinaryName(entry.name)) this.skip(file, 'binary');
          else if (entry.size > this.setup.maxFileBytes) this.skip(file, 'tooLarge');
          else files.push(file);
        }
      }
    }
    this.total += files.length + unsaved.size;
    return { account, files, unsaved, folders };
  }

  private async search(
    matcher: Matcher,
    file: Candidate,
    content: Uint8Array | string,
  ): Promise<void> {
    const room = (): number => this.setup.maxResults - this.matchCount;
    // One more than there is room for shows that the results are not all.
    const outcome = await matcher.match(content, room() + 1);
    if (!this.isRunning) return;
    this.finished++;
    if (outcome.kind === 'binary') return this.skip(file, 'binary');
    if (outcome.kind === 'failed') return this.skip(file, 'unreadable', false, outcome.message);
    const matches = outcome.matches.slice(0, room());
    const { account, path, shown } = file;
    if (matches.length > 0) this.results.push({ account, path, shown, matches });
    this.matchCount += matches.length;
    if (matches.length < outcome.matches.length) this.end('limited');
    else this.onChange();
  }

  private skip(item: ShownItem, reason: SkipReason, isFolder = false, detail?: string): void {
    if (!this.isRunning) return;
    const { account, path, shown } = item;
    this.skipped.push({ account, path, shown, reason, isFolder, detail });
    this.onChange();
  }
}
