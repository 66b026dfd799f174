import { isThenable } from '../core/awaitable';
import type { Call } from '../core/call';
import type { Entry } from '../core/entry';
import type { Middleware } from '../core/layer';
import { MemoizeError } from '../errors';

/** `setTimeout` fires at once for anything longer. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Fails a pending run that has taken `limit` milliseconds, by a timer or by the cache's clock. */
export function timeout(limit: number): Middleware {
  return (next, cache) => {
    const watched = new WeakMap<Call, { startedAt: number; expire: () => void }>();

    function watch(call: Call, outcome: Promise<Entry>, startedAt: number): Promise<Entry> {
      return new Promise((resolve, reject) => {
        let timer: ReturnType<typeof setTimeout>;
        const stop = (): void => clearTimeout(timer);
        function expire(): void {
          stop();
          cache.revoke(call);
          const message = `${cache.name || 'The function'} did not settle within its \`timeout\` of ${limit} ms.`;
          reject(new MemoizeError('TIMEOUT', message));
        }
        function wait(delay: number): void {
          const then = delay > LONGEST_DELAY ? () => wait(delay - LONGEST_DELAY) : expire;
          timer = setTimeout(then, Math.min(delay, LONGEST_DELAY));
        }
        wait(limit);
        watched.set(call, { startedAt, expire });
        void outcome.then(resolve, reject).then(stop);
      });
    }

    return {
      answer(call) {
        const run = watched.get(cache.pendingFor(call)!);
        if (run && cache.now() - run.startedAt >= limit) run.expire();
        return next.answer(call);
      },

      obtain(call) {
        const startedAt = cache.now();
        const outcome = next.obtain(call);
        return isThenable(outcome) ? watch(call, outcome, startedAt) : outcome;
      },
    };
  };
}
