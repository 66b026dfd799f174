import { checkArgument } from './check';

/** Looks `performance` up on each read, so that fake timers installed later take effect. */
export const defaultClock = (): number => performance.now();

/**
 * A `clock` that is far cheaper to read, and up to `resolution` milliseconds behind. It stands still
 * while the thread is blocked. Its timer runs only after a read, and never keeps the process alive.
 *
 * @param resolution in milliseconds; default 10
 * @example
 * memoize(lookUp, { ttl: 60_000, clock: coarseClock(100) });
 */
export function coarseClock(resolution: number = 10): () => number {
  checkArgument('The resolution', resolution, [
    (value) => typeof value === 'number' && value > 0 && value < 2 ** 31,
    'a number of milliseconds above 0 and under 2 ** 31',
  ]);
  let reading: number | undefined;

  function read(): number {
    const timer = setTimeout(() => (reading = undefined), resolution);
    (timer as { unref?: () => void }).unref?.();
    return (reading = defaultClock());
  }
  return () => reading ?? read();
}
