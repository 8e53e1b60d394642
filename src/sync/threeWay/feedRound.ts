import type { CallOptions } from '../../drive/calls';
import { DriveError } from '../../drive/errors';
import type { Feed, FeedChange, FeedItem } from '../../drive/feed';
import { l10n } from '../../drive/l10n';
import { nameKey } from '../../drive/names';
import { Paging } from '../../drive/paging';
import { isWithin, rebasePath, ROOT, segmentsOf } from '../../drive/paths';
import { attach, detach, findItem, mergeFacts, nearestItem, pathOf, subtreeOf } from './remoteTree';
import type { RemoteItem } from './remoteTree';
import type { Head, TreeStore } from './treeStore';

const MAX_RESTARTS = 5;

/** All pages from one cursor to the next. */
export interface Round {
  changes: FeedChange[];
  cursor: string;
  /** It lists everything. */
  whole: boolean;
}

export async function readRound(
  feed: Feed,
  head: Head,
  onLostData: () => void,
  options: CallOptions,
): Promise<Round> {
  let { cursor } = head;
  let whole = cursor === undefined;
  let changes: FeedChange[] = [];
  const startPaging = (): Paging => new Paging(l10n.t('The list of changes'));
  let paging = startPaging();
  for (let restarts = 0; ;) {
    const page = await feed.read(head.scope, cursor, options);
    if (page.restart) [whole, changes, paging] = [true, [], startPaging()];
    if (page.restart === 'lostData') onLostData();
    for (const change of page.changes) changes.push(change);
    if (!page.more) return { changes, cursor: page.cursor, whole };
    if (page.restart ? ++restarts > MAX_RESTARTS : page.cursor === cursor) {
      throw new DriveError(
        'protocol',
        l10n.t("The drive's list of changes does not end. Try again later."),
      );
    }
    paging.add(page.changes);
    cursor = page.cursor;
  }
}

/** Whether the synced folder, or one above it, may have been renamed, moved or deleted. */
export function mayAffectRoot({ changes, whole }: Round): boolean {
  return whole || changes.some((change) => 'removed' in change || change.kind === 'folder');
}

/** Takes a round into the tree in one go, so that the order of its changes does not matter. */
export function applyRound(store: TreeStore, round: Round, rootPath: string): void {
  if (round.changes.length === 0 && !round.whole) return;
  const { present, removed, hasUnknownAlias } = lastWords(store, round.changes);
  const wasRootRemoved = removed.has(store.root.facts.id);
  present.delete(store.root.facts.id ?? '');

  const folders = subtreeOf(store.root).filter(({ facts }) => facts.kind === 'folder');
  const oldPaths = new Map(folders.map((folder) => [folder, pathOf(folder)]));
  const loose = new Set<RemoteItem>();
  const oldItems = round.whole ? subtreeOf(store.root) : [...removed].map((id) => store.byId(id));
  for (const item of oldItems) if (item && item !== store.root) loose.add(item);
  const items = new Map<string, RemoteItem>();
  for (const id of present.keys()) {
    const known = store.byId(id);
    if (known) loose.add(known);
  }
  for (const item of loose) detach(item);
  for (const [id, change] of present) {
    const item = store.byId(id) ?? { facts: change, listed: false };
    item.facts = mergeFacts(item.facts, change);
    // What was below a restored folder need not be reported again.
    if (removed.has(id) || !!item.separate !== !!change.separate) {
      for (const below of subtreeOf(item)) loose.add(below);
      for (const below of subtreeOf(item).slice(1)) detach(below);
      item.listed = false;
    }
    // A whole round has detached everything, and does not tell what a separate folder holds.
    if (round.whole) item.listed = change.kind === 'folder' && !change.separate;
    item.alias = change.alias;
    item.separate = change.separate;
    items.set(id, item);
    loose.add(item);
  }
  store.root.listed ||= round.whole;

  const isComplete = place(store, present, items, rootPath);
  const reachable = new Set(subtreeOf(store.root));
  // Detached first: stale news may have closed a loop.
  const outside = [...loose].filter((item) => !reachable.has(item));
  for (const item of outside) detach(item);
  for (const item of outside) store.drop(item);
  for (const item of reachable) if (loose.has(item) || item === store.root) store.save(item);
  if (!round.whole) reviewListings(store, oldPaths, reachable);
  if (!isComplete || wasRootRemoved) store.unlistAll(store.root);
  // An item that is known only from a write or a listing has no alias yet, and may be the one.
  for (const { alias, parent } of hasUnknownAlias ? reachable : []) {
    if (alias === undefined && parent) store.setListed(parent, false);
  }
}

/** If a listed folder has left its path, any folder that has moved may hold the wrong listing. */
function reviewListings(
  store: TreeStore,
  oldPaths: ReadonlyMap<RemoteItem, string>,
  reachable: ReadonlySet<RemoteItem>,
): void {
  const displaced = [...oldPaths]
    .filter(([folder, path]) => !reachable.has(folder) || pathOf(folder) !== path)
    .map(([folder]) => folder);
  if (displaced.some(({ provisional }) => provisional)) {
    for (const folder of displaced) if (reachable.has(folder)) store.setListed(folder, false);
  }
  for (const folder of oldPaths.keys()) {
    if (!folder.provisional || !reachable.has(folder)) continue;
    folder.provisional = undefined;
    store.save(folder);
  }
}

interface LastWords {
  readonly present: Map<string, FeedItem>;
  /** Also those that came back later in the round. */
  readonly removed: Set<string | undefined>;
  readonly hasUnknownAlias: boolean;
}

function lastWords(store: TreeStore, changes: readonly FeedChange[]): LastWords {
  let hasUnknownAlias = false;
  const present = new Map<string, FeedItem>();
  const removed = new Set<string | undefined>();
  const aliases = new Map<string | undefined, string | undefined>();
  if (changes.some((change) => 'removed' in change && change.byAlias)) {
    for (const { alias, facts } of subtreeOf(store.root)) aliases.set(alias, facts.id);
  }
  for (const change of changes) {
    if ('removed' in change) {
      const id = change.byAlias ? aliases.get(change.removed) : change.removed;
      hasUnknownAlias ||= id === undefined;
      if (id === undefined) continue;
      present.delete(id);
      removed.add(id);
    } else {
      present.set(change.id, change);
      aliases.set(change.alias, change.id);
    }
  }
  return { present, removed, hasUnknownAlias };
}

/** False if a path leads nowhere, as when a folder was renamed between two pages. */
function place(
  store: TreeStore,
  present: ReadonlyMap<string, FeedItem>,
  items: ReadonlyMap<string, RemoteItem>,
  rootPath: string,
): boolean {
  const byPath: { item: RemoteItem; path: string; depth: number }[] = [];
  for (const [id, item] of items) {
    const parent = present.get(id)?.parent;
    if (parent && 'id' in parent) {
      const folder = items.get(parent.id) ?? store.byId(parent.id);
      if (folder && !folder.separate) attach(item, folder);
    } else if (parent && isWithin(nameKey(parent.path), nameKey(rootPath))) {
      const path = rebasePath(nameKey(parent.path), nameKey(rootPath), ROOT);
      byPath.push({ item, path, depth: segmentsOf(path).length });
    }
  }
  let isComplete = true;
  for (const { item, path } of byPath.sort((a, b) => a.depth - b.depth)) {
    const folder = findItem(store.root, path);
    if (folder?.facts.kind === 'folder') {
      if (!folder.separate) attach(item, folder);
    } else if (store.byId(item.facts.id) || nearestItem(store.root, path).listed) {
      isComplete = false;
    }
  }
  return isComplete;
}
