import { setTimeout as sleep } from 'node:timers/promises';
import * as vscode from 'vscode';
import type { Accounts } from '../accounts/accounts';
import { expiryClock } from '../drive/clock';
import type { Entry } from '../drive/entry';
import { DriveError, isDriveError } from '../drive/errors';
import { nameKey } from '../drive/names';
import { isWithin, nameOf } from '../drive/paths';
import type { DiskCache } from './diskCache';
import { Listing, type ItemChange } from './listing';
import { folderOf, isPlace, keyOf, type DriveItem } from './uris';

interface Flight {
  readonly result: Promise<Listing>;
  readonly background: boolean;
  /** Our own changes since it began, which its answer may lack. */
  readonly patches: [name: string, entry: Entry | undefined][];
}

interface Folder {
  readonly item: DriveItem;
  listing?: Listing;
  /** When the server last confirmed the listing; undefined once it is in doubt. */
  confirmed?: number;
  /** The request whose answer will be believed. */
  flight?: Flight;
  /** When someone last waited for it. */
  wanted?: number;
}

/** How long a listing holds where no listener would tell of a change. */
export const UNWATCHED_MS = 30_000;
const JOIN_MS = 500;

export function notFound({ path }: DriveItem): DriveError {
  return new DriveError('notFound', vscode.l10n.t('{0} is not on the drive.', path));
}

