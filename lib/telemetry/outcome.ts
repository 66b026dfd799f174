import { isThenable } from '../calls/awaitable';
import type { Call } from '../core/call';
import type { Layer } from '../core/layer';

/** How a function ended. Anything can be thrown, `undefined` too. */
export type Outcome = { value: unknown } | { error: unknown };

/** Runs a call, tells `onEnd` how it ended once it has, and passes the result or the error on. */
export function watch(
  compute: Layer['compute'],
  call: Call,
  onEnd: (outcome: Outcome) => void,
): unknown {
  function end(outcome: Outcome): unknown {
    onEnd(outcome);
    return unwrap(outcome);
  }
  const outcome = attempt(() => compute(call));
  if (!(call.callee.awaitResult && 'value' in outcome && isThenable(outcome.value)))
    return end(outcome);
  // The cache gets a new promise, because a second `then` would run a query builder again.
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
