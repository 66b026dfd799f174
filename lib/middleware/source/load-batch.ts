import { flavourOf } from '../../check';
import type { Call } from '../../core/call';
import { keyFrom } from '../../table/key';
import type { Key } from '../../table/key';
import { KeyMap } from '../../table/key-map';
import type { Cache } from '../../core/layer';
import { isObject } from '../../data/properties';
import { toTokens } from '../../data/tokens';
import { MemoizeError, show } from '../../errors';
import { whenAborted } from './abort-listeners';
import { abortWith, isSignal } from './signals';

export type LoadMany = (keys: unknown[], signal?: AbortSignal) => unknown;

/**
 * Calls `loadMany` once for these calls, and gives one result for each: a value or an error.
 * @param cache says how the keys of a `Map` are compared, unless the calls go past it
 */
export async function loadBatch(
  loadMany: LoadMany,
  calls: readonly Pick<Call, 'receiver' | 'args'>[],
  cache?: Cache,
): Promise<readonly unknown[]> {
  const keys = calls.map(({ args }) => args[0]);
  const given = keys.slice();
  const { signal, stop } = signalOfAll(calls);
  let results: readonly unknown[] = [];
  try {
    const loaded = await loadMany.apply(calls[0]!.receiver, signal ? [given, signal] : [given]);
    return (results = resultsOf(loaded, keys, given, cache));
  } finally {
    // A result may be a promise, whose work the signal must still be able to abort.
    if (stop) void Promise.allSettled(results).then(stop);
  }
}

/** Throws a result that is an error, of any realm, and returns any other. */
export function valueOf(result: unknown): unknown {
  if (!isObject(result)) return result;
  if (result instanceof Error || ('stack' in result && flavourOf(result) === 'Error'))
    throw result as Error;
  return result;
}

/** Where every call has a signal after its key: one that aborts when they all have. */
function signalOfAll(calls: readonly Pick<Call, 'args'>[]): {
  signal?: AbortSignal;
  stop?: () => void;
} {
  if (!calls.every(({ args }) => isSignal(args[1]))) return {};
  const controller = new AbortController();
  let left = calls.length;
  const leave = (reason: unknown): unknown => --left === 0 && abortWith(controller, reason);
  const stops = calls.map(({ args }) => whenAborted([args[1] as AbortSignal], leave));
  return { signal: controller.signal, stop: () => stops.forEach((stop) => stop()) };
}

function refuse(problem: string): never {
  const remedy = "Return an array with one result for each key, in the keys' order, or a Map.";
  throw new MemoizeError('INVALID_RESULT', `The function of batched() ${problem}. ${remedy}`);
}

/**
 * What `loadMany` has returned, as one result for each key.
 * @param given the copy of `keys` that `loadMany` got, and may have changed
 */
function resultsOf(
  loaded: unknown,
  keys: readonly unknown[],
  given: readonly unknown[],
  cache: Cache | undefined,
): readonly unknown[] {
  if (!Array.isArray(loaded)) {
    if (flavourOf(loaded) !== 'Map') refuse(`returned ${show(loaded)}`);
    return lookUp(loaded as Map<unknown, unknown>, keys, cache);
  }
  if (loaded.length !== keys.length)
    refuse(`returned an array of ${loaded.length} for ${keys.length} keys`);
  // After `ids.sort()` nobody can tell which of the two orders the results are in.
  if (given.length === keys.length && given.some((key, at) => !Object.is(key, keys[at])))
    refuse('changed the order of its keys (sort a copy of them)');
  return loaded;
}

function lookUp(
  map: Map<unknown, unknown>,
  keys: readonly unknown[],
  cache: Cache | undefined,
): unknown[] {
  const byValue = (key: unknown): Key =>
    keyFrom(toTokens(cache?.layer.identify([key]) ?? [key], 'value', cache?.kinds));
  let table: KeyMap<{ key: Key; value: unknown }> | undefined;

  function index(): NonNullable<typeof table> {
    table = new KeyMap();
    for (const [object, value] of map) {
      const key = byValue(object);
      if (!table.get(key)) table.set(key, { key, value });
    }
    return table;
  }

  return keys.map((key) =>
    !isObject(key) || map.has(key) ? map.get(key) : (table ?? index()).get(byValue(key))?.value,
  );
}
