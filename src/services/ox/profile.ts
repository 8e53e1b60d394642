import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';

/** What sign-in found out about an account. */
export interface Profile {
  readonly prefix: string;
  readonly userId: string;
  readonly homeId: string;
  readonly trashId?: string;
  /** Of the module `drive`; 0 where the account cannot use it. */
  readonly apiVersion: number;
  readonly features: readonly string[];
  readonly minSearchChars: number;
}

export type Feature = 'links' | 'guests' | 'restore' | 'secondFactor';

const FORMAT = '1';
/** What servers give as the id of a folder that the account does not have. */
export const NO_FOLDER = ['', '0', '-1', 'null'];

export function has(profile: Profile, feature: Feature): boolean {
  return profile.features.includes(feature);
}

export function optionsOf(profile: Profile): Record<string, string> {
  return {
    format: FORMAT,
    prefix: profile.prefix,
    userId: profile.userId,
    homeId: profile.homeId,
    trashId: profile.trashId ?? '',
    apiVersion: String(profile.apiVersion),
    features: profile.features.join(' '),
    minSearchChars: String(profile.minSearchChars),
  };
}

export function profileOf(options: Readonly<Record<string, string>>): Profile {
  const { format, prefix, userId, homeId, trashId = '', features = '' } = options;
  // A prefix such as `.example.com` or `@example.com` would send the password to another host.
  if (format !== FORMAT || !prefix?.startsWith('/') || !userId || !homeId) {
    throw new DriveError(
      'signedOut',
      l10n.t("The account's stored details cannot be read. Sign in again."),
    );
  }
  return {
    prefix,
    userId,
    homeId,
    trashId: NO_FOLDER.includes(trashId) ? undefined : trashId,
    apiVersion: Number(options.apiVersion) || 0,
    features: features.split(' '),
    minSearchChars: Number(options.minSearchChars) || 0,
  };
}
