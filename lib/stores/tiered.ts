import { backendOf } from './backend';
import { storeOver } from './define-store';
import { checkNames, refuseOption } from './settings';
import { TieredBackend } from './tiered-backend';
import type { Store } from './types';

/** The options of {@link tiered}. Each tier keeps its own store options. */
export interface TieredOptions {
  /** The longest life of a copy in a nearer tier, in milliseconds. Default 60,000. */
  promoteTtl?: number;
}

/**
 * Several stores as one, the nearest first. Reads go through them in order and copy a value into the
 * nearer ones, for the lifetime that it has left. Writes and resets reach all. The last one holds
 * the leases, and `close()` closes each.
 *
 * @example
 * const store = tiered([memoryStore(), redisStore(client)], { promoteTtl: 10_000 });
 */
export function tiered(stores: readonly Store[], options: TieredOptions = {}): Store {
  checkNames(options, ['promoteTtl'], 'options');
  const { promoteTtl = 60_000 } = options;
  if (typeof promoteTtl !== 'number' || !(promoteTtl > 0)) {
    refuseOption('promoteTtl', 'a number of milliseconds above 0', promoteTtl);
  }
  if (!Array.isArray(stores) || stores.length === 0 || new Set(stores).size < stores.length) {
    refuseOption('tiers', 'a list of one or more different stores', stores);
  }
  const backends = Array.from(stores, backendOf);
  return storeOver(backends.reduceRight((far, near) => new TieredBackend(near, far, promoteTtl)));
}
