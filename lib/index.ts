export { coarseClock, wallClock } from './clock';
export { Call } from './core/call';
export { Entry } from './core/entry';
export { cacheKey } from './data/cache-key';
export { MemoizeError } from './errors';
export { memoize } from './memoize';
export { conditional } from './middleware/conditional';
export { copyOnRead } from './middleware/copy-on-read';
export * from './middleware/freshness';
export * from './middleware/keys';
export * from './middleware/source';
export { lru } from './middleware/lru';
export { stampede } from './middleware/stampede';
export { transactional } from './middleware/transactional';
export { streamed } from './middleware/streams';
export { ttl } from './middleware/ttl';
export { createBudget } from './objects/budget/budget';
export { createMemoizer } from './objects/memoizers/memoizer';
export { memoized } from './objects/methods/decorator';
export { memoOf, memosOf } from './objects/methods/memo-of';
export { memoizeAll } from './objects/methods/memoize-all';
export { memoizeMethod } from './objects/methods/memoize-method';
export { sameKey } from './table/key';
export { KeyMap } from './table/key-map';

export type { Address, Preset } from './core/call';
export type {
  CacheEvent,
  CallName,
  EventType,
  EvictReason,
  Listenable,
  Listener,
} from './core/events/types';
export type { Stats } from './calls/counters';
export type { FaultContext, FaultSource, OnError } from './calls/faults';
export type { Key } from './table/key';
export type { Cache, Layer, Middleware, RemovalReason, Selection, Setup } from './core/layer';
export type { Traits } from './core/traits';
export type { ErrorCode } from './errors';
export type { EntryInfo } from './handle/entry-info';
export type { Handle, HandleTraits, Memoized, MemoizedUnawaited } from './handle/types/handle';
export type {
  BaseOptions,
  BudgetOption,
  Options,
  ScopeOption,
  StoredOptions,
} from './handle/types/options';
export type { PreloadOptions } from './handle/preload';
export type {
  AnyFunction,
  ArgumentsOf,
  AsyncFunction,
  CallbackArgumentsOf,
  Recorded,
  ResultOf,
  ValueOf,
} from './calls/signature';
export type { DumpOptions, LoadOptions, Serializer } from './handle/snapshot/snapshot';
export type { Snapshot, SnapshotEntry } from './handle/snapshot/format';
export type { ConditionalOptions } from './middleware/conditional';
export type { Decision } from './middleware/decision';
export type { LruOptions } from './middleware/lru';
export type { StampedeOptions } from './middleware/stampede';
export type { Transactional } from './middleware/transactional';
export type { StreamedOptions } from './middleware/streams';
export type { TtlOptions } from './middleware/ttl';
export type { Budget, BudgetOptions } from './objects/budget/budget';
export type { Collection, CollectionSnapshot, CollectionStats } from './objects/collections/types';
export type {
  CacheOptions,
  Defaults,
  Extension,
  MemoizerOptions,
  MemoizerTraits,
  NoDefaults,
} from './objects/memoizers/options';
export type {
  CacheHandle,
  Extend,
  FunctionOptions,
  Memoize,
  Memoizer,
} from './objects/memoizers/types';
export type {
  MemberSelection,
  MemoizeAll,
  MemoizedDecorator,
  MemoizeMethod,
  MethodOptions,
} from './objects/methods/types';
