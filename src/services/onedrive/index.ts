import * as v from 'valibot';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import type { Prompts, Service } from '../../drive/service';
import { HttpClient } from '../../net';
import { PendingSecret } from '../shared/pendingSecret';
import { lenient } from '../shared/schemas';
import { OneDriveApi } from './api';
import { CLOUDS } from './clouds';
import { Connection } from './connection';
import { hasDelta } from './delta';
import { createOneDrive } from './drive';
import { driveIdSchema, rootOf } from './items';
import { Login } from './login';
import { type Profile, type Registration, profileOf } from './profile';
import { askQuestions, askRefreshToken } from './questions';
import { Session } from './session';

const driveSchema = v.object({ id: driveIdSchema, driveType: v.string() });
const userSchema = v.object({ userPrincipalName: lenient(v.string()), mail: lenient(v.string()) });

export const oneDriveService: Service = {
  async signIn(prompts, context, signal) {
    const { url, user, registration } = await askQuestions(prompts, !!context.editorToken);
    const http = new HttpClient(context, { url });
    // Until the account has proved usable, an older secret stays in the store.
    const secrets = new PendingSecret();
    const session = new Session(new Login(http, registration), user, { ...context, secrets });
    const connection = new Connection(url, http, session);
    try {
      await session.begin(prompts, signal);
      await confirmUser(connection, user, prompts, signal);
      const profile = await survey(connection, registration, signal);
      await secrets.moveTo(context.secrets);
      return {
        account: { service: 'onedrive', url, user, options: profile },
        drive: createOneDrive(new OneDriveApi(connection, profile)),
      };
    } catch (error) {
      await http.close();
      throw error;
    }
  },

  open({ url, user, options }, context) {
    const stored = profileOf(options);
    // The tokens of Microsoft's own clouds go nowhere else, whatever a file says.
    const login = CLOUDS.find(({ graph }) => graph === new URL(url).origin)?.login;
    const profile = { ...stored, loginUrl: login ?? stored.loginUrl };
    const http = new HttpClient(context, { url });
    const session = new Session(new Login(http, profile), user, context);
    const connection = new Connection(new URL(url).origin, http, session);
    return createOneDrive(new OneDriveApi(connection, profile));
  },

  askSecret: async ({ options }, prompts) =>
    options.signIn === 'refreshToken' ? askRefreshToken(prompts) : undefined,
};

/** The browser may be signed in to another account than the one that was typed. */
async function confirmUser(
  connection: Connection,
  user: string,
  prompts: Prompts,
  signal?: AbortSignal,
): Promise<void> {
  if (!user.includes('@')) return;
  const me = await connection.call({ url: '/me', label: 'me', item: user }, userSchema, { signal });
  const names = [me.mail, me.userPrincipalName].filter((name) => name !== undefined);
  if (names.length === 0 || names.some((name) => name.toLowerCase() === user.toLowerCase())) return;
  const fact = l10n.t('You signed in as {0}, not as {1}.', names[0] ?? '', user);
  if (await prompts.confirm({ id: 'otherUser', prompt: l10n.t('{0} Use that drive?', fact) }))
    return;
  throw new DriveError('signedOut', fact);
}

async function survey(
  connection: Connection,
  registration: Registration,
  signal?: AbortSignal,
): Promise<Profile> {
  const request = { url: '/me/drive', label: 'drive', item: l10n.t('Your OneDrive') };
  const { id, driveType } = await connection.call(request, driveSchema, { signal });
  return {
    ...registration,
    format: '1',
    driveId: id,
    driveType: driveType === 'personal' ? 'personal' : 'business',
    delta: (await hasDelta(connection, rootOf(id), { signal })) ? 'yes' : 'no',
  };
}
