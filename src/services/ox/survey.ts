import * as v from 'valibot';
import { DriveError, affectsWholeAccount, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { type Connection, FOLDERS_PROBE, type OxRequest } from './connection';
import { WHICH_PASSWORD, hasCode, isMissingScope } from './errors';
import { SHARED } from './folderCalls';
import type { Login } from './login';
import { type Feature, NO_FOLDER, type Profile } from './profile';
import { type Outcome, dataOf, idSchema, optionalData } from './replies';

export const NEWEST_API = 8;
/** The first with `subfolders`. */
const OLDEST_API = 4;

const HOME = { module: 'config/folder/infostore', action: '' };
const TRASH = { module: 'config/modules/infostore/folder/trash', action: '' };

const capabilitiesSchema = v.array(v.object({ id: v.string() }));
const settingsSchema = v.object({
  supportedApiVersion: v.pipe(idSchema, v.transform(Number), v.integer()),
  serverVersion: v.optional(v.string(), ''),
  hasTrashFolder: v.optional(v.boolean(), true),
  minSearchChars: v.optional(v.number(), 0),
  capabilities: v.optional(v.array(v.string())),
});

function settingsCall(root: string): OxRequest {
  return { module: 'drive', action: 'settings', query: { root }, item: 'Sign-in' };
}

/** Finds out what the account can do, in one request wherever the server allows it. */
export async function survey(
  connection: Connection,
  login: Login,
  signal?: AbortSignal,
): Promise<{ profile: Profile; notice?: string }> {
  const options = { signal, repeatable: true };
  async function alone(request: OxRequest): Promise<Outcome> {
    try {
      return await connection.send(request, options);
    } catch (error) {
      if (!isDriveError(error) || affectsWholeAccount(error)) throw error;
      return error;
    }
  }

  const [batchedHome, batchedTrash, capabilities, sharedSettings, folderScope, fileScope] =
    await connection.sendAll(
      [
        HOME,
        TRASH,
        { module: 'capabilities', action: 'all' },
        // The home folder is not known yet, and folder 10 is a valid root too.
        settingsCall(SHARED.id),
        FOLDERS_PROBE,
        {
          module: 'files',
          action: 'all',
          query: { folder: SHARED.id, columns: '1', limit: '0,1' },
        },
      ],
      options,
    );
  if (isMissingScope(fileScope)) throw tooFewScopes();
  const [home, trash] = optionalData(batchedHome, idSchema)
    ? [batchedHome, batchedTrash]
    : await Promise.all([alone(HOME), alone(TRASH)]);
  const homeId = folderIdOf(home);
  if (!homeId) {
    throw new DriveError(
      'denied',
      l10n.t('This account has no file storage. Ask your provider for OX Drive.'),
    );
  }

  const isOff = (outcome?: Outcome): boolean =>
    hasCode(outcome, 'SVL-0016') || isMissingScope(outcome);
  const granted = optionalData(capabilities, capabilitiesSchema)?.map(({ id }) => id);
  let answer = sharedSettings;
  const mayHaveDrive = !isOff(answer) && (granted?.includes('drive') ?? true);
  if (mayHaveDrive && isDriveError(answer)) answer = await alone(settingsCall(homeId));
  const settings =
    mayHaveDrive && !isOff(answer) ? dataOf(answer, settingsSchema, 'Sign-in') : undefined;

  const supported = settings?.supportedApiVersion ?? 0;
  // Only the newest `drive` can stand in for `folders`.
  if (supported < NEWEST_API && isDriveError(folderScope, 'denied')) throw tooFewScopes();
  const allows = (id: string): boolean => (settings?.capabilities ?? granted)?.includes(id) ?? true;
  const features: [Feature, boolean][] = [
    ['links', allows('share_links')],
    ['guests', allows('invite_guests')],
    ['restore', !/^(6\.|7\.\d\.)/.test(settings?.serverVersion ?? '')],
    ['secondFactor', login.usedSecondFactor],
  ];
  const profile = {
    prefix: connection.wire.prefix,
    userId: login.userId,
    homeId,
    trashId: settings?.hasTrashFolder === false ? undefined : folderIdOf(trash),
    apiVersion: supported < OLDEST_API ? 0 : Math.min(supported, NEWEST_API),
    features: features.filter(([, isOn]) => isOn).map(([feature]) => feature),
    minSearchChars: settings?.minSearchChars ?? 0,
  };
  return { profile, notice: profile.apiVersion > 0 ? undefined : noticeFor(answer) };
}

function tooFewScopes(): DriveError {
  return new DriveError(
    'denied',
    l10n.t('This application password may not read files and folders. {0}', WHICH_PASSWORD),
    { code: 'RA-0002' },
  );
}

function folderIdOf(outcome: Outcome | undefined): string | undefined {
  const id = optionalData(outcome, idSchema);
  return id === undefined || NO_FOLDER.includes(id) ? undefined : id;
}

function noticeFor(settings: Outcome | undefined): string {
  const cause = isMissingScope(settings)
    ? l10n.t('This application password may not use OX Drive sync.')
    : l10n.t('Your provider has not turned on OX Drive sync for this account.');
  return l10n.t(
    '{0} You can browse, edit and share files, but changes made elsewhere take longer to appear.',
    cause,
  );
}
