// A whole call in memory, top to bottom: make the key, look it up, and on a miss run the function
// and keep its result.

import { isObject } from '../data/properties';
import { isScalar } from '../data/tokens';
import { ignore, isThenable } from './awaitable';
import { Call } from './call';
import type { Callee } from './call';
import type { Engine } from './engine';
import { sameKey } from './key';
import type { Key, NewKey } from './key';

/** A callee, with what `connect` needs to know to make its memoized function. */
export interface Source extends Callee {
  /** It is `original` until `connect` has set it. */
  memoized: Callee['memoized'];
  /** Whether the function is declared to return promises, so that a throw must be a rejection. */
  readonly isAsync: boolean;
  /** Whether a lone number or string is the key as it is. */
  readonly keysByArguments: boolean;
  /** Keys what the `version` option returns, or gives `undefined` if that cannot be keyed. */
  readonly versionOf?: Callee['keyOf'] | undefined;
}

/** Stands in for the result while the function runs, to tell its throws from the cache's own. */
const RUNNING = {};

/** Copies the arguments, so that only a miss pays for an array of them. */
const copyArguments = (...args: unknown[]): unknown[] => args;

/** Connects a function to an engine. Every call starts in the `memoized` function made here. */
export function connect(engine: Engine, callee: Source): Callee {
  const { original, keyOf, versionOf } = callee;
  const { entries, runs, monitor } = engine;
  const takesScalars = callee.keysByArguments && engine.identify === undefined;

  // A recursive function has this frame on the stack at each level, so it keeps few variables.
  // `args` is never passed on as an array, which lets the compiler avoid allocating it. It is
  // written as a method so that `new` throws: a hit would skip the constructor.
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it takes its caller's `this`
  const { memoized } = {
    memoized(this: unknown, ...args: unknown[]): unknown {
      const { depth } = runs;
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

        // 2. Look it up. A plain row answers as it is; an entry is first asked whether it is fresh.
        const row = entries.find(key);
        if (row !== 0) {
          if (version === undefined && monitor.listenerTotal === 0 && entries.countHit(row)) {
            monitor.counters.hits++;
            return entries.valueAt(row);
          }
          const entry = entries.entryAt(row);
          if (sameKey(entry.version, version) && engine.isFresh(entry)) return engine.serve(entry);
        }

        // 3. A miss. A plain one is recorded by its key alone, and any other by a `Call`. That goes
        // to the step `answer` if a middleware wraps runs, or there is a pending run to join.
        if (typeof key === 'object' && (key as NewKey).sources)
          callee.advisor?.missed(engine, key, copyArguments(...args));
        let run: Call | Key = key;
        if (row !== 0 || version !== undefined || !engine.isPlain) {
          run = new Call(callee, this, copyArguments(...args), key, version);
          if (row !== 0) noteStaleOrRemove(engine, run);
          if (engine.wrapsRuns || runs.pendingOf(key)) return engine.layer.answer(run);
        }

        // 4. Run the function. The run is on the stack first, so that a reset can find it.
        runs.onStack[runs.depth++] = run;
        // The cast is safe: a plain cache has no listener, so `announce` only counts the miss.
        engine.announce('miss', run as Call);
        const startTime = engine.timestamp();
        result = RUNNING;
        result = original.apply(this, args);

        // 5. Keep the result. A reset that finds this run replaces its bare key with a `Call`, so a
        // key that is still on the stack means a plain miss that no reset has touched.
        if (runs.onStack[depth] !== key || !keepAsRow(engine, callee, key, result, startTime))
          result = keepAsEntry(copyArguments(...args), this, engine, callee, result, startTime);
        runs.onStack[(runs.depth = depth)] = undefined;
        return result;
      } catch (error) {
        runs.onStack[(runs.depth = depth)] = undefined;
        if (result === RUNNING) monitor.counters.errors++;
        // The stack may have overflowed before anything could wait for the function's promise.
        // Its rejection would then go unhandled.
        if (result instanceof Promise && callee.awaitResult) result.catch(ignore);
        if (callee.isAsync) return rejectLater(error);
        throw error;
      }
    },
  };

  callee.memoized = memoized;
  if (entries.isLinked) callee.memoized = engine.layer.intercept(memoized, callee);
  return callee;
}

/** Deals with an entry that was not fresh: a stale one is noted on the call, any other removed. */
function noteStaleOrRemove(engine: Engine, call: Call): void {
  const entry = engine.entries.get(call.key);
  if (!entry) return;
  if (sameKey(entry.version, call.version) && engine.isLive(entry)) call.stale = entry;
  else engine.remove(entry, 'replace');
}

/**
 * Stores the result as a plain row, or returns false if it needs an entry. A promise needs one, and
 * so does an object that may hold parts of the arguments, or whose reuse calls for advice.
 */
function keepAsRow(
  engine: Engine,
  callee: Callee,
  key: NewKey,
  result: unknown,
  startTime: number,
): boolean {
  return (
    engine.isPlain &&
    !(callee.awaitResult && isThenable(result)) &&
    !(isObject(result) && (key.sources ?? callee.advisor?.onReuseOf(engine, result))) &&
    engine.storeRow(key, result, startTime)
  );
}

/** Ends the run that is on top of the stack, and returns what its caller gets. */
function keepAsEntry(
  args: unknown[],
  receiver: unknown,
  engine: Engine,
  callee: Callee,
  result: unknown,
  startTime: number,
): unknown {
  const call = engine.runs.callAt(engine.runs.depth - 1);
  // A plain miss had only its key on the stack, so `callAt` made a `Call` that lacks these.
  if (call.callee !== callee) Object.assign(call, { callee, receiver, args });
  return engine.complete(call, engine.settle(call, result, startTime));
}

/**
 * Makes a promise that rejects in a later microtask. On a nearly full stack, Node could record an
 * immediate rejection but fail to record its handler, and would report it as unhandled.
 */
const rejectLater = (error: unknown): Promise<never> =>
  Promise.resolve().then(() => {
    throw error;
  });
