import { checkArgument } from '../check';
import type { Rule } from '../check';

/** A `clock` that moves only when it is told to. */
export interface ManualClock {
  /** The time in milliseconds. */
  (): number;
  /** Moves the time forward. It runs no timers. */
  advance: (milliseconds: number) => void;
}

const STEP: Rule = [
  (value) => Number.isFinite(value) && (value as number) >= 0,
  'a finite number of milliseconds, 0 or more',
];

/**
 * A clock for tests. It starts at 0.
 *
 * @example
 * const clock = manualClock();
 * const getRate = memoize(fetchRate, { ttl: 60_000, clock });
 * clock.advance(60_000);
 */
export function manualClock(): ManualClock {
  let now = 0;
  return Object.assign(() => now, {
    advance(milliseconds: number): void {
      now += checkArgument('The step of advance()', milliseconds, STEP);
    },
  });
}
