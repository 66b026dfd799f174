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

/** What it takes to call a function through an engine. */
export interface Source extends Callee {
  /** It is `original` until `connect` has set it. */
  memoized: Callee['memoized'];
  /** Whether the function is declared to return promises, so that a throw must be a rejection. */
  readonly isAsync: boolean;
  /** Whether a lone number or string is the key as it is. */
  readonly keysByArguments: boolean;
  /** Gives `undefined` for a token that cannot be keyed. */
  readonly versionOf?: Callee['keyOf'] | undefined;
}

/** In the place of a result, while the function runs. */
const RUNNING = {};

const listOf = (...args: unknown[]): unknown[] => args;

/** Joins a function to an engine. Every call starts in the `memoized` function made here. */
export function connect(engine: Engine, callee: Source): Callee {
  const { original, keyOf, versionOf } = callee;
  const { entries, runs, monitor } = engine;
  const takesScalars = callee.keysByArguments && engine.identify === undefined;

  // This is the only frame of ours under a recursive function, so it keeps few variables. `args` is
  // only ever spread or applied in it, which lets the compiler leave that array out. As a method it
  // refuses `new`, whose hit would skip the constructor and give an empty object.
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

        // 3. A miss. It takes the step `answer` if it may join a run, or a middleware has a say.
        if (typeof key === 'object' && (key as NewKey).sources)
          callee.advisor?.missed(engine, key, listOf(...args));
        let run: Call | Key = key;
        if (row !== 0 || version !== undefined || !engine.isPlain) {
          run = new Call(callee, this, listOf(...args), key, version);
          if (row !== 0) passOver(engine, run);
          if (engine.wrapsRuns || runs.pendingOf(key)) return engine.layer.answer(run);
        }

        // 4. Run the function. The run is on the stack first, so that a reset can find it.
        runs.onStack[runs.depth++] = run;
        // A mere key is only counted, since nobody listens to a plain cache.
        engine.announce('miss', run as Call);
        const startTime = engine.timestamp();
        result = RUNNING;
        result = original.apply(this, args);

        // 5. Keep the result. If the key is still on the stack, no reset has met this run.
        if (runs.onStack[depth] !== key || !keepAsRow(engine, callee, key, result, startTime))
          result = keepAsEntry(listOf(...args), this, engine, callee, result, startTime);
        runs.onStack[(runs.depth = depth)] = undefined;
        return result;
      } catch (error) {
        runs.onStack[(runs.depth = depth)] = undefined;
        if (result === RUNNING) monitor.counters.errors++;
        // The stack may have overflowed before anything could wait for the function's promise.
        if (result instanceof Promise && callee.awaitResult) result.catch(ignore);
        if (callee.isAsync) return rejection(error);
        throw error;
      }
    },
  };

  callee.memoized = memoized;
  if (entries.isLinked) callee.memoized = engine.layer.intercept(memoized, callee);
  return callee;
}

/** Notes on a call the entry that it passed over, or removes one that is of no further use. */
function passOver(engine: Engine, call: Call): void {
  const entry = engine.entries.get(call.key);
  if (!entry) return;
  if (sameKey(entry.version, call.version) && engine.isLive(entry)) call.stale = entry;
  else engine.remove(entry, 'replace');
}

/** A row will do unless the result is to be awaited, or a later hit must look at it. */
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
  if (call.callee !== callee) Object.assign(call, { callee, receiver, args });
  return engine.complete(call, engine.settle(call, result, startTime));
}

/** It rejects in a later job. On a full stack Node could note a rejection, but not its handler. */
const rejection = (error: unknown): Promise<never> =>
  Promise.resolve().then(() => {
    throw error;
  });
