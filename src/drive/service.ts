import type { Drive } from './drive';

/** All that is stored about an account, apart from its secret. */
export interface AccountConfig {
  readonly service: string;
  readonly url: string;
  readonly user: string;
  /** What sign-in was told or found out, such as capabilities. Never a secret. */
  readonly options: Readonly<Record<string, string>>;
}

/** One opaque secret per account: a password, a refresh token, or several as JSON. */
export interface SecretStore {
  get(): Promise<string | undefined>;
  set(secret: string): Promise<void>;
}

export interface Question {
  /**
   * `url`, `user`, `password`, or the service's own in camelCase. The command line answers from
   * `--url`, `--user`, `--option id=value` and, for secrets, from `OXDRIVE_<ID>`.
   */
  readonly id: string;
  readonly prompt: string;
  readonly placeholder?: string;
  readonly secret?: boolean;
  /** Taken when nobody can be asked. */
  readonly fallback?: string;
}

export interface Choice {
  readonly value: string;
  readonly label: string;
  readonly detail?: string;
}

/** How a service talks to the user during sign-in. Each call throws if the user cancels. */
export interface Prompts {
  ask(question: Question): Promise<string>;
  choose(question: Question, choices: readonly Choice[]): Promise<string>;
  confirm(question: Question): Promise<boolean>;
  /** Shows the text and offers to open the page. Does not wait for the user. */
  visit(url: string, text: string): Promise<void>;
}

export interface Log {
  info(message: string): void;
  warn(message: string): void;
}

export interface NetworkOptions {
  /** May hold credentials. Without it the proxy variables of the environment count. */
  readonly proxy?: string;
  readonly proxyAuthorization?: string;
  readonly noProxy?: readonly string[];
  /** PEM certificates to trust, besides Node's and the system's. */
  readonly ca?: string;
  readonly clientCertificate?: {
    readonly cert: string;
    readonly key: string;
    readonly passphrase?: string;
  };
  /** The editor's own, used in place of our connections where only it knows the proxy. */
  readonly fetch?: typeof globalThis.fetch;
  /** Requests in five minutes; 0 for no limit. Without it the service's stock limit counts. */
  readonly requestLimit?: number;
  /** Multiplies every deadline and retry delay. */
  readonly timeScale?: number;
  /** Takes the place of `timeScale` for the deadlines. */
  readonly deadlineScale?: number;
}

export type LineState = 'online' | 'offline' | 'signedOut';

export interface ServiceContext {
  readonly secrets: SecretStore;
  readonly network: NetworkOptions;
  readonly log: Log;
  /** Told when the line or the sign-in changes state. */
  readonly onState?: (state: LineState) => void;
  /** A token from the editor's own sign-in providers, where there is an editor. */
  readonly editorToken?: (
    provider: string,
    scopes: readonly string[],
    interactive: boolean,
  ) => Promise<string | undefined>;
}

export interface Service {
  /** Asks for what it needs, signs in and stores the secret. The drive is ready to use. */
  signIn(
    prompts: Prompts,
    context: ServiceContext,
    signal?: AbortSignal,
  ): Promise<{ account: AccountConfig; drive: Drive }>;
  /**
   * Makes no request: the drive signs in with the stored secret when it is first used. With
   * `prompts` it may ask for a second factor; without, that is a `signedOut` error.
   */
  open(account: AccountConfig, context: ServiceContext, prompts?: Prompts): Drive;
  /**
   * For the command line, which stores no secret: asks for what the secret is made of, with no
   * request. Undefined if only `signIn` can get one. Without this member, it is the password.
   */
  askSecret?(account: AccountConfig, prompts: Prompts): Promise<string | undefined>;
}
