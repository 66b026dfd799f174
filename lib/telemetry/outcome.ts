import { isThenable } from '../core/awaitable';

/** How a function ended. Anything can be thrown, `undefined` too. */
export type Outcome = { value: unknown } | { error: unknown };

/** Tells how `compute` ended, once it has, and passes that on. */
export function watch(compute: () => unknown, onEnd: (outcome: Outcome) => void): unknown {
  function end(outcome: Outcome): unknown {
    onEnd(outcome);
    return unwrap(outcome);
  }
  const outcome = attempt(compute);
  if (!('value' in outcome && isThenable(outcome.value))) return end(outcome);
  // The cache gets a new promise: a query builder would run again for a second `then`.
  return Promise.resolve(outcome.value).then(
    (value) => end({ value }),
    (error: unknown) => end({ error }),
  );
}

export function attempt(compute: () => unknown): Outcome {
  try {
    return { value: compute() };
  } catch (error) {
    return { error };
  }
}

export function unwrap(outcome: Outcome): unknown {
  if ('error' in outcome) throw outcome.error;
  return outcome.value;
}
