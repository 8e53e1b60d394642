import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { OxError } from '../errors';
import { md5 } from '../store/blobs';
import type { User } from '../store/people';

const hour = 3_600_000;

export interface Login {
  user: User;
  client: string;
  address: string | undefined;
  staySignedIn: boolean;
  /** Set for an application password. */
  scopes: string[] | undefined;
  secondFactor: 'due' | 'started' | 'done';
}

export interface Session extends Login {
  id: string;
  secret: string;
  lastUsed: number;
  wrongCodes: number;
  pushToken?: string;
}

/** The part of the cookie names that binds a session to its client and User-Agent. */
export function cookieHash(client: string, request: IncomingMessage): string {
  return md5(`${client}\n${request.headers['user-agent'] ?? ''}`).slice(0, 22);
}

export class Sessions {
  private readonly byId = new Map<string, Session>();

  constructor(private readonly now: () => number) {}

  open(login: Login): Session {
    const session = {
      ...login,
      id: randomBytes(16).toString('hex'),
      secret: randomBytes(16).toString('hex'),
      lastUsed: this.now(),
      wrongCodes: 0,
    };
    this.byId.set(session.id, session);
    return session;
  }

  verify(id: string | undefined, request: IncomingMessage): Session {
    if (!id) throw new OxError('SES-0201');
    const session = this.byId.get(id);
    if (!session || this.isStale(session)) throw new OxError('SES-0203');
    if (request.socket.remoteAddress !== session.address) {
      this.close(session);
      throw new OxError('SES-0203');
    }
    const secret = `open-xchange-secret-${cookieHash(session.client, request)}=${session.secret}`;
    if (!request.headers.cookie?.split(/;\s*/).includes(secret)) throw new OxError('SES-0203');
    session.lastUsed = this.now();
    return session;
  }

  live(): Session[] {
    for (const session of this.byId.values()) if (this.isStale(session)) this.close(session);
    return [...this.byId.values()];
  }

  close(session: Session): void {
    this.byId.delete(session.id);
  }

  private isStale(session: Session): boolean {
    return this.now() - session.lastUsed > (session.staySignedIn ? 7 * 24 * hour : hour);
  }
}
