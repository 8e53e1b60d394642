import { OxError } from '../errors';
import { readText } from '../http/body';
import type { Exchange, RawReply } from '../http/call';
import { json } from '../http/reply';
import { driveTemplate, olderTemplate } from '../http/scopes';
import { type Login, type Session, cookieHash } from '../http/sessions';
import { demo, userByName } from '../store/people';
import type { World } from '../world';

type Identity = Pick<Login, 'user' | 'scopes' | 'secondFactor'>;

function identify(world: World, name: string, password: string, client: string): Identity {
  const { settings } = world;
  const issued = settings.appPasswords.find(
    (each) => (each.login ?? demo.login) === name && each.password === password,
  );
  if (issued) {
    if (client === 'open-xchange-appsuite') throw new OxError('ASP-0012');
    return {
      user: demo,
      scopes: issued.scopes ?? (world.is8 ? driveTemplate : olderTemplate),
      secondFactor: 'done',
    };
  }
  if (settings.ssoOnly) throw new OxError('LGI-0024');
  const user = userByName(name);
  if (!user || password !== (user === demo ? settings.password : user.login)) {
    throw new OxError('LGI-0006');
  }
  return { user, scopes: undefined, secondFactor: settings.totp ? 'due' : 'done' };
}

export async function login(world: World, exchange: Exchange): Promise<RawReply> {
  const { request, log } = exchange;
  if (log.params.password !== undefined) throw new OxError('SVL-0010', 'password');
  const form = {
    ...log.params,
    ...Object.fromEntries(new URLSearchParams(await readText(exchange))),
  };
  const { name, password, client = 'default', staySignedIn } = form;
  if (name === undefined) throw new OxError('SVL-0002', 'name');
  if (password === undefined) throw new OxError('SVL-0002', 'password');
  if (client === request.headers['user-agent']) throw new OxError('LGI-0021');
  if (world.settings.redirectTo) throw new OxError('LGI-0016', world.settings.redirectTo);
  const identity = identify(world, name, password, client);
  const own = world.sessions.live().filter(({ user }) => user === identity.user);
  if (own.length >= world.limit('maxSessions')) throw new OxError('SES-0007');

  const session = world.sessions.open({
    ...identity,
    client,
    address: request.socket.remoteAddress,
    staySignedIn: staySignedIn === 'true',
  });
  const hash = cookieHash(client, request);
  const attributes = `; Path=/; HttpOnly${world.url.startsWith('https') ? '; Secure' : ''}`;
  const cookies = [
    `open-xchange-secret-${hash}=${session.secret}`,
    `open-xchange-session-${hash}=${session.id}`,
    'open-xchange-shard=default',
    `JSESSIONID=${session.lastUsed}.OX1`,
  ];
  const { headers, body } = json({
    session: session.id,
    user: name,
    user_id: session.user.id,
    context_id: 1,
    locale: world.settings.language,
    requires_multifactor: session.secondFactor === 'due' ? true : undefined,
  });
  return { headers: { ...headers, 'set-cookie': cookies.map((each) => each + attributes) }, body };
}

/** Gives back the id of the login whose cookies come with the request. */
export function autologin(world: World, { request, log }: Exchange): RawReply {
  const name = `open-xchange-session-${cookieHash(log.params.client ?? 'default', request)}=`;
  const cookie = request.headers.cookie?.split(/;\s*/).find((each) => each.startsWith(name));
  if (!cookie) throw new OxError('SES-0203');
  const { id, user } = world.sessions.verify(cookie.slice(name.length), request);
  const locale = world.settings.language;
  return json({ session: id, user: user.login, user_id: user.id, context_id: 1, locale });
}

export function logout(world: World, session: Session): RawReply {
  world.sessions.close(session);
  return { body: '' };
}
