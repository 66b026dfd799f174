import { BACKEND, PACKAGE_VERSION } from '../version';
import type { StoreInternals } from '../version';
import { backendOf } from './backend';
import type { Backend } from './backend';
import type { Driver } from './driver';
import { storeLayer } from './memoize/middleware';
import { ServerBackend } from './space/server-backend';
import { settingsOf } from './settings';
import { tagResetter } from './space/shared-tags';
import { tierUp } from './space/tiered-backend';
import type { Store, StoreOptions } from './types';

const tagResetterOf: StoreInternals['tagResetterOf'] = (stores) =>
  tagResetter(tierUp(stores.map(backendOf)));

/** The public face of a backend. */
export function storeOver(backend: Backend): Store {
  const store: Store = {
    attach: (request) => [storeLayer(tierUp(request.stores.map(backendOf)), request)],
    breaker: backend.breaker,
    resetTag: tagResetter(backend),
    clear: () => backend.clear(),
    close: () => backend.close(),
  };
  return Object.assign(store, {
    [BACKEND]: { packageVersion: PACKAGE_VERSION, backend, tagResetterOf },
  });
}

/**
 * Turns a driver into a store: leases, generations, the envelope, timeouts and the circuit breaker
 * come with it.
 *
 * @example
 * const map = new Map<string, string>();
 * const store = defineStore({
 *   get: (key) => map.get(key),
 *   set: (key, value) => map.set(key, value),
 *   delete: (key) => map.delete(key),
 * });
 */
export function defineStore(driver: Driver, options?: StoreOptions): Store {
  return storeOver(new ServerBackend(driver, settingsOf(options)));
}
