import { formatBytes } from '../drive/format';
import type { FolderSync } from '../sync/folderSync';
import { missingDisks } from '../sync/mounts/missing';
import { describeCause } from '../sync/local/ignore/describe';
import type { Lapse } from '../sync/local/ignore/verdict';
import type { Activity, Conflict, Preview, Progress, SyncStatus } from '../sync/status';
import type { SyncCall } from './arguments';
import { print, showProgress, warn } from './terminal';

export const EXIT = { inSync: 0, failed: 1, usage: 2, attention: 3 } as const;

const MAX_LISTED = 20;
const REDRAW_MS = 100;

type Counted = 'uploaded' | 'downloaded' | 'renamed' | 'removedHere' | 'removedThere';

const LABELS: Record<Counted, string> = {
  uploaded: 'uploaded',
  downloaded: 'downloaded',
  renamed: 'renamed',
  removedHere: 'removed here',
  removedThere: 'removed on the drive',
};

/** Collects what passes do, and prints it as text or as a line of JSON. */
export class Report {
  private counts = noCounts();
  private conflicts: Pick<Conflict, 'path' | 'copy'>[] = [];
  private notices: { path: string; message: string }[] = [];
  private redraw: NodeJS.Timeout | undefined;
  private lastPrinted: string | undefined;
  /** Everything that has happened so far. */
  events = 0;

  constructor(
    private readonly sync: FolderSync,
    private readonly call: Pick<SyncCall, 'json' | 'watch'>,
  ) {
    sync.onActivity((activity) => this.add(activity));
    if (process.stderr.isTTY) sync.onDidChange(() => this.draw());
  }

  /** Prints what has happened since the last call, unless that is nothing new. Returns the exit code. */
  flush(): number {
    const status = this.sync.status;
    const { skipped, held, excluded, exclusions, lapsed, problem } = status;
    const { counts, conflicts, notices } = this;
    const open =
      skipped.length + conflicts.length + held.local.length + held.remote.length + lapsed.length;
    const isRefused = notices.some(({ path }) => path !== '/');
    const outcome = problem ? 'failed' : open > 0 || isRefused ? 'attention' : 'inSync';
    const result = {
      status: outcome,
      ...counts,
      conflicts,
      skipped,
      held,
      excluded,
      exclusions,
      lapsed,
      notices,
    };
    const lastFullCheck = status.lastFullCheck
      ? new Date(status.lastFullCheck).toISOString()
      : undefined;
    const standing = JSON.stringify([skipped, held, lapsed, problem]);
    const isNews = conflicts.length + notices.length > 0 || Object.values(counts).some(Boolean);
    if (isNews || standing !== this.lastPrinted) {
      if (this.call.json) print(JSON.stringify({ ...result, lastFullCheck, error: problem }));
      else this.printText(status, outcome, this.call.watch ? lastFullCheck : undefined);
    }
    showProgress('');
    this.lastPrinted = standing;
    [this.counts, this.conflicts, this.notices] = [noCounts(), [], []];
    return EXIT[outcome];
  }

