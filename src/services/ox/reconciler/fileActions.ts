import { DriveError } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import { caseClash, conflictName, fitsOnDisk, nameKey } from '../../../drive/names';
import { joinPath, nameOf } from '../../../drive/paths';
import type { Action, Failure } from '../../../drive/reconciler';
import { unreadable } from '../errors';
import type { DriveRenames } from './driveRenames';
import { failureOf, quarantine } from './failures';
import { noteOf, type FileAction, type FileLists, type Files, type FileVersion } from './wire';

const MAY_NOT_MODIFY = 'DRV-0013';

/** Translates one folder's answer to the lists that it was sent. */
export class FileActions {
  private readonly folder: string;
  private readonly sent: Files;
  private readonly original: Files;
  private sentByKey: Map<string, string> | undefined;
  /** Names that the answer refuses, fills with the server's version, and acknowledges. */
  private readonly refused = new Set<string>();
  private readonly refilled = new Map<string, string>();
  private readonly stored = new Set<string>();
  /** The server's names for conflict copies that get another name here. */
  private readonly renamedCopies = new Set<string>();
  /** The conflict copies that the server has stored already: its path for each, and ours. */
  private readonly storedCopies: { there: string; path: string; hash: string }[] = [];

  constructor(
    lists: Omit<FileLists, 'excluded'>,
    private readonly answer: readonly FileAction[],
    private readonly device: string,
    private readonly isUploadReply = false,
  ) {
    [this.folder, this.sent, this.original] = [lists.path, lists.client, lists.original];
    for (const { action, newVersion } of answer) {
      if (action === 'error' && newVersion) this.refused.add(newVersion.name);
      if (action === 'download' && newVersion)
        this.refilled.set(nameKey(newVersion.name), newVersion.name.normalize('NFC'));
      if (action === 'acknowledge' && newVersion) this.stored.add(newVersion.name);
    }
  }

  async translate(renames: DriveRenames): Promise<Action[]> {
    // A full drive, a lock or a missing right makes the server rename the user's edit away and send
    // the old content. The edit is better off where it is, until it can be sent.
    const failures = new Map<string, Failure>();
    const waiting = new Set<string>();
    for (const action of this.answer) {
      const error = action.action === 'error' && failureOf(action, 'file', this.folder).error;
      if (!error || !(['quota', 'locked'].includes(error.kind) || error.code === MAY_NOT_MODIFY))
        continue;
      const names = this.isUploadReply ? [...this.sent.keys()] : this.renamedAway(action);
      if (names[0] === undefined) continue;
      failures.set(names[0], quarantine('file', this.pathOf(names[0]), error));
      for (const name of names) waiting.add(nameKey(name));
    }
    for (const { name, theirs, copy } of this.caseClashes()) {
      const error = new DriveError('exists', caseClash(theirs));
      failures.set(name, quarantine('file', this.pathOf(name), error));
      waiting.add(nameKey(name)).add(nameKey(copy));
    }
    if (this.isUploadReply && failures.size > 0) return [...failures.values()];
    const rest = this.answer.filter((action) => {
      const names = [action.version?.name, action.newVersion?.name];
      return !names.some((name) => name !== undefined && waiting.has(nameKey(name)));
    });
    const actions = [...failures.values(), ...rest.flatMap((action) => this.one(action))];
    for (const { there, path, hash } of this.storedCopies) {
      if (there !== path && !(await renames.nameCopy(there, nameOf(path)))) continue;
      // With its record, a wrong copy shows as a download, and not as yet another conflict.
      actions.push({ action: 'acknowledge', kind: 'file', path, synced: { hash } });
    }
    for (const [before, name] of this.respelled())
      await renames.nameCopy(this.pathOf(before), name);
    return actions;
  }

  /** New files here that the server takes for other new files, whose names differ in case. */
  private caseClashes(): { name: string; theirs: string; copy: string }[] {
    let known: Set<string> | undefined;
    return this.answer.flatMap(({ action, acknowledge, version, newVersion }) => {
      if (action !== 'edit' || acknowledge !== false || !version || !newVersion) return [];
      const [name, copy] = [version.name, newVersion.name];
      const theirs = this.refilled.get(nameKey(name)) ?? name;
      known ??= new Set([...this.original.keys()].map(nameKey));
      const isClash = theirs !== name && !known.has(nameKey(name)) && !this.stored.has(copy);
      return isClash ? { name, theirs, copy } : [];
    });
  }

  /** A copy onto a file keeps that file's case, though the server acknowledges the new one. */
  private respelled(): [string, string][] {
    if (this.stored.size === 0) return [];
    return [...this.original].flatMap(([before, { hash }]): [string, string][] => {
      const name = this.sentName(before) ?? before;
      const isCopy = name !== before && this.stored.has(name) && this.sent.get(name)?.hash !== hash;
      return isCopy ? [[before, name]] : [];
    });
  }

  /** The file that an error has made the server rename, and the name that it chose. */
  private renamedAway(error: FileAction): string[] {
    const names = [error.version?.name, error.newVersion?.name];
    const { version, newVersion } =
      this.answer.find(
        (other) =>
          other.action === 'edit' &&
          (other.acknowledge === false || this.refused.has(other.newVersion?.name ?? '')) &&
          names.includes(other.version?.name),
      ) ?? {};
    if (!version || !newVersion || this.isRenameUndone(newVersion)) return [];
    // The server has made the copy already, and would make another at each try.
    return this.stored.has(newVersion.name) ? [] : [version.name, newVersion.name];
  }

  /** The server sends a locked file back to the name that it had. */
  private isRenameUndone({ name, checksum }: FileVersion): boolean {
    const composed = name.normalize('NFC');
    return this.original.get(composed)?.hash === checksum && !this.sent.has(composed);
  }

