import { isDeepStrictEqual } from 'node:util';
import type { Entry, EntryKind } from '../drive/entry';
import { nameKey } from '../drive/names';
import { childOf, type DriveItem } from './uris';

export interface ItemChange extends DriveItem {
  readonly type: 'created' | 'changed' | 'deleted';
  readonly kind: EntryKind;
}

/** A folder's entries at one moment. */
export class Listing {
  private byName?: Map<string, Entry>;

  constructor(readonly entries: readonly Entry[]) {}

  /** The exact spelling wins, where a server holds names that differ only in case. */
  find(name: string): Entry | undefined {
    this.byName ??= new Map([
      ...this.entries.map((entry) => [nameKey(entry.name), entry] as const),
      ...this.entries.map((entry) => [entry.name, entry] as const),
    ]);
    return this.byName.get(name) ?? this.byName.get(nameKey(name));
  }

  /** With the entry in place of that name, or without the name. */
  with(name: string, entry: Entry | undefined): Listing {
    const replaced = this.find(name);
    const others = this.entries.filter((other) => other !== replaced);
    return new Listing(entry ? [...others, entry] : others);
  }

  changesTo(next: Listing, folder: DriveItem): ItemChange[] {
    const changes: ItemChange[] = [];
    const note = (type: ItemChange['type'], { name, kind }: Entry): void => {
      changes.push({ ...childOf(folder, name), type, kind });
    };
    const isSameItem = (a: Entry, b?: Entry): b is Entry => a.name === b?.name && a.kind === b.kind;
    for (const entry of this.entries) {
      if (!isSameItem(entry, next.find(entry.name))) note('deleted', entry);
    }
    for (const entry of next.entries) {
      const before = this.find(entry.name);
      if (!isSameItem(entry, before)) note('created', entry);
      else if (!isDeepStrictEqual(traitsOf(before), traitsOf(entry))) note('changed', entry);
    }
    return changes;
  }
}

function traitsOf({ kind, label, revision, rights, shared = false, lock }: Entry): unknown[] {
  const { write, remove, share } = rights;
  return [kind === 'file' && revision, label, write, remove, share, shared, lock?.mine, lock?.by];
}
