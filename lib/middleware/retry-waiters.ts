import type { Call } from '../core/call';
import type { Middleware } from '../core/layer';

/** Each failure wakes all who have joined the run, so only this many of them join the next. */
const MAX_AWAKE = 16;

/** Those who waited for one failed run, in turn. Each is the function that wakes it. */
type Waiters = (() => void)[];

/**
 * A call that joined a failed run is made again: the first to do so runs the function, and the
 * others join it. It starts from the top, since its arguments may have changed while it waited.
 */
export const retryWaiters: Middleware = (next, cache) => {
  const waitersOf = new WeakMap<Call, Waiters>();
  return {
    answer(call) {
      const pending = cache.pendingFor(call);
      const result = next.answer(call);
      if (!pending) return result;
      const waiters = waitersOf.get(pending) ?? [];
      const turn = waiters.length;
      const woken = new Promise<void>((wake) => waiters.push(wake));
      waitersOf.set(pending, waiters);

      return (result as Promise<unknown>).catch(async () => {
        if (turn >= MAX_AWAKE) await woken;
        try {
          const value = await call.callee.memoized.apply(call.receiver, call.args as unknown[]);
          for (const wake of waiters.splice(0)) wake();
          return value;
        } finally {
          waiters[turn + MAX_AWAKE]?.();
        }
      });
    },
  };
};
