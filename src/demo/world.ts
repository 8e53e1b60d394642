import { Listeners } from './driveModule/listeners';
import { RateLimiter } from './http/rateLimiter';
import { Sessions } from './http/sessions';
import { Spool } from './store/blobs';
import type { StateFolder } from './store/stateFolder';
import { Store } from './store/store';
import type { Limits, LoggedRequest, Mail, Settings } from './types';

const defaultLimits: Limits = {
  maxFileActions: 500,
  maxDirectoryActions: 1000,
  maxDirectories: 65535,
  maxFilesPerDirectory: 65535,
  zipThreshold: 1024 ** 3,
  maxUploadSize: Infinity,
  maxMultipartSize: Infinity,
  maxSessions: Infinity,
};
const limitsOf8: Limits = { ...defaultLimits, maxMultipartSize: 10 * 1024 ** 2, maxSessions: 100 };
const serverVersions = { '8': '8.19.0', api8: '7.10.6-Rev1', '2017': '7.8.4-Rev1' };

const defaultSettings: Settings = {
  profile: '8',
  language: 'en_US',
  prefix: '/appsuite/api',
  capabilities: ['drive', 'infostore', 'share_links', 'invite_guests'],
  hasTrash: true,
  limits: {},
  stockLimits: false,
  rateLimit: undefined,
  eventLagMs: 50,
  listenHoldMs: 90_000,
  temporaryFolderMs: 20,
  syncTimeMs: 0,
  duringFolderDeletion: undefined,
  longPolling: true,
  busy: false,
  minSearchChars: 0,
  totp: false,
  appPasswords: [],
  ssoOnly: false,
  redirectTo: undefined,
  password: 'demo',
  logRequests: true,
};

/** What a client was told by its sync calls. Only a file-level call has a path. */
export type History = { path: string | undefined; signature: string }[];

/** Everything that one server knows. */
export class World {
  url = '';
  clockOffset = 0;
  stateFolder: StateFolder | undefined;
  settings = defaultSettings;
  readonly now = (): number => Date.now() + this.clockOffset;
  readonly requests: LoggedRequest[] = [];
  readonly outbox: Mail[] = [];
  /** Sync results by session and root, for loop detection. */
  readonly histories = new Map<string, History>();
  readonly spool = new Spool();
  readonly listeners: Listeners = new Listeners(this);
  readonly store = new Store(this.now, (change) => this.listeners.announce(change));
  /** By root: how many uploads have run into the creation of its `/.drive`. */
  readonly temporaryRaces = new Map<string, number>();
  /** Copies that got other bytes than were asked for, by the checksum that they are filed under. */
  readonly wrongCopies = new Map<string, { number: number; sequence: number }>();
  /** How many sync calls are running, by user and kind. */
  readonly runningSyncs = new Map<string, number>();
  readonly sessions = new Sessions(this.now);
  readonly requestLimiter = new RateLimiter(this.now);
  readonly loginLimiter = new RateLimiter(this.now);

  /** A setting given as `undefined` goes back to its default. */
  configure(changes: Partial<Settings>): void {
    const merged = Object.entries({ ...this.settings, ...changes });
    const given = Object.fromEntries(merged.filter(([, value]) => value !== undefined));
    this.settings = { ...defaultSettings, ...given };
  }

  get is8(): boolean {
    return this.settings.profile === '8';
  }

  get is2017(): boolean {
    return this.settings.profile === '2017';
  }

  get serverVersion(): string {
    return serverVersions[this.settings.profile];
  }

  limit(name: keyof Limits): number {
    return this.settings.limits[name] ?? (this.is8 ? limitsOf8 : defaultLimits)[name];
  }

  has(capability: string): boolean {
    return this.settings.capabilities.includes(capability);
  }
}
