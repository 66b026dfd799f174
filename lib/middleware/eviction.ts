import type { Entry } from '../core/entry';
import type { RemovalReason } from '../core/layer';

/** Chooses what a full cache gives up. It is told only of entries that may be evicted. */
export interface EvictionPolicy {
  add(entry: Entry): void;
  remove(entry: Entry, reason: RemovalReason): void;
  /** The entry to evict next, which is never `newest`. */
  victim(newest: Entry): Entry | undefined;
}
