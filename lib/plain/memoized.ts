// A whole call on a plain cache, top to bottom.

import type { Method } from '../calls/original';
import { abandon, copyArguments, rejectLater, RUNNING } from '../calls/run-stack';
import { isOwnToken } from '../data/tokens';
import { ABSENT, MAX_WIDTH, RowKey } from '../table/row-key';
import { STARTED } from './cache';
import type { PlainCache } from './cache';

/** Makes the memoized function of a plain cache. */
export function memoizedBy(cache: PlainCache): Method {
  const { settings, rows, reporter } = cache;
  const { fn } = settings;
  const { stack } = cache.runs;
  const width = Math.min(settings.maxArgs, MAX_WIDTH);
  const byIdentity = settings.comparison === 'identity';

  // It calls the user's function itself, so a recursion has this one frame of ours at each level.
  // It is written as a method so that `new` throws: a hit would skip the constructor.
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it takes its caller's `this`
  const { memoized } = {
    memoized(this: unknown, ...args: unknown[]): unknown {
      // 1. Up to three arguments that `===` can compare are a key as they are.
      const first = args.length > 0 ? args[0] : ABSENT;
      const second = args.length > 1 ? args[1] : ABSENT;
      const third = args.length > 2 ? args[2] : ABSENT;
      const isShort =
        cache.takesShortKeys &&
        args.length <= width &&
        isOwnToken(first, byIdentity) &&
        (args.length < 2 || (isOwnToken(second, byIdentity) && isOwnToken(third, byIdentity)));
      if (isShort) {
        const row =
          args.length < 2 ? rows.table.findLone(first) : rows.table.findShort(first, second, third);
        if (row !== 0) {
          if (rows.isLive(row)) return rows.serve(row);
          rows.delete(new RowKey(first, second, third));
        }
      }

      const { depth } = stack;
      let result: unknown;
      try {
        // 2. Any other call has its key made, and is looked up by that. A call that finds no row
        // joins a pending run, or starts one.
        if (isShort) result = cache.missShort(first, second, third);
        else {
          const list = copyArguments(...args);
          const key = cache.keyOf(this, list, reporter);
          if (key === undefined) {
            reporter.counters.misses++;
            return fn.apply(this, args);
          }
          result = cache.lookUp(key, this, list);
        }
        if (result !== STARTED) return result;

        // 3. Run the function, and keep its result.
        result = RUNNING;
        result = fn.apply(this, args);
        result = cache.finish(result);
        stack.runs[(stack.depth = depth)] = undefined;
        return result;
      } catch (error) {
        stack.runs[(stack.depth = depth)] = undefined;
        if (result === RUNNING) reporter.counters.errors++;
        if (result instanceof Promise && settings.awaitResult)
          void Promise.resolve().then(abandon.bind(undefined, result));
        if (settings.isAsync) return rejectLater(error);
        throw error;
      }
    },
  };
  return memoized;
}
