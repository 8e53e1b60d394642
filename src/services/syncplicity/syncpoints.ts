import * as v from 'valibot';
import type { CallOptions } from '../../drive/calls';
import { expiryClock } from '../../drive/clock';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { findByName, nameKey } from '../../drive/names';
import { segmentsOf } from '../../drive/paths';
import { notFound } from '../shared/errors';
import { hasStatus } from './errors';
import { FreshReads } from './freshReads';
import type { Gateway } from './gateway';
import { type User, countSchema, idSchema, lenient, userSchema } from './replies';

export const SYNCPOINTS = '/syncpoint/syncpoints.svc/';
export const CUSTOM_TYPE = 6;
/** Type 7 is for Syncplicity's own use, and the API does not open it. */
const USER_TYPES = 'includeType=1,2,3,4,5,6,8';
/** For this long, a syncpoint's name and rights are not asked for again. */
const TRUSTED_MS = 10_000;
export const Permission = { write: 1, read: 3 };

const syncpointSchema = v.object({
  Id: idSchema,
  Name: v.string(),
  Type: lenient(countSchema),
  RootFolderId: idSchema,
  StorageEndpointId: lenient(v.string()),
  Permission: lenient(countSchema),
  // It differs where one syncpoint lies in another.
  EffectivePermission: lenient(countSchema),
  Owner: lenient(userSchema),
  Shared: lenient(v.boolean()),
  SyncpointSize: lenient(countSchema),
});

/** A top-level folder. It has its own vault, rights and participants. */
export interface Syncpoint {
  readonly id: string;
  /** Unique in the account. */
  readonly name: string;
  readonly type: number | undefined;
  readonly rootId: string;
  readonly vaultId: string | undefined;
  readonly owner: User | undefined;
  readonly isOwn: boolean;
  readonly isWritable: boolean;
  readonly isShared: boolean;
  readonly size: number | undefined;
}

export class Syncpoints {
  private known: { all: Syncpoint[]; time: number } | undefined;
  private readonly reads = new FreshReads<Syncpoint[]>();

  constructor(private readonly gateway: Gateway) {}

  list(options: CallOptions = {}): Promise<Syncpoint[]> {
    return this.reads.read('', options, async () => {
      const all = withUniqueNames(await this.fetch('', options));
      this.known = { all, time: expiryClock() };
      return all;
    });
  }

  deleted(options?: CallOptions): Promise<Syncpoint[]> {
    return this.fetch('&include=deleted', options);
  }

  /** The one that holds this path. */
  async of(path: string, options?: CallOptions): Promise<Syncpoint> {
    const [name = ''] = segmentsOf(path);
    const isTrusted = expiryClock() - (this.known?.time ?? 0) < TRUSTED_MS;
    const find = (all: Syncpoint[] = []): Syncpoint | undefined =>
      findByName(all, name, (each) => each.name);
    const found = (isTrusted && find(this.known?.all)) || find(await this.list(options));
    if (!found) throw notFound(path);
    return found;
  }

  forget(): void {
    this.known = undefined;
  }

  private async fetch(query: string, options?: CallOptions): Promise<Syncpoint[]> {
    const item = l10n.t('Your top-level folders');
    const request = { url: `${SYNCPOINTS}?${USER_TYPES}${query}`, item };
    const all = await this.gateway
      .call(request, v.array(syncpointSchema), options)
      .catch((error: unknown) => {
        // It must not pass for a missing folder.
        throw hasStatus(error, 400, 404)
          ? new DriveError(
              'protocol',
              l10n.t('{0} cannot be listed (HTTP {1}).', item, error.status),
            )
          : error;
      });
    const user = this.gateway.session.user.toLowerCase();
    return all.map((each) => ({
      id: each.Id,
      name: each.Name,
      type: each.Type,
      rootId: each.RootFolderId,
      vaultId: each.StorageEndpointId,
      owner: each.Owner,
      isOwn: (each.Owner?.EmailAddress?.toLowerCase() ?? user) === user,
      isWritable: allowsWriting(each.EffectivePermission ?? each.Permission),
      isShared: each.Shared ?? false,
      size: each.SyncpointSize,
    }));
  }
}

/** The body of a PUT. One that names no owner asks to make the user the owner. */
export function updateOf({ type = CUSTOM_TYPE, owner }: Syncpoint, name: string): object {
  const EmailAddress = owner?.EmailAddress;
  return { Type: type, Name: name, ...(EmailAddress && { Owner: { EmailAddress } }) };
}

function allowsWriting(permission: number | undefined): boolean {
  return permission !== Permission.read && permission !== 0;
}

/** Colleagues can share folders of the same name. The user's own keeps it; the rest show their id. */
function withUniqueNames(all: Syncpoint[]): Syncpoint[] {
  return all.map((syncpoint) => {
    const { id, name, isOwn } = syncpoint;
    const twins = all.filter((other) => other.id !== id && nameKey(other.name) === nameKey(name));
    const keepsName = twins.every((twin) => isOwn && !twin.isOwn);
    return keepsName ? syncpoint : { ...syncpoint, name: `${name} (${id})` };
  });
}
