import * as v from 'valibot';
import { expiryClock } from '../../drive/clock';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import type { SecretStore } from '../../drive/service';
import { type HttpClient, type HttpReply, type ReplyHead, isHtml, isRedirect } from '../../net';
import { type Secret, parseSecret, tokenSchema } from './credentials';
import { Refusal } from './errors';
import { countSchema, dataOf, lenient } from './replies';

/** A token is renewed when this share of its life is over. */
const RENEW_AT = 0.9;
const STORAGE_GRANT = 'urn:syncplicity:oauth:grant-type:access-token';
const ITEM = 'Sign-in';

const grantSchema = v.object({
  access_token: tokenSchema,
  expires_in: lenient(countSchema),
  user_email: lenient(v.pipe(v.string(), v.nonEmpty())),
});
type Grant = v.InferOutput<typeof grantSchema>;

export function isTokenRefused({ status }: ReplyHead): boolean {
  return status === 401 || status === 403;
}

/** A redirect or a page in place of the API, as a hotel network sends. */
export function isIntercepted(reply: ReplyHead): boolean {
  return isRedirect(reply) || reply.status === 511 || (reply.status === 200 && isHtml(reply));
}

/** One bearer token. All who need it share one renewal. */
export class Token {
  private current: { value: string; renewAt: number } | undefined;
  private renewal: Promise<string> | undefined;

  constructor(private readonly fetch: () => Promise<Grant>) {}

  get(): Promise<string> {
    if (this.current && expiryClock() < this.current.renewAt) {
      return Promise.resolve(this.current.value);
    }
    return (this.renewal ??= this.renew().finally(() => (this.renewal = undefined)));
  }

  discard(refused: string): void {
    if (this.current?.value === refused) this.current = undefined;
  }

  private async renew(): Promise<string> {
    const { access_token: value, expires_in: seconds } = await this.fetch();
    this.current = { value, renewAt: expiryClock() + (seconds || Infinity) * 1000 * RENEW_AT };
    return value;
  }
}

/** The account's token for the gateway, and one for each vault that is good for nothing else. */
export class Session {
  readonly access = new Token(() => this.logIn());
  private readonly storage = new Map<string, Token>();
  /** Not sent again, so that a signed-out account costs no requests. */
  private refused: { secret: string | undefined; error: DriveError } | undefined;

  constructor(
    private readonly http: HttpClient,
    readonly url: string,
    readonly appKey: string,
    private readonly secrets: Pick<SecretStore, 'get'>,
    /** The user's address. Empty until the first sign-in has told it. */
    public user: string,
  ) {}

  storageToken(vaultId: string): Token {
    const token = this.storage.get(vaultId) ?? new Token(() => this.exchange(vaultId));
    this.storage.set(vaultId, token);
    return token;
  }

  private async logIn(): Promise<Grant> {
    const text = await this.secrets.get();
    if (this.refused && this.refused.secret === text) throw this.refused.error;
    const secret = await this.secret();
    const form = { grant_type: 'client_credentials', scope: 'read readwrite' };
    const reply = await this.post(secret, form, { 'sync-app-token': secret.applicationToken });
    const grant = isTokenRefused(reply) || reply.status === 400 ? undefined : grantOf(reply);
    const user = grant?.user_email ?? this.user;
    this.user ||= user;
    if (grant && user.toLowerCase() === this.user.toLowerCase()) return grant;
    const error = this.signedOut(
      grant
        ? l10n.t('This application token belongs to {0}, not to {1}.', user, this.user)
        : l10n.t(
            '{0} does not accept this app key, app secret and application token. Check them and the region, and sign in again.',
            new URL(this.url).host,
          ),
    );
    this.refused = { secret: text, error };
    throw error;
  }

  private async exchange(vaultId: string): Promise<Grant> {
    const resource = `urn:syncplicity:resources:storage:${vaultId}`;
    for (let isRenewed = false; ; isRenewed = true) {
      const token = await this.access.get();
      const form = { grant_type: STORAGE_GRANT, token, resource };
      const reply = await this.post(await this.secret(), form);
      if (!isTokenRefused(reply) && reply.status !== 400) return grantOf(reply);
      if (isRenewed) {
        const message = l10n.t(
          'Syncplicity gives this app no token for the storage vault (HTTP {0}). Ask your administrator.',
          reply.status,
        );
        throw new DriveError('denied', message);
      }
      this.access.discard(token);
    }
  }

  private async secret(): Promise<Secret> {
    const secret = parseSecret(await this.secrets.get());
    if (secret && v.is(tokenSchema, this.appKey)) return secret;
    throw this.signedOut(l10n.t('{0} is signed out of Syncplicity. Sign in again.', this.user));
  }

  private signedOut(message: string): DriveError {
    this.http.report('signedOut');
    return new DriveError('signedOut', message);
  }

  private async post(
    { appSecret }: Secret,
    form: Record<string, string>,
    headers: Record<string, string> = {},
  ): Promise<HttpReply> {
    const reply = await this.http.send({
      method: 'POST',
      url: `${this.url}/oauth/token`,
      label: 'token',
      item: ITEM,
      headers: {
        ...headers,
        accept: 'application/json',
        authorization: `Basic ${Buffer.from(`${this.appKey}:${appSecret}`).toString('base64')}`,
        'content-type': 'application/x-www-form-urlencoded',
      },
      body: new URLSearchParams(form).toString(),
      repeatable: true,
    });
    if (isIntercepted(reply)) throw this.http.intercepted();
    return reply;
  }
}

function grantOf(reply: HttpReply): Grant {
  if (reply.status === 200) return dataOf(reply, grantSchema, ITEM);
  // It must not pass for a missing file.
  if (reply.status === 404) {
    throw new DriveError('protocol', l10n.t("This address is not Syncplicity's API. Check it."));
  }
  throw new Refusal(reply.status, ITEM);
}
