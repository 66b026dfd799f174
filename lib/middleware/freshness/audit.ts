import { checkOptions, refuseOption } from '../../check';
import type { Rule } from '../../check';
import { isThenable } from '../../calls/awaitable';
import { Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import { identified } from '../identified';
import type { Cache, Middleware } from '../../core/layer';
import { MemoizeError } from '../../errors';
import { signalsIn } from '../source/signals';
import { ContextVariable } from './context';
import { firstDifference } from '../../data/difference';
import { showPath } from './path';

/** The options of {@link audit}. */
export interface AuditOptions {
  /** The share of hits that are checked, from 0 to 1. @default 1 */
  rate?: number | undefined;
}

const SHARE: Rule = [
  (value) => typeof value === 'number' && value >= 0 && value <= 1,
  'a number from 0 to 1',
];

const CAUSES =
  'The function is impure, its `key` leaves something out, a caller has changed the result, or a ' +
  'reset is missing.';

/** The hits of a run that is itself a check are not checked: a recursion would never finish. */
let checking: ContextVariable<{ isOver: boolean }>;

/**
 * For tests and staging. On a hit it also runs the function, and reports `MISMATCH` to `onError` if
 * the two results differ. The caller still gets the cached value.
 *
 * @example
 * const app = createMemoizer({ use: [audit({ rate: 0.01 })], onError: (error) => log(error) });
 */
export function audit(options?: AuditOptions): Middleware;
export function audit(options: AuditOptions = {}, ...mistaken: unknown[]): Middleware {
  if (mistaken.length > 0) refuseOption('audit() takes one argument. Write `use: [audit()]`.');
  const { rate = 1 } = checkOptions('audit()', options, { rate: SHARE });
  checking ??= new ContextVariable();

  return identified('audit', (next, cache) => {
    /** Set only during a call, to catch the entry that answers it. */
    let current: { entry?: Entry } | undefined;
    let resets = 0;

    function check(call: Call, entry: Entry, isStored: boolean): void {
      // A stale value is known to be old.
      if (checking.get()?.isOver === false || cache.now() >= entry.expiresAt) return;
      if (Math.random() >= rate) return;
      const resetsBefore = resets;
      compare(cache, call, entry, () =>
        isStored ? resets === resetsBefore : cache.entries.holds(entry),
      );
    }

    return {
      intercept(inner, callee) {
        const wrapped = next.intercept(inner, callee);
        const wrapper: Pick<Call['callee'], 'memoized'> = {
          memoized(...args) {
            const outer = current;
            const served: { entry?: Entry } = (current = {});
            let result: unknown;
            try {
              result = wrapped.apply(this, args);
            } finally {
              current = outer;
            }
            const { entry } = served;
            if (entry) check(new Call(callee, this, args, entry.key, entry.version), entry, false);
            return result;
          },
        };
        return wrapper.memoized;
      },

      hit(entry) {
        if (current) current.entry = entry;
        next.hit(entry);
      },

      // A value from a store is the outcome of a run, and is the only outcome that has had a hit.
      obtain(call) {
        if (call.cause === 'refresh' || call.cause === 'warm') resets++;
        const outcome = next.obtain(call);
        if (!isThenable(outcome)) return outcome;
        return outcome.then((entry) => {
          const copy = new Call(call.callee, call.receiver, call.args, call.key, call.version);
          if (entry.hits > 0 && !call.revoked && copy.matchesKey()) check(copy, entry, true);
          return entry;
        });
      },

      drop: (selection) => (resets++, next.drop(selection)),
      remoteReset: (selection) => (resets++, next.remoteReset(selection)),
    };
  });
}

/**
 * Runs the function beside the cache, and reports how its outcome differs from the entry.
 * @param isCurrent whether the entry still stands. One that was reset meanwhile may rightly differ.
 */
function compare(cache: Cache, call: Call, entry: Entry, isCurrent: () => boolean): void {
  const run = { isOver: false };

  function report(finding: string, options?: { cause: unknown }): void {
    // The run has its caller's signals, so an abort may have cut it short.
    if (!isCurrent() || signalsIn(call.args).some(({ aborted }) => aborted)) return;
    cache.tell(new MemoizeError('MISMATCH', `${finding} ${CAUSES}`, options), 'audit', entry.key);
  }

  function onValue(value: unknown): void {
    run.isOver = true;
    try {
      const path = firstDifference(entry.value, value, cache.kinds);
      if (path) report(`A cached result differs from a new one at ${showPath(path)}.`);
    } catch (error) {
      cache.tell(error, 'audit', entry.key);
    }
  }

  function onFailure(cause: unknown): void {
    run.isOver = true;
    if ((cause as Error | null | undefined)?.name === 'AbortError') return;
    report('A call has a cached result, but its function now fails.', { cause });
  }

  let result: unknown;
  try {
    result = checking.run(run, () => cache.layer.compute(call));
  } catch (error) {
    return onFailure(error);
  }
  if (!entry.isAsync) onValue(result);
  else cache.layer.background(Promise.resolve(result).then(onValue, onFailure));
}
