import pLimit from 'p-limit';
import type { CallOptions } from '../../../drive/calls';
import { affectsWholeAccount, DriveError, isDriveError, TIMEOUT } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import { nameKey } from '../../../drive/names';
import { pace } from '../../../drive/pace';
import { endlessPages } from '../../../drive/paging';
import { ROOT } from '../../../drive/paths';
import type { Exclusion, Tree } from '../../../drive/reconciler';
import type { OxApi, OxRequest } from '../api';
import { toDriveError } from '../errors';
import { belowPattern, fileAnswer, filePatterns, folderAnswer, folderChecksum } from './wire';
import { EMPTY_CHECKSUM, folderPatterns } from './wire';
import type { FileAction, FileLists, Files, FileVersion } from './wire';
import type { FolderAction, FolderVersion, WireAction } from './wire';
import type { Lists } from './withheld';

const FOLDERS_PER_BATCH = 100;
const VERSIONS_PER_BATCH = 5000;
/** A stock server syncs no more. */
const MAX_FOLDERS = 65_535;
/** Well over a stock server's limit, which is the same for the files of one folder. */
const MAX_PAGED = 100_000;
const PARALLEL_BATCHES = 4;
/** A batch that takes longer is taken apart, so that one slow folder holds up no other. */
const BATCH_DEADLINE_MS = 20_000;
/** The server cuts answers without saying so. One this long is asked for its rest. */
export const MAYBE_CUT = 200;
/** The root is missing, is in the trash, or cannot be synced. */
export const ROOT_REFUSED = ['DRV-0044', 'DRV-0046', 'DRV-0033'];

type FileAnswer = FileAction[];

/** `syncfolders` and `syncfiles`. Each changes the server, and each is safe to send again. */
export class SyncRequests {
  /** What the errors of `syncfolders` name. */
  readonly item = l10n.t('The folder list');
  private readonly options: CallOptions & { repeatable: true };

  constructor(
    private readonly api: OxApi,
    readonly root: string,
    readonly device: string,
    options: CallOptions,
  ) {
    this.options = { ...options, repeatable: true };
  }

  async folders(lists: Lists, excluded: readonly Exclusion[]): Promise<FolderAction[]> {
    const body = {
      clientVersions: await folderVersions(lists.client),
      originalVersions: await folderVersions(lists.original),
      fileExclusions: filePatterns(excluded, (folder) => lists.client.get(folder)),
      directoryExclusions: [...folderPatterns(excluded), ...(lists.moving ?? []).map(belowPattern)],
    };
    const answer: FolderAction[] = [];
    let known: Set<string> | undefined;
    for (;;) {
      const page = await this.syncFolders(body);
      const paged = new Set(answer.map(subjectOf));
      for (const action of page) if (!paged.has(subjectOf(action))) answer.push(action);
      if (page.length < MAYBE_CUT) return answer;
      // Knowing all new folders before the first download lets whole subtrees come in bulk.
      const sent = (known ??= new Set(
        [...lists.client.keys(), ...lists.original.keys()].map(nameKey),
      ));
      const news = page.flatMap(({ action, version, reset }) =>
        action === 'sync' && version && !reset && !sent.has(nameKey(version.path)) ? [version] : [],
      );
      if (news.length < page.length - 1) return answer;
      if (answer.length > MAX_PAGED) throw endlessPages(this.item);
      for (const version of news) {
        sent.add(nameKey(version.path));
        body.clientVersions.push(version);
        body.originalVersions.push(version);
      }
    }
  }

  /** The drive's folders below the root, with their checksums. Undefined if the answer is another. */
  async tree(excluded: readonly Exclusion[]): Promise<FolderVersion[] | undefined> {
    const versions = [{ path: ROOT, checksum: EMPTY_CHECKSUM }];
    const known = new Set([ROOT]);
    // Equal lists change nothing, and draw the next page.
    const body = {
      clientVersions: versions,
      originalVersions: versions,
      fileExclusions: filePatterns(excluded, () => undefined),
      directoryExclusions: folderPatterns(excluded),
    };
    for (let count = 0; count < versions.length && count < MAX_FOLDERS;) {
      count = versions.length;
      for (const { action, version, reset } of await this.syncFolders(body)) {
        if (action !== 'sync' || !version || reset) return undefined;
        if (!known.has(version.path)) versions.push(version);
        known.add(version.path);
      }
    }
    return versions.slice(1);
  }

