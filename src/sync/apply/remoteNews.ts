import type { Acknowledge } from '../../drive/reconciler';
import { Spelling } from '../../drive/spelling';
import type { Parts } from '../parts';

/**
 * Tells what a pass has changed on the drive, file by file as a receiver counts it. Apart from an
 * upload, all that shows of such a change is an acknowledgement.
 */
export class RemoteNews {
  private readonly isFirstPass: boolean;
  private readonly sent = new Set<string>();
  /** The new paths of what has been told already. */
  private readonly told = new Set<string>();
  private spelling: Spelling | undefined;

  constructor(private readonly parts: Parts) {
    this.isFirstPass = parts.state.synced.fileCount === 0;
  }

  startBatch(): void {
    this.spelling = undefined;
  }

  uploaded(path: string, hash: string): void {
    this.sent.add(hash);
    this.told.add(path);
    this.parts.tell('uploaded', path);
  }

  /** Call it before the records change. */
  acknowledged(action: Acknowledge): void {
    const { state, tell } = this.parts;
    const { path } = action;
    if (action.kind === 'gone') {
      if (action.was === 'file') this.gone(path);
      else for (const [file] of state.synced.filesWithin(path)) this.gone(file);
    } else if (action.kind === 'file') {
      if (action.mayBeCopy && this.isCopy(path, action.synced.hash)) tell('uploaded', path);
    } else if (action.from !== undefined && action.from !== path) {
      tell('renamed', action.from, path, [...state.synced.filesWithin(action.from)].length);
    }
  }

  private gone(path: string): void {
    const { local, state, guard, tell } = this.parts;
    if (!state.synced.file(path) || local.tree.file(path)) return;
    this.spelling ??= new Spelling(local.tree.snapshot());
    const target = guard.moves.targetOf(path) ?? this.spelling.file(path);
    if (target === undefined) return tell('removedThere', path);
    this.told.add(target);
    tell('renamed', path, target);
  }

  /** A first pass finds many files on both sides, which look just like copies. */
  private isCopy(path: string, hash: string): boolean {
    const { local, state, guard } = this.parts;
    if (state.synced.file(path)?.hash === hash) return false;
    if (this.told.has(path) || guard.moves.isTarget(path)) return false;
    return !this.isFirstPass || this.sent.has(hash) || local.tree.file(path)?.size === 0;
  }
}
