import { checkArgument, DURATION, refuseOption } from '../../check';
import { ignore } from '../../calls/awaitable';
import type { Call } from '../../core/call';
import { identified } from '../identified';
import type { Middleware, Setup } from '../../core/layer';
import { unlessEarlier } from '../early';
import { answerOf } from './answer';
import { requireAwaiting } from './awaiting';
import { abortError } from './signals';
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
      return unlessEarlier(result, ({ resolve }) => {
        let isWaiting = true;

        async function giveStale(): Promise<void> {
          // Looked up only now: a reset during the wait takes the old value with it.
          const stale = await cache.layer.find(call);
          if (!isWaiting || !stale || cache.now() >= stale.expiresAt + stale.staleIfError) return;
          resolve(cache.resultOf(stale));
          if (isStarter) result.catch((error) => cache.tell(error, 'refresh', call.key));
          else call.leave(abortError('The caller has been given a stale value.'));
        }

        // If the stale value cannot be read, the caller goes on waiting for the run.
        const stop = startTimer(limit, () => void giveStale().catch(ignore));
        return () => {
          isWaiting = false;
          stop();
        };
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
  if (setup.traits.servesStaleOnError) return;
  refuseOption(
    'softTimeout() needs a stale value to give. Add `stampede` with `staleIfError`, which says ' +
      'how long past its expiry a value may be served.',
  );
}