  /** In the order of the questions. One folder's failure is its own. */
  async files(questions: readonly FileLists[]): Promise<(FileAnswer | DriveError)[]> {
    const limit = pLimit(PARALLEL_BATCHES);
    const ask = async (batch: FileLists[]): Promise<(FileAnswer | DriveError)[]> => {
      const [only, second] = batch;
      if (only && !second) return [await limit(() => this.single(only))];
      try {
        const options = { ...this.options, deadlineMs: BATCH_DEADLINE_MS };
        return await limit(() =>
          this.api.batch(
            batch.map((question) => this.request(question)),
            fileAnswer,
            options,
          ),
        );
      } catch (error) {
        if (!isDriveError(error) || affectsWholeAccount(error)) throw error;
        const size = error.code === TIMEOUT ? 1 : Math.ceil(batch.length / 2);
        return (await all(inBatches(batch, size).map(ask))).flat();
      }
    };
    const answers = (await all(inBatches(questions, FOLDERS_PER_BATCH).map(ask))).flat();
    return all(
      questions.map(async (question, index) => {
        const answer = answers[index] ?? [];
        if (affectsWholeAccount(answer) && answer instanceof DriveError) throw answer;
        if (answer instanceof DriveError) return answer;
        throwIfRootRefused(answer);
        return limit(() => this.withRest(question, answer));
      }),
    );
  }

  private async syncFolders(body: object): Promise<FolderAction[]> {
    const query = { root: this.root, device: this.device };

    const request = { module: 'drive', action: 'syncfolders', query, body, item: this.item };
    const answer = await this.api.call(request, folderAnswer, this.options);
    throwIfRootRefused(answer);
    return answer;
  }

  /** A folder's downloads come in bulk only if all of them are known at once. */
  private async withRest(question: FileLists, first: FileAnswer): Promise<FileAnswer | DriveError> {
    const isCutDownloads = (page: FileAnswer): boolean =>
      page.length >= MAYBE_CUT && page.every((a) => a.action === 'download' && a.newVersion);
    if (!isCutDownloads(first)) return first;
    const [client, original] = [new Map(question.client), new Map(question.original)];
    const answer: FileAnswer = [];
    const paged = new Set<string>();
    for (let page = first; ;) {
      for (const action of page) {
        answer.push(action);
        const { version, newVersion } = action;
        if (!newVersion) continue;
        paged.add(nameKey(newVersion.name));
        for (const list of [client, original]) {
          if (version) list.delete(version.name);
          list.set(newVersion.name, { hash: newVersion.checksum });
        }
      }
      if (!isCutDownloads(page)) return answer;
      if (answer.length > MAX_PAGED) return endlessPages(question.path);
      const next = await this.single({ ...question, client, original });
      if (next instanceof DriveError) return answer;
      // What has changed again since its page is left to the next round.
      page = next.filter(({ version, newVersion }) =>
        [version, newVersion].every((one) => !one || !paged.has(nameKey(one.name))),
      );
    }
  }

  private async single(question: FileLists): Promise<FileAnswer | DriveError> {
    try {
      return await this.api.call(this.request(question), fileAnswer, this.options);
    } catch (error) {
      if (!isDriveError(error) || affectsWholeAccount(error)) throw error;
      return error;
    }
  }

  private request({ path, client, original, excluded }: FileLists): OxRequest {
    // Of two names that differ only in case, the first keeps its name: let it be the synced one.
    const versions = fileVersions(client);
    const body = {
      clientVersions: [
        ...versions.filter(({ name }) => original.has(name)),
        ...versions.filter(({ name }) => !original.has(name)),
      ],
      originalVersions: fileVersions(original),
      fileExclusions: filePatterns(excluded, () => client),
    };
    const query = { root: this.root, path, device: this.device };
    return { module: 'drive', action: 'syncfiles', query, body, item: path };
  }
}

function throwIfRootRefused([first]: readonly WireAction<unknown>[]): void {
  if (first?.error && ROOT_REFUSED.includes(first.error.code)) throw toDriveError(first.error);
}

function subjectOf({ version, newVersion }: FolderAction): string | undefined {
  return (version ?? newVersion)?.path;
}

function fileVersions(files: Files): FileVersion[] {
  return [...files].map(([name, { hash }]) => ({ name, checksum: hash }));
}

async function folderVersions(tree: Tree<{ hash: string }>): Promise<FolderVersion[]> {
  const versions: FolderVersion[] = [];
  for (const [path, files] of tree) {
    await pace();
    versions.push({ path, checksum: folderChecksum(files) });
  }
  return versions;
}

function inBatches(questions: readonly FileLists[], size: number): FileLists[][] {
  const batches: FileLists[][] = [];
  let versions = 0;
  for (const question of questions) {
    const last = batches.at(-1);
    const count = question.client.size + question.original.size;
    versions += count;
    if (last && last.length < size && versions <= VERSIONS_PER_BATCH) {
      last.push(question);
    } else {
      batches.push([question]);
      versions = count;
    }
  }
  return batches;
}

/** Like `Promise.all`, but no request is left running behind a pass that has failed. */
async function all<Result>(promises: Promise<Result>[]): Promise<Result[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
