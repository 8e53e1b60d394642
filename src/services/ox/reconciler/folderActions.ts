import { nameKey } from '../../../drive/names';
import { joinPath, lineageOf, nameOf, parentOf, ROOT } from '../../../drive/paths';
import type { Action, Trees } from '../../../drive/reconciler';
import { Spelling } from '../../../drive/spelling';
import { unreadable } from '../errors';
import { isTrimmed, TRIMMED } from '../names';
import { driveOnly, failureOf, quarantine, undeletable } from './failures';
import { folderChecksum, type Files, type FolderAction } from './wire';
import type { Lists } from './withheld';

const DELETION_REFUSED = 'DRV-0014';

/** The server takes over a change of case without a word. */
export function caseChanges({ client, original }: Lists): Action[] {
  const known = new Spelling(original);
  return [...client.keys()].flatMap((path) => {
    const name = nameOf(known.folder(path) ?? path);
    if (name === nameOf(path)) return [];
    return [{ action: 'acknowledge', kind: 'folder', path, from: joinPath(parentOf(path), name) }];
  });
}

/** A folder whose files have changed here, and that is gone from the drive. */
export function isRevival({ action, version, reset }: FolderAction, lists: Lists): boolean {
  const path = action === 'sync' && reset ? version?.path.normalize('NFC') : undefined;
  const files = path === undefined ? undefined : lists.client.get(path);
  if (path === undefined || !files) return false;
  // Any other reset carries the server's checksum.
  const before = lists.original.get(path);
  const checksum = folderChecksum(files);
  return checksum === version?.checksum && !!before && folderChecksum(before) !== checksum;
}

/** Translates an answer of `syncfolders` into this side's spelling. */
export class FolderActions {
  /** The folders whose files are to be compared next. */
  readonly toSync = new Set<string>();
  private readonly here: Spelling;
  private readonly sent: Spelling;
  private readonly known: Spelling;
  private readonly excluded: Set<string>;
  private readonly settled = new Set<string>();
  private readonly refused = new Set<string>();
  private readonly offered = new Set<string>();

  constructor(
    private readonly lists: Lists,
    private readonly trees: Trees,
  ) {
    this.here = new Spelling(trees.local);
    this.sent = new Spelling(lists.client);
    this.known = new Spelling(trees.synced);
    // A decomposed name stands for a twin, and not for the folder that is synced.
    const folders = trees.excluded.filter(
      ({ kind, path }) => kind === 'folder' && path === path.normalize('NFC'),
    );
    this.excluded = new Set(folders.map(({ path }) => nameKey(path)));
  }

  translate(answer: readonly FolderAction[]): Action[] {
    for (const action of answer) {
      const path = (action.newVersion ?? action.version)?.path;
      if (path === undefined) continue;
      if (action.error?.code === DELETION_REFUSED) this.refused.add(nameKey(path));
      if (action.action === 'sync') this.offered.add(nameKey(path));
      if (undeletable(action)) this.excluded.add(nameKey(path));
    }
    return answer.flatMap((action) => this.one(action));
  }

  private one(action: FolderAction): Action[] {
    const { version, newVersion } = action;
    const named = newVersion ?? version;
    const path = named ? this.localPath(named.path) : ROOT;
    const refusal = undeletable(action);
    if (refusal) return [quarantine('folder', path, refusal)];
    if (action.action === 'error') return [failureOf(action, 'folder', path)];
    // The server would take such a path for another folder's.
    const unfit = [...lineageOf(path)].findLast((folder) => isTrimmed(nameOf(folder)));
    if (unfit !== undefined) return [driveOnly('folder', unfit, TRIMMED)];
    if (action.action === 'edit' && version && newVersion) {
      const to = this.here.below(newVersion.path.normalize('NFC'));
      return [{ action: 'edit', kind: 'folder', path: this.localPath(version.path), to }];
    }
    if (this.excluded.size > 0 && [...lineageOf(nameKey(path))].some((p) => this.excluded.has(p))) {
      return [];
    }
    if (action.action === 'acknowledge') return this.acknowledge(action);
    if (action.action === 'remove' && version) {
      // After a move, a subfolder whose files have changed is both removed and offered.
      if (this.offered.has(nameKey(path))) return [];
      return [{ action: 'remove', kind: 'folder', path: this.known.folder(path) ?? path }];
    }
    if (action.action !== 'sync') throw unreadable(path);
    if (named) return this.sync(path, !!action.reset && !isRevival(action, this.lists));
    return action.reset ? [{ action: 'reset', kind: 'folder', path, scope: 'hashes' }] : [];
  }

  private sync(path: string, reset: boolean): Action[] {
    const actions: Action[] = [];
    // After a refused deletion, the records would have the files deleted one by one.
    const scope = this.refused.has(nameKey(path)) ? 'tree' : 'files';
    if (reset || scope === 'tree') actions.push({ action: 'reset', kind: 'folder', path, scope });
    else if (this.settled.has(path)) return actions;
    if (reset || !this.trees.local.has(path) || !this.trees.synced.has(path)) {
      actions.push({ action: 'download', kind: 'folder', path });
    }
    this.toSync.add(path);
    return actions;
  }

  /** An acknowledged checksum acknowledges the files that it was made of. */
  private acknowledge({ version, newVersion }: FolderAction): Action[] {
    const actions: Action[] = [];
    const old = version && this.known.folder(version.path.normalize('NFC'));
    if (old && old !== ROOT && this.sent.folder(old) === undefined) {
      actions.push({ action: 'acknowledge', kind: 'gone', path: old, was: 'folder' });
    }
    const sentPath = newVersion && this.sent.folder(newVersion.path.normalize('NFC'));
    const files = sentPath ? this.lists.client.get(sentPath) : undefined;
    const path = sentPath ? this.here.folder(sentPath) : undefined;
    if (!files || path === undefined || folderChecksum(files) !== newVersion?.checksum) {
      return actions;
    }
    this.settled.add(path);
    const before = this.trees.synced.get(path) ?? new Map();
    return [
      ...actions,
      { action: 'acknowledge', kind: 'folder', path },
      ...agreed(path, files, before),
    ];
  }

  private localPath(path: string): string {
    const composed = path.normalize('NFC');
    return this.here.folder(composed) ?? this.here.below(composed);
  }
}

function* agreed(folder: string, files: Files, before: Files): Generator<Action> {
  for (const name of before.keys()) {
    if (files.has(name)) continue;
    yield { action: 'acknowledge', kind: 'gone', path: joinPath(folder, name), was: 'file' };
  }
  for (const [name, { hash }] of files) {
    if (before.get(name)?.hash === hash) continue;
    yield { action: 'acknowledge', kind: 'file', path: joinPath(folder, name), synced: { hash } };
  }
}
