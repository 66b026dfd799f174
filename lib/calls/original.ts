// What every entry point does with the function that it is given.

import { checkArgument, flavourOf, FUNCTION, refuseOption } from '../check';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/**
 * Under this name, which must not be enumerable, a function carries a middleware that it needs. It
 * goes inside all others, a store too, unless it is `outermost`. Registered, so that the ESM and
 * CommonJS builds agree.
 */
export const CARRIED: unique symbol = Symbol.for('memofold.middleware');

/** Leads from a memoized function to the one that it imitates. Registered, like `CARRIED`. */
export const ORIGINAL: unique symbol = Symbol.for('memofold.original');

interface Metadata {
  getMetadataKeys(target: object): unknown[];
  getMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

/** Refuses what cannot be memoized. */
export function checkFunction(fn: unknown): asserts fn is Method {
  if (flavourOf(checkArgument('The function', fn, FUNCTION)).includes('Generator'))
    refuseOption(
      'A generator can be read only once. Wrap an async one in streamed(), or use a function that returns an array.',
    );
}

export const isDeclaredAsync = (fn: unknown): boolean => flavourOf(fn) === 'AsyncFunction';

/** Gives a memoized function the original's name, length and properties. */
export function imitate(memoized: Method, original: Method): Method {
  const { name, length } = original;
  Object.defineProperty(memoized, ORIGINAL, { value: original });
  if (memoized.name !== name) Object.defineProperty(memoized, 'name', { value: name });
  if (memoized.length !== length) Object.defineProperty(memoized, 'length', { value: length });
  // Decorators note such things as a route's guards there, by way of reflect-metadata.
  const reflect = Reflect as Partial<Metadata>;
  for (const key of reflect.getMetadataKeys?.(original) ?? [])
    reflect.defineMetadata!(key, reflect.getMetadata!(key, original), memoized);
  return Object.assign(memoized, original);
}
