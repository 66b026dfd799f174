import { CALLBACK, checkArgument, checkResult, DURATION, either } from '../../check';
import { ignore, isThenable, withoutContext } from '../../calls/awaitable';
import type { Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import { identified } from '../identified';
import type { Middleware } from '../../core/layer';
import { Attempts } from './attempts';
import type { Attempt, Failure } from './attempts';
import { isTimeout, reasonOf, signalsIn } from './signals';

/** A run that `timeout` ends has its signal aborted too, but that is a failure of the source. */
const isAbort = (error: unknown, call: Call): boolean =>
  (error as Error | null | undefined)?.name === 'AbortError' ||
  signalsIn(call.args).some((signal) => signal.aborted && !isTimeout(reasonOf(signal)));

/**
 * Remembers a failure for `lifetime` milliseconds, in which the function is not run for that key.
 * Callers get the stale value where `staleIfError` allows, and otherwise the same error. A
 * lifetime of 0 forgets that error.
 *
 * @example
 * memoize(fetchUser, { use: [cacheErrors((error) => (error instanceof NotFound ? 60_000 : 1_000))] });
 */
export function cacheErrors<Args extends unknown[] = unknown[]>(
  lifetime: number | ((error: unknown, ...args: Args) => number),
): Middleware<unknown, Args> {
  checkArgument('The lifetime of cacheErrors()', lifetime, either(DURATION, CALLBACK));

  const middleware: Middleware = (next, cache) => {
    const attempts = new Attempts(() => cache.now());

    function lifetimeOf(error: unknown, call: Call): number {
      if (typeof lifetime === 'number') return lifetime;
      try {
        return checkResult('cacheErrors', lifetime(error, ...(call.args as Args)), DURATION);
      } catch (fault) {
        cache.warn(fault, 'policy', call.key);
        return 0;
      }
    }

    function fail(attempt: Attempt, call: Call, error: unknown, isAsync: boolean): never {
      const duration = isAbort(error, call) ? 0 : lifetimeOf(error, call);
      if (duration > 0) attempts.fail(attempt, repeaterOf(error, isAsync), duration);
      else attempts.end(attempt);
      throw error;
    }

    function answerWith(call: Call, failure: Failure, entry: Entry | undefined): unknown {
      if (!entry) {
        cache.announce('hit', call);
        return failure.repeat();
      }
      // Whether an entry that has not expired may answer is for the other layers to say.
      if (cache.now() < entry.expiresAt) return next.answer(call);
      if (cache.entries.holds(entry)) return cache.serve(entry);
      cache.announce('hit', entry);
      return cache.resultOf(entry);
    }

    return {
      answer(call) {
        const failure = attempts.failureOf(call);
        if (!failure) return next.answer(call);
        const found = call.stale ?? (failure.hasNoValue ? undefined : cache.layer.find(call));
        if (!isThenable(found)) return answerWith(call, failure, found);
        // Once a store has had nothing to give, later calls share the rejection and ask no more.
        return found.then(null, ignore).then((entry) => {
          failure.hasNoValue = !entry;
          return answerWith(call, failure, entry ?? undefined);
        });
      },

      obtain(call) {
        const isForced = call.cause === 'refresh' || call.cause === 'warm';
        if (!isForced && attempts.failureOf(call)) {
          if (call.cause === 'miss' || !call.stale) return next.obtain(call);
          // A refresh in the background has nothing to do.
          cache.revoke(call);
          return call.stale;
        }
        attempts.forget({ type: 'call', key: call.key });
        if (call.given) return next.obtain(call);

        const attempt = attempts.begin(call);
        const succeed = (entry: Entry): Entry => (attempts.end(attempt), entry);
        try {
          const outcome = next.obtain(call);
          if (!isThenable(outcome)) return succeed(outcome);
          return outcome.then(succeed, (error) => fail(attempt, call, error, true));
        } catch (error) {
          return fail(attempt, call, error, false);
        }
      },

      compute(call) {
        const failure = attempts.failureOf(call);
        return failure ? failure.repeat() : next.compute(call);
      },

      drop(selection) {
        attempts.forget(selection);
        return next.drop(selection);
      },

      remoteReset(selection) {
        attempts.forget(selection);
        next.remoteReset(selection);
      },
    };
  };
  return identified('cacheErrors', middleware, { remembersFailures: true });
}

function repeaterOf(error: unknown, isAsync: boolean): Failure['repeat'] {
  const rejection = isAsync ? Promise.reject(error as Error) : undefined;
  // If no call comes for it, it must not count as unhandled.
  if (rejection) withoutContext(rejection).catch(ignore);
  return () => {
    if (rejection) return rejection;
    throw error;
  };
}
