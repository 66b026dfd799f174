import { isThenable } from '../../calls/awaitable';
import { flavourOf } from '../../check';
import type { Call } from '../../core/call';
import type { Key } from '../../table/key';
import { KeyMap } from '../../table/key-map';
import type { Cache } from '../../core/layer';
import { isObject } from '../../data/properties';
import { toTokens } from '../../data/tokens';
import { MemoizeError, show } from '../../errors';
import { whenAborted } from './abort-listeners';
import { failBatch } from './key-errors';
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
    // Each `then` of a query builder runs its query, so it is called once.
    results = resultsOf(loaded, keys, given, cache).map((result) =>
      stop && isThenable(result) ? Promise.resolve(result) : result,
    );
    return results;
  } catch (error) {
    return failBatch(error);
  } finally {
    // A result may be a promise, whose work the signal must still be able to abort.
    if (stop) void Promise.allSettled(results).then(stop);
  }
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
    toTokens(cache?.layer.identify([key]) ?? [key], 'value', cache?.kinds);
  /** Each of the Map's keys, under the first that is equal to it. */
  let equals: KeyMap<unknown> | undefined;

  function equalOf(key: object): unknown {
    if (!equals) {
      equals = new KeyMap();
      for (const other of [...map.keys()].reverse()) equals.set(byValue(other), other);
    }
    return equals.get(byValue(key)) ?? key;
  }

  const found = keys.map((key) => (!isObject(key) || map.has(key) ? key : equalOf(key)));
  const missing = found.findIndex((key) => !map.has(key));
  if (cache && missing >= 0) adviseOnStrays(cache, found[missing], map, new Set(found));
  return found.map((key) => map.get(key));
}

/** A key that is missing beside one that nobody asked for is likely the same key, of another type. */
function adviseOnStrays(
  cache: Cache,
  missing: unknown,
  map: Map<unknown, unknown>,
  asked: Set<unknown>,
): void {
  for (const stray of map.keys()) {
    if (asked.has(stray)) continue;
    const message =
      `${cache.name || 'The function'} was asked for a key of type ${typeof missing} that its Map lacks, and the ` +
      `Map has one of type ${typeof stray} that nobody asked for. The missing key is cached as undefined. ` +
      'Key the Map by the very keys that loadMany is given.';
    return cache.tell(new MemoizeError('UNASKED_KEY', message), 'advice', undefined, true);
  }
}
