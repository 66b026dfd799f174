import { Reporter } from '../calls/faults';
import { anyTransaction } from '../calls/transactions';
import { checkArgument, checkOptions, DURATION, flavourOf, TAGS } from '../check';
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

const isLiteral = (value: unknown): value is { wait?: number } =>
  flavourOf(value) === 'Object' &&
  !Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype);

/** `close` is often passed as a callback, and what it is then given, such as a signal, is no option. */
async function close(backend: Backend, given: unknown): Promise<void> {
  const { wait } = isLiteral(given) ? checkOptions('close()', given, { wait: DURATION }) : {};
  if (wait) await backend.activity.idle(wait);
  await backend.close();
}

/** Makes a reset, or inside a transaction leaves it to that. A store has no `onError` to tell. */
async function resetOrDefer(reset: () => Promise<void>, reporter: Reporter): Promise<void> {
  const transaction = anyTransaction();
  if (!transaction) return reset();
  transaction.defer({
    apply: () => resetOrDefer(reset, reporter),
    report: (error) => reporter.tell(error, 'store'),
  });
}

/** The public face of a backend. */
export function storeOver(backend: Backend): Store {
  const resetTag = tagResetter(backend);
  const reporter = new Reporter('store');
  const store: Store = {
    attach: (request) => [storeLayer(tierUp(request.stores.map(backendOf)), request)],
    breaker: backend.breaker,
    async resetTag(...tags) {
      checkArgument('The tags', tags, TAGS);
      await resetOrDefer(() => resetTag(...tags), reporter);
    },
    clear: () => resetOrDefer(() => backend.clear(), reporter),
    close: (options: unknown = {}) => close(backend, options),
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
