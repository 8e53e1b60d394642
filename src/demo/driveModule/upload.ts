import { type Hash, createHash } from 'node:crypto';
import { OxError, hasCode } from '../errors';
import { chunksOf } from '../http/body';
import type { Call, Envelope } from '../http/call';
import {
  requireCreatable,
  requireDeletable,
  requireRoom,
  requireWritable,
} from '../modules/fileWrites';
import { type Content, type Piece, emptyContent, readRange } from '../store/blobs';
import { checkName, guessMimeType, timestampName } from '../store/names';
import { type FileNode, fileNameIn } from '../store/nodes';
import type { Upload } from '../store/store';
import { remove } from '../store/trash';
import { type FileStep, FileWork, versionComment } from './fileWork';
import { record } from './history';
import { type Version, errorStep } from './plan';
import { isChecksum } from './sync';
import {
  cleanUp,
  findPart,
  folderForParts,
  lacksPlaceForPart,
  partName,
  raceForFolder,
} from './temporaryFolder';
import { type Place, View, serverFile } from './view';
import { actionsReply, fileActions } from './wire';

export const minUploadChunk = 65536;
const mimeType = /^(?!multipart\/)[\w.+-]+\/[\w.+-]+\s*(;[ -~]*)?$/i;

/** The MD5 state of a part. It is saved after each chunk but the last. */
const savedHashes = new WeakMap<FileNode, Hash>();

async function hashSoFar(part: FileNode | undefined): Promise<Hash> {
  const saved = part && savedHashes.get(part);
  if (saved) return saved.copy();
  const hash = createHash('md5');
  for await (const chunk of readRange(part?.current.content ?? emptyContent)) hash.update(chunk);
  return hash;
}

/** One `upload` request: a whole file, or one chunk of it. */
class Transfer {
  readonly view: View;
  private readonly path: string;
  private readonly wanted: Version;
  private readonly previous: Version | undefined;
  private readonly offset: number;
  private readonly totalLength: number;

  constructor(private readonly call: Call) {
    const { name, checksum, binary } = call.params;
    if (call.world.is2017 && binary !== 'true') throw new OxError('SVL-0005', 'not JSON');
    this.view = new View(call);
    this.path = call.text('path');
    this.wanted = { name: call.text('newName'), checksum: call.text('newChecksum') };
    this.previous = checksum ? { name: name ?? this.wanted.name, checksum } : undefined;
    if (!isChecksum(this.wanted.checksum) || (checksum && !isChecksum(checksum))) {
      throw new OxError('DRV-0020', this.wanted.name);
    }
    this.offset = call.optionalNumber('offset') ?? 0;
    this.totalLength = call.optionalNumber('totalLength') ?? -1;
  }

  /** Looked up anew each time, since the folder may go while the bytes come in. */
  get place(): Place {
    return this.view.ensure(this.path);
  }

  async run(): Promise<FileStep[]> {
    const { call, view, wanted, previous } = this;
    const { contentType } = call.params;
    if (contentType !== undefined && !mimeType.test(contentType)) {
      return [errorStep(new OxError('FILE_STORAGE-0071'), true, undefined, wanted)];
    }
    try {
      const isDirect = this.isDirect();
      const file = await (isDirect ? this.saveDirectly() : this.saveThroughPart());
      if (!file) return [];
      const isStamped = isDirect || file.versions.length > 1;
      const created = call.optionalNumber('created') ?? (isStamped ? call.world.now() : undefined);
      const server = { ...serverFile(file), created };
      return file.name === wanted.name
        ? [{ action: 'acknowledge', version: previous, newVersion: server, server }]
        : [{ action: 'edit', version: wanted, newVersion: server }];
    } catch (error) {
      const steps = new FileWork(view, this.place).refusal(error, previous, wanted);
      // To make room, it drops every part, those of other uploads too.
      if (hasCode(error, 'FLS-0024', 'DRV-0016')) cleanUp(view, 0);
      return steps;
    }
  }

  private isDirect(): boolean {
    if (this.offset > 0) return false;
    if (lacksPlaceForPart(this.view, this.place)) return true;
    return !this.previous && this.totalLength > 0 && this.totalLength <= minUploadChunk;
  }

  private receive(hash: Hash): Promise<Piece> {
    const { exchange, world } = this.call;
    return world.spool.receive(
      chunksOf(exchange, world.limit('maxUploadSize') - this.offset),
      hash,
    );
  }

