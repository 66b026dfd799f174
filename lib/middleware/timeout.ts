import { defaultClock } from '../clock';
import { ignore, isThenable } from '../core/awaitable';
import type { Middleware } from '../core/layer';
import { MemoizeError } from '../errors';

/** `setTimeout` fires at once for anything longer. */
const LONGEST_DELAY = 2 ** 31 - 1;

// If the stack runs out inside `setTimeout`, Node is left waiting for a timer that nobody has. So
// its code is compiled by a first call while the stack is still short, and each later call checks
// that there is room.
let hasSetTimer = false;
const needFrames = (count: number): number => count && needFrames(count - 1) + 1;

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
      if (!hasSetTimer) clearTimeout(setTimeout(ignore));
      hasSetTimer = true;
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
        void outcome.then(resolve, reject).then(() => clearTimeout(timer));
        needFrames(50);
        wait(limit);
        call.expireIfOverdue = () => {
          if (cache.now() >= due || defaultClock() >= reallyDue) wait(0);
        };
      });
    },
  });
