import { checkArgument, FUNCTION } from '../../check';
import { ignore, isThenable } from '../../calls/awaitable';
import { identified } from '../identified';
import type { Middleware } from '../../core/layer';

/**
 * Hands every pending run, background refresh and store write to `waitUntil`, as a promise that
 * never rejects. A serverless platform otherwise drops that work when its request ends.
 *
 * @example
 * import { waitUntil } from 'cloudflare:workers';
 * memoize(fetchRates, { ttl: 60_000, use: [keepAlive(waitUntil)] });
 */
export function keepAlive(waitUntil: (work: Promise<void>) => unknown): Middleware {
  checkArgument('The `waitUntil` of keepAlive()', waitUntil, FUNCTION);

  return identified('keepAlive', (next, cache) => {
    function hand(work: PromiseLike<unknown>): void {
      try {
        waitUntil(Promise.resolve(work).then(ignore, ignore));
      } catch (error) {
        // A platform may refuse work outside a request, which is no reason to fail the call.
        cache.warn(error, 'middleware');
      }
    }

    return {
      obtain(call) {
        const outcome = next.obtain(call);
        if (isThenable(outcome)) hand(outcome);
        return outcome;
      },

      background(work) {
        hand(work);
        next.background(work);
      },
    };
  });
}
