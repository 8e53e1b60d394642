import type { EntryKind } from '../../drive/entry';
import { l10n } from '../../drive/l10n';
import { isWithin, lineageOf, nameOf, parentOf, ROOT } from '../../drive/paths';
import type { Exclusion } from '../../drive/reconciler';
import { findUnsynced, foldersHolding } from '../guard/absences';
import { Brake, type MassRule } from '../guard/brake';
import { likeliestPlace } from '../guard/relocation';
import { Stale, type LocalFolder } from '../local/localFolder';
import type { SetAside } from '../setAside';
import type { SyncState } from '../state/state';
import type { Tell } from '../status';
import type { LocalWriter } from './localWriter';

/**
 * What is gone from the drive and still here. Removals wait for the end of the pass: only then is
 * it known how many there are, and which of them were moves.
 */
export class Removals {
  /** For deletions on this side. */
  readonly brake: Brake;
  /** Path to hash, until the brake has judged them. It keeps those that it holds. */
  private readonly files = new Map<string, string>();
  private readonly byHash = new Map<string, string[]>();
  private readonly folders = new Set<string>();
  private readonly arrivals = new Map<string, number>();
  /** What the drive has acknowledged in this pass. */
  private readonly justSent = new Set<string>();
  private removedInPass = 0;

  constructor(
    private readonly local: LocalFolder,
    private readonly state: SyncState,
    private readonly writer: LocalWriter,
    private readonly setAside: SetAside,
    private readonly tell: Tell,
    massRule?: MassRule,
  ) {
    this.brake = new Brake(state.memory('heldLocal'), massRule);
  }

  add(path: string, kind: EntryKind): void {
    const { synced } = this.state;
    if (kind === 'file') return this.addFile(path);
    this.folders.add(path);
    for (const folder of synced.foldersWithin(path)) this.folders.add(folder);
    for (const [file] of synced.filesWithin(path)) this.addFile(file);
  }

  has(path: string, kind: EntryKind): boolean {
    return kind === 'file' ? this.hashOf(path) !== undefined : this.folders.has(path);
  }

  /** The content that is to be removed from this path. */
  hashOf(path: string): string | undefined {
    return this.brake.hashOf(path) ?? this.files.get(path);
  }

  pending(): Exclusion[] {
    return [
      ...[...this.folders].map((path) => ({ path, kind: 'folder' as const })),
      ...[...this.allFiles().keys()].map((path) => ({ path, kind: 'file' as const })),
    ];
  }

  /** The drive has this item after all, and so the folders above it. */
  cancel(path: string, kind: EntryKind): void {
    if (kind === 'file') this.dropFile(path);
    if (this.folders.size === 0) return;
    for (const folder of lineageOf(kind === 'file' ? parentOf(path) : path)) {
      this.folders.delete(folder);
    }
  }

  /** Held files stay held: `review` finds where they have gone. */
  cancelWithin(top: string): void {
    for (const { path, kind } of this.pending()) {
      if (isWithin(path, top)) (kind === 'file' ? this.files : this.folders).delete(path);
    }
  }

  /** A file on its way out that has this content: renaming it makes the pair a move. */
  takeSource(hash: string): string | undefined {
    const paths = this.byHash.get(hash);
    for (let path = paths?.pop(); path !== undefined; path = paths?.pop()) {
      if (this.hashOf(path) === hash) return path;
    }
    return undefined;
  }

  /** A folder's deletion can overtake an upload. Whoever deleted it had not seen this content. */
  spare(path: string): void {
    this.justSent.add(path);
  }

  countArrival(hash: string): void {
    this.arrivals.set(hash, (this.arrivals.get(hash) ?? 0) + 1);
  }

  /** Removals outlast a pass that fails; what the user has touched since is theirs again. */
  startPass(): void {
    this.arrivals.clear();
    this.justSent.clear();
    this.byHash.clear();
    this.removedInPass = 0;
    for (const [path, hash] of this.allFiles()) this.index(path, hash);
    if (this.files.size + this.folders.size === 0) return;
    for (const [path] of findUnsynced(this.local.tree.view, this.state.synced.view)) {
      if (this.brake.hashOf(path) === undefined) this.cancel(path, 'file');
    }
  }

  /** A hold follows its file's renamed folder. It ends if the user edits, moves or deletes the file. */
  review(): void {
    const { local, state, brake } = this;
    const touched = [...brake.noted()].filter(
      ([path, hash]) =>
        local.tree.file(path)?.hash !== hash && local.whyUnknown(path) === undefined,
    );
    if (touched.length === 0) return;
    const arrivals = new Map<string, Set<string>>();
    for (const [path, { hash }] of findUnsynced(local.tree.view, state.synced.view)) {
      if (brake.hashOf(path) !== undefined) continue;
      const key = `${hash}/${nameOf(path)}`;
      arrivals.set(key, (arrivals.get(key) ?? new Set<string>()).add(path));
    }
    for (const [path, hash] of touched) {
      const isFolderGone = !local.tree.hasFolder(parentOf(path));
      const places = isFolderGone ? arrivals.get(`${hash}/${nameOf(path)}`) : undefined;
      const to = likeliestPlace(path, [...(places ?? [])]);
      if (to !== undefined && places?.delete(to)) brake.follow(path, to);
      // With its record, a file that comes back would be removed unasked.
      state.forgetFile(path);
      this.cancel(path, 'file');
    }
  }

