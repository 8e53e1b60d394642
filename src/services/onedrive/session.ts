import { expiryClock } from '../../drive/clock';
import { DriveError, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import type { Prompts, ServiceContext } from '../../drive/service';
import { logInByBrowser } from './browserLogin';
import { logInByDeviceCode } from './deviceLogin';
import { type Login, SCOPES, type Tokens } from './login';
import { askRefreshToken } from './questions';
import { loadSecret, newSecret, saveSecret } from './secret';

/** A token is renewed when this share of its life is over. */
const RENEW_AT = 0.9;
/** The editor renews its tokens itself, and does not say when they end. */
const EDITOR_TOKEN_SECONDS = 60;

/** The account's access token. All requests share one renewal. */
export class Session {
  private access: { token: string; renewAt: number } | undefined;
  private renewal: Promise<string> | undefined;
  /** Not sent again, so that a signed-out account costs no requests. */
  private refused: { token: string; error: DriveError } | undefined;

  constructor(
    private readonly login: Login,
    private readonly user: string,
    private readonly context: Pick<ServiceContext, 'secrets' | 'editorToken'>,
  ) {}

  token(): Promise<string> {
    if (this.access && expiryClock() < this.access.renewAt)
      return Promise.resolve(this.access.token);
    return (this.renewal ??= this.renew().finally(() => (this.renewal = undefined)));
  }

  /** The server has refused this token. */
  discard(token: string): void {
    if (this.access?.token === token) this.access = undefined;
  }

  async noteKey(): Promise<Buffer | undefined> {
    const secret = await loadSecret(this.context.secrets);
    return secret && Buffer.from(secret.noteKey, 'hex');
  }

  /** Signs in afresh, in the way that the user chose. */
  async begin(prompts: Prompts, signal?: AbortSignal): Promise<string> {
    const { login, user } = this;
    const { secrets } = this.context;
    const method = login.registration.signIn;
    if (method === 'refreshToken') {
      await saveSecret(secrets, newSecret(await askRefreshToken(prompts)));
      return this.token();
    }
    let tokens: Tokens;
    if (method === 'editor') tokens = await this.fromEditor(true);
    else if (method === 'browser') tokens = await logInByBrowser(login, user, prompts, signal);
    else tokens = await logInByDeviceCode(login, prompts, signal);
    await saveSecret(secrets, newSecret(tokens.refresh_token));
    return this.accept(tokens);
  }

  private async renew(): Promise<string> {
    const { secrets } = this.context;
    const method = this.login.registration.signIn;
    const secret = await loadSecret(secrets);
    if (secret && method === 'editor') return this.accept(await this.fromEditor(false));
    const token = secret?.refreshToken;
    if (!secret || !token) {
      throw new DriveError(
        'signedOut',
        l10n.t('{0} is signed out of OneDrive. Sign in again.', this.user),
      );
    }
    if (token === this.refused?.token) throw this.refused.error;
    try {
      const tokens = await this.login.redeem({ grant_type: 'refresh_token', refresh_token: token });
      // The user may have signed out meanwhile, or signed in anew.
      if ((await loadSecret(secrets))?.refreshToken === token) {
        await saveSecret(secrets, { ...secret, refreshToken: tokens.refresh_token ?? token });
      }
      return this.accept(tokens);
    } catch (error) {
      if (!isDriveError(error, 'signedOut')) throw error;
      this.refused = { token, error };
      // Another window may have used the token up, and stored its successor.
      return this.renew();
    }
  }

  private async fromEditor(interactive: boolean): Promise<Tokens> {
    const { clientId, tenant } = this.login.registration;
    const scopes = [...SCOPES, `VSCODE_CLIENT_ID:${clientId}`, `VSCODE_TENANT:${tenant}`];
    const token = await this.context.editorToken?.('microsoft', scopes, interactive);
    if (token) return { access_token: token, expires_in: EDITOR_TOKEN_SECONDS };
    throw new DriveError(
      'signedOut',
      l10n.t('The editor is not signed in as {0}. Sign in again.', this.user),
    );
  }

  private accept(tokens: Tokens): string {
    const renewAt = expiryClock() + tokens.expires_in * 1000 * RENEW_AT;
    this.access = { token: tokens.access_token, renewAt };
    return tokens.access_token;
  }
}
