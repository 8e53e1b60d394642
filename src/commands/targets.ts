import * as vscode from 'vscode';
import { answered } from '../accounts/prompts';
import { plainLabel } from '../accounts/text';
import type { Drive } from '../drive/drive';
import type { Entry } from '../drive/entry';
import { nameOf, ROOT } from '../drive/paths';
import type { Parts } from '../fsProvider/parts';
import { childOf, folderOf, isPlace, keyOf, uriOf, type DriveItem } from '../fsProvider/uris';
import { remoteItemOf } from '../views/locations';
import type { Sidebar } from '../views/sidebar';
import { byName, ItemRow, Row } from '../views/row';
import { uriFrom, type Call } from './calls';
import { pickAccount } from './pickers';

export interface Kit extends Parts {
  readonly sidebar: Sidebar;
}

export interface Target extends DriveItem {
  readonly name: string;
  /** As the user knows it: local for an item of a synced folder. */
  readonly uri: vscode.Uri;
  readonly drive: Drive;
  readonly entry: Entry;
}

/** For commands that only take access away or look: they must work while sync cannot. */
export const AS_IT_IS = { upload: false };

/**
 * The items of a call, as they are on the server now. Without any, the active editor's, or the one
 * that the user picks. Local items are uploaded first.
 */
export async function targetsOf(
  kit: Kit,
  { subjects, isRowLost }: Call,
  title: string,
  { upload } = { upload: true },
): Promise<Target[]> {
  // The active editor's file must not be published in the place of the one that was clicked.
  if (isRowLost)
    throw new Error(vscode.l10n.t('The view has just changed. Choose the item again.'));
  const given = subjects.filter(
    (subject) => subject instanceof ItemRow || !(subject instanceof Row),
  );
  const named = given.length > 0 ? given.map(uriFrom) : [await chooseUri(kit, title)];
  const uris = [...new Map(named.map((uri) => [uri.toString(), uri])).values()];
  for (const uri of uris) {
    if (upload && kit.syncedFolders.remoteOf(uri)) await kit.syncedFolders.ensureUploaded(uri);
  }
  const targets: Target[] = [];
  for (const uri of uris) {
    const folder = keyOf(folderOf(itemAt(kit, uri)));
    const isListed = targets.some((other) => !isPlace(other) && keyOf(folderOf(other)) === folder);
    targets.push(await targetAt(kit, uri, !isListed));
  }
  return targets;
}

export async function targetOf(...args: Parameters<typeof targetsOf>): Promise<Target> {
  const [target, ...more] = await targetsOf(...args);
  if (target && more.length === 0) return target;
  throw new Error(vscode.l10n.t('{0} works on one item at a time.', args[2]));
}

function itemAt(kit: Kit, uri: vscode.Uri): DriveItem {
  const item = remoteItemOf(kit, uri);
  if (item) return item;
  throw new Error(vscode.l10n.t('{0} is not on a drive or in a synced folder.', nameOf(uri.path)));
}

export async function targetAt(kit: Kit, uri: vscode.Uri, fresh = false): Promise<Target> {
  const item = itemAt(kit, uri);
  const drive = await kit.accounts.drive(item.account);
  const entry = await kit.files.stat(item, { fresh });
  const name =
    item.path === ROOT ? kit.accounts.require(item.account).label : (entry.label ?? entry.name);
  return { ...item, name, uri, drive, entry };
}

async function chooseUri(kit: Kit, title: string): Promise<vscode.Uri> {
  const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  const hasFile =
    input instanceof vscode.TabInputText ||
    input instanceof vscode.TabInputCustom ||
    input instanceof vscode.TabInputNotebook;
  const active = input instanceof vscode.TabInputTextDiff ? input.modified : hasFile && input.uri;
  return active && remoteItemOf(kit, active) ? active : uriOf(await pickItem(kit, title));
}

async function pickItem(kit: Kit, title: string): Promise<DriveItem> {
  let folder = { account: await pickAccount(kit, title), path: ROOT };
  for (;;) {
    const here = folder;
    const own = [
      { label: `$(check) ${vscode.l10n.t('This Folder')}`, item: here, enter: false },
      { label: '$(arrow-up) ..', item: folderOf(here), enter: true },
    ];
    const rows = kit.files.list(here).then((entries) => [
      ...(isPlace(here) ? [] : own),
      ...entries.toSorted(byName).map(({ name, label, kind }) => ({
        label: `$(${kind}) ${plainLabel(label ?? name)}`,
        item: childOf(here, name),
        enter: kind === 'folder',
      })),
    ]);
    const placeHolder = vscode.l10n.t('Choose an item in {0}', here.path);
    const row = answered(await vscode.window.showQuickPick(rows, { title, placeHolder }));
    if (!row.enter) return row.item;
    folder = row.item;
  }
}

/** The account that a call names, or the one that the user picks. */
export async function accountOf(
  kit: Kit,
  { subjects: [subject], options }: Call<{ account?: string }>,
  title: string,
): Promise<string> {
  if (options.account !== undefined) return options.account;
  if (subject instanceof Row) return subject.account;
  if (subject instanceof vscode.Uri) return subject.authority;
  return typeof subject === 'string' ? subject : pickAccount(kit, title);
}

export function requireShareable({ name, entry }: Target): void {
  if (entry.rights.share) return;
  throw new Error(
    vscode.l10n.t('You cannot share {0}: its owner or the server does not allow it.', name),
  );
}