/** The listings of all accounts: one request for all who ask, and the differences as events. */
export class Listings implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<readonly ItemChange[]>();
  readonly onDidChange = this.changed.event;
  private readonly listed = new vscode.EventEmitter<DriveItem>();
  readonly onDidList = this.listed.event;

  private readonly folders = new Map<string, Folder>();

  constructor(
    private readonly accounts: Accounts,
    private readonly disk: DiskCache,
    private readonly isWatched: (folder: DriveItem) => boolean,
  ) {}

  /** What is in memory, however old. */
  peek(item: DriveItem): Listing | undefined {
    return this.folders.get(keyOf(item))?.listing;
  }

  /** What is in memory or on disk, however old. */
  async lastSeen(item: DriveItem): Promise<Listing | undefined> {
    if (this.peek(item)) return this.peek(item);
    const entries = await this.disk.listing(item);
    return entries && (this.folderAt(item).listing ??= new Listing(entries));
  }

  isCurrent(item: DriveItem): boolean {
    const confirmed = this.folders.get(keyOf(item))?.confirmed;
    if (confirmed === undefined) return false;
    return this.isWatched(item) || expiryClock() - confirmed < UNWATCHED_MS;
  }

  async current(item: DriveItem, background = false): Promise<Listing> {
    if (!this.peek(item)) await this.requireFolder(item, background);
    const folder = this.folderAt(item);
    if (!background) folder.wanted = expiryClock();
    if (folder.listing && this.isCurrent(item)) return folder.listing;
    const { flight } = folder;
    if (!flight) return this.fetch(item, background);
    if (background || !flight.background) return flight.result;
    // A request in the background may wait long for its turn.
    const answer = await Promise.race([flight.result, sleep(JOIN_MS, undefined, { ref: false })]);
    return answer ?? (folder.flight === flight ? this.fetch(item) : this.current(item));
  }

  fetch(item: DriveItem, background = false): Promise<Listing> {
    const folder = this.folderAt(item);
    const result = this.accounts
      .drive(item.account)
      .then((drive) => drive.list(item.path, { background }))
      .then(
        (entries) => this.land(folder, flight, entries),
        (error: unknown) => {
          if (folder.flight === flight) folder.flight = undefined;
          if (isDriveError(error, 'notFound')) this.record(item, undefined);
          throw error;
        },
      );
    const flight: Flight = { result, background, patches: [] };
    folder.flight = flight;
    return result;
  }

  /** Takes in what is now known of one item, without a request. */
  record(item: DriveItem, entry: Entry | undefined): void {
    if (!entry) this.drop(item);
    const folder = isPlace(item) ? undefined : this.folders.get(keyOf(folderOf(item)));
    const name = nameOf(item.path);
    folder?.flight?.patches.push([name, entry]);
    if (folder?.listing) this.replace(folder, folder.listing.with(name, entry));
    else if (entry) this.changed.fire([{ ...item, type: 'changed', kind: entry.kind }]);
  }

  /** Lists these folders again while their listings still count, and doubts the account's others. */
  async recheck(account: string, items: readonly DriveItem[]): Promise<void> {
    const kept = new Set(items.map(keyOf));
    const flights = [];
    for (const { item, flight } of this.within({ account, path: '/' })) {
      if (!kept.has(keyOf(item))) this.doubt(item, false);
      else if (flight) flights.push(flight.result);
    }
    await Promise.allSettled(flights);
    await Promise.all(
      items.map((item) => this.fetch(item, true).catch(() => this.doubt(item, false))),
    );
  }

  /** Stops trusting a folder's listing, and with `deep` those below it. */
  doubt(item: DriveItem, deep: boolean): void {
    for (const folder of deep ? this.within(item) : [this.folders.get(keyOf(item))]) {
      if (folder) folder.confirmed = folder.flight = undefined;
    }
  }

  /** The folders that someone has waited for, the latest first. */
  wanted(account: string): DriveItem[] {
    return this.within({ account, path: '/' })
      .filter((folder) => folder.wanted !== undefined)
      .sort((a, b) => (b.wanted ?? 0) - (a.wanted ?? 0))
      .map((folder) => folder.item);
  }

  /** Forgets an item and all below it. */
  drop(item: DriveItem): void {
    this.disk.forget(item);
    for (const folder of this.within(item)) {
      folder.flight = undefined;
      this.folders.delete(keyOf(folder.item));
      this.disk.forget(folder.item);
    }
  }

  dispose(): void {
    this.changed.dispose();
    this.listed.dispose();
  }

  /** The editor asks about dozens of folders that do not exist. Their parent answers for them all. */
  private async requireFolder(item: DriveItem, background: boolean): Promise<void> {
    if (isPlace(item)) return;
    const holdsIt = (parent?: Listing): boolean =>
      parent?.find(nameOf(item.path))?.kind === 'folder';
    const parent = folderOf(item);
    if (!this.isCurrent(parent) && holdsIt(await this.lastSeen(parent))) return;
    try {
      if (holdsIt(await this.current(parent, background))) return;
    } catch (error) {
      // A folder can be shared without its parent.
      if (isDriveError(error, 'denied')) return;
      throw error;
    }
    throw notFound(item);
  }

  private land(folder: Folder, flight: Flight, entries: Entry[]): Listing {
    const listing = flight.patches.reduce(
      (patched, [name, entry]) => patched.with(name, entry),
      new Listing(entries),
    );
    if (folder.flight === flight) {
      folder.flight = undefined;
      folder.confirmed = expiryClock();
      this.replace(folder, listing);
    } else if (!folder.listing && this.folders.get(keyOf(folder.item)) === folder) {
      // Someone will show this, so the next listing has to be compared with it.
      this.replace(folder, listing);
    }
    return folder.confirmed === undefined ? listing : (folder.listing ?? listing);
  }

  private replace(folder: Folder, listing: Listing): void {
    const changes = folder.listing?.changesTo(listing, folder.item);
    folder.listing = listing;
    for (const change of changes ?? []) {
      if (change.type !== 'deleted') continue;
      if (change.kind === 'folder') this.drop(change);
      else this.disk.forget(change);
    }
    if (changes?.length !== 0) this.disk.putListing(folder.item, listing.entries);
    if (changes?.length) this.changed.fire(changes);
    this.listed.fire(folder.item);
  }

  private folderAt(item: DriveItem): Folder {
    const key = keyOf(item);
    const folder = this.folders.get(key) ?? { item: { account: item.account, path: item.path } };
    this.folders.set(key, folder);
    return folder;
  }

  private within({ account, path }: DriveItem): Folder[] {
    const top = nameKey(path);
    return [...this.folders]
      .filter(
        ([key, { item }]) => item.account === account && isWithin(key.slice(account.length), top),
      )
      .map(([, folder]) => folder);
  }
}
