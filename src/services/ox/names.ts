import { DriveError } from '../../drive/errors';
import type { EntryKind } from '../../drive/entry';
import { l10n } from '../../drive/l10n';
import { type NameRules, portableNameProblem } from '../../drive/names';
import { nameOf } from '../../drive/paths';

const IGNORED = {
  file: /^(desktop\.ini|thumbs\.db|\.ds_store|icon\r|\.drive-meta|.*\.drivepart|\.msngr_hstr_data_.*\.log)$/is,
  folder: /^(\.drive|\.drive-meta|\.msngr_hstr_data)$/i,
};

export const TRIMMED = l10n.t("OX Drive drops a space at the start of a folder's name.");

/** The server takes the folder ` a` for `a`. */
export function isTrimmed(folderName: string): boolean {
  return folderName.startsWith(' ');
}

export const oxNames: NameRules = {
  problem: (name, kind) =>
    portableNameProblem(name) ?? (kind === 'folder' && isTrimmed(name) ? TRIMMED : undefined),
  ignores: (name, kind) => IGNORED[kind].test(name),
};

/** Refuses a name before any request. A folder with an ignored name would vanish from listings. */
export function checkName(path: string, kind: EntryKind): void {
  const name = nameOf(path);
  const isReserved = kind === 'folder' && oxNames.ignores(name, kind);
  const problem = isReserved ? l10n.t('OX Drive reserves this name.') : oxNames.problem(name, kind);
  if (problem) throw new DriveError('badName', `${path}: ${problem}`);
}

/** Whether a name from the server can be one segment of a path. */
export function isSegment(name: string): boolean {
  return name !== '' && name !== '.' && name !== '..' && !/[/\0]/.test(name);
}
