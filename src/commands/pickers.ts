import * as vscode from 'vscode';
import { DEMO_ID } from '../accounts/accounts';
import { answered } from '../accounts/prompts';
import { plainLabel } from '../accounts/text';
import type { Place } from '../drive/drive';
import { isDriveError } from '../drive/errors';
import { isWithin, parentOf, ROOT } from '../drive/paths';
import type { Parts } from '../fsProvider/parts';
import { childOf, isPlace, type DriveItem } from '../fsProvider/uris';
import { byName } from '../views/row';

export interface FolderPickerOptions {
  readonly title: string;
  /** The label of the row that takes the present folder, such as "Open This Folder". */
  readonly accept: string;
  /** Where to begin. Without it the user picks an account first. */
  readonly start?: DriveItem;
  /** Offered as the name of a new folder. */
  readonly newName?: string;
}

interface Row extends vscode.QuickPickItem {
  readonly go?: string;
  readonly action?: 'accept' | 'create';
}

/** The id of the only account, or of the one that the user picks or adds. Throws if cancelled. */
export async function pickAccount({ accounts }: Parts, title: string): Promise<string> {
  const all = accounts.list();
  if (all.length === 1 && all[0]) return all[0].id;
  const rows =
    all.length > 0
      ? all.map(({ id, label }) => ({ id, label: plainLabel(label), description: id }))
      : [
          { id: undefined, label: `$(add) ${vscode.l10n.t('Add Account…')}` },
          { id: DEMO_ID, label: `$(beaker) ${vscode.l10n.t('Demo Drive')}` },
        ];
  const placeHolder = vscode.l10n.t('Choose an account');
  const { id } = answered(
    await vscode.window.showQuickPick<vscode.QuickPickItem & { id?: string }>(rows, {
      title,
      placeHolder,
    }),
  );
  return id ?? answered(await vscode.commands.executeCommand<string>('oxdrive.addAccount'));
}

/** Lets the user browse a drive, with its shared and public folders. Throws if cancelled. */
export async function pickFolder(parts: Parts, options: FolderPickerOptions): Promise<DriveItem> {
  const { account, path } = options.start ?? {
    account: await pickAccount(parts, options.title),
    path: ROOT,
  };
  const places = placesOf(parts, account);
  for (let folder = { account, path }; ;) {
    const rows = rowsOf(parts, folder, places, options.accept);
    const row = answered(
      await vscode.window.showQuickPick(rows, {
        title: options.title,
        placeHolder: vscode.l10n.t('Choose a folder'),
        ignoreFocusOut: true,
      }),
    );
    if (row.action === 'accept') return folder;
    if (row.go) folder = { account, path: row.go };
    else folder = (await createFolder(parts, folder, options)) ?? folder;
  }
}

async function placesOf({ accounts }: Parts, account: string): Promise<Place[]> {
  try {
    return (await (await accounts.drive(account)).places?.()) ?? [];
  } catch (error) {
    // The listing says what is wrong, or comes from the cache.
    if (isDriveError(error)) return [];
    throw error;
  }
}

async function rowsOf(
  { files }: Parts,
  folder: DriveItem,
  pendingPlaces: Promise<Place[]>,
  accept: string,
): Promise<Row[]> {
  const [entries, self, places] = await Promise.all([
    files.list(folder),
    files.stat(folder),
    pendingPlaces,
  ]);
  const others = places.filter((place) => place.path !== ROOT);
  const place = others.find(({ path }) => isWithin(folder.path, path));
  const shownPath = place ? place.label + folder.path.slice(place.path.length) : folder.path;
  const rows: Row[] = [
    { label: `$(check) ${accept}`, description: plainLabel(shownPath), action: 'accept' },
  ];
  if (self.rights.write) {
    rows.push({ label: `$(new-folder) ${vscode.l10n.t('New Folder…')}`, action: 'create' });
  }
  if (folder.path !== ROOT) {
    rows.push({ label: '$(arrow-up) ..', go: isPlace(folder) ? ROOT : parentOf(folder.path) });
  }
  rows.push(
    { label: vscode.l10n.t('Folders'), kind: vscode.QuickPickItemKind.Separator },
    ...entries
      .filter((entry) => entry.kind === 'folder')
      .sort(byName)
      .map(({ name, label }) => ({
        label: `$(folder) ${plainLabel(label ?? name)}`,
        go: childOf(folder, name).path,
      })),
  );
  if (folder.path === ROOT && others.length > 0) {
    rows.push(
      { label: vscode.l10n.t('Places'), kind: vscode.QuickPickItemKind.Separator },
      ...others.map(({ path, label, kind }) => ({
        label: `$(${kind === 'public' ? 'globe' : 'organization'}) ${plainLabel(label)}`,
        go: path,
      })),
    );
  }
  return rows;
}

async function createFolder(
  { accounts, files }: Parts,
  parent: DriveItem,
  { title, newName }: FolderPickerOptions,
): Promise<DriveItem | undefined> {
  const { names } = await accounts.drive(parent.account);
  const name = await vscode.window.showInputBox({
    title,
    prompt: vscode.l10n.t('Name of the new folder'),
    value: newName,
    ignoreFocusOut: true,
    validateInput: (text) =>
      names.problem(text, 'folder') ??
      (files.peek(childOf(parent, text)) && vscode.l10n.t('This name is taken.')),
  });
  if (name === undefined) return undefined;
  return childOf(parent, (await files.makeFolder(childOf(parent, name))).name);
}
