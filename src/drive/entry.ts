export type EntryKind = 'file' | 'folder';

export interface Rights {
  /** Change a file's content, or create items in a folder. */
  readonly write: boolean;
  readonly remove: boolean;
  readonly share: boolean;
}

export interface Lock {
  readonly mine: boolean;
  readonly by?: string;
  readonly until?: number;
}

export interface Entry {
  readonly name: string;
  /** What to show in place of the name, such as a standard folder's name in the user's language. */
  readonly label?: string;
  readonly kind: EntryKind;
  /** Bytes; 0 for a folder. */
  readonly size: number;
  /** Epoch milliseconds. Clients can set it, so it proves nothing. */
  readonly modified: number;
  /** Opaque. A file's revision changes whenever its content does, and outlives the process. */
  readonly revision: string;
  /** Of the content, by the drive's `hashing`, where the service gives one. */
  readonly hash?: string;
  /** Only where the service has an id that survives renames and moves. */
  readonly id?: string;
  readonly rights: Rights;
  /** Absent where the service's listings do not say. */
  readonly shared?: boolean;
  readonly lock?: Lock;
}
