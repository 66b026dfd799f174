import { POSITIVE, check, checkOptions } from '../check';
import { backendOf } from './backend';
import { storeOver } from './define-store';
import { tierUp } from './space/tiered-backend';
import type { Store } from './types';

/** The options of {@link tiered}. Each tier keeps its own store options. */
export interface TieredOptions {
  /** The longest life of a copy in a nearer tier, in milliseconds. Default 60,000. */
  promoteTtl?: number | undefined;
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
  const { promoteTtl } = checkOptions('tiered()', options, { promoteTtl: POSITIVE });
  check('The tiers', stores, [
    (list) => Array.isArray(list) && list.length > 0,
    'a list of stores',
  ]);
  return storeOver(tierUp(Array.from(stores, backendOf), promoteTtl));
}
