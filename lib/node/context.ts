import { AsyncResource } from 'node:async_hooks';

/**
 * Runs a function with no `AsyncLocalStorage` value. Timers, promises and signal listeners hold the
 * context that they are made in, so one that lasts would keep a whole request alive.
 */
export function outsideContext<T>(fn: () => T): T {
  const resource = new AsyncResource('memofold');
  const fields = resource as unknown as Record<symbol, unknown>;
  // A resource keeps its context under symbols. The numbers are the ids that `async_hooks` needs.
  for (const symbol of Object.getOwnPropertySymbols(resource)) {
    if (typeof fields[symbol] !== 'number') fields[symbol] = undefined;
  }
  return resource.runInAsyncScope(fn);
}
