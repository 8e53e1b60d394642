import type { EntryKind } from '../drive/entry';
import type { DriveErrorKind } from '../drive/errors';
import type { Excluded, Lapse } from './local/ignore/verdict';

// Paths are relative to the synced folder and start with a slash.

export type SyncPhase =
  /** No pass has finished yet. */
  | 'starting'
  | 'syncing'
  /** Both sides agree, and nothing is skipped, held or in conflict. */
  | 'inSync'
  | 'attention'
  /** The last pass failed; the next one is planned. */
  | 'retrying'
  /** By the user, or by a problem that only the user can solve. */
  | 'paused'
  /** Another window or the command line syncs this folder; it is taken over when that ends. */
  | 'elsewhere';

export type ProblemKind =
  | 'offline'
  | 'signedOut'
  | 'throttled'
  | 'busy'
  | 'nested'
  | 'rootMissing'
  | 'remoteMissing'
  | 'stopped'
  | 'failed';

/** What ends a whole pass. */
export class SyncError extends Error {
  override readonly name = 'SyncError';

  constructor(
    readonly kind: ProblemKind,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export interface Skipped {
  readonly path: string;
  readonly kind: EntryKind;
  readonly reason: string;
  /** Where the drive refused it. */
  readonly cause?: DriveErrorKind;
}

/** Two versions were kept: the drive's at `path`, this side's at `copy`. */
export interface Conflict {
  readonly path: string;
  readonly copy: string;
  readonly time: number;
}

export type ConflictChoice = 'mine' | 'theirs' | 'both';

/** Files that would be deleted, on this side or on the drive, once the user agrees. */
export interface HeldDeletions {
  readonly local: readonly string[];
  readonly remote: readonly string[];
}

export interface Transfer {
  readonly path: string;
  readonly direction: 'up' | 'down';
  readonly size: number;
  readonly done: number;
}

export interface Progress {
  readonly files: number;
  readonly filesDone: number;
  readonly bytes: number;
  readonly bytesDone: number;
  /** Allows for the request budget. Absent until there is something to go by. */
  readonly remainingMs?: number;
  readonly active: readonly Transfer[];
}

export type ActivityKind =
  | 'uploaded'
  | 'downloaded'
  | 'renamed'
  | 'removedHere'
  | 'removedThere'
  | 'conflict'
  /** Deleted on one side, and kept because of what happened on the other. */
  | 'kept'
  | 'notice';

export interface Activity {
  readonly kind: ActivityKind;
  readonly path: string;
  /** The other path of a rename or conflict, or the text of a notice. */
  readonly detail?: string;
  /** For a renamed folder: how many files it took along. */
  readonly files?: number;
  readonly time: number;
}

export interface SyncStatus {
  readonly phase: SyncPhase;
  readonly problem?: { readonly kind: ProblemKind; readonly message: string };
  /** Why changes here are noticed late. Sync goes on. */
  readonly watchProblem?: string;
  readonly progress?: Progress;
  readonly skipped: readonly Skipped[];
  /** The topmost local items that an ignore rule leaves out. They need no attention. */
  readonly excluded: readonly string[];
  /** The excluded items that do not wait, each with its rule. */
  readonly exclusions: readonly Excluded[];
  /** Items whose rule has lapsed through no edit of this user's. They wait for a decision. */
  readonly lapsed: readonly Lapse[];
  readonly conflicts: readonly Conflict[];
  readonly held: HeldDeletions;
  /** Newest first. */
  readonly activity: readonly Activity[];
  /** When a pass last ran to its end. */
  readonly lastSync?: number;
  /** Where the drive is checked folder by folder: when the least recent one was. */
  readonly lastFullCheck?: number;
}

/** The lists of a folder that has not been looked at. */
export const NOTHING_KNOWN = {
  skipped: [],
  excluded: [],
  exclusions: [],
  lapsed: [],
  conflicts: [],
  held: { local: [], remote: [] },
};

export interface RecoveryCopy {
  readonly id: string;
  readonly path: string;
  readonly time: number;
  readonly size: number;
  readonly reason: 'replaced' | 'removed';
  /** Where the copy lies on disk, for reading only. */
  readonly file: string;
}

/** What a sync would do. */
export interface Preview {
  readonly upload: readonly { readonly path: string; readonly size: number }[];
  readonly download: readonly { readonly path: string; readonly size: number }[];
  readonly conflicts: readonly string[];
  readonly moves: readonly { readonly from: string; readonly to: string }[];
  readonly removeHere: readonly string[];
  readonly removeThere: readonly string[];
  /** Absent if no item waits. */
  readonly lapsed?: readonly Lapse[];
  readonly skipped: readonly Skipped[];
}

export type Tell = (kind: ActivityKind, path: string, detail?: string, files?: number) => void;
