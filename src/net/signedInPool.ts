import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { TLSSocket } from 'node:tls';
import pLimit from 'p-limit';
import { l10n } from '../drive/l10n';
import type { ConnectionLogin } from './messages';
import type { WireReply, WireRequest } from './transport';

export interface ChannelReply extends WireReply {
  readonly body: Readable;
}

/** One connection at a time: it connects anew when it has to. */
export interface Channel {
  socket(): Socket | undefined;
  send(request: WireRequest): Promise<ChannelReply>;
}

/** Connections that are each signed in by a handshake, and lent to one request at a time. */
export class SignedInPool {
  private readonly idle: Channel[] = [];
  private readonly signedIn = new WeakSet<Socket>();
  /** Answers go out one by one, so that a wrong password counts once against the account. */
  private readonly inTurn = pLimit(1);

  constructor(private readonly openChannel: () => Channel) {}

  async send(request: WireRequest, login: ConnectionLogin): Promise<WireReply> {
    const ready = this.idle.findLastIndex((channel) => this.isSignedIn(channel));
    const channel = this.idle.splice(ready, 1)[0] ?? this.openChannel();
    try {
      const reply = await this.sendOn(channel, request, login);
      reply.body.once('close', () => this.idle.push(channel));
      return reply;
    } catch (error) {
      this.idle.push(channel);
      throw error;
    }
  }

  closeIdle(): void {
    for (const channel of this.idle) channel.socket()?.destroy();
  }

  private isSignedIn(channel: Channel): boolean {
    const socket = channel.socket();
    return socket !== undefined && !socket.destroyed && this.signedIn.has(socket);
  }

  private async sendOn(
    channel: Channel,
    request: WireRequest,
    login: ConnectionLogin,
  ): Promise<ChannelReply> {
    if (this.isSignedIn(channel)) {
      const reply = await channel.send(request);
      if (reply.status !== 401) return reply;
      await drain(reply);
    }
    // The password is proved apart, because a 401 to the request itself can also mean "denied".
    const proof = await this.prove(channel, request, login);
    if (isSetback(proof)) return proof;
    await drain(proof);
    if (proof.headers['persistent-auth'] !== 'false') {
      const socket = channel.socket();
      if (socket) this.signedIn.add(socket);
      const reply = await channel.send(request);
      if (reply.status !== 401) return reply;
      await drain(reply);
    }
    // Some servers forget the sign-in after each request.
    const challenge = await this.challenge(channel, request, login);
    if (isSetback(challenge)) return challenge;
    const answer = await answerTo(challenge, channel, login);
    return sendAnswer(channel, request, answer);
  }

  private async prove(
    channel: Channel,
    request: WireRequest,
    login: ConnectionLogin,
  ): Promise<ChannelReply> {
    const challenge = await this.challenge(channel, request, login);
    if (challenge.status !== 401) return challenge;
    return this.inTurn(async () => {
      const answer = await answerTo(challenge, channel, login);
      const reply = await sendAnswer(channel, harmless(request, login), answer);
      if (reply.status !== 401) return reply;
      const refusal = login.refused();
      await drain(reply).catch(() => {});
      throw refusal;
    });
  }

  private challenge(
    channel: Channel,
    request: WireRequest,
    login: ConnectionLogin,
  ): Promise<ChannelReply> {
    const socket = channel.socket();
    if (socket) this.signedIn.delete(socket);
    return channel.send(authorized(harmless(request, login), login.opening));
  }
}

interface Answer {
  readonly authorization: string;
  /** The one that the challenge came on. */
  readonly socket: Socket | undefined;
}

async function answerTo(
  challenge: ChannelReply,
  channel: Channel,
  login: ConnectionLogin,
): Promise<Answer> {
  const socket = channel.socket();
  const certificate = socket instanceof TLSSocket ? socket.getPeerCertificate()?.raw : undefined;
  await drain(challenge);
  if (challenge.status !== 401) throw new Error(l10n.t('No challenge came.'));
  const offers = [challenge.headers['www-authenticate'] ?? []].flat().join(', ');
  return { authorization: await login.answer(offers, certificate), socket };
}

async function sendAnswer(
  channel: Channel,
  request: WireRequest,
  { authorization, socket }: Answer,
): Promise<ChannelReply> {
  const reply = await channel.send(authorized(request, authorization));
  if (reply.status !== 401 || channel.socket() === socket) return reply;
  // That says nothing about the password.
  await drain(reply);
  throw new Error(l10n.t('The connection changed during the handshake.'));
}

function harmless({ url, headers, signal }: WireRequest, { path }: ConnectionLogin): WireRequest {
  const kept = Object.entries(headers).filter(([name]) => /^(user-agent|x-forms_)/.test(name));
  return {
    method: 'GET',
    url: new URL(url.origin + path),
    headers: Object.fromEntries(kept),
    signal,
  };
}

function authorized(request: WireRequest, authorization: string): WireRequest {
  return { ...request, headers: { ...request.headers, authorization } };
}

/** The request itself would fare no better, so this stands as its reply. */
function isSetback({ status }: WireReply): boolean {
  return status === 407 || status === 429 || (status >= 502 && status <= 504);
}

/** A reply that is dropped half read takes its connection along. */
function drain({ body }: ChannelReply): Promise<void> {
  return finished(body.resume());
}
