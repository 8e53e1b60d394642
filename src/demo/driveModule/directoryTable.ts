import { type Code, OxError } from '../errors';
import { emptyMd5 } from '../store/blobs';
import { fold, isIgnoredPath, isInvalidPath, nfc } from '../store/names';
import type { Folder } from '../store/nodes';
import { isAdmin, mayCreateFolders, mayEmpty } from '../store/rights';
import {
  type Comparison,
  type Mapping,
  type Step,
  type Version,
  changeOf,
  decideUpTo,
  errorStep,
  sameName,
} from './plan';
import type { View } from './view';

export interface ServerDirectory extends Version {
  folder: Folder;
}

export type DirectoryStep = Step<ServerDirectory>;

export function sync(version: Version, reset = false): DirectoryStep {
  return { action: 'sync', version, reset };
}

function quarantine(code: Code, client: Version): DirectoryStep {
  return errorStep(new OxError(code, client.name), true, undefined, client);
}

function adoptServerCase(client: Version, server: Version): DirectoryStep[] {
  const edit: DirectoryStep = { action: 'edit', version: client, newVersion: server };
  return client.checksum === server.checksum ? [edit] : [edit, sync(server)];
}

/** The first of the sorted texts that is not below `text`. */
function firstFrom(sorted: string[], text: string): string | undefined {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((sorted[middle] ?? '') < text) low = middle + 1;
    else high = middle;
  }
  return sorted[low];
}

/** The decision table for directories. */
export class DirectoryTable {
  private readonly changedClientPaths: string[];

  constructor(
    private readonly view: View,
    private readonly mapping: Mapping<ServerDirectory>,
  ) {
    this.changedClientPaths = [...mapping.entries.values()]
      .flatMap(({ original, client }) =>
        client && changeOf(original, client) !== 'none' ? [fold(client.name)] : [],
      )
      .sort();
  }

  plan(): DirectoryStep[] {
    const { entries, losers } = this.mapping;
    const limit = this.view.call.world.limit('maxDirectoryActions');
    const steps = decideUpTo(limit, entries.values(), (entry) => this.decide(entry));
    return [...steps, ...losers.map((loser) => quarantine('DRV-0019', loser))];
  }

  private decide({ original, client, server }: Comparison<ServerDirectory>): DirectoryStep[] {
    const serverChange = changeOf(original, server);
    if (!client) {
      if (!server) return [{ action: 'acknowledge', version: original }];
      if (!original) return [{ ...sync(server), cause: 'serverNew' }];
      return serverChange === 'none' ? this.clientDeleted(original, server) : [sync(server)];
    }
    if (changeOf(original, client) === 'none') {
      if (serverChange === 'none') return [];
      if (!server) return this.serverDeleted(client);
      return sameName(client, server) ? [sync(client)] : adoptServerCase(client, server);
    }
    if (!server) {
      if (!original) return this.clientNew(client);
      const refusal = this.placeProblem(client.name);
      return [refusal ? quarantine(refusal, client) : sync(client, true)];
    }
    if (serverChange === 'none') return this.clientModified(client, server);
    if (!sameName(client, server)) return adoptServerCase(client, server);
    if (client.checksum !== server.checksum) return [sync(client)];
    const ack: DirectoryStep = { action: 'acknowledge', version: original, newVersion: client };
    const skipsSync = client.checksum === emptyMd5 || (this.view.call.world.is2017 && original);
    return skipsSync ? [ack] : [ack, sync(client)];
  }

  private serverDeleted(client: Version): DirectoryStep[] {
    const key = fold(client.name);
    const isWithheld = firstFrom(this.changedClientPaths, key)?.startsWith(key);
    return isWithheld ? [] : [{ action: 'remove', version: client }];
  }

  private clientNew(client: Version): DirectoryStep[] {
    const { view } = this;
    const path = client.name;
    if (isInvalidPath(path)) return [quarantine('DRV-0001', client)];
    if (isIgnoredPath(path) || view.directoryExclusions.matches(path)) {
      return [quarantine('DRV-0024', client)];
    }
    const refusal = this.placeProblem(path);
    if (refusal) return [quarantine(refusal, client)];
    const step: DirectoryStep = { ...sync(client), cause: 'clientNew' };
    return [{ ...step, isWork: true }, step];
  }

  private placeProblem(path: string): Code | undefined {
    const { folder, missing } = this.view.nearest(path);
    if (!mayCreateFolders(this.view.call.user, folder)) return 'DRV-0015';
    const name = nfc(missing[0] ?? '').toLowerCase();
    const isTaken = folder.files.twins(name).some((file) => nfc(file.name).toLowerCase() === name);
    return isTaken ? 'DRV-0032' : undefined;
  }

  private clientModified(client: Version, server: ServerDirectory): DirectoryStep[] {
    const steps = client.checksum === server.checksum ? [] : [sync(client)];
    if (sameName(client, server)) return steps;
    return [{ action: 'edit', version: server, newVersion: client, isWork: true }, ...steps];
  }

  private clientDeleted(original: Version, server: ServerDirectory): DirectoryStep[] {
    if (!this.mayDelete(server)) {
      const error = new OxError('DRV-0014', server.name);
      const reset = !this.view.call.world.is2017;
      return [sync(server, reset), errorStep(error, false, undefined, server)];
    }
    return [
      { action: 'remove', version: server, isWork: true },
      { action: 'acknowledge', version: original, cause: 'clientDeleted' },
    ];
  }

  /** Sees only the subfolders that this request compares. */
  private mayDelete(top: ServerDirectory): boolean {
    const { call, root } = this.view;
    const found = [top];
    for (const { name, folder, checksum } of found) {
      if (folder === root || folder.standard || !isAdmin(call.user, folder)) return false;
      if (checksum !== emptyMd5 && !mayEmpty(call.user, folder)) return false;
      for (const child of folder.folders.all()) {
        const known = this.mapping.entries.get(fold(`${name}/${child.name}`))?.server;
        if (known?.folder === child) found.push(known);
      }
    }
    return true;
  }
}
