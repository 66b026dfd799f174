// A whole call on a plain cache, top to bottom.
//
// A memoized function calls the user's function itself, so a recursion has one frame of ours at each
// level. It is written as a method, so that `new` throws: a hit would skip the constructor. It is born
// with its name and, if that is 0 or 1, its length, since to redefine either costs over a kilobyte.

import type { Method } from '../calls/original';
import { abandon, copyArguments, rejectLater, RUNNING } from '../calls/run-stack';
import { ABSENT } from '../table/row-key';
import { STARTED, UNKEYABLE } from './cache';
import type { PlainCache } from './cache';

export function memoizedBy(cache: PlainCache): Method {
  const { fn, key } = cache.settings;
  const name = typeof fn.name === 'string' ? fn.name : '';
  return fn.length === 0 && key === undefined ? withNoParameter(cache, name) : general(cache, name);
}

function general(cache: PlainCache, name: string): Method {
  const { settings, rows, reporter, shortWidth } = cache;
  const { fn } = settings;
  const { stack } = cache.runs;
  return {
    [name](this: unknown, first: unknown): unknown {
      // eslint-disable-next-line prefer-rest-params -- those could not tell f() from f(undefined)
      const args = arguments as unknown as unknown[];

      // 1. Up to three arguments may be a row's key as they are.
      let row: number | undefined;
      if (args.length <= shortWidth) {
        if (args.length === 0) row = rows.rowOfNoArguments;
        else if (args.length === 1) row = rows.table.findLone(first);
        else row = rows.table.findShort(first, args[1], args.length === 3 ? args[2] : ABSENT);
        if (row !== 0 && rows.mayAnswer(row)) return rows.serve(row);
      }

      const { depth } = stack;
      let result: unknown;
      try {
        // 2. Any other call has its key made, and is looked up by that. A call that finds no row
        // joins a pending run, or starts one.
        const key = {
          first: args.length > 0 ? first : ABSENT,
          second: args.length > 1 ? args[1] : ABSENT,
          third: args.length > 2 ? args[2] : ABSENT,
        };
        result =
          row === 0 && cache.isShortKey(key)
            ? cache.miss(key, undefined)
            : cache.answer(this, copyArguments.apply(this, args));
        if (result === UNKEYABLE) return fn.apply(this, args);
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
  }[name]!;
}

/** The same call, for a function that mostly gets no argument: an unused parameter slows a hit by half. */
function withNoParameter(cache: PlainCache, name: string): Method {
  const { settings, rows, reporter } = cache;
  const { fn } = settings;
  const { stack } = cache.runs;
  return {
    [name](this: unknown, ...args: unknown[]): unknown {
      let row = 0;
      if (args.length === 0) row = rows.rowOfNoArguments;
      else if (args.length === 1) row = rows.table.findLone(args[0]);
      if (row !== 0 && rows.mayAnswer(row)) return rows.serve(row);

      const { depth } = stack;
      let result: unknown;
      try {
        result = cache.answer(this, copyArguments.apply(this, args));
        if (result === UNKEYABLE) return fn.apply(this, args);
        if (result !== STARTED) return result;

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
  }[name]!;
}
