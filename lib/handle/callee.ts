import { Call } from '../core/call';
import type { Callee } from '../core/call';
import type { Engine } from '../core/engine';
import type { Entry } from '../core/entry';
import { sameKey } from '../core/key';
import type { Key } from '../core/key';
import { isScalar } from '../data/tokens';
import { MemoizeError } from '../errors';
import { keyedArguments } from './keyed-arguments';
import { keying } from './keying';
import type { Settings } from './settings';

/** Joins a function to an engine. Every call starts in the `memoized` function made here. */
export function createCallee(settings: Settings, engine: Engine): Callee {
  const { fn, isAsync } = settings;
  const { entries } = engine;
  const { keyOf, versionOf } = keying(settings, engine, true);
  const scalarIsKey =
    !settings.key && settings.maxArgs !== 0 && settings.namespace === engine.ownNamespace;
  const countsEveryArgument = !settings.key && settings.maxArgs === undefined;

  function missed(
    this: unknown,
    key: Key,
    version: Key | undefined,
    entry: Entry | undefined,
    ...args: unknown[]
  ): Call {
    if (args.length === 3 && countsEveryArgument && fn.length < 3)
      noticeArrayCallback(args, engine);
    // A list of tokens has room to grow, which the copy that is kept does without.
    const kept = typeof key === 'object' ? key.slice() : key;
    const call = new Call(callee, this, args, kept, version);
    if (entry !== undefined) engine.passOver(call, entry);
    return call;
  }

  function uncached(this: unknown, ...args: unknown[]): unknown {
    engine.monitor.counters.misses++;
    return fn.apply(this, args);
  }

  const callee: Callee = {
    original: fn,
    keyOf,
    argumentsOf: (call) => keyedArguments(settings, call),
    // `args` is only ever spread or applied here. That lets the engine of the language leave the
    // array out, so a hit on one integer or string allocates nothing.
    // As a method it refuses `new`, whose hit would skip the constructor and give an empty object.
    memoized(this: unknown, ...args: unknown[]): unknown {
      try {
        const first = args.length === 1 ? args[0] : undefined;
        const key = scalarIsKey === true && isScalar(first) ? first : keyOf.apply(this, args);
        if (key === undefined) return uncached.apply(this, args);

        let version: Key | undefined;
        if (versionOf !== undefined) {
          version = versionOf.apply(this, args);
          if (version === undefined) return uncached.apply(this, args);
        }

        const entry = entries.get(key);
        const isCurrent =
          entry !== undefined && (version === undefined || sameKey(entry.version, version));
        if (isCurrent && engine.isFresh(entry)) return engine.serve(entry);
        return engine.layer.answer(missed.call(this, key, version, entry, ...args));
      } catch (error) {
        // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- passed on as it is
        if (isAsync) return Promise.reject(error);
        throw error;
      }
    },
  };
  return Object.assign(callee, { memoized: engine.layer.intercept(callee.memoized, callee) });
}

function noticeArrayCallback([item, index, array]: unknown[], engine: Engine): void {
  if (!Array.isArray(array) || typeof index !== 'number' || !(index in array)) return;
  if (!Object.is(array[index], item)) return;
  const message =
    'Called as an array callback, so the index and the whole array are part of the key. ' +
    'Set `maxArgs: 1`, or write `list.map((item) => fn(item))`.';
  engine.tell(new MemoizeError('ARRAY_CALLBACK', message), 'key', undefined, true);
}