  private printText(
    { skipped, held, exclusions, lapsed, problem }: SyncStatus,
    outcome: string,
    lastFullCheck: string | undefined,
  ): void {
    if (this.lastPrinted === undefined) {
      list(exclusions, (item) => `Excluded: ${item.path}: ${describeCause(item)}`, print);
    }
    list(this.notices, ({ path, message }) => (path === '/' ? message : `${path}: ${message}`));
    list(this.conflicts, ({ path, copy }) => `Conflict: ${path}. Your version is ${copy}`);
    list(skipped, ({ path, reason }) => `Skipped: ${path}: ${reason}`);
    list(
      missingDisks(skipped),
      (path) => `To fetch its files from the drive instead, run again with --forget-disk ${path}`,
    );
    list(lapsed, waitingLine);
    if (lapsed.length > 0) {
      warn('The ignore rules no longer cover these, through no edit of yours. They stay excluded.');
      warn(
        'Run again with --accept-rules to sync them with all who can use the drive folder, or with --keep-excluded.',
      );
    }
    for (const [paths, where] of [
      [held.local, 'here'],
      [held.remote, 'on the drive'],
    ] as const) {
      if (paths.length === 0) continue;
      warn(`Held: ${paths.length} files would be deleted ${where}.`);
      list(paths, (path) => `  ${path}`);
      warn(
        'Run again with --allow-mass-delete to delete them, or --restore-held to bring them back.',
      );
    }
    const done = Object.entries(LABELS)
      .map(([kind, label]) => [this.counts[kind as Counted], label] as const)
      .filter(([count]) => count > 0)
      .map((pair) => pair.join(' '))
      .join(', ');
    if (problem) warn(`oxdrive: ${problem.message}`);
    const verdict = { inSync: 'In sync.', attention: 'Finished, but items need attention.' }[
      outcome
    ];
    const checked = lastFullCheck && `Last full check: ${lastFullCheck}.`;
    if (verdict ?? done) print([verdict, done && `${done}.`, checked].filter(Boolean).join(' '));
  }

  private add({ kind, path, detail = '', files = 1 }: Activity): void {
    this.events++;
    if (kind === 'conflict') this.conflicts.push({ path, copy: detail });
    else if (kind === 'notice') this.notices.push({ path, message: detail });
    else if (kind === 'kept')
      this.notices.push({ path, message: 'Kept, though one side deleted it.' });
    else this.counts[kind] += files;
  }

  /** Always a little later, so that the last change before a wait is shown too. */
  private draw(): void {
    this.redraw ??= setTimeout(() => {
      this.redraw = undefined;
      const { phase, progress } = this.sync.status;
      if (phase === 'syncing') showProgress(progress ? describe(progress) : 'Comparing…');
    }, REDRAW_MS).unref();
  }
}

export function printPreview(preview: Preview, json: boolean): number {
  if (json) print(JSON.stringify({ status: 'preview', ...preview }));
  else {
    const lines = [
      ...preview.upload.map(({ path, size }) => `Upload: ${path} (${formatBytes(size)})`),
      ...preview.download.map(({ path, size }) => `Download: ${path} (${formatBytes(size)})`),
      ...preview.moves.map(({ from, to }) => `Rename: ${from} to ${to}`),
      ...preview.removeHere.map((path) => `Remove here: ${path}`),
      ...preview.removeThere.map((path) => `Remove on the drive: ${path}`),
      ...preview.conflicts.map((path) => `Keep both versions: ${path}`),
      ...preview.skipped.map(({ path, reason }) => `Skip: ${path}: ${reason}`),
      ...(preview.lapsed ?? []).map(waitingLine),
    ];
    lines.forEach(print);
    print(lines.length > 0 ? 'Dry run: nothing was changed.' : 'Dry run: no file would change.');
  }
  return preview.skipped.length > 0 || preview.lapsed ? EXIT.attention : EXIT.inSync;
}

function waitingLine(item: Lapse): string {
  const where = item.side === 'drive' ? ' on the drive' : '';
  return `Waiting${where}: ${item.path}: ${describeCause(item)}`;
}

function noCounts(): Record<Counted, number> {
  return { uploaded: 0, downloaded: 0, renamed: 0, removedHere: 0, removedThere: 0 };
}

function list<Item>(items: readonly Item[], lineOf: (item: Item) => string, write = warn): void {
  for (const item of items.slice(0, MAX_LISTED)) write(lineOf(item));
  if (items.length > MAX_LISTED)
    write(`… and ${items.length - MAX_LISTED} more (--json lists all).`);
}

function describe({ files, filesDone, bytes, bytesDone, remainingMs }: Progress): string {
  const text = `${filesDone} of ${files} files, ${formatBytes(bytesDone)} of ${formatBytes(bytes)}`;
  if (remainingMs === undefined) return text;
  const seconds = Math.ceil(remainingMs / 1000);
  return `${text}, about ${seconds < 90 ? `${seconds} s` : `${Math.round(seconds / 60)} min`} left`;
}
