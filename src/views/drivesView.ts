import * as vscode from 'vscode';
import type { Account } from '../accounts/accounts';
import type { Drive, Place } from '../drive/drive';
import type { Entry } from '../drive/entry';
import { isDriveError } from '../drive/errors';
import { nameKey } from '../drive/names';
import { isWithin, ROOT } from '../drive/paths';
import type { Parts } from '../fsProvider/parts';
import { childOf, uriOf, type DriveItem } from '../fsProvider/uris';
import { describeMarks } from './badges';
import { can } from './features';
import { facts, formatBytes, formatTime } from './format';
import { byName, ItemRow, tags, type Row } from './row';
import type { Tree } from './tree';

const knownPlaces = new WeakMap<Drive, Place[]>();

export function driveRows(parts: Parts): Row[] {
  const accounts = parts.accounts.list();
  return accounts.map((account) => accountRow(parts, account, accounts.length === 1));
}

function accountRow(parts: Parts, { id, label }: Account, isOnly: boolean): Row {
  const state = parts.accounts.state(id);
  const [icon, description] = {
    idle: ['cloud', undefined],
    online: ['cloud', vscode.l10n.t('online')],
    offline: ['debug-disconnect', vscode.l10n.t('offline')],
    signedOut: ['account', vscode.l10n.t('signed out')],
  }[state];
  const root = { account: id, path: ROOT };
  const isIn = state !== 'signedOut';
  return new ItemRow(root, label, icon, {
    description,
    tooltip: facts(label, description, uriOf(root).toString()),
    contextValue: tags({ account: true, signedOut: !isIn, folder: isIn, writable: isIn }),
  }).holding(async () => {
    const drive = await parts.accounts.drive(id);
    const [entries, places] = await Promise.all([entryRows(parts, root), placesOf(drive)]);
    return [...entries, ...places.map((place) => placeRow(parts, id, place))];
  }, isOnly);
}

async function placesOf(drive: Drive): Promise<Place[]> {
  try {
    const places = knownPlaces.get(drive) ?? (await drive.places?.()) ?? [];
    knownPlaces.set(drive, places);
    return places.filter(({ path }) => path !== ROOT);
  } catch (error) {
    // The account's row says so, and its own folders may still come from the cache.
    if (isDriveError(error, 'offline', 'throttled')) return [];
    throw error;
  }
}

function placeRow(parts: Parts, account: string, { path, label, kind }: Place): Row {
  const icon = kind === 'public' ? 'globe' : 'organization';
  return new ItemRow({ account, path }, label, icon, { contextValue: 'folder' }).holding(() =>
    entryRows(parts, { account, path }),
  );
}

async function entryRows(parts: Parts, folder: DriveItem): Promise<Row[]> {
  const entries = await parts.files.list(folder);
  const drive = await parts.accounts.drive(folder.account);
  return entries
    .toSorted(byName)
    .map((entry) => entryRow(parts, drive, childOf(folder, entry.name), entry));
}

function entryRow(parts: Parts, drive: Drive, item: DriveItem, entry: Entry): Row {
  const { kind, rights, lock } = entry;
  const isFile = kind === 'file';
  const uri = uriOf(item);
  const links = rights.share && can(drive, 'links');
  const { label = entry.name } = entry;
  const row = new ItemRow(item, label, undefined, {
    resourceUri: uri,
    tooltip: isFile
      ? facts(entry.name, formatBytes(entry.size), formatTime(entry.modified))
      : facts(label, label === entry.name ? undefined : entry.name),
    contextValue: tags({
      [kind]: true,
      writable: rights.write,
      links,
      protectLink: links && can(drive, 'protectLink'),
      sendLink: links && can(drive, 'sendLink'),
      removeLink: links && entry.shared !== false,
      people: rights.share && can(drive, 'people'),
      versions: isFile && can(drive, 'versions'),
      lock: isFile && can(drive, 'locks') && rights.write && !lock,
      unlock: can(drive, 'locks') && lock,
      browser: can(drive, 'browser'),
    }),
  });
  row.accessibilityInformation = { label: facts(label, describeMarks(entry)) };
  if (!isFile) return row.holding(() => entryRows(parts, item));
  row.command = { title: vscode.l10n.t('Open'), command: 'vscode.open', arguments: [uri] };
  return row;
}

/** Opens the folders down to an item and selects it. False if it has no row. */
export async function revealRow(tree: Tree, { account, path }: DriveItem): Promise<boolean> {
  const wanted = nameKey(path);
  for (let parent: Row | undefined; ;) {
    const rows: Row[] = await tree.getChildren(parent);
    const row = rows
      .filter((candidate) => candidate instanceof ItemRow)
      .find(
        (candidate) => candidate.account === account && isWithin(wanted, nameKey(candidate.path)),
      );
    if (!row) return false;
    if (nameKey(row.path) === wanted) {
      await tree.view.reveal(row, { focus: true });
      return true;
    }
    if (!row.children) return false;
    parent = row;
  }
}
