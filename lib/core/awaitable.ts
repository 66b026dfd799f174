/** What a step gives that is synchronous in memory and asynchronous with a store. */
export type Awaitable<T> = T | Promise<T>;

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  ((typeof value === 'object' && value !== null) || typeof value === 'function') &&
  typeof (value as { then?: unknown }).then === 'function';

/** Continues at once with a plain value, and once it is fulfilled with a promise. */
export const after = <T, R>(value: Awaitable<T>, then: (value: T) => R): Awaitable<R> =>
  isThenable(value) ? value.then(then) : then(value);

export const ignore = (): void => {};
