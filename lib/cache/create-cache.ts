import { flavourOf } from '../check';
import type { Rules } from '../check';
import { statsOf } from '../calls/counters';
import { Monitor } from '../core/events/monitor';
import { subscriptions } from '../core/events/subscriptions';
import { backendOf } from '../stores/backend';
import { memoryStore } from '../stores/memory-store';
import { tierUp } from '../stores/space/tiered-backend';
import { add, append, compareAndSet, decrement, getOrAdd, increment } from './atomic';
import { prepend, replace, update } from './atomic';
import { has, read, readEntry, readMany, touch, write, writeMany } from './basic';
import { fetch, fetchMany } from './fetch';
import type { KeyValueCache } from './key-value-cache';
import { textFor } from './keys';
import { lock, unlock, withLock } from './locks';
import { Operation } from './operation';
import type { Context } from './operation';
import { CACHE, FETCH, LOCK, LOOK, optionsOf, READ, SCOPE, stampedeOf, WRITE } from './options';
import type { CallOptions } from './options';
import { clear, deleteMany, deleteMatched, deleteOne, prune, resetTag } from './removals';
import type { CacheOptions } from './types';

type Name = Exclude<keyof KeyValueCache, 'on' | 'off' | 'stats'>;
type Work = (operation: Operation, ...args: never[]) => Promise<unknown>;

/** For each method: its work, how many arguments come before its options, and their rules. */
const METHODS: Record<Name, [work: Work, arity: number, rules: Rules]> = {
  read: [read, 1, READ],
  readMany: [readMany, 1, LOOK],
  readEntry: [readEntry, 1, LOOK],
  has: [has, 1, LOOK],
  write: [write, 2, WRITE],
  writeMany: [writeMany, 1, WRITE],
  touch: [touch, 1, READ],
  fetch: [fetch, 2, FETCH],
  fetchMany: [fetchMany, 2, FETCH],
  add: [add, 2, WRITE],
  replace: [replace, 2, WRITE],
  getOrAdd: [getOrAdd, 2, WRITE],
  compareAndSet: [compareAndSet, 3, WRITE],
  update: [update, 2, WRITE],
  increment: [increment, 2, WRITE],
  decrement: [decrement, 2, WRITE],
  append: [append, 2, WRITE],
  prepend: [prepend, 2, WRITE],
  lock: [lock, 1, LOCK],
  unlock: [unlock, 2, SCOPE],
  withLock: [withLock, 2, LOCK],
  delete: [deleteOne, 1, SCOPE],
  deleteMany: [deleteMany, 1, SCOPE],
  deleteMatched: [deleteMatched, 1, SCOPE],
  resetTag: [resetTag, 1, SCOPE],
  prune: [prune, 0, SCOPE],
  clear: [clear, 0, SCOPE],
};

/** It is async, so that a bad argument rejects like any other failure. */
function methodOf(context: Context, name: Name): (...args: unknown[]) => Promise<unknown> {
  const [work, arity, rules] = METHODS[name];
  return async (...args) => {
    const given = args[arity] as CallOptions | undefined;
    const options = given === undefined ? {} : optionsOf(`${name}()`, given, rules);
    const operation = new Operation(context, options);
    return operation.run(() => work(operation, ...(args.slice(0, arity) as never[])));
  };
}

/**
 * Makes a cache for code that has keys rather than a function. With no options it lives in memory.
 *
 * @example
 * const cache = createCache({ store, namespace: 'shop', ttl: 60_000 });
 * const token = await cache.fetch(['token', userId], async (entry) => {
 *   const fresh = await authenticate(userId);
 *   entry.expiresAt = fresh.expiresAt;
 *   return fresh;
 * });
 */
export function createCache<Value = unknown>(options: CacheOptions = {}): KeyValueCache<Value> {
  const defaults = optionsOf('createCache()', options, CACHE);
  // What is wrong in these is to fail now, and not at the first call.
  stampedeOf(defaults.stampede);
  const kinds = defaults.kinds?.map(({ kind }) => kind);
  textFor(defaults.version, 'version', kinds);
  const { store = memoryStore({ serializer: false }) } = defaults;
  const backend = tierUp([store].flat().map(backendOf));
  const monitor = new Monitor('cache', defaults.onError);
  const namespaces: Context['namespaces'] = new Map();
  const context: Context = { backend, defaults, kinds, monitor, namespaces, computing: 0 };

  const names = Object.keys(METHODS) as Name[];
  const methods = Object.fromEntries(names.map((name) => [name, methodOf(context, name)]));
  return {
    ...methods,
    resetTag(...tags: unknown[]) {
      const scope = flavourOf(tags.at(-1)) === 'Object' ? tags.pop() : undefined;
      return methods.resetTag!(tags, scope);
    },
    ...subscriptions((type, listener) => monitor.listen(type, listener)),
    stats: () => statsOf(monitor.counters, 0, context.computing),
  } as KeyValueCache<Value>;
}
