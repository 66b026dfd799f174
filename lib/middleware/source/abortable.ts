import { refuseOption } from '../../check';
import { isThenable } from '../../calls/awaitable';
import type { Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import { identified } from '../identified';
import type { Middleware, Setup } from '../../core/layer';
import { unlessEarlier } from '../early';
import { whenAborted } from './abort-listeners';
import { answerOf } from './answer';
import { requireAwaiting } from './awaiting';
import { abortWith, isTimeout, reasonOf, signalsIn, withoutSignals, withSignal } from './signals';

/** A pending run that has a signal of its own. */
interface Run {
  /** How many of its callers have not aborted. */
  callers: number;
  readonly abort: () => void;
}

/**
 * Lets each caller abort its own call with an `AbortSignal`, given as an argument or as the `signal`
 * of an options object. The signal is no part of the key, and the function gets another in its
 * place, which aborts when every caller has, or on `timeout`.
 *
 * @example
 * const getUser = memoize((id: number, signal?: AbortSignal) => fetchUser(id, signal), {
 *   use: [abortable()],
 * });
 */
export function abortable(): Middleware;
export function abortable(...mistaken: unknown[]): Middleware {
  if (mistaken.length > 0)
    refuseOption(
      'abortable() takes no arguments. Write `use: [abortable()]`, and give each call its signal.',
    );

  const middleware = identified('abortable', (next, cache) => {
    const runs = new WeakMap<Call, Run>();
    /** The reasons of the runs that all their callers have left. */
    const abandoned = new WeakSet<object>();
    /** The call that is being made. Here `answer` tells `intercept` which run it waits for. */
    let current: { call?: Call; run?: Call | undefined } | undefined;

    function leave(call: Call): void {
      const run = runs.get(call);
      // Once there is a result, it may go on using the signal, as the body of a response does.
      if (run && --run.callers === 0 && !call.admitted) run.abort();
    }

    function track(
      call: Call,
      outcome: Promise<Entry>,
      controller: AbortController,
    ): Promise<Entry> {
      const aborting = outcome.catch((error: unknown) => {
        // Another layer has given the run up: by `timeout`, or as its callers have left its stream.
        const isAbort = (error as Error | null | undefined)?.name === 'AbortError';
        if (call.revoked && (isAbort || isTimeout(error))) abortWith(controller, error);
        throw error;
      });
      return unlessEarlier(aborting, ({ reject }) => {
        function abort(): void {
          cache.revoke(call);
          controller.abort();
          const reason = reasonOf(controller.signal);
          // Until its stack is read, an error holds the frames, and so the caller who left last.
          void reason.stack;
          abandoned.add(reason);
          reject(reason);
        }
        runs.set(call, { callers: call.cause === 'revalidate' ? Infinity : 1, abort });
        return () => runs.delete(call);
      });
    }

    return {
      identify: (values) => next.identify(withoutSignals(values)),

      // A caller is rejected here, outside all layers, so that none takes its abort for a failure.
      intercept(memoized, callee) {
        const inner = next.intercept(memoized, callee);
        let isSync = false;
        return function (...args) {
          const signals = signalsIn(args);
          const aborted = signals.find((signal) => signal.aborted);
          if (aborted && isSync) throw reasonOf(aborted);
          if (aborted) return Promise.reject(reasonOf(aborted));

          const outer = current;
          const own: typeof current = (current = {});
          let result: unknown;
          try {
            result = inner.apply(this, args);
          } finally {
            current = outer;
          }
          isSync = !isThenable(result);
          const { call, run } = own;
          if (!call || !run || signals.length === 0) return result;
          return unlessEarlier(result as Promise<unknown>, ({ reject }) =>
            whenAborted(signals, (reason) => {
              reject(reason);
              call.leave(reason);
              leave(run);
              // A store may since have had it start a run of its own.
              if (run !== call) leave(call);
            }),
          );
        };
      },

      answer(call) {
        const own = current;
        const { result, run } = answerOf(call, next, cache, runs);
        // A store may have a caller wait for a run that the core would not let it join.
        if (own)
          Object.assign(own, { call, run: run ?? (cache.traits.sharesEntries ? call : undefined) });
        const joined = run && run !== call ? runs.get(run) : undefined;
        if (joined) joined.callers++;
        return result;
      },

      obtain(call) {
        const signals = call.given ? [] : signalsIn(call.args);
        if (signals.length === 0) return next.obtain(call);
        const controller = new AbortController();
        call.args = withSignal(call.args, controller.signal);
        const outcome = next.obtain(call);
        if (!isThenable(outcome)) return outcome;
        const tracked = track(call, outcome, controller);
        // The caller of `refresh` does not pass through `intercept`.
        if (call.cause !== 'refresh') return tracked;
        return tracked.finally(whenAborted(signals, () => leave(call))).catch((error: unknown) => {
          throw abandoned.has(error as object)
            ? reasonOf(signals.find(({ aborted }) => aborted)!)
            : error;
        });
      },
    };
  });
  return Object.assign(middleware, {
    check: (setup: Setup) => requireAwaiting('abortable', setup),
  });
}
