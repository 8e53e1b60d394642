import type { EntryKind } from '../../drive/entry';
import { joinPath } from '../../drive/paths';
import type { Acknowledge, LocalVersion, SyncedVersion } from '../../drive/reconciler';
import { type Batch, folderRecord, gone } from './batch';
import type { Facts, RemoteItem } from './remoteTree';
import { conflictCopy, type FolderSpot, sparePath } from './spots';
import { noteOf } from './versions';

export interface Named<File> {
  readonly kind: EntryKind;
  readonly name: string;
  readonly file?: File;
}

/** The items of one folder whose names have the same key. */
export interface Namesakes {
  local: Named<LocalVersion>[];
  synced: Named<SyncedVersion>[];
  remote: readonly RemoteItem[];
}

interface Sides {
  /** The spelling that counts: a change of case on the drive beats a local one. */
  readonly name: string;
  readonly local?: Named<LocalVersion>;
  readonly synced?: Named<SyncedVersion>;
  readonly remote?: Facts;
}

export function sidesOf(group: Namesakes, kind: EntryKind): Sides | undefined {
  const local = group.local.find((item) => item.kind === kind);
  const synced = group.synced.find((item) => item.kind === kind);
  const remote = group.remote.find((item) => item.facts.kind === kind)?.facts;
  const remoteName = remote?.name.normalize('NFC');
  const name = (remoteName === synced?.name ? undefined : remoteName) ?? (local ?? synced)?.name;
  return name === undefined ? undefined : { name, local, synced, remote };
}

/** Adds what leaves one item per tree and kind, all spelled alike. False if that is so already. */
export function settleSpelling(
  folder: FolderSpot,
  group: Namesakes,
  device: string,
  batch: Batch,
): boolean {
  const before = batch.actions.length + batch.steps.length;
  const hasAdded = (): boolean => batch.actions.length + batch.steps.length > before;
  if (group.local.length > 1) separateTwins(folder, group, device, batch);
  for (const kind of ['file', 'folder'] as const) {
    if (!hasAdded()) forgetTwins(folder, group, kind, batch);
    const sides = hasAdded() ? undefined : sidesOf(group, kind);
    if (sides) adoptCase(folder, kind, sides, device, batch);
  }
  return hasAdded();
}

function isAmong(item: Named<unknown>, others: readonly Named<unknown>[]): boolean {
  return others.some(({ kind, name }) => kind === item.kind && name.normalize() === item.name);
}

/** The one that the drive knows keeps its name. */
function rankTwins<File>(twins: Named<File>[], ...known: Named<unknown>[][]): Named<File>[] {
  const rank = (item: Named<File>): number => known.filter((list) => isAmong(item, list)).length;
  return twins.toSorted((a, b) => rank(b) - rank(a) || (a.name < b.name ? -1 : 1));
}

function separateTwins(folder: FolderSpot, group: Namesakes, device: string, batch: Batch): void {
  const remote = group.remote.map(({ facts }) => facts);
  for (const twin of rankTwins(group.local, group.synced, group.synced, remote).slice(1)) {
    const path = joinPath(folder.path, twin.name);
    // Records that went along to the new name would make it look deleted on the drive.
    if (isAmong(twin, group.synced)) batch.actions.push(gone(path, twin.kind));
    batch.actions.push(
      twin.file
        ? conflictCopy(folder, path, twin.file.hash, device)
        : { action: 'edit', kind: 'folder', path, to: sparePath(folder, path, device) },
    );
  }
}

function forgetTwins(folder: FolderSpot, group: Namesakes, kind: EntryKind, batch: Batch): void {
  const records = group.synced.filter((item) => item.kind === kind);
  if (records.length < 2) return;
  for (const twin of rankTwins(records, group.local).slice(1)) {
    batch.actions.push(gone(joinPath(folder.path, twin.name), kind));
  }
}

function adoptCase(
  folder: FolderSpot,
  kind: EntryKind,
  sides: Sides,
  device: string,
  batch: Batch,
): void {
  const { name, local, synced, remote } = sides;
  const at = (spelling: string): string => joinPath(folder.path, spelling);
  const to = at(name);
  if (synced && synced.name !== (local?.name ?? name)) {
    const from = at(synced.name);
    const path = at(local?.name ?? name);
    const records: Acknowledge[] = synced.file ? [gone(from, kind)] : [folderRecord(path, from)];
    // As any edit, a change of case beats the deletion of a file: without a record it is new.
    if (synced.file && local && remote) {
      records.push({ action: 'acknowledge', kind: 'file', path, synced: synced.file });
    }
    if (remote && remote.name.normalize('NFC') !== name) {
      batch.steps.push({ step: 'move', kind, path: from, to, records });
    } else {
      batch.actions.push(...records);
    }
  } else if (local && remote && local.name !== name) {
    const path = at(local.name);
    if (!local.file) return void batch.actions.push({ action: 'edit', kind: 'folder', path, to });
    const { hash } = local.file;
    const record = hash === remote.hash ? { hash, remote: noteOf(remote) } : synced?.file;
    if (record?.hash === hash) {
      const edit = { path, to, hash, synced: record, conflict: false };
      batch.actions.push({ action: 'edit', kind: 'file', ...edit });
    } else if (remote.hash === undefined) {
      batch.steps.push({ step: 'hash', kind, path, records: [] });
    } else {
      const copy = conflictCopy(folder, path, hash, device);
      batch.actions.push(synced ? copy : { ...copy, clashesWith: name });
    }
  }
}
