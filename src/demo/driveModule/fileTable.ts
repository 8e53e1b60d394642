import { type Code, OxError } from '../errors';
import { fold, freeName, isIgnoredFileName, isInvalidName, nfc } from '../store/names';
import { mayDelete, maySyncNewFiles, mayWrite } from '../store/rights';
import { type FileStep, download } from './fileWork';
import {
  type Comparison,
  type Mapping,
  type Version,
  changeOf,
  decideUpTo,
  errorStep,
  sameName,
} from './plan';
import type { Place, ServerFile, View } from './view';

function upload(newVersion: Version, version?: Version): FileStep {
  return { action: 'upload', version, newVersion };
}

/** The decision table for the files of one folder. */
export class FileTable {
  private readonly mayCreate: boolean;
  private readonly usedNames: Set<string>;

  constructor(
    private readonly view: View,
    private readonly place: Place,
    private readonly mapping: Mapping<ServerFile>,
  ) {
    this.mayCreate = maySyncNewFiles(view.call.user, place.folder);
    this.usedNames = new Set(
      [...mapping.entries.values()].map(({ original, client, server }) =>
        nfc((original ?? client ?? server)?.name ?? ''),
      ),
    );
  }

  plan(): FileStep[] {
    const { entries, losers } = this.mapping;
    const limit = this.view.call.world.limit('maxFileActions');
    const steps = decideUpTo(limit, entries.values(), (entry) => this.decide(entry));
    return [...steps, ...losers.flatMap((loser) => this.twin(loser))];
  }

  /** A name that no list has, though one may have it in another case. */
  readonly spareName = (name: string): string => {
    const isUsed = (candidate: string): boolean =>
      candidate === name || this.usedNames.has(candidate);
    const spare = freeName(name, isUsed, this.view.call.params.device);
    this.usedNames.add(spare);
    return spare;
  };

  private decide({ original, client, server }: Comparison<ServerFile>): FileStep[] {
    const clientChange = changeOf(original, client);
    const serverChange = changeOf(original, server);
    if (clientChange === 'none') {
      if (serverChange === 'none') return [];
      if (!server) return [{ action: 'remove', version: client }];
      if (client?.checksum !== server.checksum) return [download(server, client)];
      return [{ action: 'edit', version: client, newVersion: server }];
    }
    if (!client) {
      if (!server) return [{ action: 'acknowledge', version: original }];
      return serverChange === 'none' ? this.clientDeleted(original, server) : [download(server)];
    }
    if (!server) return original ? [this.uploadNew(client)] : [this.clientNew(client)];
    if (serverChange === 'none') return this.clientModified(original, client, server);
    if (client.checksum === server.checksum) {
      return sameName(client, server)
        ? [{ action: 'acknowledge', version: original, newVersion: client }]
        : [{ action: 'edit', version: client, newVersion: server }];
    }
    if (!server.node) return [download(server, client)];
    const [edit, copy] = this.stepAside(client);
    return [edit, download(server), this.uploadNew(copy, client)];
  }

  private clientNew(client: Version): FileStep {
    const refusal = this.mayCreate ? this.nameProblem(client.name) : undefined;
    if (!refusal) return { ...this.uploadNew(client), cause: 'clientNew' };
    return errorStep(new OxError(refusal, client.name), true, undefined, client);
  }

  private nameProblem(name: string): Code | undefined {
    const { view, place } = this;
    if (isInvalidName(name)) return 'DRV-0017';
    if (isIgnoredFileName(name) || view.fileExclusions.matches(place.path, name)) return 'DRV-0018';
    return place.folder.folders.sameCase(name) ? 'DRV-0031' : undefined;
  }

  private clientDeleted(original: Version | undefined, server: ServerFile): FileStep[] {
    const { node } = server;
    if (node && mayDelete(this.view.call.user, node)) {
      return [
        { action: 'remove', version: server, isWork: true },
        { action: 'acknowledge', version: original, cause: 'clientDeleted' },
      ];
    }
    const error = new OxError('DRV-0011', server.name, this.place.path);
    return [download(server), errorStep(error, false, undefined, server)];
  }

  private clientModified(
    original: Version | undefined,
    client: Version,
    server: ServerFile,
  ): FileStep[] {
    const { node } = server;
    if (node && mayWrite(this.view.call.user, node)) {
      if (client.checksum !== server.checksum) return [upload(client, server)];
      return [
        { action: 'edit', version: server, newVersion: client, isWork: true },
        { action: 'acknowledge', version: original, newVersion: client },
      ];
    }
    const error = new OxError('DRV-0013', server.name, this.place.path);
    if (!node) return [download(server, client), errorStep(error, false, client, server)];
    const [edit, copy] = this.stepAside(client);
    return this.mayCreate
      ? [edit, download(server), upload(copy), errorStep(error, false, client, server)]
      : [
          { ...edit, acknowledge: this.view.call.world.is8 ? false : undefined },
          download(server),
          errorStep(error, true, client, copy),
        ];
  }

  private twin(loser: Version): FileStep[] {
    const winner = this.mapping.entries.get(fold(loser.name))?.client;
    const isComposed = loser.name === nfc(loser.name) && winner?.name === nfc(winner?.name ?? '');
    if (!isComposed || winner?.name === loser.name) {
      return [errorStep(new OxError('DRV-0025', loser.name), true, undefined, loser)];
    }
    const [edit, copy] = this.stepAside(loser);
    return [edit, this.uploadNew(copy, loser)];
  }

  private uploadNew(version: Version, copyOf?: Version): FileStep {
    if (this.mayCreate) return upload(version);
    return errorStep(new OxError('DRV-0012', this.place.path), true, copyOf, version);
  }

  /** Tells the client to give its file a conflict name. */
  private stepAside(client: Version): [FileStep, Version] {
    const copy = { name: this.spareName(client.name), checksum: client.checksum };
    return [{ action: 'edit', version: client, newVersion: copy, acknowledge: false }, copy];
  }
}
