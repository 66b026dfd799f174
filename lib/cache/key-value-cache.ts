import type { Listenable } from '../core/events/types';
import type { Stats } from '../calls/counters';
import type { CacheEntry, EntryOptions, FetchOptions, KeyData, LockOptions } from './types';
import type { LookOptions, NamespaceOptions, ReadOptions, WriteOptions } from './types';

type Eventually<T> = T | PromiseLike<T>;

/** Another call may have stored any `Value`, so where that is declared, one value does not narrow it. */
type Given<V, Value> = unknown extends Value ? V : NoInfer<V>;

/**
 * A cache for code that has keys rather than a function. Its methods work detached. While the store
 * is down, reads miss, fetches compute, and every other method rejects.
 */
export interface KeyValueCache<Value = unknown> extends Listenable<Value, [key: KeyData]> {
  /** The value, or `undefined`. With `ttl` or `expiresAt`, a hit gets that lifetime. */
  read: <V extends Value = Value>(key: KeyData, options?: ReadOptions) => Promise<V | undefined>;
  /** The values that are there, by the caller's own keys and in their order. */
  readMany: <V extends Value = Value, K extends KeyData = KeyData>(
    keys: Iterable<K>,
    options?: LookOptions,
  ) => Promise<Map<K, V>>;
  /** The value with its token and lifetime. It tells a stored `undefined` from a miss. */
  readEntry: <V extends Value = Value>(
    key: KeyData,
    options?: LookOptions,
  ) => Promise<CacheEntry<V> | undefined>;
  /** Whether a live value is there. It counts as neither a hit nor a miss. */
  has: (key: KeyData, options?: LookOptions) => Promise<boolean>;

  /** Stores a value. It wins over a fetch of the key that is computing. */
  write: (key: KeyData, value: Value, options?: WriteOptions) => Promise<void>;
  /** Stores pairs of a key and a value. If one cannot be serialized, none is stored. */
  writeMany: (
    entries: Iterable<readonly [key: KeyData, value: Value]>,
    options?: WriteOptions,
  ) => Promise<void>;
  /** Restarts a lifetime, by default the one that the entry was given. `false` on a miss. */
  touch: (key: KeyData, options?: ReadOptions) => Promise<boolean>;

  /**
   * The value; on a miss it is computed, once among all the processes that share the store.
   * @param compute may set the options of the entry that it is given
   */
  fetch: <V extends Value = Value>(
    key: KeyData,
    compute: (entry: EntryOptions) => Eventually<Given<V, Value>>,
    options?: FetchOptions,
  ) => Promise<V>;
  /**
   * A value for each key, by the caller's own keys and in their order.
   * @param computeMissing gets the missing keys and their entries, and gives their values in order
   */
  fetchMany: <V extends Value = Value, K extends KeyData = KeyData>(
    keys: Iterable<K>,
    computeMissing: (
      keys: K[],
      entries: EntryOptions[],
    ) => Eventually<readonly Eventually<Given<V, Value>>[]>,
    options?: FetchOptions,
  ) => Promise<Map<K, V>>;

  /** Stores a value only if the key has none, and says whether it did. */
  add: (key: KeyData, value: Value, options?: WriteOptions) => Promise<boolean>;
  /** Stores a value only if the key has one, and says whether it did. */
  replace: (key: KeyData, value: Value, options?: WriteOptions) => Promise<boolean>;
  /** The value that is there, or else `value`, which is stored. */
  getOrAdd: <V extends Value = Value>(
    key: KeyData,
    value: Given<V, Value>,
    options?: WriteOptions,
  ) => Promise<V>;
  /** Stores a value only if the entry still has the `token` from `readEntry`, and says whether it did. */
  compareAndSet: (
    key: KeyData,
    value: Value,
    token: string,
    options?: WriteOptions,
  ) => Promise<boolean>;
  /**
   * Replaces a value by what `change` makes of it, and gives that. An entry keeps its lifetime.
   * @param change runs again if another write came first, so it must have no effects of its own
   */
  update: <V extends Value = Value>(
    key: KeyData,
    change: (current: V | undefined) => Eventually<Given<V, Value>>,
    options?: WriteOptions,
  ) => Promise<V>;
  /** Adds `amount` (default 1) to a number, or to 0, and gives the sum. An entry keeps its lifetime. */
  increment: (key: KeyData, amount?: number, options?: WriteOptions) => Promise<number>;
  /** As `increment`, but downwards, and below 0 too. */
  decrement: (key: KeyData, amount?: number, options?: WriteOptions) => Promise<number>;
  /** Adds to the end of a string, or of `''`, and gives the whole. An entry keeps its lifetime. */
  append: (key: KeyData, text: string, options?: WriteOptions) => Promise<string>;
  /** As `append`, but at the start. */
  prepend: (key: KeyData, text: string, options?: WriteOptions) => Promise<string>;

  /** The token for `unlock`, or `undefined` if another holds the lock. It is apart from the key's value. */
  lock: (key: KeyData, options?: LockOptions) => Promise<string | undefined>;
  /** Frees a lock if `token` still holds it, and says whether it did. */
  unlock: (key: KeyData, token: string, options?: NamespaceOptions) => Promise<boolean>;
  /** Runs `work` under a lock. Rejects with `LOCKED` if that is not free within `wait`. */
  withLock: <R>(key: KeyData, work: () => Eventually<R>, options?: LockOptions) => Promise<R>;

  /** Removes a key, whatever its version, and says whether it had a live value. */
  delete: (key: KeyData, options?: NamespaceOptions) => Promise<boolean>;
  /** Removes keys, and gives how many had a live value. */
  deleteMany: (keys: Iterable<KeyData>, options?: NamespaceOptions) => Promise<number>;
  /** Removes the string keys that match a glob or a RegExp, and gives how many had a live value. */
  deleteMatched: (pattern: string | RegExp, options?: NamespaceOptions) => Promise<number>;
  /** Removes the namespace's entries that have any of the tags. */
  resetTag: (...tags: string[] | [...tags: string[], options: NamespaceOptions]) => Promise<void>;
  /** Frees the room of the namespace's entries that a reset has ended, and gives how many went. */
  prune: (options?: NamespaceOptions) => Promise<number>;
  /** Removes the namespace's entries. Its locks stay. */
  clear: (options?: NamespaceOptions) => Promise<void>;

  /** The counters of this cache object, over all namespaces. `size` is 0: the entries are the store's. */
  stats: () => Stats;
}
