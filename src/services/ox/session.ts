import { expiryClock } from '../../drive/clock';
import { DriveError, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import type { Prompts, SecretStore } from '../../drive/service';
import { unlessAborted } from '../../net';
import { SESSION_EXPIRED, hasCode } from './errors';
import { logIn, logOut } from './login';
import type { Wire } from './wire';

/** After this many sessions in a row that never worked, more would only pile up on the server. */
const FRUITLESS_LOGINS = 4;
const FRUITLESS_PAUSE_MS = 60_000;

export interface SessionOptions {
  readonly user: string;
  readonly stay: boolean;
  readonly secrets: Pick<SecretStore, 'get'>;
  readonly prompts?: Prompts;
  /** The session that sign-in has made. */
  readonly id?: string;
}

/** Signs in when needed, once for all who wait, and never again with a password that was refused. */
export class Session {
  /** Told when a new session has replaced an expired one. */
  onRenewed: (() => void) | undefined;
  private id: string | undefined;
  private pending: Promise<string> | undefined;
  private refused: { password: string; error: DriveError; until: number } | undefined;
  private fruitless = 0;
  private hasExpired = false;

  constructor(
    private readonly wire: Wire,
    private readonly options: SessionOptions,
  ) {
    this.id = options.id;
  }

  /** Runs the work, and once more if it fails because the session has expired. */
  async use<T>(work: (session: string) => Promise<T>, signal?: AbortSignal): Promise<T> {
    for (let attempt = 0; ; attempt++) {
      const id = this.id ?? (await unlessAborted(this.renew(), signal));
      try {
        const result = await work(id);
        this.fruitless = 0;
        this.wire.http.report('online');
        return result;
      } catch (error) {
        if (!isDriveError(error, 'signedOut')) throw error;
        const canRenew = hasCode(error, SESSION_EXPIRED) || hasCode(error, 'MFA-0001');
        if (canRenew && this.id === id) {
          this.id = undefined;
          this.hasExpired = true;
        }
        if (canRenew && attempt === 0) continue;
        this.wire.http.report('signedOut');
        throw error;
      }
    }
  }

  warmUp(): void {
    if (!this.id) this.renew().catch(() => {});
  }

  async close(): Promise<void> {
    const { id } = this;
    this.id = undefined;
    this.pending = Promise.reject(new DriveError('offline', l10n.t('The drive was closed.')));
    this.pending.catch(() => {});
    if (id) await logOut(this.wire, id);
  }

  private renew(): Promise<string> {
    if (this.pending) return this.pending;
    const pending = this.logIn()
      .catch((error: unknown) => {
        if (isDriveError(error, 'signedOut')) this.wire.http.report('signedOut');
        throw error;
      })
      .finally(() => {
        if (this.pending === pending) this.pending = undefined;
      });
    return (this.pending = pending);
  }

  private async logIn(): Promise<string> {
    const { user, stay, secrets, prompts } = this.options;
    const password = await secrets.get();
    if (password === undefined) {
      throw new DriveError('signedOut', l10n.t('{0} is signed out. Sign in again.', user));
    }
    if (this.refused?.password === password && expiryClock() < this.refused.until) {
      throw this.refused.error;
    }
    if (++this.fruitless > FRUITLESS_LOGINS) {
      const message = l10n.t(
        'The server ends each session at once. A proxy may be dropping cookies, or changing your address.',
      );
      const error = new DriveError('signedOut', message);
      this.fruitless = FRUITLESS_LOGINS - 1;
      this.refused = { password, error, until: expiryClock() + FRUITLESS_PAUSE_MS };
      throw error;
    }
    try {
      this.id = (await logIn(this.wire, { user, password, stay }, prompts)).session;
    } catch (cause) {
      this.fruitless--;
      if (isDriveError(cause) && cause.kind !== 'signedOut') throw cause;
      // Any other error comes from a prompt that the user has cancelled.
      const error = isDriveError(cause)
        ? cause
        : new DriveError(
            'signedOut',
            l10n.t('The server wants your second factor. Sign in again.'),
          );
      const isForNow = error.code?.startsWith('SES-');
      this.refused = {
        password,
        error,
        until: expiryClock() + (isForNow ? FRUITLESS_PAUSE_MS : Infinity),
      };
      throw error;
    }
    if (this.hasExpired) this.onRenewed?.();
    return this.id;
  }
}