  /** Without their records, the held files are new here, and go back to the drive. */
  restore(paths: readonly string[]): void {
    const { state } = this;
    const held = paths.filter((path) => this.brake.isHeld(path));
    for (const path of held) {
      state.forgetFile(path);
      this.cancel(path, 'file');
    }
    // So are the empty folders among them.
    for (const folder of new Set(held.flatMap((path) => [...lineageOf(parentOf(path))]))) {
      const [record] = state.synced.filesWithin(folder);
      if (record || folder === ROOT) continue;
      state.forgetFolder(folder);
      this.cancelWithin(folder);
    }
  }

  /** Carries out all that the brake allows. Returns whether anything stayed that must be synced. */
  async finish(signal: AbortSignal | undefined): Promise<boolean> {
    const { local, brake, setAside } = this;
    this.review();
    const isDeletion = ([path, hash]: [string, string]): boolean =>
      brake.isHeld(path) || (local.tree.file(path) !== undefined && !this.takeArrival(hash));
    const all = this.allFiles();
    const held = new Set(brake.hold(new Map([...all].filter(isDeletion)), this.removedInPass));
    for (const path of held) this.files.delete(path);
    const waits = (path: string): boolean =>
      held.has(path) || (brake.hashOf(path) !== undefined && setAside.covers(path, 'file'));
    const [files, folders] = [[...all.keys()], [...this.folders].sort()];
    const needed = new Set(foldersHolding(files.filter(waits), folders));
    return this.carryOut(
      files.filter((path) => !waits(path)),
      folders.filter((path) => !needed.has(path)),
      signal,
    );
  }

  /** For an item that is in the way of another. */
  async removeNow(top: string, signal: AbortSignal | undefined): Promise<void> {
    const files = [...this.allFiles().keys()].filter((path) => isWithin(path, top));
    if (this.brake.wouldHold(files, this.removedInPass)) {
      throw new Error(l10n.t('It replaces files whose deletion is held.'));
    }
    const folders = [...this.folders].filter((path) => isWithin(path, top));
    await this.carryOut(files, folders, signal);
  }

  private allFiles(): Map<string, string> {
    return new Map([...this.files, ...this.brake.noted()]);
  }

  private addFile(path: string): void {
    const hash = this.state.synced.file(path)?.hash;
    if (hash === undefined || this.brake.hashOf(path) !== undefined) return;
    this.files.set(path, hash);
    this.index(path, hash);
  }

  private dropFile(path: string): void {
    this.files.delete(path);
    this.brake.release(path);
  }

  private index(path: string, hash: string): void {
    const paths = this.byHash.get(hash) ?? [];
    this.byHash.set(hash, paths);
    paths.push(path);
  }

  private takeArrival(hash: string): boolean {
    const count = this.arrivals.get(hash) ?? 0;
    if (count > 0) this.arrivals.set(hash, count - 1);
    return count > 0;
  }

  private async carryOut(
    files: string[],
    folders: string[],
    signal: AbortSignal | undefined,
  ): Promise<boolean> {
    let stayed = false;
    const failures = new Map<string, unknown>();
    const attempt = async (path: string, kind: EntryKind): Promise<void> => {
      signal?.throwIfAborted();
      try {
        if (failures.has(path)) throw failures.get(path);
        const isGone = await (kind === 'file' ? this.removeFile(path) : this.removeFolder(path));
        stayed ||= !isGone;
        if (kind === 'file') this.brake.release(path);
      } catch (error) {
        this.setAside.add(path, kind, error);
        failures.set(parentOf(path), error);
      }
      (kind === 'file' ? this.files : this.folders).delete(path);
    };
    for (const path of files) await attempt(path, 'file');
    for (const path of folders.sort((a, b) => b.length - a.length)) await attempt(path, 'folder');
    return stayed;
  }

  private async removeFile(path: string): Promise<boolean> {
    const reason = this.local.whyUnknown(path);
    if (reason !== undefined) throw new Error(reason);
    let isGone = true;
    try {
      const seen = await this.local.look(path);
      if (seen?.file && seen.file.hash === this.hashOf(path) && !this.justSent.has(path)) {
        await this.writer.discard(path, seen);
        this.removedInPass++;
        this.tell('removedHere', path);
      } else if (seen?.file) {
        this.local.tree.setFile(path, seen.file);
        this.tell('kept', path);
        isGone = false;
      } else {
        this.local.dropFile(path);
      }
    } catch (error) {
      if (!(error instanceof Stale)) throw error;
      // Offered with its old hash, it would bring the old content back from the drive's trash.
      const now = await this.local.look(path).catch(() => undefined);
      if (now?.file) this.local.tree.setFile(path, now.file);
      else this.local.dropFile(path);
      isGone = false;
    }
    this.state.forgetFile(path);
    return isGone;
  }

  private async removeFolder(path: string): Promise<boolean> {
    const isGone = await this.writer.removeFolder(path);
    this.state.forgetFolder(path);
    return isGone;
  }
}
