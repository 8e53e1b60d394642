import type { CallOptions } from '../../drive/calls';
import { ROOT } from '../../drive/paths';
import { Connection } from './connection';
import { FolderIndex } from './folderIndex';
import { FolderTurns } from './folderTurns';
import { ChangeListener } from './listener';
import type { Profile } from './profile';
import { SharedReads } from './sharedReads';
import type { Session } from './session';
import { UserNames } from './users';
import type { Wire } from './wire';

export type { OxCallOptions, OxRequest } from './connection';

/** One account's requests, with what its parts share: the folder ids and the listener. */
export class OxApi extends Connection {
  readonly reads = new SharedReads(this);
  readonly users = new UserNames(this.reads);
  readonly turns = new FolderTurns();
  readonly folders: FolderIndex;
  readonly listener: ChangeListener;

  constructor(
    wire: Wire,
    session: Session,
    readonly profile: Profile,
  ) {
    super(wire, session, profile.apiVersion);
    this.folders = new FolderIndex(this, this.reads, profile);
    this.listener = new ChangeListener(this, this.folders);
  }

  /** The folder as a root of its own. It may come from memory, unless `fresh` is set. */
  async resolveFolder(
    path: string,
    options: CallOptions & { readonly fresh?: boolean } = {},
  ): Promise<{ root: string; path: string }> {
    const known = options.fresh ? undefined : this.folders.confirmedId(path);
    return { root: known ?? (await this.folders.locate(path, options)).id, path: ROOT };
  }

  /** Tells the watchers of an own change in these folders (drive paths), or in any. */
  announce(folders?: readonly string[]): void {
    this.listener.announce(folders);
  }

  warmUp(): void {
    this.session.warmUp();
  }

  async close(): Promise<void> {
    this.listener.close();
    await this.session.close();
    await this.wire.http.close();
  }
}