  private one(action: FileAction): Action[] {
    const { version, newVersion } = action;
    const named = newVersion ?? version;
    const unsafe = [version, newVersion].find((one) => one && /^$|\//.test(one.name));
    if (unsafe) {
      const error = new DriveError('badName', l10n.t('The server sent a path in place of a name.'));
      return [quarantine('file', this.pathOf(unsafe.name.replaceAll('/', '∕') || '∕'), error)];
    }
    if (action.action === 'error') {
      if (named && this.renamedCopies.has(named.name)) return [];
      return [failureOf(action, 'file', named ? this.pathOf(named.name) : this.folder)];
    }
    if (action.action === 'sync') {
      return action.reset
        ? [{ action: 'reset', kind: 'folder', path: this.folder, scope: 'files' }]
        : [];
    }
    if (action.action === 'acknowledge') return this.acknowledge(action);
    if (action.action === 'remove' && version) {
      return [{ action: 'remove', kind: 'file', path: this.pathOf(version.name) }];
    }
    if (action.action === 'download' && newVersion) return this.download(action, newVersion);
    if (action.action === 'edit' && version && newVersion) {
      return this.edit(action, version, newVersion);
    }
    if (action.action !== 'upload' || !newVersion) throw unreadable(this.folder);
    // The next round offers it under its own name.
    if (this.renamedCopies.has(newVersion.name) && !version) return [];
    const [path, hash] = [this.pathOf(newVersion.name), newVersion.checksum];
    const replaces = version ? noteOf(version) : undefined;
    const [offset, whole] = [action.offset ?? 0, action.noChunks ?? false];
    return [{ action: 'upload', kind: 'file', path, hash, replaces, offset, whole }];
  }

  private acknowledge({ version, newVersion }: FileAction): Action[] {
    const actions: Action[] = [];
    if (version && !this.sent.has(version.name.normalize('NFC'))) {
      const path = this.pathOf(version.name);
      actions.push({ action: 'acknowledge', kind: 'gone', path, was: 'file' });
    }
    const name = newVersion && this.sentName(newVersion.name);
    // A record of a file that is not here would delete it on the server.
    if (newVersion && name && this.sent.get(name)?.hash === newVersion.checksum) {
      const synced = { hash: newVersion.checksum };
      const path = this.pathOf(name);
      actions.push({
        action: 'acknowledge',
        kind: 'file',
        path,
        synced,
        mayBeCopy: !this.isUploadReply,
      });
    }
    return actions;
  }

  private download({ version, totalLength, modified }: FileAction, to: FileVersion): Action[] {
    const path = this.pathOf(to.name);
    const download: Action = {
      action: 'download',
      kind: 'file',
      path,
      replaces: version?.checksum,
      hash: to.checksum,
      size: totalLength ?? 0,
      modified: modified ?? undefined,
      source: to.name,
    };
    // The case of the name may have changed along with the content.
    return version ? [...this.respell(to.name), download] : [download];
  }

  private edit({ acknowledge }: FileAction, from: FileVersion, to: FileVersion): Action[] {
    // Without write rights the server "acknowledges" a copy that it then refuses. With a record,
    // the copy would later count as deleted on the server.
    const isOnServer =
      this.isRenameUndone(to) || (acknowledge !== false && !this.refused.has(to.name));
    const makesRoom = this.isUploadReply || this.refilled.has(nameKey(from.name));
    const edit = {
      action: 'edit',
      kind: 'file',
      path: this.pathOf(from.name),
      to: this.pathOf(to.name),
      hash: from.checksum,
      synced: isOnServer ? { hash: from.checksum } : undefined,
      conflict: !isOnServer || (makesRoom && nameKey(from.name) !== nameKey(to.name)),
    } as const;
    const isCopy = !isOnServer || (this.isUploadReply && edit.conflict);
    if (!isCopy) return [...this.respell(to.name, from.name), edit];
    const suits = this.suitsCopy(from.name, to.name);
    if (isOnServer && suits) return [edit];

    const isTaken = (name: string): boolean =>
      this.sentName(name) !== undefined || this.refilled.has(nameKey(name));
    const path = suits ? edit.to : this.pathOf(conflictName(from.name, this.device, isTaken));
    if (!suits) this.renamedCopies.add(to.name);
    if (isOnServer || this.stored.has(to.name))
      this.storedCopies.push({ there: edit.to, path, hash: edit.hash });
    return [{ ...edit, to: path, synced: undefined }];
  }

  /** A file that is replaced takes the new case first, or a disk could hold both. */
  private respell(name: string, replacedBy?: string): Action[] {
    const twin = this.sentName(name.normalize('NFC'));
    const hash = twin === undefined ? undefined : this.sent.get(twin)?.hash;
    if (twin === undefined || hash === undefined || twin === replacedBy) return [];
    const [path, to] = [this.pathOf(twin), this.pathOf(name)];
    return path === to
      ? []
      : [{ action: 'edit', kind: 'file', path, to, hash, synced: { hash }, conflict: false }];
  }

  /** The server turns `.env` into ` (PC).env`, and minds neither the length nor the case of a name. */
  private suitsCopy(name: string, copy: string): boolean {
    const losesDot = name.startsWith('.') && !copy.startsWith('.');
    return !losesDot && fitsOnDisk(copy) && this.sentName(copy) === undefined;
  }

  private sentName(name: string): string | undefined {
    if (this.sent.has(name)) return name;
    this.sentByKey ??= new Map([...this.sent.keys()].map((sent) => [nameKey(sent), sent]));
    return this.sentByKey.get(nameKey(name));
  }

  private pathOf(name: string): string {
    return joinPath(this.folder, name.normalize('NFC'));
  }
}
