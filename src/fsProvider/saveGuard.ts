import * as vscode from 'vscode';
import type { Entry } from '../drive/entry';
import { DriveError, isDriveError } from '../drive/errors';
import { conflictName } from '../drive/names';
import { nameOf } from '../drive/paths';
import type { Base } from './baseStore';
import { sha256 } from './diskCache';
import { textPrint, type DocumentBases } from './documentBases';
import type { DriveFiles, FileContent } from './driveFiles';
import { documentAt, keyOfUri, saveEditor } from './editors';
import { whyReadOnly } from './rights';
import { openLimit } from './settings';
import { childOf, folderOf, keyOf, uriOf, type DriveItem } from './uris';

export interface FailedSave {
  readonly file: DriveItem;
  readonly error: unknown;
  /** The version on the drive that stands in the way. */
  readonly theirs?: Entry;
}

class Conflict extends DriveError {
  constructor(
    readonly theirs: Entry,
    message: string,
  ) {
    super('conflict', message);
  }
}

/** A save that was announced may be called off without a word. */
const SAVE_MS = 10_000;
const REMEMBERED_WRITES = 8;

/** Lets a write replace only the version that its author has seen. */
export class SaveGuard implements vscode.Disposable {
  private readonly failed = new vscode.EventEmitter<FailedSave>();
  /** An editor's save has failed. Other writes only reject. */
  readonly onDidFail = this.failed.event;

  /** When the editor said that it would save, by file. */
  private readonly announced = new Map<string, number>();
  /** Writes that may or may not have been their document's save. */
  private readonly unclaimed = new Map<string, Base>();
  /** For files that nobody has read: the revision last shown by a stat or a listing. */
  private readonly shown = new Map<string, string>();
  private readonly diverted = new Map<string, (bytes: Uint8Array) => Promise<void>>();
  private readonly queues = new Map<string, Promise<void>>();
  private readonly subscriptions: vscode.Disposable;

  constructor(
    private readonly files: DriveFiles,
    private readonly bases: DocumentBases,
  ) {
    this.subscriptions = vscode.Disposable.from(
      this.failed,
      vscode.workspace.onWillSaveTextDocument(({ document }) => {
        const key = keyOfUri(document.uri);
        if (key) this.announced.set(key, performance.now());
      }),
      vscode.workspace.onDidSaveTextDocument(({ uri }) => {
        const key = keyOfUri(uri);
        if (key && this.unclaimed.has(key)) this.bases.set(key, this.unclaimed.get(key));
        if (key) this.unclaimed.delete(key);
      }),
    );
  }

  noteShown(file: DriveItem, { kind, revision }: Entry): void {
    if (kind === 'file') this.shown.set(keyOf(file), revision);
  }

  noteRead(file: DriveItem, { entry, bytes }: FileContent): void {
    this.bases.noteContent(keyOf(file), baseOf(entry, bytes), bytes);
  }

  noteMove(from: DriveItem, to: DriveItem): void {
    this.bases.move(keyOf(from), keyOf(to));
  }

  /** For an item that we have removed, or put in place by other means than a write. */
  noteReplaced(item: DriveItem, entry?: Entry): void {
    this.bases.forgetReads(keyOf(item));
    if (entry) this.noteShown(item, entry);
  }

  /** True where the editor's own check of time and size would ask a question before ours. */
  wouldAskTwice(file: DriveItem, { revision }: Entry): boolean {
    const key = keyOf(file);
    if (this.isAnnounced(key)) return true;
    const ours = [this.bases.get(key), this.unclaimed.get(key)];
    return documentAt(key)?.isDirty === true && !ours.some((base) => base?.revision === revision);
  }

  /** Writes to one file take turns, so that each builds on the one before. */
  write(file: DriveItem, bytes: Uint8Array, mayReplace: boolean): Promise<void> {
    const key = keyOf(file);
    const turn = (this.queues.get(key) ?? Promise.resolve()).then(() =>
      this.writeNow(file, bytes, mayReplace),
    );
    const done = turn.catch(() => undefined);
    this.queues.set(key, done);
    void done.then(() => this.queues.get(key) === done && this.queues.delete(key));
    return turn;
  }

  /** Saves the editor's text over the version that the user was asked about, and no later one. */
  async overwrite(file: DriveItem, theirs: Entry): Promise<boolean> {
    const key = keyOf(file);
    this.bases.set(key, { revision: theirs.revision, hashes: this.bases.get(key)?.hashes ?? [] });
    return saveEditor(uriOf(file));
  }

