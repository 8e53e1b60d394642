import { isDeepStrictEqual } from 'node:util';
import type { Exchange } from './actor';

export interface Difference {
  step: number;
  request: unknown;
  /** Where in the reply, and what each side has there. */
  places: { at: string; standIn: unknown; server: unknown }[];
}

function placesOf(standIn, server, at: string): Difference['places'] {
  if (isDeepStrictEqual(standIn, server)) return [];
  const areAlike =
    standIn &&
    server &&
    typeof standIn === 'object' &&
    typeof server === 'object' &&
    standIn.length === server.length &&
    standIn.code === server.code;
  if (!areAlike) return [{ at, standIn, server }];
  const keys = new Set([...Object.keys(standIn), ...Object.keys(server)]);
  return [...keys].flatMap((key) => placesOf(standIn[key], server[key], `${at}.${key}`));
}

/** Ends where the two histories part, since later replies then answer different requests. */
export function compare(standIn: Exchange[], server: Exchange[]): Difference[] {
  const differences = [];
  for (let step = 0; step < Math.max(standIn.length, server.length); step++) {
    const [ours, theirs] = [standIn[step], server[step]];
    const request = ours?.request ?? theirs?.request;
    const parting = placesOf(ours?.request, theirs?.request, 'request');
    if (parting.length > 0) return [...differences, { step, request, places: parting }];
    const places = placesOf(ours.reply, theirs.reply, 'reply');
    // A history that breaks on both sides alike has still not been compared.
    const { broken } = ours.reply as { broken?: string };
    if (broken && places.length === 0)
      places.push({ at: 'reply', standIn: broken, server: broken });
    if (places.length > 0) differences.push({ step, request, places });
  }
  return differences;
}
