import { AsyncResource } from 'node:async_hooks';
import { withoutContext } from '../calls/awaitable';

/**
 * Runs a function with no `AsyncLocalStorage` value. Timers, promises and signal listeners hold the
 * context that they are made in, so one that lasts would keep a whole request alive.
 */
export const outsideContext = <T>(fn: () => T): T =>
  withoutContext(new AsyncResource('memofold')).runInAsyncScope(fn);
