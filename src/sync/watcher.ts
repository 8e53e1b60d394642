import { watch, type FSWatcher } from 'node:fs';
import { join } from 'node:path';
import { systemCodeOf } from '../drive/errors';
import { l10n } from '../drive/l10n';
import { pace } from '../drive/pace';
import { joinPath, nameOf, parentOf, ROOT, segmentsOf } from '../drive/paths';
import { reasonOf } from './disk/disk';
import type { LocalFolder } from './local/localFolder';
import { missingDisks } from './mounts/missing';
import { STATE_NAME } from './state/layout';

/** Says in which folders something may have changed. Undefined: anywhere. */
export type Hint = (folder: string | undefined) => void;

export class Watcher {
  /** For the user, while the system refuses a watch: only full scans then see everything. */
  problem: string | undefined;
  private readonly watchers = new Map<string, FSWatcher>();
  private readonly isRecursive: boolean;
  private isClosed = false;
  private mountPoints: string[] = [];
  private awaitsDisk = false;

  constructor(
    private readonly local: LocalFolder,
    private readonly hint: Hint,
    private readonly platform = process.platform,
  ) {
    // Linux has no recursive watch of its own, and Node's imitation also watches ignored folders.
    this.isRecursive = platform === 'darwin' || platform === 'win32';
  }

  /** No event tells that a disk has been mounted again. */
  get seesAll(): boolean {
    return this.problem === undefined && !this.awaitsDisk;
  }

  /** Follows the folders of the last scan. A new watch is a hint: it has missed what came before. */
  async update(): Promise<void> {
    const { tree } = this.local;
    for (const folder of this.watchers.keys()) {
      if (folder !== ROOT && !tree.hasFolder(folder)) this.drop(folder);
    }
    await this.followMounts();
    this.problem = undefined;
    for (const folder of this.isRecursive ? [ROOT] : tree.view.keys()) {
      if (this.watchers.has(folder)) continue;
      await pace();
      if (!this.isClosed && !this.watchers.has(folder)) this.add(folder);
    }
  }

  close(): void {
    this.isClosed = true;
    for (const folder of this.watchers.keys()) this.drop(folder);
  }

  /** A watch stays with the folder that a new disk has covered. */
  private async followMounts(): Promise<void> {
    const points = await this.local.disk.mountPoints().catch(() => this.mountPoints);
    for (const point of points.filter((point) => !this.mountPoints.includes(point))) {
      for (const folder of this.local.tree.foldersWithin(point.normalize('NFC'))) this.drop(folder);
    }
    this.mountPoints = points;
    this.awaitsDisk = missingDisks(this.local.unknown()).length > 0;
  }

  private add(folder: string): void {
    try {
      const path = join(this.local.disk.root, this.local.onDisk(folder));
      const watcher = watch(path, { recursive: this.isRecursive }, (event, name) =>
        this.onEvent(folder, event, name),
      );
      watcher.on('error', () => {
        this.drop(folder);
        this.hint(undefined);
      });
      this.watchers.set(folder, watcher);
      this.hint(this.isRecursive ? undefined : folder);
    } catch (error) {
      if (systemCodeOf(error) === 'ENOENT') this.hint(parentOf(folder));
      else this.problem ??= refusalOf(error, this.platform);
    }
  }

  private onEvent(folder: string, event: string, name: string | null): void {
    if (name === null) return this.hint(undefined);
    const below = this.platform === 'win32' ? name.replaceAll('\\', '/') : name;
    const path = joinPath(folder, below.normalize('NFC'));
    if (segmentsOf(path).slice(0, -1).includes(STATE_NAME)) return;
    const isFolder = this.local.tree.hasFolder(path);
    // An ignored file that is written to all the time must not keep sync awake.
    const isPlainFile = !isFolder && !this.local.rules.fileNames.includes(nameOf(path));
    if (isPlainFile && event === 'change' && this.local.exclusionOf(path, 'file')) return;
    if (this.isRecursive && this.local.exclusionOf(parentOf(path), 'folder')) return;
    this.hint(parentOf(path));
    if (!isFolder || event !== 'rename') return;
    // Another folder may have taken the name, and the old watches would follow the old one.
    for (const inner of this.local.tree.foldersWithin(path)) {
      this.drop(inner);
      this.hint(inner);
    }
  }

  private drop(folder: string): void {
    this.watchers.get(folder)?.close();
    this.watchers.delete(folder);
  }
}

/** Linux reports its two limits on watches as a full disk and as too many open files. */
function refusalOf(error: unknown, platform: NodeJS.Platform): string {
  const code = platform === 'linux' ? systemCodeOf(error) : undefined;
  const limit = code === 'ENOSPC' ? 'watches' : code === 'EMFILE' ? 'instances' : undefined;
  const cause = limit
    ? l10n.t('The system has run out of watches: raise {0}.', `fs.inotify.max_user_${limit}`)
    : reasonOf(error);
  return l10n.t('Some folders cannot be watched, so they are checked every minute. {0}', cause);
}