  /** Saves the editor's text, as the editor encodes it, to a new file beside the original. */
  async saveAsCopy(file: DriveItem): Promise<DriveItem | undefined> {
    const folder = folderOf(file);
    let copy: DriveItem | undefined;
    this.diverted.set(keyOf(file), async (bytes) => {
      await this.files.list(folder, { fresh: true });
      const isTaken = (name: string): boolean => !!this.files.peek(childOf(folder, name));
      const name = conflictName(nameOf(file.path), vscode.l10n.t('my version'), isTaken);
      await this.files.write(childOf(folder, name), bytes, null);
      copy = childOf(folder, name);
    });
    try {
      await saveEditor(uriOf(file));
    } finally {
      this.diverted.delete(keyOf(file));
    }
    return copy;
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private isAnnounced(key: string): boolean {
    return performance.now() - (this.announced.get(key) ?? -Infinity) < SAVE_MS;
  }

  private async writeNow(file: DriveItem, bytes: Uint8Array, mayReplace: boolean): Promise<void> {
    const key = keyOf(file);
    const document = documentAt(key);
    const isSave =
      this.bases.has(key) &&
      (!document || this.isAnnounced(key) || textPrint(bytes) === textPrint(document.getText()));
    // "Save without Formatting" is not announced, and the user may have typed on since.
    const mayBeSave = isSave || document?.isDirty === true;
    this.announced.delete(key);
    this.unclaimed.delete(key);
    const divert = mayBeSave && this.diverted.get(key);
    if (divert) return divert(bytes);

    const base = mayBeSave
      ? this.bases.get(key)
      : (this.bases.lastSeen(key) ?? { revision: this.shown.get(key), hashes: [] });
    // A failed save marks the document as edited, which must not be taken for a keystroke.
    if (isSave) this.bases.set(key, base);
    try {
      const entry = await this.put(file, bytes, mayReplace ? (base ?? { hashes: [] }) : undefined);
      if (isSave) this.bases.set(key, baseOf(entry, bytes));
      else if (mayBeSave) this.unclaimed.set(key, baseOf(entry, bytes));
      this.noteRead(file, { entry, bytes });
    } catch (error) {
      if (isSave && isDriveError(error, 'offline', 'protocol')) {
        const hashes = [sha256(bytes), ...(base?.hashes ?? [])].slice(0, REMEMBERED_WRITES);
        this.bases.set(key, { revision: base?.revision, hashes: [...new Set(hashes)] });
      }
      const theirs = error instanceof Conflict ? error.theirs : undefined;
      if (mayBeSave) this.failed.fire({ file, error, theirs });
      if (!theirs || mayBeSave) throw error;
      const message = vscode.l10n.t(
        'The drive has a version of {0} that has not been read here. Open it first.',
        file.path,
      );
      throw new DriveError('conflict', message);
    }
  }

  /** Without a base, nothing may be there. A file that was deleted meanwhile is created again. */
  private async put(file: DriveItem, bytes: Uint8Array, base?: Base): Promise<Entry> {
    const cached = this.files.peek(file);
    if (!cached || (cached.revision === base?.revision && !whyReadOnly(cached))) {
      try {
        return await this.files.write(file, bytes, (cached && base?.revision) ?? null);
      } catch (error) {
        if (!isDriveError(error, 'conflict', 'exists', 'notFound')) throw error;
      }
    }
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.putOnCurrent(file, bytes, base);
      } catch (error) {
        const lostRace = isDriveError(error, 'conflict') && !(error instanceof Conflict);
        if (!lostRace || attempt === 2) throw error;
      }
    }
  }

  private async putOnCurrent(file: DriveItem, bytes: Uint8Array, base?: Base): Promise<Entry> {
    const current = await this.files.find(file, { fresh: true });
    if (!current) return this.files.write(file, bytes, null);
    if (!base || current.kind === 'folder') {
      throw new DriveError('exists', vscode.l10n.t('{0} already exists.', file.path));
    }
    const refusal = whyReadOnly(current);
    if (refusal) throw refusal;
    if (current.revision === base.revision) return this.files.write(file, bytes, current.revision);
    const couldMatch = base.hashes.length > 0 || current.size === bytes.length;
    if (couldMatch && current.size <= openLimit()) {
      const theirs = await this.files.read(file);
      const hash = theirs.entry.revision === current.revision ? sha256(theirs.bytes) : '';
      if (hash === sha256(bytes)) return current;
      if (base.hashes.includes(hash)) return this.files.write(file, bytes, current.revision);
    }
    throw new Conflict(current, vscode.l10n.t('It was changed on the drive.'));
  }
}

function baseOf({ revision }: Entry, bytes: Uint8Array): Base {
  return { revision, hashes: [sha256(bytes)] };
}
