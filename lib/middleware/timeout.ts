import { isThenable } from '../calls/awaitable';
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
    return {
      obtain(call) {
        const due = cache.now() + limit;
        const reallyDue = defaultClock() + limit;
        const isOverdue = (): boolean => cache.now() >= due || defaultClock() >= reallyDue;
        depth++;
        try {
          const outcome = next.obtain(call);
          if (!isThenable(outcome)) return outcome;
          return withDeadline(cache, call, outcome, { limit, isOverdue, isDeep: depth > DEEP });
        } finally {
          depth--;
        }
      },
    };
  };

interface Deadline {
  readonly limit: number;
  readonly isOverdue: () => boolean;
  readonly isDeep: boolean;
}

function withDeadline(
  cache: Cache,
  call: Call,
  outcome: Promise<Entry>,
  { limit, isOverdue, isDeep }: Deadline,
): Promise<Entry> {
  return new Promise((resolve, reject) => {
    let stopTimer: (() => void) | undefined;

    function start(): void {
      stopTimer = startTimer(limit, expire);
    }

    function expire(): void {
      stopTimer?.();
      cache.revoke(call);
      const message = `${cache.name || 'The function'} is pending past its \`timeout\` of ${limit} ms.`;
      reject(new MemoizeError('TIMEOUT', message));
    }

    // If the stack runs out inside `setTimeout`, Node waits for a timer that nobody has.
    if (isDeep) void Promise.resolve().then(start);
    else start();
    void outcome.then(resolve, reject).then(() => stopTimer?.());
    call.expireIfOverdue = () => {
      if (isOverdue()) expire();
    };
  });
}
