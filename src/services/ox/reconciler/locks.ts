import * as v from 'valibot';
import type { CallOptions } from '../../../drive/calls';
import { nameOf, parentOf } from '../../../drive/paths';
import type { Action, Failure, Memory, Trees } from '../../../drive/reconciler';
import type { OxApi } from '../api';
import { toDriveError } from '../errors';
import { idSchema, optionalData } from '../replies';
import { quarantine } from './failures';

const NOTE = 'locked:';
const LOCKED = { code: 'IFO-0415' };

const lockSchema = v.object({ locked: v.optional(v.boolean()), modified_by: idSchema });

/**
 * Sending an edit of a locked file again stalls its whole folder on the server, or leaves a copy in
 * the trash. So a file that was refused once is sent only after a look has shown it free.
 */
export class Locks {
  constructor(
    private readonly api: OxApi,
    private readonly memory: Memory,
  ) {}

  remember(actions: readonly Action[]): void {
    for (const action of actions) {
      const isLocked =
        action.action === 'error' && action.quarantine && action.error.kind === 'locked';
      if (isLocked && action.kind === 'file') this.memory.set(NOTE + action.path, '');
    }
  }

  /** The remembered files that are due for another try, and still locked. */
  async recheck(
    root: string,
    { local, synced, excluded }: Trees,
    options: CallOptions,
  ): Promise<Failure[]> {
    const noted = [...this.memory.entries()].filter(([key]) => key.startsWith(NOTE));
    if (noted.length === 0) return [];
    const setAside = new Set(excluded.map(({ path }) => NOTE + path));
    const due = noted.flatMap(([key]) => (setAside.has(key) ? [] : key.slice(NOTE.length)));
    const edited = due.flatMap((path) => {
      const [now, hash] = [local, synced].map(
        (tree) => tree.get(parentOf(path))?.get(nameOf(path))?.hash,
      );
      return hash === undefined || now === hash ? [] : { path, hash };
    });
    const locked = await this.find(root, edited, options);
    for (const path of due) this.memory.set(NOTE + path, undefined);
    return locked;
  }

  /** Those of these versions on the drive that someone else has locked. */
  async find(
    root: string,
    files: readonly { readonly path: string; readonly hash: string }[],
    options: CallOptions,
  ): Promise<Failure[]> {
    const found = files.map(async ({ path, hash }) => {
      const query = { root, path: parentOf(path), name: nameOf(path), checksum: hash };
      const request = { module: 'drive', action: 'getFile', query, item: path };
      const [outcome] = await this.api.reads.read([request], options);
      const file = optionalData(outcome, lockSchema);
      // A lock does not bind the user who changed the file last.
      const binds = file?.locked && file.modified_by !== this.api.profile.userId;
      return binds ? [quarantine('file', path, toDriveError(LOCKED))] : [];
    });
    return (await Promise.all(found)).flat();
  }
}
