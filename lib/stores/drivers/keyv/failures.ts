import { hasMethods } from '../../settings';
import type { Emitter } from '../connections';
import { adapterOf, type KeyvClient } from './client';

type Strictly = <T>(operation: () => Promise<T>) => Promise<T>;

/** One listener serves all the stores on an instance. */
const watched = /* @__PURE__ */ new WeakMap<KeyvClient, Strictly>();

function watch(keyv: KeyvClient): Strictly {
  let latest: { readonly error: unknown } | undefined;
  // With `emitErrors: false`, only the adapter tells.
  for (const source of [keyv, adapterOf(keyv)]) {
    if (hasMethods(source, 'on')) (source as Emitter).on('error', (error) => (latest = { error }));
  }
  return async (operation) => {
    const before = latest;
    const result = await operation();
    if (latest !== before) throw latest!.error;
    return result;
  };
}

/**
 * Keyv and its adapters turn a failure into a miss, `false` or even success, and tell of it only by
 * an `error` event, which does not say whose it was. So this gives a function that fails every
 * operation during which such an event came: to doubt a good answer costs only a miss.
 */
export function strictnessOf(keyv: KeyvClient): Strictly {
  if (!watched.has(keyv)) watched.set(keyv, watch(keyv));
  return watched.get(keyv)!;
}
