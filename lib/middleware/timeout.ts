import { isThenable } from '../calls/awaitable';
import type { Awaitable } from '../calls/awaitable';
import { DEEP } from '../calls/run-stack';
import { defaultClock } from '../clock';
import type { Call } from '../core/call';
import type { Entry } from '../core/entry';
import type { Middleware } from '../core/layer';
import { MemoizeError } from '../errors';
import { startTimer } from '../timer';
import { unlessEarlier } from './early';

/**
 * Fails a pending run that has taken `limit` milliseconds. A platform may drop the timer with its
 * request, so a call that meets the run also checks its age, by the cache's clock and the real one.
 */
export function timeout(limit: number): Middleware {
  const middleware: Middleware = (next, cache) => {
    let depth = 0;

    function overdueTest(): () => boolean {
      const due = cache.now() + limit;
      const reallyDue = defaultClock() + limit;
      return () => cache.now() >= due || defaultClock() >= reallyDue;
    }

    function limited(
      call: Call,
      outcome: Promise<Entry>,
      isOverdue: () => boolean,
    ): Promise<Entry> {
      const start = (): Promise<Entry> =>
        unlessEarlier(outcome, ({ reject }) => {
          function expire(): void {
            cache.revoke(call);
            const message = `${cache.name || 'The function'} is pending past its \`timeout\` of ${limit} ms.`;
            reject(new MemoizeError('TIMEOUT', message));
          }
          const { beforeJoin } = call;
          call.beforeJoin = () => (isOverdue() ? expire() : beforeJoin?.());
          return startTimer(limit, expire);
        });
      // If the stack runs out inside `setTimeout`, Node waits for a timer that nobody has.
      return depth >= DEEP ? Promise.resolve().then(start) : start();
    }

    return {
      obtain(call) {
        const isOverdue = overdueTest();
        let outcome: Awaitable<Entry>;
        depth++;
        try {
          outcome = next.obtain(call);
        } finally {
          depth--;
        }
        return isThenable(outcome) ? limited(call, outcome, isOverdue) : outcome;
      },
    };
  };
  return Object.assign(middleware, { traits: { limitsTime: true } });
}
