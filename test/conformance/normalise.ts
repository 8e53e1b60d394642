import { createHash } from 'node:crypto';
import type { Site } from './site';

const words = (text: string) => new Set(text.split(/\s+/));

// Numbers are the columns of a listing.
const itemIds = words('id folder folder_id root parent item isInheritedFrom 1 20');
const userIds = words('entity identifier created_by modified_by entities 2 3');
/** Wording, addresses and what belongs to an installation. Only their presence is compared. */
const opaque =
  words(`url share_url directLink directLinkFragments helpLink quotaManageLink manageLink
  serverVersion version_comment 709 first_name last_name`);
/** What the stand-in does not model, since no client of it reads them. */
const unmodelled =
  words(`error_id error_desc error_params error_stack problematic truncated preview thumbnail jump
  color_label encrypted media_date media_status created_from modified_from unique_id used_for_sync
  preDefined subscr_subflds supported_capabilities folder_name account_id
  com.openexchange.file.sanitizedFilename com.openexchange.folderstorage.displayName
  com.openexchange.subscribe.subscriptionFlag`);
/** Lists whose order the server does not promise. */
const unordered = words('capabilities files directories');

/** A time that a history sets lies outside these years, and must come back as it is. */
const isClockTime = (value: number) => value > Date.UTC(2021, 0) && value < Date.UTC(2060, 0);

/** Rewrites requests and replies so that two servers that behave alike give equal ones. */
export class Normaliser {
  private readonly aliases = new Map<string, string>();
  private readonly texts: [string, string][] = [];

  constructor(site: Site) {
    for (const role of ['owner', 'partner'] as const) {
      const person = site[role];
      if (!person) continue;
      this.aliases.set(`user ${person.id}`, role).set(`folder ${person.homeId}`, `home of ${role}`);
      this.texts.push([person.email, `<mail of ${role}>`], [person.displayName, `<${role}>`]);
    }
  }

  apply(value, key = '') {
    if (value === null || value === undefined || typeof value === 'boolean') return value;
    if (Buffer.isBuffer(value))
      return `${value.length} bytes, ${createHash('md5').update(value).digest('hex')}`;
    if (Array.isArray(value)) {
      const items = unordered.has(key) ? sortedBy(value, (item) => item.name ?? item) : value;
      return items.map((item) => this.apply(item, key));
    }
    if (typeof value === 'object') return this.fields(value);
    if (opaque.has(key) || key === 'error') return '…';
    if (userIds.has(key)) return `${typeof value} ${this.alias('user', value)}`;
    if (itemIds.has(key) || (['data', 'body'].includes(key) && /^\d{2,}(\/\d+)?$/.test(value))) {
      const [folder, file] = String(value).split('/');
      const name = Number(folder) < 20 ? folder : this.alias('folder', folder);
      return `${typeof value} ${name}${file ? `/${this.alias('file', file)}` : ''}`;
    }
    if (typeof value === 'number') return isClockTime(value) ? 'time' : value;
    const text = this.texts.reduce((result, [from, to]) => result.replaceAll(from, to), value);
    return text.replace(/(?<= )\d{13}\b/g, 'time');
  }

  private fields(object: object) {
    const entries = Object.entries(
      object instanceof FormData ? { json: JSON.parse(String(object.get('json'))) } : object,
    );
    // A real server names its administrator as the last editor of a folder whose subfolders change.
    // A file's title is not modelled apart from its name.
    const isLeftOut = (key) =>
      (key === 'title' && 'filename' in object) ||
      unmodelled.has(key) ||
      (key === 'modified_by' && 'own_rights' in object);
    const kept = entries.filter(([key, value]) => value !== undefined && !isLeftOut(key));
    return Object.fromEntries(
      sortedBy(kept, ([key]) => key).map(([key, value]) => [key, this.apply(value, key)]),
    );
  }

  /** Ids are numbered in the order in which they turn up. */
  private alias(kind: string, id: unknown): string {
    const key = `${kind} ${id}`;
    const count = [...this.aliases.keys()].filter((known) => known.startsWith(kind)).length;
    if (!this.aliases.has(key)) this.aliases.set(key, `${kind}${count}`);
    return this.aliases.get(key);
  }
}

export function sortedBy<T>(items: T[], keyOf: (item: T) => string): T[] {
  return items.toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : keyOf(a) > keyOf(b) ? 1 : 0));
}
