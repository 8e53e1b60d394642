import type { CallOptions } from '../../drive/calls';
import { isDriveError } from '../../drive/errors';
import { Paging } from '../../drive/paging';
import { ROOT, joinPath } from '../../drive/paths';
import type { IncomingShare, OutgoingShare, Shares } from '../../drive/sharing';
import { unlessAborted } from '../../net';
import type { OneDriveApi } from './api';
import { firstCursor, readDelta } from './delta';
import { isListed } from './entries';
import { unreadable } from './errors';
import { type Item, WITH_SHORTCUTS, foundIn, isFolder, shortcutOf } from './items';
import { linkOf, viewLinks } from './links';
import { grantsOf } from './people';
import { Permissions } from './permissions';

/** Marks only where a share begins, and not all that inherits it. */
const HEADERS = { prefer: `${WITH_SHORTCUTS.prefer}, hierarchicalsharing` };
const MAX_RESTARTS = 3;

/** Graph has no list of shares, so they are picked from the delta of the user's own drive. */
export class OneDriveShares implements Shares {
  /** The folders, and what is shared, by id. */
  private readonly items = new Map<string, Item>();
  private cursor: string;
  private reading: Promise<void> | undefined;

  constructor(private readonly api: OneDriveApi) {
    this.cursor = firstCursor(api.lookup.home);
  }

  async byMe(options?: CallOptions): Promise<OutgoingShare[]> {
    const shared = await this.pick((item) => !!item.shared && !item.remoteItem, options);
    const shares = await Promise.all(shared.map((one) => this.outgoing(one, options)));
    return shares.filter((share) => share !== undefined);
  }

  /** Graph's own list of these has been withdrawn. What is left are the user's shortcuts. */
  async withMe(options?: CallOptions): Promise<IncomingShare[]> {
    const shortcuts = await this.pick((item) => !!shortcutOf(item), options);
    return shortcuts.map(({ item, path }) => ({
      path,
      kind: 'folder',
      owner: item.remoteItem?.shared?.owner?.user.displayName,
    }));
  }

  private async outgoing(
    { item, path }: { item: Item; path: string },
    options?: CallOptions,
  ): Promise<OutgoingShare | undefined> {
    const { api } = this;
    try {
      const permissions = await Permissions.of(api, foundIn(api.lookup.home, item), path, options);
      const own = permissions.all.filter(({ inheritedFrom }) => !inheritedFrom);
      const grants = own.flatMap(grantsOf).filter(({ role }) => role !== 'owner');
      if (grants.length === 0 && !own.some(({ link }) => link)) return undefined;
      const kind = isFolder(item) ? 'folder' : 'file';
      return { path, kind, link: linkOf(viewLinks(permissions)[0]), grants };
    } catch (error) {
      if (isDriveError(error, 'notFound')) return undefined;
      throw error;
    }
  }

  private async pick(
    isWanted: (item: Item) => boolean,
    options?: CallOptions,
  ): Promise<{ item: Item; path: string }[]> {
    this.reading ??= this.catchUp().finally(() => (this.reading = undefined));
    await unlessAborted(this.reading, options?.signal);
    return [...this.items.values()].filter(isWanted).flatMap((item) => {
      const path = this.pathOf(item);
      return path === undefined || path === ROOT ? [] : [{ item, path }];
    });
  }

  private async catchUp(): Promise<void> {
    const { connection, lookup } = this.api;
    const paging = new Paging('Shares');
    for (let restarts = 0; ;) {
      const page = await readDelta(connection, lookup.home, this.cursor, {}, HEADERS);
      if (page.restart) this.items.clear();
      for (const change of page.changes) {
        if ('removed' in change) this.items.delete(change.removed);
        else if (isFolder(change) || change.shared) this.items.set(change.id, change);
        else this.items.delete(change.id);
      }
      const isStuck = page.restart ? ++restarts > MAX_RESTARTS : page.cursor === this.cursor;
      this.cursor = page.cursor;
      if (!page.more) return;
      if (isStuck) throw unreadable('Shares', 'nextLink');
      paging.add(page.changes);
    }
  }

  private pathOf(item: Item): string | undefined {
    const lineage = new Set<Item>();
    for (let at: Item | undefined = item; at && !lineage.has(at);) {
      if (at.root) return [...lineage].reduceRight((path, { name }) => joinPath(path, name), ROOT);
      if (!isListed(at)) break;
      lineage.add(at);
      at = this.items.get(at.parentReference?.id ?? '');
    }
    return undefined;
  }
}
