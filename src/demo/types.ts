export type Profile = '8' | 'api8' | '2017';
export type ApiPrefix = '/appsuite/api' | '/api' | '/ajax';
export type Role = 'viewer' | 'reviewer' | 'author' | 'admin';

export interface Limits {
  maxFileActions: number;
  maxDirectoryActions: number;
  maxDirectories: number;
  maxFilesPerDirectory: number;
  /** Total bytes above which `zipfolder` and `zipdocuments` are refused. */
  zipThreshold: number;
  /** Bytes above which any upload is UPL-0005. Default: none. */
  maxUploadSize: number;
  /** The same for multipart requests of `files` only. Default: 10 MiB in profile `8`. */
  maxMultipartSize: number;
  /** Logins of one user, above which the next is SES-0007. Default: 100 in profile `8`. */
  maxSessions: number;
}

export interface RateLimit {
  requests: number;
  windowMs: number;
}

export interface AppPassword {
  /** The login name issued with the password. Default: `demo`. */
  login?: string;
  password: string;
  /**
   * Default in profile `8`: OX's Drive template, which is read_drive, write_drive, read_files,
   * write_files and read_contacts. `folders` needs read_infostore and write_infostore there, and a
   * missing scope is RA-0002. Older profiles: read_ and write_ for drive, files and folders.
   */
  scopes?: string[];
}

/** Behaviour that can also be changed on a running server, through `configure`. */
export interface Settings {
  /**
   * `8` (default) is App Suite 8.19. `api8` is the 7.10 line, which accepts an upload with a stale
   * `timestamp`. `2017` is the server of the 2017 API document.
   */
  profile: Profile;
  /** Of all users. With `de_DE`, standard folders have German names in `folders`. */
  language: 'en_US' | 'de_DE';
  /** The only prefix that answers. */
  prefix: ApiPrefix;
  /** Default: drive, infostore, share_links, invite_guests. */
  capabilities: string[];
  hasTrash: boolean;
  limits: Partial<Limits>;
  /** 1,500 requests and 50 failed logins in five minutes. */
  stockLimits: boolean;
  /** A request limit other than the stock one. */
  rateLimit: RateLimit | undefined;
  /** How long a change takes to reach `listen`. */
  eventLagMs: number;
  /**
   * How long profile `8` holds a `listen` without events, whatever its `timeout`. Default: 90 s.
   * The first event after an empty answer or a hang-up is lost, unless a new call came before it.
   */
  listenHoldMs: number;
  /**
   * How long an upload takes to create `<root>/.drive`. Others that need it meanwhile fail, in turn
   * with a top-level FLD-0038 and a quarantining FLD-1014. Default: 20. 0 ends the race.
   */
  temporaryFolderMs: number;
  /**
   * How long a sync call takes. More than 3 `syncfolders` or 10 `syncfiles` of one user at once get
   * DRV-0023. Default: 0, so that calls never overlap.
   */
  syncTimeMs: number;
  /**
   * Awaited after `syncfolders` or `syncfolder` has decided to delete a folder, and before the
   * folder goes. Other requests are served meanwhile, and what they put into it goes along.
   */
  duringFolderDeletion: ((path: string) => unknown) | undefined;
  /** False makes `listen` answer DRV-0022. */
  longPolling: boolean;
  /** True makes `syncfolders`, `syncfolder` and `syncfiles` answer DRV-0023. */
  busy: boolean;
  minSearchChars: number;
  /** Turns the second factor on. `OxServer.totpCode` gives the valid code. */
  totp: boolean;
  appPasswords: AppPassword[];
  /** Refuses the main password with LGI-0024. Application passwords still work. */
  ssoOnly: boolean;
  /** Answers every login with LGI-0016 and this URL. */
  redirectTo: string | undefined;
  /** The password of `demo`. */
  password: string;
  logRequests: boolean;
}

export interface OxServerOptions extends Partial<Settings> {
  /** Default: a free port. The server listens on 127.0.0.1 only. */
  port?: number;
  /** Starts without the demo content and without default subfolders. */
  empty?: boolean;
  /** Gives `demo` the standard folders Documents, Documents/Templates, Music, Pictures and Videos. */
  standardFolders?: boolean;
  /** Keeps the content in this folder, so that it survives a restart. */
  stateDir?: string;
  tls?: {
    key: string | Buffer;
    cert: string | Buffer;
    ca?: string | Buffer;
    requestCert?: boolean;
  };
}

export interface LoggedCall {
  module: string;
  action: string;
  /** The query parameters. */
  params: Record<string, string>;
  /** The code of a top-level error. */
  error?: string;
}

/** One HTTP request. It is logged on arrival; status and sizes fill in as it runs. */
export interface LoggedRequest extends LoggedCall {
  method: string;
  status: number;
  bytesIn: number;
  bytesOut: number;
  /** The entries of a `multiple` request. */
  calls: LoggedCall[];
}

