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
