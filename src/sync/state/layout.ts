import { ROOT } from '../../drive/paths';
import { isStrayName } from '../disk/access';
import { ensureFolder, makePrivate, type Disk } from '../disk/disk';

export const STATE_NAME = '.drive';
export const STATE_FOLDER = `/${STATE_NAME}`;
export const PAIRING_FILE = `${STATE_FOLDER}/pair.json`;
export const JOURNAL_FILE = `${STATE_FOLDER}/state`;
export const LOCK_FOLDER = `${STATE_FOLDER}/lock`;
export const TEMP_FOLDER = `${STATE_FOLDER}/tmp`;
export const RECOVERY_FOLDER = `${STATE_FOLDER}/recovery-v1`;
/** Is there if the disk lists all names in lower case. */
export const LOWER_CASE_FILE = `${STATE_FOLDER}/lowercase`;

const GITIGNORE_FILE = `${STATE_FOLDER}/.gitignore`;

/** Also true for the short alias that Windows gives the folder, and for a file being made. */
export function isStateName(name: string): boolean {
  return /^(\.drive|drive~\d+)$/i.test(name) || isStrayName(name);
}

/** A path of this layout, on the disk whose top is the folder `top`. */
export function onDiskAt(top: string, path: string): string {
  return top === ROOT ? path : top + path;
}

export async function createLayout(disk: Disk): Promise<void> {
  await createWorkFolders(disk, ROOT);
  await ensureFolder(disk, LOCK_FOLDER);
  // It names the files of private folders.
  await makePrivate(disk, JOURNAL_FILE);
}

/** Each disk has its own, since a rename cannot leave its disk. */
export async function createWorkFolders(disk: Disk, top: string): Promise<void> {
  await ensureFolder(disk, onDiskAt(top, STATE_FOLDER));
  for (const folder of [TEMP_FOLDER, RECOVERY_FOLDER]) {
    await ensureFolder(disk, onDiskAt(top, folder));
    // A file in here is no longer behind the folders that kept others away from it.
    await makePrivate(disk, onDiskAt(top, folder));
  }
  const gitignore = onDiskAt(top, GITIGNORE_FILE);
  if (!(await disk.stat(gitignore))?.size) {
    await disk.write(gitignore, [Buffer.from('*\n')], { volatile: true });
  }
}
