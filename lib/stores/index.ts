export type { AtomicDriver, BasicDriver, Change, Driver, Item, ShardedDriver } from './driver';
export type {
  Breaker,
  BreakerOptions,
  CompressOptions,
  Compressor,
  Store,
  StoreOptions,
  StoreSerializer,
} from './types';
export { defineStore } from './define-store';
export { fingerprint } from './source/fingerprint';
export { memoryStore } from './memory-store';
export type { MemoryStoreOptions } from './memory-store';
export { tiered } from './tiered';
export type { TieredOptions } from './tiered';
export { keyvStore } from './drivers/keyv';
export type { KeyvClient } from './drivers/keyv';
export { serveStore, threadStore } from './drivers/thread';
export type { ServedStore } from './drivers/thread';
