// What every entry point does when it is given a function to memoize.

import {
  CALLBACK,
  checkArgument,
  either,
  flavourOf,
  FUNCTION,
  oneOf,
  refuseOption,
  TEXT,
} from '../check';
import type { Rules } from '../check';
import type { Callee } from './call';
import { carriedBy } from './layer';
import type { Middleware, Setup } from './layer';

type Method = Callee['original'];

interface Metadata {
  getMetadataKeys(target: object): unknown[];
  getMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

/** The options that every entry point takes. */
export const BASIC_RULES: Rules = {
  name: TEXT,
  key: either(CALLBACK, oneOf('identity', 'ordered')),
  clock: CALLBACK,
  onError: either(FUNCTION, oneOf('throw')),
  use: [
    (value) => Array.isArray(value) && value.every(CALLBACK[0]),
    'an array of middleware, such as [ttl(1000)]',
  ],
};

/** Refuses what cannot be memoized, and says whether the function is declared `async`. */
export function checkFunction(fn: unknown): boolean {
  if (/Generator/.test(flavourOf(checkArgument('The function', fn, FUNCTION))))
    refuseOption('A generator can be read only once. Use a function that returns an array.');
  return flavourOf(carriedBy(fn)?.uncached ?? fn) === 'AsyncFunction';
}

/** Adds the middleware that the function carries, and runs the `check` of every middleware. */
export function completeSetup(setup: Setup): { original: Method; middleware: Middleware[] } {
  const carried = carriedBy(setup.fn);
  const middleware = setup.middleware.concat(carried ?? []);
  middleware.forEach(({ id, check }, index) => {
    if (id && middleware.findIndex((other) => other.id === id) < index)
      refuseOption(`\`${id}\` is given twice. Keep one.`);
    check?.({ ...setup, middleware });
  });
  return { original: (carried?.uncached ?? setup.fn) as Method, middleware };
}

/** Gives a memoized function the original's name, length and properties, and its methods. */
export function asHandle(memoized: Method, original: Method, methods: object): Method {
  Object.defineProperty(memoized, 'name', { value: original.name });
  Object.defineProperty(memoized, 'length', { value: original.length });
  // Decorators note such things as a route's guards there, by way of reflect-metadata.
  const reflect = Reflect as Partial<Metadata>;
  for (const key of reflect.getMetadataKeys?.(original) ?? [])
    reflect.defineMetadata!(key, reflect.getMetadata!(key, original), memoized);
  return Object.assign(memoized, original, methods);
}
