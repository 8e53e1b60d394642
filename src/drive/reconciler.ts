import type { Content } from './content';
import type { CallOptions } from './calls';
import type { EntryKind } from './entry';
import type { DriveError } from './errors';

// Paths here are relative to the synced folder (`/` is that folder) and in NFC.

export interface LocalVersion {
  readonly hash: string;
  readonly size: number;
}

/** A file as both sides last agreed on it. Some servers rewrite uploads, so the sides stay apart. */
export interface SyncedVersion {
  /** Of the local content. */
  readonly hash: string;
  /** The reconciler's own note of the remote side, such as a revision. Opaque to the engine. */
  readonly remote?: string;
}

/** Folder path to file name to file. Every folder has an entry. A changed folder is a new map. */
export type Tree<File> = ReadonlyMap<string, ReadonlyMap<string, File>>;

export interface Exclusion {
  readonly path: string;
  readonly kind: EntryKind;
}

/**
 * What a reconciler may act on. The guard has been here first: whatever is synced and not local is
 * a confirmed, allowed deletion, and what could not be read appears unchanged.
 */
export interface Trees {
  readonly local: Tree<LocalVersion>;
  readonly synced: Tree<SyncedVersion>;
  /**
   * In neither tree. Their remote items get no action and must outlive any folder deletion: a
   * deleted folder that holds one is answered with a folder `download`.
   */
  readonly excluded: readonly Exclusion[];
}

/** Both sides hold this. With `from`, the record of that path (and below it) moves here first. */
export type Acknowledge =
  | {
      action: 'acknowledge';
      kind: 'file';
      path: string;
      synced: SyncedVersion;
      /** The server may just have made it from content that it had, in place of an upload. */
      mayBeCopy?: boolean;
    }
  | { action: 'acknowledge'; kind: 'folder'; path: string; from?: string }
  /** Neither side holds it, or anything below it, any more. */
  | { action: 'acknowledge'; kind: 'gone'; path: string; was: EntryKind };

export interface FileDownload {
  action: 'download';
  kind: 'file';
  path: string;
  /** The hash of the local file that it replaces. */
  replaces?: string;
  /** The bytes are verified against it; without it, the engine records the hash of what came. */
  hash?: string;
  size: number;
  modified?: number;
  /** Recorded as `SyncedVersion.remote`. */
  remote?: string;
  /** What the reconciler needs to find the bytes again. */
  source: string;
}

/** The remote side has this folder: make it, with its parents, and record it. */
export interface FolderDownload {
  action: 'download';
  kind: 'folder';
  path: string;
}

export interface Upload {
  action: 'upload';
  kind: 'file';
  path: string;
  hash: string;
  /** The remote version that it replaces, in the reconciler's own terms. */
  replaces?: string;
  offset: number;
  /** The server takes the first request for the whole file, so it must not be split. */
  whole?: boolean;
}

/** A local rename. A folder takes its records along. */
export type Edit =
  | {
      action: 'edit';
      kind: 'file';
      path: string;
      to: string;
      /** The content that `path` must still have. */
      hash: string;
      /** Recorded for `to`. Absent (OX's `acknowledge: false`): the file is new under that name. */
      synced?: SyncedVersion;
      /** The rename makes room for the other side's version. */
      conflict: boolean;
      /** The drive's name, where two new files differ only in case. The engine leaves that to the user. */
      clashesWith?: string;
    }
  | { action: 'edit'; kind: 'folder'; path: string; to: string };

/** Gone on the remote side. The engine removes only what is synced and unchanged. */
export interface Remove {
  action: 'remove';
  kind: EntryKind;
  path: string;
}

export interface Failure {
  action: 'error';
  kind: EntryKind;
  path: string;
  error: DriveError;
  /** Leave the item out until it changes or is tried again. Otherwise it is only a notice. */
  quarantine: boolean;
  /** End the pass. */
  stop: boolean;
}

/** The records no longer justify a deletion, on either side: hash again, and merge. */
export interface Reset {
  action: 'reset';
  kind: 'folder';
  path: string;
  /** The folder's own files, everything below it, or no records: only hash everything again. */
  scope: 'files' | 'tree' | 'hashes';
}

export type Action =
  Acknowledge | FileDownload | FolderDownload | Upload | Edit | Remove | Failure | Reset;

/** Kept with the sync state and dropped with it. Holds no secret. */
export interface Memory {
  get(key: string): string | undefined;
  set(key: string, value: string | undefined): void;
  entries(): Iterable<[string, string]>;
  /** Makes all that was set so far durable, in one piece. */
  commit(): Promise<void>;
}

export interface ReconcilerContext {
  /** The remote folder, as a drive path. */
  readonly root: string;
  /** Goes into the names of conflict copies. Safe in a file name. */
  readonly device: string;
  readonly memory: Memory;
}

export interface ReconcileOptions extends CallOptions {
  /** The user has asked for this pass: list every folder, whatever the drive's patrol says. */
  readonly thorough?: boolean;
}

export interface Reconciler {
  /**
   * Identifies the remote folder, from memory where it can. Fails with `notFound` if it is gone.
   * Records made under another identity are not used.
   */
  identify(options: CallOptions): Promise<string>;
  /**
   * Carries out the remote moves, deletions and new folders, and yields the actions for this side in
   * batches. Each batch is applied, as far as it can be, before the generator goes on; `look` then
   * gives the new trees. It ends when nothing is left to do. Within a batch the engine runs resets,
   * acknowledgements, edits and new folders in order, then the transfers; removals come last.
   */
  reconcile(look: () => Trees, options: ReconcileOptions): AsyncIterable<Action[]>;
  /** Sends the file, and answers with what follows: an acknowledgement, an edit or an error. */
  upload(action: Upload, content: Content, options: CallOptions): Promise<Action[]>;
  /** Fails with `conflict` or `notFound` if that version is no longer there. */
  download(
    action: FileDownload,
    offset: number,
    options: CallOptions,
  ): Promise<AsyncIterable<Uint8Array>>;
}
