import * as vscode from 'vscode';
import type { Drive } from '../drive/drive';
import { isDriveError, messageOf } from '../drive/errors';
import type { Parts } from '../fsProvider/parts';
import { compareNames } from './format';

/** A row of a view. Labels, descriptions and tooltips are strings, which the editor shows as text. */
export class Row extends vscode.TreeItem {
  parent?: Row;
  /** Tells it from a neighbour with the same label, which a menu must not mistake for it. */
  key?: string;
  children?: () => Promise<Row[]> | Row[];

  constructor(
    readonly account: string,
    label: string,
    icon?: string,
    look: Omit<vscode.TreeItem, 'label'> = {},
  ) {
    super(label);
    if (icon !== undefined) this.iconPath = new vscode.ThemeIcon(icon);
    Object.assign(this, look);
  }

  keyed(...parts: unknown[]): this {
    this.key = JSON.stringify([this.account, ...parts]);
    return this;
  }

  holding(children: () => Promise<Row[]> | Row[], expanded = false): this {
    const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
    this.children = children;
    this.collapsibleState = expanded ? Expanded : Collapsed;
    return this;
  }
}

/** A row that stands for a file or folder on a drive. */
export class ItemRow extends Row {
  readonly path: string;

  constructor(
    item: { readonly account: string; readonly path: string },
    label: string,
    icon?: string,
    look?: Omit<vscode.TreeItem, 'label'>,
  ) {
    super(item.account, label, icon, look);
    this.path = item.path;
  }
}

/** Left to itself, a screen reader says the tooltip in place of what the row shows. */
export function spoken<Item extends vscode.TreeItem>(row: Item): Item {
  const shown = [row.label, row.description].filter((text) => typeof text === 'string');
  row.accessibilityInformation ??= { label: shown.filter(Boolean).join(', ') };
  return row;
}

/** The words of a `contextValue`, which the menus match. */
export function tags(flags: Readonly<Record<string, unknown>>): string {
  return Object.keys(flags)
    .filter((name) => flags[name])
    .join(' ');
}

export function byName(a: { name: string; label?: string; kind: string }, b: typeof a): number {
  const foldersFirst = Number(b.kind === 'folder') - Number(a.kind === 'folder');
  return foldersFirst || compareNames(a.label ?? a.name, b.label ?? b.name);
}

/** A failure becomes a row with Retry. */
export async function orErrorRows(
  account: string,
  load: () => Promise<Row[]> | Row[],
): Promise<Row[]> {
  try {
    return await load();
  } catch (error) {
    const message = messageOf(error);
    const [title, icon, command] = isDriveError(error, 'signedOut')
      ? [vscode.l10n.t('Sign In'), 'sign-in', 'oxdrive.signIn']
      : [vscode.l10n.t('Retry'), 'refresh', 'oxdrive.refreshViews'];
    const row = new Row(account, message, undefined, {
      iconPath: new vscode.ThemeIcon('error', new vscode.ThemeColor('list.errorForeground')),
      tooltip: message,
    });
    return [row, new Row(account, title, icon, { command: { title, command, arguments: [row] } })];
  }
}

/** One account's rows stand alone; those of several are grouped. Drives without `part` are left out. */
export async function rowsByAccount<Name extends 'shares' | 'quota' | 'trash'>(
  { accounts }: Parts,
  name: Name,
  load: (account: string, part: NonNullable<Drive[Name]>) => Promise<Row[]>,
  whenEmpty: string,
): Promise<Row[]> {
  const groups = await Promise.all(
    accounts.list().map(async ({ id, label }) => {
      const drive = accounts.drive(id);
      const part = await drive.then((opened) => opened[name]).catch(() => 'unknown');
      if (!part) return [];
      const rows = (): Promise<Row[]> =>
        orErrorRows(id, async () => {
          const present = (await drive)[name];
          return present ? load(id, present) : [];
        });
      return [{ id, label, rows }];
    }),
  ).then((found) => found.flat());
  if (groups.length === 1 && groups[0]) return groups[0].rows();
  return groups.map(({ id, label, rows }) =>
    new Row(id, label, 'cloud', { contextValue: 'group' }).keyed().holding(async () => {
      const loaded = await rows();
      return loaded.length > 0 ? loaded : [new Row(id, '', undefined, { description: whenEmpty })];
    }, true),
  );
}
