import * as v from 'valibot';
import type { Memento } from 'vscode';

/** A local folder that the user has paired with one on a drive. */
export interface Pair {
  /** The local path as the user opens it; it may lead through a link. */
  readonly folder: string;
  /** The account's id. */
  readonly account: string;
  readonly remote: string;
  /** The account as it was at pairing. Its id alone could later be given to another. */
  readonly url: string;
  readonly user: string;
  readonly paused: boolean;
}

/** Which settings had turned something on. */
export type SettingSource = 'user' | 'workspace';

const PREFIX = 'syncedFolder/';
const DECLINED = 'declinedSync/';
const GITIGNORE = 'gitignoreSetting/';
const VERSION = 1;

const StoredPair = v.object({
  version: v.literal(VERSION),
  account: v.string(),
  remote: v.pipe(v.string(), v.startsWith('/')),
  url: v.string(),
  user: v.string(),
  paused: v.boolean(),
});

const StoredSource = v.object({
  version: v.literal(VERSION),
  source: v.picklist(['user', 'workspace']),
});

/**
 * The pairs of all windows. They are kept outside the folders, so that a folder on a missing disk
 * is still known. One key each: a record of a later version is passed over and left as it is.
 */
export class PairStore {
  constructor(private readonly memento: Memento) {}

  list(): Pair[] {
    return this.memento
      .keys()
      .filter((key) => key.startsWith(PREFIX))
      .flatMap((key) => this.get(key.slice(PREFIX.length)) ?? []);
  }

  get(folder: string): Pair | undefined {
    const stored = v.safeParse(StoredPair, this.memento.get(PREFIX + folder));
    if (!stored.success) return undefined;
    const { account, remote, url, user, paused } = stored.output;
    return { folder, account, remote, url, user, paused };
  }

  async put({ folder, ...pair }: Pair): Promise<void> {
    await this.memento.update(PREFIX + folder, { version: VERSION, ...pair });
  }

  async delete(folder: string): Promise<void> {
    await this.memento.update(PREFIX + folder, undefined);
    await this.setGitignoreSource(folder, undefined);
  }

  /** Where `useGitignore` was on when this editor last looked. */
  gitignoreSource(folder: string): SettingSource | undefined {
    const stored = this.memento.get(GITIGNORE + folder);
    return v.is(StoredSource, stored) ? stored.source : undefined;
  }

  async setGitignoreSource(folder: string, source: SettingSource | undefined): Promise<void> {
    if (source === this.gitignoreSource(folder)) return;
    await this.memento.update(GITIGNORE + folder, source && { version: VERSION, source });
  }

  /** The user does not want to be asked again about the pair file in this folder. */
  isDeclined(folder: string): boolean {
    return this.memento.get(DECLINED + folder) === VERSION;
  }

  async decline(folder: string): Promise<void> {
    await this.memento.update(DECLINED + folder, VERSION);
  }
}
