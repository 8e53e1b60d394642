import { setTimeout as sleep } from 'node:timers/promises';
import { OxError } from '../errors';
import { emptyMd5 } from '../store/blobs';
import { temporaryName } from '../store/names';
import type { FileNode, Folder, Item } from '../store/nodes';
import { mayCreateFolders, maySyncNewFiles } from '../store/rights';
import { childrenOf } from '../store/trash';
import type { Place, View } from './view';

// `<root>/.drive` holds partial uploads, and what was deleted where there is no trash.

const day = 86_400_000;

function isSupported({ call, root }: View): boolean {
  return mayCreateFolders(call.user, root);
}

export function temporaryFolder(view: View): Folder | undefined {
  return isSupported(view) ? view.root.folders.exact(temporaryName) : undefined;
}

function ensureFolder(view: View): Folder {
  const { call, root } = view;
  return temporaryFolder(view) ?? call.store.createFolder(call, root, temporaryName);
}

/** Then an upload cannot come in chunks. */
export function lacksPlaceForPart(view: View, place: Place): boolean {
  return !isSupported(view) && !maySyncNewFiles(view.call.user, place.folder);
}

export function partName(checksum: string): string {
  return `.${checksum}.drivepart`;
}

export function findPart(view: View, place: Place, checksum: string): FileNode | undefined {
  const folder = isSupported(view) ? temporaryFolder(view) : view.find(place.path);
  return folder?.files.exact(partName(checksum));
}

/** Creating `/.drive` takes a moment, in which every other upload that needs it fails. */
export async function raceForFolder(view: View): Promise<void> {
  if (!isSupported(view) || temporaryFolder(view)) return;
  const { temporaryRaces: races, settings } = view.call.world;
  const { id } = view.root;
  const losers = races.get(id);
  if (losers !== undefined) {
    races.set(id, losers + 1);
    throw new OxError(losers % 2 === 0 ? 'FLD-0038' : 'FLD-1014', temporaryName);
  }
  if (settings.temporaryFolderMs > 0) {
    races.set(id, 0);
    await sleep(settings.temporaryFolderMs);
    races.delete(id);
  }
  ensureFolder(view);
}

export function folderForParts(view: View, path: string): Folder {
  return isSupported(view) ? ensureFolder(view) : view.ensure(path).folder;
}

/** Deletes an item where there is no trash. It stays under its checksum, if that is of any use. */
export function park(view: View, item: Item, checksum: string): void {
  const { call } = view;
  const folder = checksum !== emptyMd5 && isSupported(view) ? ensureFolder(view) : undefined;
  const taken = item.kind === 'file' ? folder?.files : folder?.folders;
  if (folder && !taken?.has(checksum)) call.store.move(call, item, folder, checksum);
  else call.store.destroy(call, item);
}

/** Drops what is older than `age`, and the folder itself if nothing is left. */
export function cleanUp(view: View, age = day): void {
  const { call } = view;
  const folder = temporaryFolder(view);
  // Sequence numbers can run ahead of the clock.
  const isOld = (time: number): boolean => age === 0 || call.world.now() - time >= age;
  if (!folder || !isOld(folder.created)) return;
  const items = childrenOf(folder);
  const old = items.filter(({ sequence }) => isOld(sequence));
  for (const item of old.length === items.length ? [folder] : old) call.store.destroy(call, item);
}
