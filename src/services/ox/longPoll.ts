import * as v from 'valibot';
import { expiryClock } from '../../drive/clock';
import { sleep } from '../../net';
import type { Connection } from './connection';
import { idSchema } from './replies';

/** What the server is asked to wait. With Comet it ignores this, and waits 90 s or so. */
const TIMEOUT_MS = 47_000;
/** Proxies often cut a request that is silent for a minute. */
const RENEW_MS = 52_000;
/** A busy drive must not use up the request budget. An event waits on the server meanwhile. */
const SPACING_MS = 500;
/** Each call that ends empty out of time is a gap, and has the watchers look. */
const DROPPED_MS = 5000;
/** How far an answer may be from its time, on a slow line. */
const SLACK_MS = 1500;

/** The next call must have arrived this soon: a proxy cuts the last one, or one event replaces another. */
const COVER_MS = 5000;

/** Proves the line and the session, and costs the server next to nothing. */
const PING = { module: 'config/folder/infostore', action: '' };

const eventsSchema = v.array(
  v.object({
    root: v.nullish(idSchema),
    version: v.nullish(v.object({ path: v.optional(v.string()) })),
  }),
);
export type Events = v.InferOutput<typeof eventsSchema>;

export interface Hearer {
  events(events: Events): Promise<void>;
  /** The server is listening again, after a time in which a change may have gone unheard. */
  gap(): void;
  /** Asked after each call. */
  isDone(): Promise<boolean>;
}

/**
 * Keeps a `listen` call waiting on the server at all times. With Comet, a call that has timed out or
 * was hung up swallows the next event, but only the newest call gets one. So a silent call is
 * replaced before it is given up.
 */
export async function longPoll(
  connection: Connection,
  roots: readonly string[],
  hearer: Hearer,
  signal: AbortSignal,
): Promise<void> {
  const { timeScale } = connection.wire.http;
  const timeout = Math.ceil(TIMEOUT_MS * timeScale);
  const query = { timeout, mode: 'separate' };
  const request = { module: 'drive', action: 'listen', query, body: { root: roots } };
  const calls = new Set<AbortController>();
  const hangUp = (except?: AbortController): void => {
    for (const call of calls) if (call !== except && calls.delete(call)) call.abort();
  };
  const onAbort = (): void => hangUp();
  signal.addEventListener('abort', onAbort);

  try {
    // The wall clock, which goes on while the machine sleeps.
    let coveredUntil = 0;
    for (let last: 'answered' | 'silent' = 'silent'; ;) {
      signal.throwIfAborted();
      const call = new AbortController();
      calls.add(call);
      const options = { signal: call.signal, background: true };
      const started = expiryClock();
      const answer = connection
        .call(request, eventsSchema, { ...options, longPoll: true, deadlineMs: 2 * RENEW_MS })
        .then(async (events) => {
          const waited = expiryClock() - started;
          if (events.length === 0)
            return Math.abs(waited - timeout) < SLACK_MS ? 'answered' : 'dropped';
          // Between calls the server keeps only the last event, so its paths may not be all.
          const wasKept = waited < (SPACING_MS * timeScale) / 2;
          await hearer.events(wasKept ? events.map(({ root }) => ({ root })) : events);
          return 'answered';
        });
      // A silent call says nothing of the line. The answer to one that is sent after it does.
      const arrival = Promise.all([
        last === 'silent' && connection.send(PING, { ...options, repeatable: true }),
        sleep(SPACING_MS * timeScale, call.signal),
      ]);
      await Promise.race([arrival, answer]);
      hangUp(call);
      if (expiryClock() > coveredUntil) hearer.gap();

      const renewal = sleep(started + RENEW_MS * timeScale - expiryClock(), call.signal);
      const outcome = await Promise.race([answer, renewal.then(() => 'silent' as const)]);
      if (outcome === 'silent') coveredUntil = started + RENEW_MS * timeScale + COVER_MS;
      else coveredUntil = outcome === 'answered' ? expiryClock() + COVER_MS : 0;
      last = outcome === 'answered' ? outcome : 'silent';
      await arrival;
      if (outcome !== 'silent') hangUp();
      if (outcome === 'dropped')
        await sleep(started + DROPPED_MS * timeScale - expiryClock(), signal);
      if (await hearer.isDone()) return;
    }
  } finally {
    hangUp();
    signal.removeEventListener('abort', onAbort);
  }
}
