import { isThenable } from '../calls/awaitable';
import type { Awaitable } from '../calls/awaitable';
import { DEEP } from '../calls/run-stack';
import { defaultClock } from '../clock';
import type { Call } from '../core/call';
import type { Entry } from '../core/entry';
import type { Cache, Middleware } from '../core/layer';
import { MemoizeError } from '../errors';
import { startTimer } from '../timer';

/**
 * Fails a pending run that has taken `limit` milliseconds. A platform may drop the timer with its
 * request, so a call that meets the run also checks its age, by the cache's clock and the real one.
 */
export const timeout =
  (limit: number): Middleware =>
  (next, cache) => {
    let depth = 0;

    function limited(
      call: Call,
      outcome: Promise<Entry>,
      isOverdue: () => boolean,
    ): Promise<Entry> {
      const start = (): Promise<Entry> => withDeadline(cache, call, outcome, limit, isOverdue);
      // If the stack runs out inside `setTimeout`, Node waits for a timer that nobody has.
      return depth >= DEEP ? Promise.resolve().then(start) : start();
    }

    return {
      obtain(call) {
        const isOverdue = overdueTest(cache, limit);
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

function overdueTest(cache: Cache, limit: number): () => boolean {
  const due = cache.now() + limit;
  const reallyDue = defaultClock() + limit;
  return () => cache.now() >= due || defaultClock() >= reallyDue;
}

function withDeadline(
  cache: Cache,
  call: Call,
  outcome: Promise<Entry>,
  limit: number,
  isOverdue: () => boolean,
): Promise<Entry> {
  return new Promise((resolve, reject) => {
    const stopTimer = startTimer(limit, expire);

    function expire(): void {
      stopTimer();
      cache.revoke(call);
      const message = `${cache.name || 'The function'} is pending past its \`timeout\` of ${limit} ms.`;
      reject(new MemoizeError('TIMEOUT', message));
    }

    void outcome.then(resolve, reject).then(stopTimer);
    call.expireIfOverdue = () => {
      if (isOverdue()) expire();
    };
  });
}
