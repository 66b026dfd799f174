import { isObject } from '../data/properties';
import type { Properties } from '../data/properties';

/** What a step gives that is synchronous in memory and asynchronous with a store. */
export type Awaitable<T> = T | Promise<T>;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  try {
    return (
      (isObject(value) || typeof value === 'function') &&
      typeof (value as { then?: unknown }).then === 'function'
    );
  } catch {
    // A proxy that refuses unknown properties is a result like any other.
    return false;
  }
}

/** Continues at once with a plain value, and once it is fulfilled with a promise. */
export const after = <T, R>(value: Awaitable<T>, then: (value: T) => R): Awaitable<R> =>
  isThenable(value) ? value.then(then) : then(value);

export const ignore = (): void => {};

/**
 * Cuts a settled promise or a resource off from the async context that made it, so that it can be
 * kept. Before version 24, Node hangs each `AsyncLocalStorage`'s value on it, under a symbol.
 */
export function withoutContext<T extends object>(kept: T): T {
  for (const symbol of Object.getOwnPropertySymbols(kept)) {
    // The numbers are the ids that `async_hooks` needs.
    if (typeof (kept as Properties)[symbol] !== 'number') (kept as Properties)[symbol] = undefined;
  }
  return kept;
}
