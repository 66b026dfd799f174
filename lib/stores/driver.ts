/** A value as a driver returns it. */
export interface Item {
  readonly value: string;
  /**
   * Milliseconds left by the server's own clock, or `Infinity`. Needed only when `read` was called
   * with `timed`.
   */
  readonly ttl?: number;
}

/**
 * One atomic write to one key. `ttl` is a whole number of milliseconds from now, at least 1, or
 * `Infinity`.
 *
 * A change with a `stamp` applies only if the key holds a value that starts with that text. Every
 * value starts with a random stamp of its own, so unlike a server's version counter, a stamp cannot
 * come back after a restart.
 */
export type Change =
  /** Always applies. */
  | { readonly op: 'set'; readonly key: string; readonly value: string; readonly ttl: number }
  /** Applies if the key is absent or expired. */
  | { readonly op: 'add'; readonly key: string; readonly value: string; readonly ttl: number }
  /** Replaces the value. With `'keep'`, the key expires when it would have. */
  | {
      readonly op: 'swap';
      readonly key: string;
      readonly stamp: string;
      readonly value: string;
      readonly ttl: number | 'keep';
    }
  /** Gives the value a new lifetime. */
  | { readonly op: 'touch'; readonly key: string; readonly stamp: string; readonly ttl: number }
  /** Applies if a live value was removed. */
  | { readonly op: 'delete'; readonly key: string; readonly stamp?: string };

/** What a driver of any kind may add. */
export interface DriverExtras {
  /** Names the backend in errors: `'redis'`. */
  readonly name?: string;
  /**
   * The keys that start with `prefix`, which is literal text, a page for each request to the server.
   * Pages may be empty and may repeat a key. A key that exists throughout must appear.
   */
  keys?(prefix: string): AsyncIterable<readonly string[]>;
  /** Sends one line of ASCII, under 4,000 bytes, to every subscriber of `channel`, this one too. */
  publish?(channel: string, message: string): Promise<void>;
  /**
   * Resolves, once messages are sure to arrive, to a function that ends the subscription. If the
   * connection drops, call `onLost` and do not reconnect: the store must know of the gap, and
   * subscribes again by itself.
   */
  subscribe?(
    channel: string,
    onMessage: (message: string) => void,
    onLost: (error?: unknown) => void,
  ): Promise<() => void | Promise<void>>;
  /** Releases what the driver itself opened, and never a client that it was given. */
  close?(): void | Promise<void>;
}

/**
 * A backend with atomic writes, which keeps every promise of a store.
 *
 * Keys are 1 to 220 characters of printable ASCII, without spaces or braces. Values are well-formed
 * text without NUL. A batch has 1 to 500 distinct keys. A driver needs no timeout and must not retry.
 */
export interface AtomicDriver extends DriverExtras {
  /** What each key holds, in order, in one round trip. With `timed`, each item has its `ttl`. */
  read(keys: readonly string[], timed: boolean): Promise<readonly (Item | undefined)[]>;
  /**
   * Whether each change applied, in order. Each is atomic; the batch need not be. `false` must mean
   * that nothing was written: where the outcome is unknown, reject.
   */
  write(changes: readonly Change[]): Promise<readonly boolean[]>;
}

/**
 * Any key-value backend. Its writes are atomic only within one process, so two processes may
 * compute a value twice, and a reset can lose against a write that is already on its way.
 * Each method may return a promise.
 */
export interface BasicDriver extends DriverExtras {
  /** The text that `set` was given, or `undefined` or `null`. */
  get(key: string): string | null | undefined | PromiseLike<string | null | undefined>;
  /** `ttl` is in milliseconds, and `undefined` for no limit. A backend may ignore it. */
  set(key: string, value: string, ttl: number | undefined): unknown;
  delete(key: string): unknown;
  /** Serves `store.clear()` where there is no `keys`. No reset calls it. */
  clear?(prefix: string): unknown;
}

/**
 * Independent servers that each hold some of the keys. Each has its own circuit breaker and its own
 * generations, so one that is down costs only its own keys.
 */
export interface ShardedDriver extends Omit<DriverExtras, 'keys'> {
  /** The servers, by name. The store closes each. */
  readonly shards: ReadonlyMap<string, AtomicDriver>;
  /** The name of the server for a key. Every process must give the same answer. */
  locate(key: string): string;
}

/** What `defineStore` takes. */
export type Driver = AtomicDriver | BasicDriver | ShardedDriver;
