import { checkArgument, DURATION, refuseOption } from '../../check';
import { ignore } from '../../calls/awaitable';
import type { Call } from '../../core/call';
import { identified } from '../../core/layer';
import type { Middleware, Setup } from '../../core/layer';
import { staleIfErrorOf } from '../stampede';
import { answerOf } from './answer';
import { requireAwaiting } from './awaiting';
import { startTimer } from '../../timer';

/**
 * Gives the stale value to a caller who has waited `limit` milliseconds for a refresh. The run goes
 * on, and is stored when it ends. With no stale value the caller waits. Needs `staleIfError`.
 *
 * @example
 * memoize(fetchRates, { ttl: 60_000, stampede: { staleIfError: 600_000 }, use: [softTimeout(200)] });
 */
export function softTimeout(limit: number): Middleware {
  checkArgument('The limit of softTimeout()', limit, DURATION);

  const middleware = identified('softTimeout', (next, cache) => {
    const started = new WeakSet<Call>();

    function orStale(call: Call, result: Promise<unknown>, isStarter: boolean): Promise<unknown> {
      return new Promise((resolve, reject) => {
        let isAnswered = false;

        async function giveStale(): Promise<void> {
          // Looked up only now: a reset during the wait takes the old value with it.
          const stale = await cache.layer.find(call);
          if (!stale || cache.now() >= stale.expiresAt + stale.staleIfError) return;
          resolve(cache.resultOf(stale));
          isAnswered = true;
        }

        function fail(error: Error): void {
          if (!isAnswered) reject(error);
          else if (isStarter) cache.tell(error, 'refresh', call.key);
        }

        // If the stale value cannot be read, the caller goes on waiting for the run.
        const stop = startTimer(limit, () => void giveStale().catch(ignore));
        void result.then(resolve, fail).then(stop);
      });
    }

    return {
      answer(call) {
        const { result, run } = answerOf(call, next, cache, started);
        return run ? orStale(call, result as Promise<unknown>, run === call) : result;
      },

      obtain(call) {
        started.add(call);
        return next.obtain(call);
      },
    };
  });
  return Object.assign(middleware, { check });
}

function check(setup: Setup): void {
  requireAwaiting('softTimeout', setup);
  if (staleIfErrorOf(setup.middleware) > 0) return;
  refuseOption(
    'softTimeout() needs a stale value to give. Add `stampede` with `staleIfError`, which says ' +
      'how long past its expiry a value may be served.',
  );
}
