import type { Call } from '../core/call';
import type { Middleware } from '../core/layer';

/** Each failure wakes all who have joined the run, so only this many of them join the next. */
const MAX_AWAKE = 16;

/** Those who waited for one failed run. */
interface Waiters {
  count: number;
  /** The ones past `MAX_AWAKE`, who wait for a place. */
  readonly sleeping: (() => void)[];
  woken: number;
}

/**
 * A call that joined a failed run is made again: the first to do so runs the function, and the
 * others join it. It starts from the top, since its arguments may have changed while it waited.
 */
export const retryWaiters: Middleware = (next, cache) => {
  const waitersOf = new WeakMap<Call, Waiters>();

  async function retry(call: Call, failed: Call): Promise<unknown> {
    const waiters = waitersOf.get(failed) ?? { count: 0, sleeping: [], woken: 0 };
    const { sleeping } = waiters;
    waitersOf.set(failed, waiters);
    if (++waiters.count > MAX_AWAKE) await new Promise<void>((wake) => sleeping.push(wake));
    try {
      const value: unknown = await Reflect.apply(call.callee.memoized, call.receiver, call.args);
      while (waiters.woken < sleeping.length) sleeping[waiters.woken++]!();
      waiters.count = -Infinity;
      return value;
    } finally {
      waiters.count--;
      if (waiters.woken < sleeping.length) sleeping[waiters.woken++]!();
    }
  }

  return {
    answer(call) {
      const pending = cache.pendingFor(call);
      const result = next.answer(call);
      return pending ? (result as Promise<unknown>).catch(() => retry(call, pending)) : result;
    },
  };
};
