// Compiled with `exactOptionalPropertyTypes`, and without `noImplicitAny`.
import { createMemoizer, memoize, type Memoized, type Options } from 'memofold';
import type { Store } from 'memofold/stores';

declare function load(id: number): Promise<string>;
type Load = typeof load;
type Key = (id: number) => number;

declare const neither: { key?: Key; async?: true };
declare const keyed: { key: Key; async?: true };
declare const promised: { key?: Key; async: true };
declare const options: Options<Load>;
declare const store: Store;

export const annotated: Memoized<Load>[] = [
  memoize(load, neither),
  memoize(load, options),
  createMemoizer().memoize(load, neither),
];
export const withKey: Memoized<Load, { keyed: true }> = memoize(load, keyed);
export const withAsync: Memoized<Load, { async: true }> = memoize(load, promised);

export const inCallback = [1].map(() => memoize((id) => load(id), { name: 'load', store }));
export const untypedKey: Promise<boolean>[] = [1].map(() =>
  memoize(load, { name: 'load', store, key: (id) => id }).has(1),
);
