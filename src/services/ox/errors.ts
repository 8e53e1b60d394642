import * as v from 'valibot';
import { DriveError, type DriveErrorKind, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';

/** An error as a whole reply, as an element of `multiple`, or inside an `error` action. */
export const oxErrorSchema = v.object({
  error: v.fallback(v.optional(v.string()), undefined),
  code: v.pipe(v.string(), v.regex(/^[\w-]{1,40}$/)),
  error_id: v.fallback(v.optional(v.string()), undefined),
  error_params: v.fallback(v.optional(v.array(v.unknown())), undefined),
  /** One name, or a list of them. */
  categories: v.optional(v.unknown()),
});
export type OxError = v.InferOutput<typeof oxErrorSchema>;

export const SESSION_EXPIRED = 'SES-0203';
/** App Suite 8 and 7.10 each have a code for it. */
const MISSING_SCOPE = ['RA-0002', 'ASP-0001'];
export const WHICH_PASSWORD = l10n.t(
  'Create one of the type "Drive Sync App", which may read and write drive and files, and sign in with that.',
);

export const STANDARD_FOLDER = l10n.t('A standard folder cannot be renamed, moved or deleted.');

type Meaning = readonly [kind: DriveErrorKind, codes: string, advice: string];

const MEANINGS: readonly Meaning[] = [
  ['notFound', 'DRV-0002 DRV-0003 IFO-0300 IFO-0438 FLD-0008', l10n.t('It is not on the drive.')],
  ['notFound', 'FILE_STORAGE-0007 FILE_STORAGE-0026', l10n.t('It is not on the drive.')],
  ['notFound', 'DRV-0044', l10n.t('The folder is gone, or you no longer have access to it.')],
  ['notFound', 'DRV-0046', l10n.t('The folder is in the trash.')],
  ['notFound', 'SHR-0023', l10n.t('It has no link.')],
  [
    'conflict',
    'DRV-0007 DRV-0010 IFO-1302 FLD-1022 SHR-0006',
    l10n.t('It has changed on the drive.'),
  ],
  ['conflict', 'FLD-0009 IFO-2105', l10n.t('It has changed on the drive.')],
  [
    'exists',
    'DRV-0040 DRV-0041 IFO-0441 FLD-0012 FLD-0095 FLD-1014',
    l10n.t('That name is taken.'),
  ],
  [
    'exists',
    'DRV-0031 DRV-0032',
    l10n.t('A file and a folder cannot have the same name. Rename one.'),
  ],
  [
    'exists',
    'DRV-0019 DRV-0025',
    l10n.t('Another name differs only in case or encoding. Rename one.'),
  ],
  ['badName', 'DRV-0001 DRV-0017', l10n.t('The server does not allow this name. Choose another.')],
  ['badName', 'FLD-1033 FLD-1040', l10n.t('The server does not allow this name. Choose another.')],
  ['badName', 'IFO-2101 IFO-2103', l10n.t('The server cannot store a character of this name.')],
  ['badName', 'DRV-0018 DRV-0024', l10n.t('The server does not sync items with this name.')],
  [
    'badName',
    'FILE_STORAGE-0065 FILE_STORAGE-0066 FILE_STORAGE-0067 FILE_STORAGE-0068',
    l10n.t('The server does not allow this name. Choose another.'),
  ],
  [
    'denied',
    'DRV-0011 DRV-0014 IFO-0445 FLD-1026',
    l10n.t('You may not delete it. Ask its owner.'),
  ],
  [
    'denied',
    'DRV-0012 DRV-0015 IFO-0402 FLD-0006 FLD-1029',
    l10n.t('You may not add to this folder. Ask its owner.'),
  ],
  ['denied', 'DRV-0013 IFO-0403', l10n.t('You may not change it. Ask its owner.')],
  ['denied', 'IFO-0400 FLD-0003', l10n.t('You do not have the permission. Ask its owner.')],
  ['denied', 'FLD-0010', l10n.t("Only the folder's administrator may do that. Ask its owner.")],
  ['denied', 'FLD-0011 FLD-0021 FLD-0025 FLD-0031', STANDARD_FOLDER],
  [
    'denied',
    'FLD-0029',
    l10n.t('It holds a folder that you may not move or delete. Ask its owner.'),
  ],
  ['denied', 'FLD-0074', l10n.t('It holds a folder that you cannot see. Ask its owner.')],
  ['denied', 'IFO-1700', l10n.t('This folder cannot hold files. Choose one of its subfolders.')],
  ['denied', 'DRV-0033', l10n.t('This folder cannot be synced. Choose one of its subfolders.')],
  [
    'denied',
    'FILE_STORAGE-0045 FLD-1038',
    l10n.t('That would lose versions or shares. Copy it instead.'),
  ],
  ['denied', 'SVL-0016', l10n.t('Your provider has not turned this feature on for your account.')],
  ['denied', 'SHR-0009', l10n.t('You may not share it. Ask its owner.')],
  ['denied', 'SHR-0018', l10n.t('Your provider does not allow links.')],
  ['denied', 'SHR-0019', l10n.t('Your provider does not allow sharing with guests.')],
  ['locked', 'FLD-0088', l10n.t('It holds a file that someone else has locked.')],
  ['locked', 'IFO-0415 IFO-0416', l10n.t('Someone else has locked it.')],
  ['quota', 'DRV-0016 FLS-0024', l10n.t('The drive is full. Free some space, or empty the trash.')],
  ['quota', 'UPL-0005 UPL-0014', l10n.t('The file is larger than the server accepts.')],
  ['throttled', 'DRV-0023 DRV-0042', l10n.t('The server is busy. Try again in a moment.')],
  ['protocol', 'FLD-0038 DRV-0006', l10n.t("The server's database failed at it. Try again.")],
  ['protocol', 'DRV-0005', l10n.t('The server holds another part of this upload. Try again.')],
  ['protocol', 'DRV-0009', l10n.t('The content did not arrive as it was sent. Try again.')],
  ['protocol', 'SHR-0005', l10n.t('That is not a valid mail address.')],
  ['protocol', 'IFO-0602', l10n.t('The server needs a longer text to search for.')],
  [
    'protocol',
    'DRV-0026',
    l10n.t('Syncing it has failed again and again, so the server has stopped it.'),
  ],
  ['signedOut', 'SES-0204', l10n.t('The account is turned off. Ask your provider.')],
  ['signedOut', 'MFA-0001', l10n.t('The server wants your second factor. Sign in again.')],
];

const BY_CODE = new Map(
  MEANINGS.flatMap(([kind, codes, advice]) =>
    codes.split(' ').map((code) => [code, { kind, advice }] as const),
  ),
);
const BUSY_PAUSE_MS = 5000;

export function toDriveError(envelope: OxError, item?: string): DriveError {
  const { code } = envelope;
  const { kind, advice } = BY_CODE.get(code) ?? guess(envelope);
  return new DriveError(kind, item && kind !== 'signedOut' ? `${item}: ${advice}` : advice, {
    code,
    retryAfterMs: kind === 'throttled' ? BUSY_PAUSE_MS : undefined,
  });
}

function guess(envelope: OxError): { kind: DriveErrorKind; advice: string } {
  if (envelope.code.startsWith('SES-')) {
    return { kind: 'signedOut', advice: l10n.t('The session has ended. Sign in again.') };
  }
  if (MISSING_SCOPE.includes(envelope.code))
    return { kind: 'denied', advice: scopeAdvice(envelope) };
  const advice = l10n.t('The server says: {0}', serverText(envelope));
  // One code stands for the limits on files, links and guests. Only the text tells which.
  if (envelope.code === 'QUOTA-0003') return { kind: 'quota', advice };
  const isDenied = [envelope.categories].flat().includes('PERMISSION_DENIED');
  return { kind: isDenied ? 'denied' : 'protocol', advice };
}

function scopeAdvice({ error_params: [scope] = [] }: OxError): string {
  return typeof scope === 'string' && /^\w{1,40}$/.test(scope)
    ? l10n.t('The application password lacks the scope {0}. {1}', scope, WHICH_PASSWORD)
    : l10n.t('The application password does not allow this. {0}', WHICH_PASSWORD);
}

/** The server's own words, on one line, and without anything that looks like a session id. */
export function serverText({ error, code, error_params: params = [] }: OxError): string {
  let next = 0;
  const text = (error ?? l10n.t('The request failed.'))
    .replace(/%(?:(\d+)\$)?[sd]/g, (_, position?: string) => {
      const value = params[position ? Number(position) - 1 : next++];
      return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
    })
    .replace(/\b[0-9a-f]{32}\b/gi, '…')
    .replace(/[\s\p{Cc}]+/gu, ' ');
  return `${text.slice(0, 300).trim()} (${code})`;
}

export function unreadable(item: string, detail = ''): DriveError {
  return new DriveError(
    'protocol',
    l10n.t(
      "{0}: The server's answer is not what OX Drive sends{1}.",
      item,
      detail && ` (${detail})`,
    ),
  );
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return isDriveError(error) && codes.includes(error.code ?? '');
}

/** The application password may not make this call, whatever the item. */
export function isMissingScope(error: unknown): boolean {
  return hasCode(error, ...MISSING_SCOPE);
}
