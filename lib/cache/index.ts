export { createCache } from './create-cache';
export type { KeyValueCache } from './key-value-cache';
export type {
  CacheEntry,
  CacheOptions,
  EntryOptions,
  FetchOptions,
  KeyData,
  Lifetime,
  LockOptions,
  LookOptions,
  NamespaceOptions,
  ReadOptions,
  WriteOptions,
} from './types';
