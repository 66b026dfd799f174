import { attachMethods } from './handle/attach';
import { bind } from './handle/binding';
import type { Memoized } from './handle/handle';
import type { Options, StoredOptions } from './handle/options';
import { settingsOf } from './handle/settings';
import type { AnyFunction, AsyncFunction } from './handle/signature';

type WithKey = { key: object };
type OnStore = StoredOptions & { name: string; scope?: undefined };
type InMemory = { store?: undefined };

/**
 * Returns the same function, cached. Arguments are compared by value, concurrent calls share one
 * run, and a failure is never kept. Without `ttl` or `maxSize`, entries stay until they are reset.
 *
 * @example
 * const getUser = memoize(fetchUser, { ttl: 60_000, maxSize: 1_000 });
 * await getUser(42);
 * getUser.reset(42);
 */
export function memoize<F extends AsyncFunction>(
  fn: F,
  options: Options<F> & OnStore & WithKey,
): Memoized<F, { stored: true; keyed: true }>;
export function memoize<F extends AsyncFunction>(
  fn: F,
  options: Options<F> & OnStore,
): Memoized<F, { stored: true }>;
export function memoize<F extends AsyncFunction>(
  fn: F,
  options: Options<F> & InMemory & { async: true } & WithKey,
): Memoized<F, { async: true; keyed: true }>;
export function memoize<F extends AsyncFunction>(
  fn: F,
  options: Options<F> & InMemory & { async: true },
): Memoized<F, { async: true }>;
export function memoize<F extends AnyFunction>(
  fn: F,
  options: Options<F> & InMemory & WithKey,
): Memoized<F, { keyed: true }>;
export function memoize<F extends AnyFunction>(fn: F, options?: Options<F> & InMemory): Memoized<F>;
export function memoize(fn: AnyFunction, options?: object): unknown {
  const binding = bind(settingsOf(fn, options));
  return attachMethods(binding.call, binding);
}
