export type { AtomicDriver, BasicDriver, Change, Driver, Item, ShardedDriver } from './driver.js';
export type {
  Breaker,
  BreakerOptions,
  CompressOptions,
  Compressor,
  Store,
  StoreOptions,
  StoreSerializer,
} from './types.js';
