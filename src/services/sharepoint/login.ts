import type { CallOptions } from '../../drive/calls';
import { expiryClock } from '../../drive/clock';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import type { SecretStore } from '../../drive/service';
import type { ConnectionLogin, HttpClient, ReplyHead } from '../../net';
import { isHtml, isRedirect, unlessAborted } from '../../net';
import { Refusal, unreadable } from './errors';
import { answerMessage, openingMessage, readChallenge } from './ntlm';
import { encodePath } from './odata';
import { escapeXml, soapCall, soapResultOf, textAt } from './xml';

export const SIGN_IN_METHODS = ['ntlm', 'forms'] as const;
export type SignInMethod = (typeof SIGN_IN_METHODS)[number];

/** On a farm that has both kinds of sign-in, this asks for the Windows one. */
export const PREFER_WINDOWS = { 'x-forms_based_auth_accepted': 'f' };

const SHARE_OF_COOKIE_LIFE = 0.9;

/** Gives the stored password until the server has refused it: more tries would lock the account. */
export class Password {
  private refusedOne: string | undefined;

  constructor(
    readonly user: string,
    private readonly secrets: Pick<SecretStore, 'get'>,
  ) {}

  async get(): Promise<string> {
    const password = await this.secrets.get();
    if (!password) throw new DriveError('signedOut', l10n.t('Sign in as {0}.', this.user));
    if (password === this.refusedOne) throw this.refuse(password);
    return password;
  }

  refuse(password: string | undefined): DriveError {
    this.refusedOne = password;
    return new DriveError(
      'signedOut',
      l10n.t(
        'SharePoint refused the password of {0}. Check the password and the name, which may need its domain: DOMAIN\\name.',
        this.user,
      ),
    );
  }
}

export class NtlmLogin implements ConnectionLogin {
  readonly opening = `NTLM ${openingMessage().toString('base64')}`;
  private lastUsed: string | undefined;

  constructor(
    public site: string,
    private readonly host: string,
    private readonly password: Password,
  ) {}

  get path(): string {
    return probePathOf(this.site);
  }

  async answer(offers: string, certificate: Buffer | undefined): Promise<string> {
    const token = /\bNTLM +([\w+/=]+)/i.exec(offers)?.[1];
    if (!token) throw withoutNtlm(this.host, offers);
    const challenge = readChallenge(Buffer.from(token, 'base64'));
    if (!challenge) throw unreadable(this.host, 'the NTLM challenge');
    this.lastUsed = await this.password.get();
    const identity = { login: this.password.user, password: this.lastUsed };
    const message = answerMessage(challenge, identity, { host: this.host, certificate });
    return `NTLM ${message.toString('base64')}`;
  }

  refused(): DriveError {
    return this.password.refuse(this.lastUsed);
  }
}

/** Gets a cookie, which the HTTP client keeps. */
export class FormsLogin {
  private current: Promise<object> | undefined;
  private ticket: object | undefined;
  private until = Infinity;

  constructor(
    private readonly origin: string,
    private readonly http: HttpClient,
    private readonly password: Password,
  ) {}

  /** Resolves to what `discard` takes. All who wait share one sign-in. */
  session({ signal }: CallOptions): Promise<object> {
    if (this.ticket && expiryClock() >= this.until) this.discard(this.ticket);
    this.current ??= this.logIn().then(
      () => (this.ticket = {}),
      (error: unknown) => {
        this.current = undefined;
        throw error;
      },
    );
    return unlessAborted(this.current, signal);
  }

  discard(ticket: object | undefined): void {
    if (ticket === this.ticket) this.current = this.ticket = undefined;
  }

  private async logIn(): Promise<void> {
    const { origin, http } = this;
    const password = await this.password.get();
    const content = `<username>${escapeXml(this.password.user)}</username><password>${escapeXml(password)}</password>`;
    const url = `${origin}/_vti_bin/authentication.asmx`;
    const reply = await http.send({ ...soapCall('Login', content), url, label: 'Login' });
    if (reply.status === 401) throw new DriveError('signedOut', otherMethod(origin));
    if (reply.status >= 400) throw new Refusal(reply, origin);
    if (isRedirect(reply) || isHtml(reply)) throw http.intercepted();
    const result = soapResultOf(reply.body, 'Login');
    const outcome = textAt(result, 'ErrorCode');
    if (outcome === 'PasswordNotMatch') throw this.password.refuse(password);
    if (outcome === 'NotInFormsAuthenticationMode') throw samlOnly(origin);
    if (outcome !== 'NoError') throw unreadable(origin, 'ErrorCode');
    // The refusal of a cookie that has ended may look like any other denial.
    const seconds = Number(textAt(result, 'TimeoutSeconds'));
    this.until = seconds > 0 ? expiryClock() + seconds * 1000 * SHARE_OF_COOKIE_LIFE : Infinity;
  }
}

/** Cheap to ask for, and behind the sign-in. Any path in a site will do. */
export function probePathOf(path: string): string {
  return `${encodePath(withoutPage(path))}/_api/web/id`;
}

export function withoutPage(path: string): string {
  return path.replace(/\/(Forms\/)?[^/]*\.aspx$/i, '');
}

/** The page that the server sends a browser to when it is not signed in. */
export function signInPageOf(reply: ReplyHead, origin: string): URL | undefined {
  const page = isRedirect(reply)
    ? reply.header('location')
    : reply.header('x-forms_based_auth_required');
  if (page === undefined || !URL.canParse(page, origin)) return undefined;
  const url = new URL(page, origin);
  const isSignIn = /\/(_forms|_login|_trust)\/|\/authenticate\.aspx|[?&]ReturnUrl=/i.test(url.href);
  return isSignIn || !isRedirect(reply) || isFederated(url) ? url : undefined;
}

export function isFederated(page: URL): boolean {
  return /\/_trust\/|\/adfs\/|[?&](wa=wsignin|SAMLRequest=)/i.test(page.href);
}

export function otherMethod(origin: string): string {
  return l10n.t('{0} does not accept this kind of sign-in any more. Sign in again.', origin);
}

export function samlOnly(origin: string): DriveError {
  return new DriveError(
    'signedOut',
    l10n.t(
      '{0} signs in through a SAML provider, such as AD FS, which OX Drive cannot do. Ask your administrator for an address with NTLM or forms sign-in.',
      origin,
    ),
    { code: 'SAML' },
  );
}

export function withoutNtlm(host: string, offers: string): DriveError {
  const fact = /\b(Negotiate|Kerberos)\b/i.test(offers)
    ? l10n.t('{0} accepts only Kerberos, which OX Drive cannot do.', host)
    : l10n.t('{0} offers neither NTLM nor forms sign-in.', host);
  const advice = l10n.t('Ask your administrator for an address that allows NTLM.');
  return new DriveError('signedOut', `${fact} ${advice}`, { code: 'NO_NTLM' });
}
