import type { OnError } from '../calls/faults';
import type { DefinedKind } from '../middleware/keys';
import type { StampedeOptions } from '../middleware/stampede';
import type { Store } from '../stores/types';

/** A key: a string, or any data that is compared by value, such as `['token', 42]`. */
export type KeyData = string | number | bigint | boolean | object;

/** What every method takes. */
export interface NamespaceOptions {
  /** Entries of different namespaces never meet. A function is asked on each call. Default: the cache's, or none. */
  namespace?: string | (() => string) | undefined;
}

/** Which entry a key names. */
export interface LookOptions extends NamespaceOptions {
  /** By-value data. An entry of another version, or of none, is a miss. Default: the cache's, or none. */
  version?: unknown;
}

/** How long an entry lives. Give one of the two. */
export interface Lifetime {
  /** In milliseconds. With 0, the entry is gone at once. Default: the cache's, or `Infinity`. */
  ttl?: number | undefined;
  /** A date, or milliseconds since 1970, by this machine's clock. */
  expiresAt?: Date | number | undefined;
}

/** A lifetime given here replaces the entry's own, from now. */
export interface ReadOptions extends LookOptions, Lifetime {}

/** What is decided for each entry. The `compute` of a fetch may set these. */
export interface EntryOptions extends Lifetime {
  /** For `resetTag`. Default: none. */
  tags?: readonly string[] | undefined;
  /** A whole number from 0 to 2³² − 1, which `readEntry` gives back. Default 0. */
  flags?: number | undefined;
  /** Whether to compress the value, whatever its size. Default: the store's threshold decides. */
  compress?: boolean | undefined;
}

/** The options of the methods that store a value. */
export interface WriteOptions extends LookOptions, EntryOptions {}

/** The options of `fetch` and `fetchMany`. */
export interface FetchOptions extends WriteOptions {
  /** Computes even if a value is there. If that fails, the value stays. Default `false`. */
  force?: boolean | undefined;
  /** Does not store a result of `null` or `undefined`. Default `false`. */
  skipNull?: boolean | undefined;
  /** Refreshes early and serves stale values, as the option of `memoize` does. Default `false`. */
  stampede?: boolean | number | StampedeOptions | undefined;
}

/** The options of `lock` and `withLock`. */
export interface LockOptions extends NamespaceOptions {
  /** Milliseconds until the lock frees itself. It is not renewed. Default 30,000. */
  ttl?: number | undefined;
  /** How many milliseconds to keep trying. Default: 0 for `lock`, and `ttl` for `withLock`. */
  wait?: number | undefined;
}

/** The options of `createCache`. Apart from `store` and `onError`, they are defaults for each call. */
export interface CacheOptions extends Pick<
  FetchOptions,
  'namespace' | 'version' | 'ttl' | 'compress' | 'skipNull' | 'stampede'
> {
  /** A store, or several as tiers. Default: `memoryStore({ serializer: false })`. */
  store?: Store | readonly Store[] | undefined;
  /** Classes to handle by value in keys, versions and values, from `defineKind`. Default: none. */
  kinds?: readonly DefinedKind[] | undefined;
  /** Takes the faults that fail no call. Default: `console.warn`, once a cause. */
  onError?: OnError | undefined;
}

/** What `readEntry` gives. */
export interface CacheEntry<Value = unknown> {
  value: Value;
  /** As it was written; 0 by default. */
  flags: number;
  /** For `compareAndSet`. Each write of the key makes a new one. */
  token: string;
  /** In milliseconds, by the store's clock, or `Infinity`. */
  ttlRemaining: number;
}
