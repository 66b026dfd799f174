import { AMOUNT, checkOptions, DURATION, refuseOption } from '../check';
import { isThenable } from '../calls/awaitable';
import type { Call } from '../core/call';
import type { Entry } from '../core/entry';
import { identified } from './identified';
import type { Middleware, Setup } from '../core/layer';

/** The options of {@link stampede}. */
export interface StampedeOptions {
  /** How eagerly a read refreshes ahead of expiry; 0 is never. @default 1 */
  beta?: number | undefined;
  /** How long past expiry an async function serves the old value while it refreshes. @default 0 */
  staleWhileRevalidate?: number | undefined;
  /** How long past expiry the old value is served when the function fails. @default 0 */
  staleIfError?: number | undefined;
}

/** {@link StampedeOptions}, checked and with every default filled in. */
export type StampedeSettings = Record<keyof StampedeOptions, number>;

export function stampedeSettings(options: number | StampedeOptions): StampedeSettings {
  const {
    beta = 1,
    staleWhileRevalidate = 0,
    staleIfError = 0,
  } = checkOptions('`stampede`', typeof options === 'object' ? options : { beta: options }, {
    beta: AMOUNT,
    staleWhileRevalidate: DURATION,
    staleIfError: DURATION,
  });
  return { beta, staleWhileRevalidate, staleIfError };
}

/** XFetch: how long before its expiry one read takes an entry to be due. */
export const headStartOf = (computeTime: number, beta: number): number =>
  computeTime * beta * -Math.log(Math.random()) || 0;

/**
 * Spares callers the wait when an entry expires. A read refreshes early with a chance that grows
 * as expiry nears and with the time that the entry took to compute (XFetch). Needs `ttl`.
 *
 * @example
 * memoize(fetchRates, { use: [ttl(60_000), stampede({ staleIfError: 600_000 })] });
 */
export function stampede(options: number | StampedeOptions = {}): Middleware {
  const { beta, staleWhileRevalidate, staleIfError } = stampedeSettings(options);

  const middleware = identified('stampede', (next, cache) => {
    const isWithin = (grace: number, entry: Entry): boolean =>
      cache.entries.holds(entry) && cache.now() < entry.expiresAt + grace;

    async function revalidate(call: Call): Promise<void> {
      call.cause = 'revalidate';
      try {
        await cache.start(call);
      } catch (error) {
        cache.tell(error, 'refresh', call.key);
      }
    }

    return {
      isFresh(entry) {
        const headStart = headStartOf(entry.computeTime, beta);
        return cache.now() + headStart < entry.expiresAt && next.isFresh(entry);
      },

      answer(call) {
        const { stale } = call;
        if (!stale) return next.answer(call);
        if (stale.isAsync && isWithin(staleWhileRevalidate, stale)) {
          const result = cache.serve(stale);
          if (!cache.pendingFor(call) && cache.entries.holds(stale)) void revalidate(call);
          return result;
        }

        const joins = cache.pendingFor(call);
        const fallBack = (error: unknown): unknown => {
          // Asked only now: a reset during the run takes the old value with it.
          if (!isWithin(staleIfError, stale)) throw error;
          // A run that all its callers have abandoned is no fault.
          const isAbandoned = call.revoked && (error as Error | undefined)?.name === 'AbortError';
          if (!joins && !isAbandoned) cache.tell(error, 'refresh', call.key);
          return cache.resultOf(stale);
        };
        try {
          const result = next.answer(call);
          return call.callee.awaitResult && isThenable(result)
            ? result.then(null, fallBack)
            : result;
        } catch (error) {
          return fallBack(error);
        }
      },

      admit(entry, args) {
        if (entry.isAsync) entry.staleWhileRevalidate = staleWhileRevalidate;
        entry.staleIfError = staleIfError;
        return next.admit(entry, args);
      },
    };
  });
  return Object.assign(middleware, {
    traits: { servesStale: true, servesStaleOnError: staleIfError > 0 },
    check({ traits }: Setup) {
      if (!traits.expires) refuseOption('`stampede` needs `ttl`: add it.');
    },
  });
}
