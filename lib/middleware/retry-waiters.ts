import type { Middleware } from '../core/layer';

/**
 * A call that joined a failed run is made again: the first to do so runs the function, and the
 * others join it. It starts from the top, since its arguments may have changed while it waited.
 */
export const retryWaiters: Middleware = (next, cache) => ({
  answer(call) {
    if (!cache.pendingFor(call)) return next.answer(call);
    const again = (): unknown => Reflect.apply(call.callee.memoized, call.receiver, call.args);
    return (next.answer(call) as Promise<unknown>).catch(again);
  },
});
