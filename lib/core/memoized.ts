// A whole call on an engine, top to bottom.

import { abandon, copyArguments, rejectLater, RUNNING } from '../calls/run-stack';
import { isScalar } from '../data/tokens';
import { sameKey } from '../table/key';
import type { Callee } from './call';
import type { Engine } from './engine';

/** A callee, with what `connect` needs to know to make its memoized function. */
export interface Source extends Callee {
  /** It is `original` until `connect` has set it. */
  memoized: Callee['memoized'];
  /** Keys what the `version` option returns, or gives `undefined` if that cannot be keyed. */
  readonly versionOf?: Callee['keyOf'] | undefined;
}

/** Connects a function to an engine. Every call starts in the `memoized` function made here. */
export function connect(engine: Engine, callee: Source): Callee {
  const { original, keyOf, versionOf } = callee;
  const { entries, monitor } = engine;
  const { stack } = engine.runs;
  const takesScalars = callee.keysByArguments && engine.identify === undefined;

  // A recursive function has this frame on the stack at each level, so it keeps few variables.
  // It is written as a method so that `new` throws: a hit would skip the constructor.
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it takes its caller's `this`
  const { memoized } = {
    memoized(this: unknown, ...args: unknown[]): unknown {
      const { depth } = stack;
      let result: unknown;
      try {
        // 1. Make the key. A call that cannot be keyed goes straight to the function.
        const key =
          takesScalars && args.length === 1 && isScalar(args[0])
            ? args[0]
            : keyOf.apply(this, args);
        const version =
          versionOf === undefined || key === undefined ? undefined : versionOf.apply(this, args);
        if (key === undefined || (versionOf !== undefined && version === undefined)) {
          monitor.counters.misses++;
          return original.apply(this, args);
        }

        // 2. A fresh entry answers.
        const entry = entries.get(key);
        if (entry !== undefined && sameKey(entry.version, version) && engine.isFresh(entry))
          return engine.serve(entry);

        // 3. Anything else is a miss, and is answered by joining a run or by starting one.
        const call = engine.missOf(callee, this, copyArguments(...args), key, version, !!entry);
        if (!engine.runsUnwrapped(call)) return engine.layer.answer(call);

        // These are the moves of `answer`, `obtain` and `compute`. Made from here, they leave no
        // frames on the stack, and a recursion goes more than twice as deep.
        stack.push(call);
        engine.begin(call);
        result = RUNNING;
        result = original.apply(this, args);
        result = engine.complete(call, engine.settle(call, result));
        stack.runs[(stack.depth = depth)] = undefined;
        return result;
      } catch (error) {
        stack.runs[(stack.depth = depth)] = undefined;
        if (result === RUNNING) monitor.counters.errors++;
        if (result instanceof Promise && callee.awaitResult)
          void Promise.resolve().then(abandon.bind(undefined, result));
        if (callee.isAsync) return rejectLater(error);
        throw error;
      }
    },
  };

  // A middleware's `intercept` may read it.
  callee.memoized = memoized;
  callee.memoized = engine.layer.intercept(memoized, callee);
  return callee;
}
