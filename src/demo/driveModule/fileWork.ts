import { OxError, hasCode } from '../errors';
import type { Call } from '../http/call';
import { requireDeletable, requireRoom, requireWritable } from '../modules/fileWrites';
import { emptyContent } from '../store/blobs';
import { longestName, timestampName } from '../store/names';
import { type FileNode, type FileVersion, type Folder, fileNameIn } from '../store/nodes';
import { remove } from '../store/trash';
import { type Step, type Version, errorStep } from './plan';
import { park, temporaryFolder } from './temporaryFolder';
import { type Place, type ServerFile, type View, serverFile } from './view';

export type FileStep = Step<ServerFile>;

/** A file as the comparison saw it. Earlier steps of the same request may have changed it since. */
export interface Seen {
  node: FileNode;
  parent: Folder;
  version: FileVersion;
  sequence: number;
}

/** `edit` renames, `download` copies and `remove` deletes. */
export interface Job extends FileStep {
  source?: Seen;
  /** The file that a rename overwrites. */
  target?: Seen;
  /** Orders the three renames of a swap, after all others. */
  turn?: number;
}

const parkedPerRequest = 20;

export function seen(node: FileNode): Seen {
  return { node, parent: node.parent, version: node.current, sequence: node.sequence };
}

export function download(server: ServerFile, version?: Version): FileStep {
  return { action: 'download', version, newVersion: server, server };
}

export function versionComment({ params }: Call): string {
  return `Uploaded with OX Drive${params.device ? ` (${params.device})` : ''}`;
}

/** Takes the server's own steps of a `syncfiles`, and words refusals as actions. */
export class FileWork {
  private readonly call: Call;
  private deleted = 0;

  constructor(
    private readonly view: View,
    private readonly place: Place,
  ) {
    this.call = view.call;
  }

  /** Actions that it returns replace the whole answer. */
  run(jobs: Job[]): FileStep[] | undefined {
    const replacements = jobs.flatMap((job) => {
      try {
        if (job.action === 'edit') this.rename(job);
        else if (job.action === 'download') this.copy(job);
        else if (job.source) this.delete(job.source);
        return [];
      } catch (error) {
        // Nothing catches a copy onto a locked file.
        if (job.action === 'download' && hasCode(error, 'IFO-0415')) throw error;
        return this.refusal(error, job.version, job.newVersion);
      }
    });
    return replacements.length > 0 ? replacements : undefined;
  }

  /** Throws the error again, unless it is one that the client gets as actions. */
  refusal(error: unknown, version: Version | undefined, wanted: Version | undefined): FileStep[] {
    if (hasCode(error, 'IFO-0415') && version) return this.locked(error, version, wanted);
    if (hasCode(error, 'FLS-0024', 'DRV-0016') && wanted) return this.overQuota(version, wanted);
    if (hasCode(error, 'IFO-0100', 'FLD-1014')) return [errorStep(error, true, undefined, wanted)];
    throw error;
  }

  private rename({ source, target, version, newVersion }: Job): void {
    const { call } = this;
    if (!version || !newVersion) return;
    const from = source ?? seen(this.stored(version));
    if (target) {
      this.overwrite(
        this.stored({ name: target.version.name, checksum: target.version.content.md5 }),
        from,
      );
      requireDeletable(call, from.node);
      return remove(call.world, call, from.node);
    }
    const { node } = from;
    requireWritable(call, node);
    if (node.sequence !== from.sequence) throw new OxError('IFO-1302');
    if (newVersion.name.length > longestName) throw new OxError('IFO-0100');
    call.store.move(call, node, node.parent, fileNameIn(node.parent, newVersion.name, node));
  }

  private copy({ source, version, newVersion }: Job): void {
    const { call, view } = this;
    const { folder } = this.place;
    if (!newVersion) return;
    const { name } = newVersion;
    if (!source) {
      requireRoom(call, folder, 0, 1);
      const upload = { content: emptyContent, comment: versionComment(call) };
      return void call.store.createFile(call, folder, fileNameIn(folder, name), upload);
    }
    const { node, parent } = source;
    const temporary = temporaryFolder(view);
    const isParked = temporary && (parent === temporary || parent.parent === temporary);
    const existing = version && view.file(this.place, version.name);
    if (existing && existing.current.content.md5 === version.checksum) {
      this.overwrite(existing, source);
      if (isParked) remove(call.world, call, node);
    } else if (isParked) {
      call.store.move(call, node, folder, fileNameIn(folder, name));
    } else {
      if (node.parent !== parent) throw new OxError('FILE_STORAGE-0026', node.number, parent.id);
      // The storage would alter the name, and the server then misses its own copy.
      if (name.length > longestName || folder.files.clashes(name))
        throw new OxError('DRV-0003', name);
      // Whatever the source holds by now, which need not be what the client asked for.
      const { content, mimeType, meta, comment } = node.current;
      requireRoom(call, folder, content.size, 1);
      const copy = call.store.createFile(call, folder, name, { content, mimeType, meta, comment });
      if (content.md5 === newVersion.checksum) return;
      call.world.wrongCopies.set(newVersion.checksum, {
        number: copy.number,
        sequence: copy.sequence,
      });
    }
  }

  private overwrite(file: FileNode, { version: { content, mimeType } }: Seen): void {
    const { call } = this;
    requireWritable(call, file);
    requireRoom(call, file.parent, content.size, 0);
    call.store.addVersion(call, file, { content, mimeType, meta: file.current.meta });
  }

  private delete({ node }: Seen): void {
    const { call, view } = this;
    requireDeletable(call, node);
    if (call.world.settings.hasTrash || ++this.deleted > parkedPerRequest) {
      remove(call.world, call, node);
    } else park(view, node, node.current.content.md5);
  }

  private stored({ name, checksum }: Version): FileNode {
    return this.view.fileVersion(this.place, name, checksum);
  }

  private locked(error: OxError, version: Version, wanted: Version | undefined): FileStep[] {
    const server = serverFile(this.stored(version));
    const refusal = errorStep<ServerFile>(error, false, version, wanted);
    if (!wanted) return [refusal, download(server)];
    if (wanted.checksum !== version.checksum) {
      return [refusal, this.setAside(wanted, version, this.call.params.device), download(server)];
    }
    return [refusal, { action: 'edit', version: wanted, newVersion: server, acknowledge: false }];
  }

  private overQuota(version: Version | undefined, wanted: Version): FileStep[] {
    const error = new OxError('DRV-0016');
    if (!version) return [errorStep(error, true, undefined, wanted)];
    const aside = this.setAside(wanted, version, undefined);
    const server = serverFile(this.stored(version));
    return [aside, errorStep(error, true, wanted, aside.newVersion), download(server)];
  }

  /** The new name carries the server's checksum, not that of the file being renamed. */
  private setAside(version: Version, server: Version, device: string | undefined): FileStep {
    const name = timestampName(server.name, this.call.world.now(), device);
    const newVersion = { name, checksum: server.checksum };
    return { action: 'edit', version, newVersion, acknowledge: false };
  }
}