  /** The body is stored before its checksum is compared, and a mismatch costs the whole file. */
  private async saveDirectly(): Promise<FileNode> {
    const { call, view, wanted, previous } = this;
    const hash = createHash('md5');
    const piece = await this.receive(hash);
    const content = { md5: hash.digest('hex'), size: piece.length, pieces: [piece] };
    const { place } = this;
    let file = previous && view.fileVersion(place, previous.name, previous.checksum);
    checkName(wanted.name);
    if (file) this.update(file, content);
    else {
      const { folder } = place;
      requireCreatable(call, folder);
      requireRoom(call, folder, content.size, 1);
      const name = fileNameIn(folder, wanted.name);
      file = call.store.createFile(call, folder, name, { content, ...this.details() });
    }
    if (content.md5 === wanted.checksum) return file;
    requireDeletable(call, file);
    call.store.destroy(call, file);
    throw new OxError('DRV-0009', wanted.name);
  }

  private async saveThroughPart(): Promise<FileNode | undefined> {
    const { call, view, wanted, offset, totalLength } = this;
    if (!call.store.hasRoom(view.root, Math.max(totalLength - offset, 0), 0)) {
      throw new OxError('DRV-0016');
    }
    await raceForFolder(view);
    const stored = (): FileNode | undefined => findPart(view, this.place, wanted.checksum);
    const before = stored()?.current;
    if (offset !== (before?.content.size ?? 0)) {
      if (!before) this.leaveStub();
      throw new OxError('DRV-0005');
    }
    // The part grows only by whole requests, so a broken one loses its bytes.
    const hash = await hashSoFar(stored());
    const piece = await this.receive(hash);
    if (stored()?.current !== before) {
      call.world.spool.discard([piece]);
      throw new OxError('DRV-0005');
    }
    const md5 = hash.copy().digest('hex');
    // An empty request adds nothing, even if the saved state makes for another MD5.
    const isEmpty = before && piece.length === 0;
    const pieces = [...(before?.content.pieces ?? []), piece];
    const content = isEmpty ? before.content : { md5, size: offset + piece.length, pieces };
    const part = this.grow(stored(), content);
    if (content.size < totalLength) return void savedHashes.set(part, hash);
    if (md5 === wanted.checksum) return this.finish(part);
    remove(call.world, call, part);
    throw new OxError('DRV-0009', wanted.name);
  }

  /** The server has made the part by then. Without a version, it has no name and is never found. */
  private leaveStub(): void {
    const { call } = this;
    const folder = folderForParts(this.view, this.path);
    const stub = call.store.createFile(call, folder, '', { content: emptyContent, appended: true });
    stub.current.number = 0;
  }

  private grow(part: FileNode | undefined, content: Content): FileNode {
    const { call, offset } = this;
    const folder = folderForParts(this.view, this.path);
    requireRoom(call, folder, content.size - offset, part ? 0 : 1);
    if (part) {
      call.store.amend(call, part, { content, appended: offset > 0 });
      return part;
    }
    requireCreatable(call, folder);
    const upload = { content, comment: versionComment(call) };
    return call.store.createFile(call, folder, partName(this.wanted.checksum), upload);
  }

  /** If this fails, the complete part stays. */
  private finish(part: FileNode): FileNode {
    const { call, wanted, previous, place } = this;
    const { store } = call;
    checkName(wanted.name);
    const file = previous && this.view.file(place, previous.name);
    if (file && file.current.content.md5 === previous.checksum) {
      // The part is copied before it goes, so an update needs room for both.
      this.update(file, part.current.content);
      store.destroy(call, part);
      return file;
    }
    requireCreatable(call, place.folder);
    const name = previous
      ? timestampName(wanted.name, call.world.now(), call.params.device)
      : wanted.name;
    checkName(name);
    const { mimeType = guessMimeType(name), created = part.created, ...rest } = this.details();
    part.created = created;
    store.amend(call, part, { ...rest, mimeType, created, appended: false });
    store.move(call, part, place.folder, fileNameIn(place.folder, name, part));
    return part;
  }

  private update(file: FileNode, content: Content): void {
    const { call, wanted } = this;
    requireWritable(call, file);
    requireRoom(call, file.parent, content.size, 0);
    call.store.addVersion(call, file, { content, ...this.details() });
    if (file.name === wanted.name) return;
    call.store.move(call, file, file.parent, fileNameIn(file.parent, wanted.name, file));
  }

  private details(): Omit<Upload, 'content'> {
    const { call } = this;
    return {
      mimeType: call.params.contentType,
      created: call.optionalNumber('created'),
      modified: Math.min(call.optionalNumber('modified') ?? Infinity, call.world.now()),
      comment: versionComment(call),
    };
  }
}

export async function upload(call: Call): Promise<Envelope> {
  const transfer = new Transfer(call);
  const steps = await transfer.run();
  const { view, place } = transfer;
  record(view, place.path, steps);
  // The acknowledgement that the 2017 document records has no path.
  const withPath = !call.world.is2017 || steps[0]?.action !== 'acknowledge';
  return actionsReply(view, fileActions(view, place, steps, withPath), false);
}
