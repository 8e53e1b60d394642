import * as vscode from 'vscode';
import { setContext } from './contextKeys';
import { orErrorRows, Row, spoken } from './row';

/** A command on many items asks for a refresh after each. Asks this close together count as one. */
const BURST_MS = 200;

/**
 * A view whose rows load when they are shown. The editor forgets rows from the moment it is told of
 * a change until it has their successors, and a click or a drop on them is lost meanwhile. So a
 * refresh loads first, and then tells it only of what differs.
 */
export class Tree implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<Row | undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  readonly view: vscode.TreeView<Row>;

  private root: Row;
  private readonly loaded = new WeakMap<Row, Promise<Row[]>>();
  private readonly closed = new WeakSet<Row>();
  /** Names a row by its way from the root, so that its successor can be found. */
  private readonly places = new WeakMap<Row, string>();
  private askedAt = -Infinity;
  private timer?: NodeJS.Timeout;
  private isReloading = false;
  private isOutdated = false;

  constructor(
    private readonly id: string,
    private readonly roots: () => Promise<Row[]> | Row[],
    options: Omit<vscode.TreeViewOptions<Row>, 'treeDataProvider'> = {},
  ) {
    this.root = this.newRoot();
    this.view = vscode.window.createTreeView(id, {
      treeDataProvider: this,
      canSelectMany: true,
      ...options,
    });
    this.view.onDidCollapseElement(({ element }) => this.closed.add(element));
    this.view.onDidExpandElement(({ element }) => this.closed.delete(element));
  }

  readonly refresh = (): void => {
    const isBurst = performance.now() - this.askedAt < BURST_MS;
    this.askedAt = performance.now();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.renew(), isBurst ? BURST_MS : 0);
  };

  getTreeItem(row: Row): vscode.TreeItem {
    return row;
  }

  getParent(row: Row): Row | undefined {
    return row.parent;
  }

  async getChildren(parent?: Row): Promise<Row[]> {
    const rows = await this.rowsOf(parent ?? this.root);
    for (const row of rows) row.parent = parent;
    // Until then the welcome content says "Loading", and not that there is nothing.
    if (!parent) setContext(`${this.id}.loaded`, true);
    return rows;
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.isOutdated = false;
    this.view.dispose();
    this.changed.dispose();
  }

  private renew(): void {
    if (!this.view.visible || !this.loaded.has(this.root)) {
      this.root = this.newRoot();
      this.changed.fire(undefined);
    } else if (this.isReloading) this.isOutdated = true;
    else void this.reload();
  }

  private newRoot(): Row {
    return new Row('', '').holding(this.roots);
  }

  private rowsOf(parent: Row): Promise<Row[]> {
    const rows = this.loaded.get(parent) ?? this.load(parent);
    this.loaded.set(parent, rows);
    return rows;
  }

  private async load(parent: Row): Promise<Row[]> {
    const rows = parent.children ? await orErrorRows(parent.account, parent.children) : [];
    const counts = new Map<string, number>();
    for (const row of rows) {
      const name = row.key ?? JSON.stringify([row.account, row.label]);
      const count = counts.get(name) ?? 0;
      counts.set(name, count + 1);
      const place = `${this.places.get(parent) ?? ''}${name}${count}`;
      this.places.set(row, place);
      if (row.key !== undefined) row.id = place;
    }
    return rows.map(spoken);
  }

  private async reload(): Promise<void> {
    const [shown, fresh] = [this.root, this.newRoot()];
    [this.isReloading, this.isOutdated] = [true, false];
    try {
      const location = { viewId: this.id };
      await vscode.window.withProgress({ location }, () => this.loadOpenRows(shown, fresh));
      if (shown === this.root) await this.update(shown, fresh);
    } finally {
      this.isReloading = false;
      if (this.isOutdated) this.renew();
    }
  }

  /** Loads below `fresh` what is open below `shown`. */
  private async loadOpenRows(shown: Row, fresh: Row): Promise<void> {
    const [before, now] = await Promise.all([this.rowsOf(shown), this.rowsOf(fresh)]);
    const open = before.filter((row) => this.loaded.has(row) && !this.closed.has(row));
    const byPlace = new Map(open.map((row) => [this.places.get(row), row]));
    await Promise.all(
      now.flatMap((row) => {
        const predecessor = byPlace.get(this.places.get(row));
        return predecessor ? [this.loadOpenRows(predecessor, row)] : [];
      }),
    );
  }

  private async update(shown: Row, fresh: Row): Promise<void> {
    shown.children = fresh.children;
    const [before, now] = [this.loaded.get(shown), this.loaded.get(fresh)];
    if (!before) return;
    if (now) {
      const [rows, successors] = await Promise.all([before, now]);
      if (textOf(rows) === textOf(successors)) {
        for (const [index, row] of rows.entries()) await this.update(row, successors[index] ?? row);
        return;
      }
      this.loaded.set(shown, now);
    } else this.loaded.delete(shown);
    this.changed.fire(shown === this.root ? undefined : shown);
  }
}

/** All that rows show, and all that commands read from them. */
function textOf(rows: readonly Row[]): string {
  return JSON.stringify(rows, function (this: Record<string, unknown>, name, value: unknown) {
    if (name === 'parent') return undefined;
    // A Uri's JSON also holds what it has cached.
    const raw = this[name];
    return raw instanceof vscode.Uri ? raw.toString() : value;
  });
}
