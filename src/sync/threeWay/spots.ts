import { conflictName, nameKey } from '../../drive/names';
import { joinPath, nameOf } from '../../drive/paths';
import type { Edit, LocalVersion, SyncedVersion } from '../../drive/reconciler';
import type { Facts } from './remoteTree';

export type Side = 'local' | 'remote';

/** What the three trees hold as a file at one path. */
export interface FileSpot {
  readonly path: string;
  readonly parent: FolderSpot;
  readonly local?: LocalVersion;
  readonly synced?: SyncedVersion;
  readonly remote?: Facts;
  /** The folder of the same name. */
  rival?: FolderSpot;
}

/** Which of the three trees hold a folder at one path. */
export interface FolderSpot {
  readonly path: string;
  readonly parent?: FolderSpot;
  readonly local: boolean;
  readonly synced: boolean;
  readonly remote: boolean;
  /** Without those on which all three trees agree. */
  readonly files: FileSpot[];
  readonly folders: FolderSpot[];
  /** The keys of all names in use here, in any tree. */
  readonly taken: Set<string>;
  /** The file of the same name. */
  rival?: FileSpot;
  /** It directly holds a remote item that sync leaves out, and that must not be deleted. */
  pinned: boolean;
  /** It directly holds an item about which nothing can be decided now. */
  undecided: boolean;
}

export function opposite(side: Side): Side {
  return side === 'local' ? 'remote' : 'local';
}

/** While the other kind has a record, the engine may be hiding a local item of this name. */
export function isBlocked(spot: FileSpot | FolderSpot, side: Side): boolean {
  return !!spot.rival?.[side] || (side === 'local' && !!spot.rival?.synced);
}

/** The folder and all below it, parents first. */
export function foldersFrom(top: FolderSpot): FolderSpot[] {
  const folders = [top];
  for (const folder of folders) for (const child of folder.folders) folders.push(child);
  return folders;
}

/** Reserves a conflict name for the item at `path`, which is in `folder`. */
export function sparePath(folder: FolderSpot, path: string, device: string): string {
  const name = conflictName(nameOf(path), device, (name) => folder.taken.has(nameKey(name)));
  folder.taken.add(nameKey(name));
  return joinPath(folder.path, name);
}

export function conflictCopy(
  folder: FolderSpot,
  path: string,
  hash: string,
  device: string,
): Edit & { kind: 'file' } {
  const to = sparePath(folder, path, device);
  return { action: 'edit', kind: 'file', path, to, hash, conflict: true };
}
