import { getHeapStatistics } from 'node:v8';
import { DriveError } from './errors';
import { l10n } from './l10n';

/** Feeds send empty pages, even many in a row. */
const SPARE_PAGES = 500;
/** Each further page must be earned by this many items. Real pages hold hundreds. */
const ITEMS_PER_PAGE = 20;
/** What an item takes by the time that it is in a tree. */
const HEAP_BYTES_PER_ITEM = 1024;
const FULL_HEAP = 0.75;

/** Follows one list through its pages, and refuses one that would not end or not fit in memory. */
export class Paging {
  private readonly lastItems = new Set<string>();
  private pages = 0;
  private items = 0;

  /** `item` is what the error names. */
  constructor(private readonly item: string) {}

  /** Takes a page that says that another follows. */
  add(page: readonly unknown[]): void {
    // A page that ends as an earlier one did has got no further.
    const last = JSON.stringify(page.slice(-1));
    if (!this.lastItems.has(last)) this.items += page.length;
    this.lastItems.add(last);
    if (++this.pages > SPARE_PAGES + this.items / ITEMS_PER_PAGE) throw endlessPages(this.item);
    const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
    if (this.items * HEAP_BYTES_PER_ITEM > limit || used > FULL_HEAP * limit) {
      const message = l10n.t(
        '{0}: the list goes on after {1} items, and does not fit in memory.',
        this.item,
        this.items.toLocaleString('en'),
      );
      throw new DriveError('protocol', message);
    }
  }
}

export function endlessPages(item: string): DriveError {
  const message = l10n.t("{0}: the server's pages do not end. Try again later.", item);
  return new DriveError('protocol', message);
}
