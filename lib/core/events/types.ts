/** Why a value left before it expired. */
export type EvictReason = 'size' | 'reset' | 'replace' | 'scope';

/** How entries and events name a call. */
export interface CallName<Key = unknown[]> {
  /** A copy of the argument list, or `[result of key()]`. */
  key: Key;
  /** Where the function has one. */
  namespace?: string;
  /** The token of the `version` option, where it is set. */
  version?: unknown;
}

interface Happening<Type, Key> extends CallName<Key> {
  type: Type;
  /** The function's name. */
  name: string;
}

/** What listeners get. A hit that joins a pending call has no `value` yet. */
export type CacheEvent<Value = unknown, Key = unknown[]> =
  | (Happening<'hit', Key> & { value?: Value })
  | Happening<'miss', Key>
  | (Happening<'store', Key> & { value: Value })
  | (Happening<'evict', Key> & { value: Value; reason: EvictReason })
  | (Happening<'expire', Key> & { value: Value });

/** The five events. */
export type EventType = CacheEvent['type'];

/** Hears the events of one type, or with `'*'` all of them. */
export type Listener<Type extends EventType | '*', Value = unknown, Key = unknown[]> = (
  event: Extract<CacheEvent<Value, Key>, { type: Type extends '*' ? EventType : Type }>,
) => unknown;

/** What has events. */
export interface Listenable<Value = unknown, Key = unknown[]> {
  /** Adds a listener, and returns a function that removes it. */
  on: <Type extends EventType | '*'>(
    type: Type,
    listener: Listener<Type, Value, Key>,
  ) => () => void;
  /** Removes one listener, all those of a type, or all. */
  off: <Type extends EventType | '*'>(type?: Type, listener?: Listener<Type, Value, Key>) => void;
}

/** Where a fault came from. Later releases may add sources. */
export type FaultSource =
  | 'key'
  | 'policy'
  | 'copy'
  | 'listener'
  | 'clock'
  | 'middleware'
  | 'refresh'
  | 'warm'
  | 'snapshot'
  | 'store'
  | 'telemetry'
  | (string & {});

/** What `onError` is told beside the error. */
export interface FaultContext {
  source: FaultSource;
  /** The function's name. */
  name: string;
  /** As in events; `undefined` where the fault has no key. */
  key: unknown[] | undefined;
}

/** Takes the faults that the cache keeps from its callers; `'throw'` passes them on instead. */
export type OnError = ((error: unknown, context: FaultContext) => unknown) | 'throw';

/** Counters since creation or `resetStats()`, and the present size. */
export interface Stats {
  /** Calls that an entry or a pending call answered. */
  hits: number;
  /** Calls that ran the function. */
  misses: number;
  /** From 0 to 1; 0 before any call. */
  hitRate: number;
  /** From 0 to 1; 0 before any call. */
  missRate: number;
  /** One for each `store` event. */
  stores: number;
  /** One for each `evict` event, whatever its reason. */
  evictions: number;
  /** One for each `expire` event. */
  expirations: number;
  /** Runs that failed, and faults of the cache's own. */
  errors: number;
  /** Entries in memory, with any expired ones that have not been cleared yet. */
  size: number;
  /** Async runs whose results are still to be stored. */
  pending: number;
  /** In milliseconds, over the runs that succeeded. */
  averageComputeTime: number;
}