export interface FileInfo {
  kind: 'file';
  /** `<folder id>/<number>` */
  id: string;
  size: number;
  md5: string;
  modified: number;
  version: number;
  versions: number;
  lockedBy: string | undefined;
}

export interface FolderInfo {
  kind: 'folder';
  id: string;
}

export interface WriteOptions {
  created?: number;
  modified?: number;
  /** A checksum to announce in place of the true one. */
  md5?: string;
}

export interface TrashItem {
  name: string;
  kind: 'file' | 'folder';
  /** The folder that it was deleted from. */
  origin: string;
}

export interface Grant {
  type: 'user' | 'group' | 'guest' | 'anonymous';
  /** A login name, a group name or a guest's address; the URL for a link. */
  name: string;
  bits: number;
  password?: string;
  expiry?: number;
}

/**
 * A folder tree as another device would change it: at once, with `listen` events, and without
 * name or permission checks. Paths start with `/` and match exactly, so twins can be made.
 * A missing item throws.
 *
 * The server keeps partial uploads in a real folder `.drive` below each sync root. `list`, `tree`
 * and `checksums` leave folders of that name out; `exists('/.drive')` and `list('/.drive')` see it.
 */
export interface Files {
  /** The folder id of `/`. */
  readonly rootId: string;
  /** Creates missing parents. An existing file gets a new version. */
  write(path: string, content: string | Uint8Array, options?: WriteOptions): void;
  read(path: string): Buffer;
  readText(path: string): string;
  exists(path: string): boolean;
  stat(path: string): FileInfo | FolderInfo;
  /** The names in a folder, sorted. */
  list(path: string): string[];
  /** Creates missing parents. Returns the folder id. */
  mkdir(path: string): string;
  /** To the trash if there is one, unless `hard`. */
  remove(path: string, options?: { hard?: boolean }): void;
  /** Creates missing parents. A taken target throws. */
  move(from: string, to: string): void;
  /** Everything below `path`, by relative path: `{ 'a/': '', 'a/b.txt': 'text' }`. */
  tree(path?: string): Record<string, string>;
  /** Like `tree`, but files only and with their MD5. */
  checksums(path?: string): Record<string, string>;
  /**
   * Makes the server's cached checksum of a folder wrong, until a file in the folder changes or
   * loop detection drops the cache, which it does with its second `reset`.
   */
  spoilChecksum(path: string): void;
  /** Locks a file as `by` (default `ann`). */
  lock(path: string, by?: string): void;
  unlock(path: string): void;
  /**
   * Gives a user, a group or a mail address a role or raw permission bits, on a folder's
   * subfolders too; 0 takes them away.
   */
  share(path: string, who: string, rights: Role | number): void;
  /** Who has access besides the owner. */
  grants(path: string): Grant[];
}

export interface Mail {
  from: string;
  to: string;
  message: string | undefined;
  /** The name of the shared item. */
  item: string;
  url: string;
}

/** The content of the whole server at one moment. */
export interface Snapshot {
  readonly takenAt: number;
}

export interface OxServer {
  /** `http://127.0.0.1:<port>`, without the prefix. */
  readonly url: string;
  /** `url` plus the API prefix. */
  readonly apiUrl: string;
  readonly port: number;
  /** The home folder of `demo`. */
  readonly files: Files;
  /** Public files (folder 15). Folders made here belong to `ann`; `share` opens them to `demo`. */
  readonly publicFiles: Files;
  /** The home folder of `demo`, `ann`, `bob` or `cleo`. What they share shows in folder 10, below
   * their display name (`Ann Archer`) and the folders on the way, all with the rights 1. */
  filesOf(user: string): Files;
  /** The top level of a user's trash. */
  trash(user?: string): TrashItem[];
  /** A user's trash, to read what lies in it. */
  trashFiles(user?: string): Files;
  readonly requests: LoggedRequest[];
  clearRequests(): void;
  readonly outbox: Mail[];
  configure(settings: Partial<Settings>): void;
  /** Limits in bytes and files. One left out is unlimited. */
  setQuota(quota: { storage?: number; files?: number }, user?: string): void;
  /** The ids of the live sessions. */
  sessions(): string[];
  expireSessions(): void;
  /** How many `listen` requests are waiting now. */
  waitingListeners(): number;
  /** The second-factor code that is valid now. */
  totpCode(): string;
  now(): number;
  /** Ages sessions, links, locks, partial uploads and rate limits. */
  advanceClock(ms: number): void;
  snapshot(): Snapshot;
  /** Puts the content back, as a restore from backup would. Sessions stay. */
  restore(snapshot: Snapshot): void;
  /** Empties content, quota, logs and sync history. Sessions, settings and home ids stay. */
  reset(): void;
  close(): Promise<void>;
}
