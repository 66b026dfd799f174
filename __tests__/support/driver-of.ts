import type { Store } from 'memofold/stores';
import { backendOf } from '../../lib/stores/backend';

/** The driver under a store, without its timeout and breaker. */
export const driverOf = (store: Store) => backendOf(store).driver;
