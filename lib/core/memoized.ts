// A whole call in memory, top to bottom: make the key, look it up, and on a miss run the function
// and keep its result.

import { isObject } from '../data/properties';
import { isScalar } from '../data/tokens';
import { ignore, isThenable } from './awaitable';
import { Call } from './call';
import type { Callee } from './call';
import type { Engine } from './engine';
import { keptKey, sameKey } from './key';
import type { Key, NewKey } from './key';

/** What it takes to call a function through an engine. */
export interface Source extends Omit<Callee, 'memoized'> {
  /** Whether the function is declared to return promises, so that a throw must be a rejection. */
  readonly isAsync: boolean;
  /** Whether a lone number or string is the key as it is. */
  readonly keysByArguments: boolean;
  /** Gives `undefined` for a token that cannot be keyed. */
  readonly versionOf?: Callee['keyOf'] | undefined;
}

/** Joins a function to an engine. Every call starts in the `memoized` function made here. */
export function createCallee(engine: Engine, source: Source): Callee {
  const { original, keyOf, versionOf, advisor, awaitResult, isAsync } = source;
  const { entries, runs, monitor } = engine;
  const takesScalars = source.keysByArguments && engine.identify === undefined;

  // This is the only frame of ours under a recursive function, so it keeps few variables. `args` is
  // only ever spread or applied in it, which lets the compiler leave that array out. As a method it
  // refuses `new`, whose hit would skip the constructor and give an empty object.
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it takes its caller's `this`
  const { memoized } = {
    memoized(this: unknown, ...args: unknown[]): unknown {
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
          if (version === undefined && monitor.hasListeners === false && entries.countHit(row)) {
            monitor.counters.hits++;
            return entries.valueAt(row);
          }
          const entry = entries.entryAt(row);
          if (sameKey(entry.version, version) && engine.isFresh(entry)) return engine.serve(entry);
        }

        // 3. A miss. It takes the step `answer` if it may join a run, or a middleware has a say.
        const call = callFor.call(this, key, version, row, ...args);
        if (call !== undefined && (engine.wrapsRuns || runs.pending(key) !== undefined)) {
          return engine.layer.answer(call);
        }

        // 4. Run the function. The run is on the stack first, so that a reset can find it.
        const { depth } = runs;
        runs.stack[runs.depth++] = call ?? key;
        try {
          const startedAt = begin(call);
          try {
            result = original.apply(this, args);
          } catch (error) {
            monitor.counters.errors++;
            throw error;
          }
          return finish.call(this, key, result, startedAt, ...args);
        } finally {
          runs.stack[(runs.depth = depth)] = undefined;
        }
      } catch (error) {
        // The stack may have overflowed before anything could wait for the function's promise.
        if (result instanceof Promise && awaitResult) result.catch(ignore);
        if (isAsync) return rejection(error);
        throw error;
      }
    },
  };

  /** Makes the record of a call, unless nothing could ask to see it. */
  function callFor(
    this: unknown,
    key: NewKey,
    version: Key | undefined,
    row: number,
    ...args: unknown[]
  ): Call | undefined {
    if (typeof key === 'object' && key.parts) advisor?.missed(engine, key, args);
    if (row === 0 && version === undefined && engine.isPlain) return undefined;
    const call = new Call(callee, this, args, key, version);
    if (row !== 0) engine.passOver(call);
    return call;
  }

  function begin(call: Call | undefined): number | undefined {
    if (call === undefined) monitor.counters.misses++;
    else engine.announce('miss', call);
    return engine.timestamp();
  }

  // 5. Keep the result: as a plain row where that is all it needs, and otherwise as an entry.
  function finish(
    this: unknown,
    key: NewKey,
    result: unknown,
    startedAt: number | undefined,
    ...args: unknown[]
  ): unknown {
    const top = runs.depth - 1;
    let call = runs.stack[top];
    // If the key is still on the stack in the place of a call, no reset has met this run.
    if (
      call === key &&
      engine.isPlain &&
      isPlainResult(result, key) &&
      engine.storeRow(key, result, startedAt)
    )
      return result;

    if (!(call instanceof Call))
      call = runs.stack[top] = new Call(callee, this, args, key, undefined);
    else if (call.callee !== callee) Object.assign(call, { callee, receiver: this, args });
    return engine.complete(call, engine.settle(call, result, startedAt));
  }

  const isPlainResult = (result: unknown, key: NewKey): boolean =>
    !(awaitResult && isThenable(result)) &&
    !(isObject(result) && (key.parts ?? advisor?.onReuseOf(engine, result)));

  const callee = {
    ...source,
    memoized,
    keyOf(this: unknown, ...args: unknown[]): Key | undefined {
      return keptKey(keyOf.apply(this, args));
    },
  };
  if (entries.isLinked) callee.memoized = engine.layer.intercept(memoized, callee);
  return callee;
}

/** It rejects in a later job. On a full stack Node could note a rejection, but not its handler. */
const rejection = (error: unknown): Promise<never> =>
  Promise.resolve().then(() => {
    throw error;
  });
