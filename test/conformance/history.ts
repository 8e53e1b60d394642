import { Actor, type Exchange } from './actor';
import { Dice } from './dice';
import { Normaliser } from './normalise';
import type { Site } from './site';

/** What a history works with. It gets the same dice and the same tag on both servers. */
export interface Stage {
  site: Site;
  dice: Dice;
  owner: Actor;
  partner: Actor;
  app: Actor;
  /** Unique to this history and run. In contents, it keeps the server from copying older files. */
  tag: string;
}

export interface History {
  name: string;
  /** A seeded history is played once for each seed, any other one once. */
  isSeeded?: boolean;
  needs?: 'partner' | 'app';
  play(stage: Stage): Promise<void>;
}

/** Plays a history in a new folder, and returns what was said. */
export async function transcribe(
  site: Site,
  history: History,
  seed: number,
  attempt = 1,
): Promise<Exchange[]> {
  const name = `${history.name}-${seed}-${attempt}`;
  const root = await site.addRoot(name);
  const transcript: Exchange[] = [];
  const normaliser = new Normaliser(site);
  const actor = (role, account) => new Actor(role, account, root, normaliser, transcript);
  try {
    await history.play({
      site,
      dice: new Dice(`${history.name}-${seed}`),
      owner: actor('owner', site.owner.account),
      partner: actor('partner', site.partner?.account),
      app: actor('app', site.app),
      tag: `${site.scratchName.slice(-8)}-${name}`,
    });
  } catch (error) {
    transcript.push({
      request: { call: 'nothing: the history broke off' },
      reply: { broken: String(error) },
    });
  }
  return transcript;
}
