import * as vscode from 'vscode';
import { answered } from '../../accounts/prompts';
import type { SyncedFolder } from '../../accounts/syncedFolder';
import { plainLabel } from '../../accounts/text';
import { unsavedUris } from '../../accounts/unsavedFiles';
import { nameOf } from '../../drive/paths';
import { allTabs, uriOfTab } from '../../fsProvider/editors';
import type { Parts } from '../../fsProvider/parts';
import type { Conflict, ConflictChoice } from '../../sync/status';
import { foldersFrom, syncedItem, type SyncInput } from './arguments';

interface Found extends Conflict {
  readonly folder: SyncedFolder;
}

export async function compareConflict(parts: Parts, input: SyncInput): Promise<void> {
  const { folder, path, copy } = await conflictFrom(parts, input);
  const title = vscode.l10n.t('{0}: theirs ↔ mine', nameOf(path));
  await vscode.commands.executeCommand(
    'vscode.diff',
    folder.localUri(path),
    folder.localUri(copy),
    title,
  );
}

/** The version that loses becomes a recovery copy. */
export async function settleConflict(
  parts: Parts,
  input: SyncInput,
  choice: ConflictChoice,
): Promise<void> {
  const { folder, path, copy } = await conflictFrom(parts, input);
  const [theirs, mine] = [folder.localUri(path).toString(), folder.localUri(copy).toString()];
  const unsaved = unsavedUris().find((uri) => [theirs, mine].includes(uri.toString()));
  if (unsaved && choice !== 'both') {
    throw new Error(
      vscode.l10n.t('{0} has unsaved text. Save or revert it first.', nameOf(unsaved.path)),
    );
  }
  await folder.decide((sync) => sync.settleConflict(copy, choice));
  const obsolete = allTabs()
    .filter((tab) => uriOfTab(tab)?.toString() === mine && !tab.isDirty)
    .filter(({ input: shown }) => choice !== 'both' || shown instanceof vscode.TabInputTextDiff);
  await vscode.window.tabGroups.close(obsolete);
}

function conflictsIn(folders: readonly SyncedFolder[]): Found[] {
  return folders.flatMap((folder) =>
    folder.status.conflicts.map((conflict) => ({ ...conflict, folder })),
  );
}

/** Either of its two files names a conflict. Without one, the user picks. */
async function conflictFrom(parts: Parts, input: SyncInput): Promise<Found> {
  const named = input.local && syncedItem(parts, input.local).path;
  const folders = foldersFrom(parts, input);
  const isNamed = ({ path, copy }: Conflict): boolean => !named || named === path || named === copy;
  const shown = conflictsIn(folders).filter(isNamed);
  for (const folder of folders) if (folder.status.conflicts.length > 0) await folder.lookIfPaused();
  const now = conflictsIn(folders);
  // The row of a paused folder may be from before its folder was renamed.
  const wasShown = ({ time, copy }: Conflict): boolean =>
    shown.some((one) => one.time === time && nameOf(one.copy) === nameOf(copy));
  const found = now.filter(now.some(isNamed) ? isNamed : wasShown);
  if (!found[0]) {
    throw new Error(
      named
        ? vscode.l10n.t('{0} has no sync conflict.', nameOf(named))
        : vscode.l10n.t('There is no sync conflict.'),
    );
  }
  if (named && found.length === 1) return found[0];
  const rows = found.map((conflict) => ({
    conflict,
    label: plainLabel(conflict.path.slice(1)),
    description: plainLabel(nameOf(conflict.copy)),
  }));
  return answered(
    await vscode.window.showQuickPick(rows, { placeHolder: vscode.l10n.t('Choose a conflict') }),
  ).conflict;
}
