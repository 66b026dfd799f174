import { defaultClock } from '../clock';
import { isThenable } from '../core/awaitable';
import type { Core } from '../core/core-layer';
import type { Middleware } from '../core/layer';
import { MemoizeError } from '../errors';

/** `setTimeout` fires at once for anything longer. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Past so many runs inside each other, the stack may be nearly full. */
const DEEP = 9;

/**
 * Fails a pending run that has taken `limit` milliseconds. A platform may drop the timer with its
 * request, so a call that meets the run also checks its age, by the cache's clock and the real one.
 */
export const timeout =
  (limit: number): Middleware =>
  (next, cache) => ({
    obtain(call) {
      const due = cache.now() + limit;
      const reallyDue = defaultClock() + limit;
      const outcome = next.obtain(call);
      if (!isThenable(outcome)) return outcome;

      return new Promise((resolve, reject) => {
        let timer: ReturnType<typeof setTimeout>;
        function wait(delay: number): void {
          clearTimeout(timer);
          if (delay > 0) {
            timer = setTimeout(() => wait(delay - LONGEST_DELAY), Math.min(delay, LONGEST_DELAY));
            return;
          }
          cache.revoke(call);
          reject(
            new MemoizeError(
              'TIMEOUT',
              `${cache.name || 'The function'} is pending past its \`timeout\` of ${limit} ms.`,
            ),
          );
        }
        // If the stack runs out inside `setTimeout`, Node waits for a timer that nobody has.
        if ((cache as Core).runs.depth > DEEP) void Promise.resolve(limit).then(wait);
        else wait(limit);
        void outcome.then(resolve, reject).then(() => clearTimeout(timer));
        call.expireIfOverdue = () => {
          if (cache.now() >= due || defaultClock() >= reallyDue) wait(0);
        };
      });
    },
  });
