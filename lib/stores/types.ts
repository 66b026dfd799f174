import type { StoreOption } from '../handle/types/options';

/** Turns values into text and back. superjson and devalue fit as they are. */
export interface StoreSerializer {
  stringify(value: unknown): string;
  parse(text: string): unknown;
}

/** A compression format. Its methods may return promises. */
export interface Compressor {
  /** Written into each entry, so that no other format is asked to read it. */
  readonly name: string;
  compress(bytes: Uint8Array): Uint8Array | PromiseLike<Uint8Array>;
  /** Must throw rather than produce more than `maxBytes`. */
  decompress(bytes: Uint8Array, maxBytes: number): Uint8Array | PromiseLike<Uint8Array>;
}

/** When and how a store compresses values. */
export interface CompressOptions {
  /** Values of at least this many bytes are compressed, if that makes them smaller. Default 1,024. */
  threshold?: number | undefined;
  /** Default: zlib. */
  compressor?: Compressor | undefined;
  /** No entry is inflated past this many bytes. Default 64 MiB. */
  maxInflatedBytes?: number | undefined;
}

/** When a store stops asking a server that fails. */
export interface BreakerOptions {
  /** Failures in a row that open the breaker. Default 5. */
  errorThreshold?: number | undefined;
  /** Milliseconds until one operation may try the server again. Default 5,000. */
  probeInterval?: number | undefined;
}

/** The options of every store. Durations are milliseconds. */
export interface StoreOptions {
  /** Starts every key. Stores with different prefixes never meet. Default `'memofold'`. */
  prefix?: string | undefined;
  /** The longest wait for one operation. Default 1,000. */
  timeout?: number | undefined;
  /** Default: on. */
  circuitBreaker?: boolean | BreakerOptions | undefined;
  /** Default: memofold's tagged JSON. */
  serializer?: StoreSerializer | undefined;
  /** Default: on. */
  compress?: boolean | CompressOptions | undefined;
  /** How long a process that died while computing holds up the others. Default 5,000. */
  leaseTtl?: number | undefined;
  /** The longest pause between two looks at a value that another process computes. Default 50. */
  waitInterval?: number | undefined;
}

/** A store's circuit breaker. With several servers, it shows the one in the worst state. */
export interface Breaker {
  readonly state: 'closed' | 'open' | 'half-open';
  /** Failures in a row. */
  readonly errorCount: number;
  /** Closes the breaker, so that the next call tries the store. */
  reset(): void;
}

/** A cache that processes share: the value of the `store` option. */
export interface Store extends StoreOption {
  readonly breaker: Breaker;
  /**
   * Removes the entries with any of the tags from every memoized function under the store's prefix,
   * in every namespace, whether or not this process has the function. It leaves key-value caches.
   */
  resetTag(...tags: string[]): Promise<void>;
  /** Removes everything under the store's prefix, for every function and cache. */
  clear(): Promise<void>;
  /**
   * Waits for up to `wait` milliseconds until the pending calls, background refreshes and writes
   * have been stored, and then closes.
   */
  close(options: { wait?: number | undefined }): Promise<void>;
  /**
   * Gives up the store's leases, so that no other process waits for them, and releases what the
   * store itself opened. A client that was passed in stays open.
   */
  close(): Promise<void>;
}
