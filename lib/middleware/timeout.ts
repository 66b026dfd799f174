import { defaultClock } from '../clock';
import { isThenable } from '../core/awaitable';
import type { Middleware } from '../core/layer';
import { MemoizeError } from '../errors';

/** `setTimeout` fires at once for anything longer. */
const LONGEST_DELAY = 2 ** 31 - 1;

/**
 * Fails a pending run that has taken `limit` milliseconds. A platform may drop the timer with its
 * request, so a call that meets the run also checks its age, by the cache's clock and the real one.
 */
export const timeout =
  (limit: number): Middleware =>
  (next, cache) => ({
    obtain(call) {
      const [due, reallyDue] = [cache.now() + limit, defaultClock() + limit];
      const outcome = next.obtain(call);
      if (!isThenable(outcome)) return outcome;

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
        void outcome.then(resolve, reject).then(stop);
        wait(limit);
        call.expireIfOverdue = () => {
          if (cache.now() >= due || defaultClock() >= reallyDue) expire();
        };
      });
    },
  });
