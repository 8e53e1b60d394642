import { OxError } from '../errors';
import type { Settings } from '../types';
import { fold } from './names';
import {
  type FileNode,
  type Folder,
  type NameIndex,
  folderTypes,
  indexOf,
  isHome,
  rootId,
  sharedId,
} from './nodes';
import type { User } from './people';
import { mayRead, maySee, objectRights } from './rights';
import type { Store } from './store';
import { translate } from './translations';

export interface Browsed {
  readonly store: Store;
  readonly settings: Settings;
}

/** The tree as one user sees it: what others share hangs below folder 10. */
export class Browser {
  constructor(
    private readonly world: Browsed,
    private readonly user: User,
  ) {}

  folder(id: string): Folder {
    const folder = this.world.store.folder(id);
    if (!maySee(this.user, folder)) throw new OxError('FLD-0003', id);
    return folder;
  }

  /** By `<folder id>/<number>`. A file shared on its own is also found below folder 10. */
  file(id: string): FileNode {
    const [folderId, number] = id.split('/');
    const file = this.world.store.files.get(Number(number));
    if (!file || (folderId !== file.parent.id && folderId !== sharedId)) {
      if (this.world.settings.profile !== '8') throw new OxError('IFO-0300');
      throw new OxError(file ? 'FILE_STORAGE-0026' : 'IFO-0438', number ?? '', folderId ?? '');
    }
    if (!mayRead(this.user, file)) throw new OxError('IFO-0400');
    return file;
  }

  /** As `drive` has it. */
  nameOf(folder: Folder): string {
    return folder.id === this.user.homeId ? 'My files' : folder.name;
  }

  /** Only standard folders have one, and not the homes of others. */
  localizedNameOf(folder: Folder): string | undefined {
    if (!folder.standard || (isHome(folder) && folder.id !== this.user.homeId)) return undefined;
    return translate(this.nameOf(folder), this.world.settings.language);
  }

  parentOf(folder: Folder): Folder | undefined {
    const isForeignHome = isHome(folder) && folder.id !== this.user.homeId;
    return isForeignHome ? this.world.store.folder(sharedId) : folder.parent;
  }

  /** The folder and all above it, nearest first. */
  pathOf(folder: Folder): Folder[] {
    const chain = [];
    for (let next: Folder | undefined = folder; next; next = this.parentOf(next)) chain.push(next);
    return chain;
  }

  /** Where the user finds a file. */
  placeOf(file: FileNode): Folder {
    return maySee(this.user, file.parent) ? file.parent : this.world.store.folder(sharedId);
  }

  /** May hold folders that the user cannot see. */
  folderIndex(folder: Folder): NameIndex<Folder> {
    if (folder.id !== sharedId) return folder.folders;
    const homes = this.world.store.folder(rootId).folders.all().filter(isHome);
    return indexOf(homes.filter((home) => home.id !== this.user.homeId && maySee(this.user, home)));
  }

  /** Below the top, the user's home goes by the name that `drive` gives it. */
  foldersNamed(parent: Folder, name: string): readonly Folder[] {
    if (parent.id !== rootId) return this.folderIndex(parent).twins(name);
    return this.foldersIn(parent).filter((child) => fold(this.nameOf(child)) === fold(name));
  }

  /** May hold files that the user cannot read. */
  fileIndex(folder: Folder): NameIndex<FileNode> {
    if (folder.id !== sharedId) return folder.files;
    const shared = [...this.world.store.sharedFiles];
    return indexOf(
      shared.filter((file) => file.parent.owner !== this.user.id && objectRights(this.user, file)),
    );
  }

  foldersIn(folder: Folder): Folder[] {
    return this.folderIndex(folder)
      .all()
      .filter((child) => maySee(this.user, child) && this.parentOf(child) === folder)
      .filter(({ type }) => type !== folderTypes.trash || this.world.settings.hasTrash);
  }

  filesIn(folder: Folder): FileNode[] {
    return this.fileIndex(folder)
      .all()
      .filter((file) => mayRead(this.user, file));
  }

  /** Folder 10 is left out of some listings until something is shared. */
  isUnused(folder: Folder): boolean {
    if (folder.id !== sharedId || this.world.settings.profile !== '8') return false;
    return this.folderIndex(folder).isEmpty && this.fileIndex(folder).isEmpty;
  }

  /** The folder and all below it, parents first. */
  subtree(folder: Folder): Folder[] {
    const found = [folder];
    for (const next of found) for (const child of this.foldersIn(next)) found.push(child);
    return found;
  }
}
