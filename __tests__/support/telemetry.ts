import { memoize } from 'memofold';
import type { CacheEvent } from 'memofold';
import { manualClock } from 'memofold/testing';

export const EVENT_TYPES = ['hit', 'miss', 'store', 'evict', 'expire'];

/** How many of each event `exercised` causes. */
export const EVENT_COUNTS = { hit: 3, miss: 2, store: 2, evict: 1, expire: 1 };

/** Takes a function named `lookUp`, which runs for 250 ms, through every event. */
export function exercised(options: object, listener?: (event: CacheEvent) => unknown) {
  const clock = manualClock();
  function lookUp(argument: string) {
    clock.advance(250);
    return `${argument} value`;
  }
  const fn = memoize(lookUp, { maxSize: 1, ttl: 1000, clock, ...options });
  if (listener) fn.on('*', listener);
  for (const argument of ['secret', 'secret', 'secret', 'secret', 'secret 2']) {
    expect(fn(argument)).toBe(`${argument} value`);
  }
  clock.advance(1000);
  fn.prune();
  return fn;
}
