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
  let reading = 0;
  /** The `setTimeout` whose timer will end the reading, or `undefined` once it has. */
  let scheduler: unknown;

  function read(): number {
    scheduler = setTimeout;
    const timer = setTimeout(() => (scheduler = undefined), resolution);
    (timer as { unref?: () => void }).unref?.();
    dropContext(timer);
    return (reading = defaultClock());
  }
  // A fake timer never fires once the real ones are back, so its reading would last for ever.
  return () => (scheduler === setTimeout ? reading : read());
}

/** Node keeps the caller's `AsyncLocalStorage` values on a timer, under symbols. */
function dropContext(timer: unknown): void {
  const fields = Object(timer) as Record<symbol, unknown>;
  for (const symbol of Object.getOwnPropertySymbols(fields)) {
    if (/ResourceStore|context_?frame/i.test(String(symbol))) fields[symbol] = undefined;
  }
}

/**
 * A `clock` that follows `Date.now`, so it counts the time that a machine sleeps, and moves with a
 * mocked `Date`. It adds only the forward steps: setting the system's time back never turns it back.
 *
 * @example
 * memoize(fetchToken, { ttl: 3_600_000, clock: wallClock() });
 */
export function wallClock(): () => number {
  let previous = Date.now();
  let reading = previous;
  return () => {
    const now = Date.now();
    if (now > previous) reading += now - previous;
    previous = now;
    return reading;
  };
}
