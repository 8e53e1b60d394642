// Waits and deadlines use `performance.now()`. The wall clock only dates things: anyone can set it.

/** Smaller differences between the two clocks are rounding and drift. */
const LEAP_MS = 1000;

let lastWall = Date.now();
let lastTick = performance.now();
let offset = lastWall - lastTick;

/**
 * The clock for what expires, such as a token or a cached listing. It never goes back, and unlike
 * `performance.now()` it counts sleep, which shows as a forward leap of the wall clock.
 */
export function expiryClock(): number {
  const [wall, tick] = [Date.now(), performance.now()];
  const leap = wall - lastWall - (tick - lastTick);
  if (leap > LEAP_MS) offset += leap;
  [lastWall, lastTick] = [wall, tick];
  return tick + offset;
}
