import * as v from 'valibot';
import { isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import type { Prompts } from '../../drive/service';
import { sleep } from '../../net';
import { webUrlSchema } from '../shared/schemas';
import { type Login, type Tokens, loginRefusal } from './login';

const GRANT = 'urn:ietf:params:oauth:grant-type:device_code';
const SLOW_DOWN_SECONDS = 5;

const codeSchema = v.object({
  device_code: v.string(),
  user_code: v.string(),
  verification_uri: webUrlSchema,
  interval: v.fallback(v.pipe(v.number(), v.minValue(1)), 5),
  expires_in: v.fallback(v.number(), 900),
});

export async function logInByDeviceCode(
  login: Login,
  prompts: Prompts,
  signal?: AbortSignal,
): Promise<Tokens> {
  const code = await login.post('devicecode', {}, codeSchema, signal);
  const page = code.verification_uri;
  await prompts.visit(page, l10n.t('To sign in, enter the code {0} at {1}', code.user_code, page));
  let { interval } = code;
  for (const end = performance.now() + code.expires_in * 1000; performance.now() < end;) {
    await sleep(interval * 1000 * login.http.timeScale, signal);
    try {
      return await login.redeem({ grant_type: GRANT, device_code: code.device_code }, signal);
    } catch (error) {
      const reason = isDriveError(error) ? error.code : undefined;
      if (reason === 'slow_down') interval += SLOW_DOWN_SECONDS;
      else if (reason !== 'authorization_pending') throw error;
    }
  }
  throw loginRefusal('expired_token', '');
}
