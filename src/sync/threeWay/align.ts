import type { EntryKind } from '../../drive/entry';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { nameKey } from '../../drive/names';
import type { Pausable } from '../../drive/pace';
import { joinPath, nameOf, parentOf, ROOT } from '../../drive/paths';
import type { Failure, LocalVersion, SyncedVersion, Tree, Trees } from '../../drive/reconciler';
import { type Batch, emptyBatch, failure } from './batch';
import { isSafeName, type RemoteItem } from './remoteTree';
import { type Named, type Namesakes, settleSpelling, sidesOf } from './namesakes';
import type { FileSpot, FolderSpot } from './spots';
import { isNoteCurrent } from './versions';

export interface Alignment {
  readonly root: FolderSpot;
  /** Renames that must come first, since the trees spell a name in more than one way. */
  readonly spelling: Batch;
  readonly problems: Failure[];
}

/** Lays the three trees over each other, matching names by `nameKey`. */
export function* align(
  trees: Trees,
  remote: RemoteItem,
  device: string,
  frozen: ReadonlySet<string>,
): Pausable<Alignment> {
  const localIn = indexByFolder(trees.local);
  const syncedIn = indexByFolder(trees.synced);
  const excluded = new Set(trees.excluded.map(({ path, kind }) => kind + nameKey(path)));
  const spelling = emptyBatch();
  const problems: Failure[] = [];

  function* fill(folder: FolderSpot, remoteFolder: RemoteItem | undefined): Pausable<void> {
    yield;
    const groups = groupByName(localIn(folder.path), syncedIn(folder.path), remoteFolder);
    for (const key of groups.keys()) folder.taken.add(key);
    const prefix = nameKey(joinPath(folder.path, ''));
    for (const [key, group] of groups) {
      if (isSettledFile(group)) continue;
      const isExcluded = (item: { kind: EntryKind }): boolean =>
        excluded.has(item.kind + prefix + key);
      const [item] = group.remote;
      if (frozen.has(prefix + key)) {
        folder.undecided = true;
      } else if (group.remote.some(({ facts }) => isExcluded(facts))) {
        folder.pinned = true;
        for (const local of group.local) {
          problems.push(
            nameProblem(folder, local, l10n.t('An excluded item on the drive has this name.')),
          );
        }
      } else if (item && !isSafeName(item.facts.name)) {
        folder.pinned = true;
        problems.push(
          nameProblem(folder, item.facts, l10n.t('This name is not safe to use in a path.')),
        );
      } else if (item && group.remote.length > 1) {
        folder.pinned = true;
        const reason = l10n.t(
          'Several items on the drive have this name, apart from case or accents.',
        );
        problems.push(nameProblem(folder, group.local[0] ?? item.facts, reason));
      } else if (item?.facts.kind === 'folder' && !item.listed) {
        folder.undecided = true;
      } else if (settleSpelling(folder, group, device, spelling)) {
        folder.undecided = true;
      } else {
        const child = addSpots(folder, group);
        if (child) yield* fill(child, child.remote ? item : undefined);
      }
    }
  }

  const root = folderSpot(ROOT, undefined, { local: true, synced: true, remote: true });
  if (remote.listed) yield* fill(root, remote);
  return { root, spelling, problems };
}

function indexByFolder<File>(tree: Tree<File>): (folder: string) => Named<File>[] {
  const subfolders = new Map<string, Named<File>[]>();
  for (const path of tree.keys()) {
    if (path === ROOT) continue;
    const siblings = subfolders.get(parentOf(path)) ?? [];
    siblings.push({ kind: 'folder', name: nameOf(path) });
    subfolders.set(parentOf(path), siblings);
  }
  return (folder) => {
    const items = [...(subfolders.get(folder) ?? [])];
    for (const [name, file] of tree.get(folder) ?? []) items.push({ kind: 'file', name, file });
    return items;
  };
}

function groupByName(
  local: Named<LocalVersion>[],
  synced: Named<SyncedVersion>[],
  remote: RemoteItem | undefined,
): Map<string, Namesakes> {
  const groups = new Map<string, Namesakes>();
  const groupOf = (key: string): Namesakes => {
    let group = groups.get(key);
    if (!group) groups.set(key, (group = { local: [], synced: [], remote: [] }));
    return group;
  };
  for (const item of local) groupOf(nameKey(item.name)).local.push(item);
  for (const item of synced) groupOf(nameKey(item.name)).synced.push(item);
  for (const [key, twins] of remote?.children ?? []) groupOf(key).remote = twins;
  return groups;
}

function isSettledFile(group: Namesakes): boolean {
  if (group.local.length + group.synced.length + group.remote.length !== 3) return false;
  const [local] = group.local;
  const [synced] = group.synced;
  const remote = group.remote[0]?.facts;
  if (!local?.file || !synced?.file || remote?.kind !== 'file') return false;
  return (
    local.name === synced.name &&
    local.name === remote.name &&
    local.file.hash === synced.file.hash &&
    isNoteCurrent(synced.file, remote)
  );
}

/** Adds the file and the folder of this name, as far as there are any, and returns the folder. */
function addSpots(parent: FolderSpot, group: Namesakes): FolderSpot | undefined {
  const file = sidesOf(group, 'file');
  const folder = sidesOf(group, 'folder');
  const fileSpot: FileSpot | undefined = file && {
    path: joinPath(parent.path, file.name),
    parent,
    local: file.local?.file,
    synced: file.synced?.file,
    remote: file.remote,
  };
  if (fileSpot) parent.files.push(fileSpot);
  if (!folder) return undefined;
  const sides = { local: !!folder.local, synced: !!folder.synced, remote: !!folder.remote };
  const spot = folderSpot(joinPath(parent.path, folder.name), parent, sides);
  parent.folders.push(spot);
  if (fileSpot) [fileSpot.rival, spot.rival] = [spot, fileSpot];
  return spot;
}

function folderSpot(
  path: string,
  parent: FolderSpot | undefined,
  sides: Pick<FolderSpot, 'local' | 'synced' | 'remote'>,
): FolderSpot {
  const content = { files: [], folders: [], taken: new Set<string>() };
  return { path, parent, ...sides, ...content, pinned: false, undecided: false };
}

function nameProblem(
  folder: FolderSpot,
  { name, kind }: { name: string; kind: EntryKind },
  reason: string,
): Failure {
  // The path of an action must be harmless even where the name is not.
  const shown = isSafeName(name) ? name : name.replace(/^$|[./\\\0]/g, percentEncode);
  const message = l10n.t(
    'Cannot sync "{0}" in {1}. {2} Rename it on the drive.',
    name,
    folder.path,
    reason,
  );
  const path = joinPath(folder.path, shown.normalize('NFC'));
  return failure(path, kind, new DriveError('badName', message));
}

function percentEncode(character: string): string {
  return `%${Buffer.from(character).toString('hex').toUpperCase()}`;
}
