import { DriveError, isDriveError, systemCodeOf, TIMEOUT } from '../drive/errors';
import { isOutOfHandles } from '../drive/handles';
import { l10n } from '../drive/l10n';

/** The `code` of an `offline` error: the connection broke, so the request may have been carried out. */
export const CUT = 'CUT';
/** The `code` of an `offline` error: a redirect or a web page came in place of the service. */
export const INTERCEPTED = 'INTERCEPTED';
export const UNTRUSTED = 'UNTRUSTED_CERTIFICATE';

const UNREACHABLE = /^(ECONNREFUSED|E(HOST|NET)(UNREACH|DOWN)|UND_ERR_CONNECT_TIMEOUT)$/;
const CERTIFICATE_PROBLEMS: readonly [RegExp, string][] = [
  [/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/, l10n.t('it has expired or is not valid yet')],
  [/ALTNAME/, l10n.t('it was issued for another name')],
  [/SELF_SIGNED|^UNABLE_TO_|^CERT_|^INVALID_CA/, l10n.t('its issuer is unknown')],
];

export function offline(message: string, code: string): DriveError {
  const isUnreachable = ![CUT, INTERCEPTED, TIMEOUT].includes(code);
  return new DriveError('offline', message, { code, isUnreachable });
}

export function silence(host: string): DriveError {
  return offline(l10n.t('{0} does not answer. Check your connection.', host), 'SILENT');
}

export function proxyWantsPassword(): DriveError {
  const message = l10n.t('The proxy wants a user name and a password. Check the proxy settings.');
  return offline(message, 'PROXY');
}

export function proxyRefusal(status: number, host: string): DriveError {
  if (status === 407) return proxyWantsPassword();
  const message = l10n.t('The proxy refused the connection to {0} (HTTP {1}).', host, status);
  return offline(message, 'PROXY');
}

/** Words a transport's error. Its own text is left out, because it can quote the URL. */
export function lineFailure(error: unknown, host: string): DriveError {
  if (isDriveError(error)) return error;
  const cause = rootCauseOf(error);
  const code = systemCodeOf(cause) ?? '';

  const proxyStatus = /^Proxy [\w ]+ \((\d+)\)/.exec(cause instanceof Error ? cause.message : '');
  if (proxyStatus) return proxyRefusal(Number(proxyStatus[1]), host);
  const problem = CERTIFICATE_PROBLEMS.find(([pattern]) => pattern.test(code))?.[1];
  if (problem) {
    return offline(
      l10n.t(
        'The certificate of {0} is not trusted: {1}. If your company has its own certificate authority, add its certificate to the system or to this account.',
        host,
        problem,
      ),
      UNTRUSTED,
    );
  }
  if (/ALERT_(CERTIFICATE|BAD_CERTIFICATE|UNKNOWN_CA)/.test(code)) {
    return offline(
      l10n.t('{0} wants a client certificate that it knows. Set one for this account.', host),
      code,
    );
  }
  if (/^(ERR_SSL_|EPROTO)/.test(code)) {
    return offline(
      l10n.t('No secure connection to {0} could be made. Check the address.', host),
      code,
    );
  }
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') {
    return offline(l10n.t('{0} was not found. Check the address and your connection.', host), code);
  }
  if (isOutOfHandles(cause)) {
    return offline(
      l10n.t('No connection to {0} can be opened: too many files are open.', host),
      code,
    );
  }
  if (UNREACHABLE.test(code)) {
    return offline(
      l10n.t('{0} cannot be reached. Check the address and your connection.', host),
      code,
    );
  }
  return offline(l10n.t('The connection to {0} broke off. Check your connection.', host), CUT);
}

export function isWorthRetrying(error: unknown): boolean {
  if (!isDriveError(error, 'offline')) return false;
  return error.code === CUT || error.code === 'EAI_AGAIN' || UNREACHABLE.test(error.code ?? '');
}

export function rootCauseOf(error: unknown): unknown {
  return error instanceof Error && error.cause instanceof Error ? rootCauseOf(error.cause) : error;
}
