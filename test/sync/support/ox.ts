import { createHash } from 'node:crypto';
import type { OxServer } from '../../../src/demo/types';
import { oxStandIn } from '../servers/ox';
import { json, type Request } from './relay';
import { World } from './world';

export type OxWorld = World<OxServer>;

/** Call it inside `describe`. */
export function oxWorld(): OxWorld {
  return new World(oxStandIn('OX'));
}

export function describeBothProfiles(title: string, define: (world: OxWorld) => void) {
  for (const profile of ['8', '2017'] as const) {
    describe(`${title} (${profile})`, () => define(new World(oxStandIn('OX', { profile }))));
  }
}

export const md5 = (content: string | Uint8Array) =>
  createHash('md5').update(content).digest('hex');

export const version = (name: string, content: string) => ({ name, checksum: md5(content) });

export const isAction =
  (...actions: string[]) =>
  ({ url }: Request) =>
    actions.some((action) => new RegExp(`[?&]action=${action}(&|$)`).test(url));

export const carriesContent = isAction(
  'upload',
  'download',
  'zipfolder',
  'zipdocuments',
  'document',
);

/** Answers the next request of each action in place of the server. */
export function answerOnce(world: OxWorld, answers: Record<string, unknown[]>) {
  const left = new Map(Object.entries(answers));
  world.relay.judge = (request) => {
    for (const [action, data] of left) {
      if (isAction(action)(request) && left.delete(action)) return json({ data });
    }
  };
}

/** The answer of `syncfolders` that makes the client ask for the files of its top folder. */
export const syncRoot = [{ action: 'sync', version: { path: '/', checksum: md5('other') } }];
