// Uses of the types that depend on how they are declared. Each compiled against version 0.1.
import { createMemoizer, memoize, memoized, memoOf, ttl } from 'memofold';
import type {
  AnyFunction,
  AsyncFunction,
  BaseOptions,
  FunctionOptions,
  Handle,
  HandleTraits,
  Memoized,
  Memoizer,
  Options,
  StoredOptions,
  ValueOf,
} from 'memofold';
import type { Store } from 'memofold/stores';
import { is } from './is.js';

declare function load(id: number): Promise<string>;
type Load = typeof load;
declare const store: Store;
declare const flag: boolean;
const name = 'load';
const app = createMemoizer();

// Each combination of options gives its traits.
is<Memoized<Load>>()(memoize(load));
is<Memoized<Load>>()(memoize(load, undefined));
is<Memoized<Load>>()(memoize(load, { key: 'identity', async: flag, store: undefined }));
is<Memoized<Load>>()(memoize(load, { key: flag ? (id: number) => id : undefined }));
is<Memoized<Load, { keyed: true }>>()(memoize(load, { key: (id) => is<number>()(id) }));
is<Memoized<Load, { async: true }>>()(memoize(load, { async: true, ttl: (row) => row.length }));
is<Memoized<Load, { async: true; keyed: true }>>()(memoize(load, { async: true, key: String }));
is<Memoized<Load, { stored: true }>>()(memoize(load, { name, store: [store, store] }));
is<Memoized<Load, { stored: true }>>()(memoize(load, { name, store, async: true, localTtl: 1 }));
is<Memoized<Load, { stored: true; keyed: true }>>()(
  memoize(load, { name, store, key: (id) => id }),
);
is<Promise<boolean>>()(memoize(async (id = 1) => id, { name, store, if: (id) => id > 0 }).has());
// @ts-expect-error it is not known whether there is a store
memoize(load, { name, store: flag ? store : undefined });

// Options that are made ahead.
declare const some: { key?: (id: number) => number; async?: true };
declare const stored: Options<Load> & StoredOptions & { name: string; scope?: undefined };
declare const base: BaseOptions<string, [number]>;
declare const maybe: Options<Load> | undefined;
is<Memoized<Load>>()(memoize(load, some));
is<Memoized<Load>>()(memoize(load, maybe));
is<Memoized<Load>>()(memoize(load, { ...base, ttl: 1 }));
is<Memoized<Load>>()(memoize(load, flag ? { ttl: 1 } : { maxSize: 1, key: String }));
is<Memoized<Load, { stored: true }>>()(memoize(load, stored));
is<number>()(memoize(Math.abs, JSON.parse('{}')).reset());
is<Promise<void>>()(memoize(load, JSON.parse('{}')).reset());
is<Promise<void>>()(memoize(load, { name, store: JSON.parse('{}') }).reset());
is<unknown[]>()(app.memoize(load, JSON.parse('{}')).entries()[0]!.key);
is<[id: number]>()(app.memoize(load, flag ? { key: String } : { ttl: 1 }).entries()[0]!.key);

// Explicit type arguments.
is<Memoized<Load>>()(memoize<Load>(async (id) => id.toFixed()));
is<Memoized<Load, { keyed: true }>>()(memoize<Load>(load, { key: (id) => id.toFixed() }));
is<Memoized<Load, { stored: true }>>()(memoize<Load>(load, { name, store, if: (row) => !row }));
is<unknown[]>()(app.memoize<Load>(load, { key: (id) => id.toFixed() }).entries()[0]!.key);
is<Promise<void>>()(app.memoize<Load, Store>(load, { name, store }).reset());
declare const instantiated: ReturnType<typeof memoize<Load>>;
is<Memoized<Load>>()(instantiated);

// The function's parameters follow from what it is assigned to.
export const typed: Memoized<Load> = memoize(async (id) => id.toFixed());
export const plain: Load = memoize(async (id) => id.toFixed(), { ttl: 1 });
export const inApp: Load = app.memoize(async (id) => id.toFixed(), { ttl: 1 });

// `memoize` as a value.
export const wrap: <F extends AnyFunction>(fn: F) => F = memoize;
export const spreadInApp = (...args: Parameters<typeof app.memoize<Load>>) => args;

// Generic wrappers.
export const local = <F extends AnyFunction>(fn: F, options?: Options<F>): Memoized<F> =>
  memoize(fn, options);
export const merged = <F extends AnyFunction>(fn: F, options: Options<F>): Memoized<F> =>
  memoize(fn, { ttl: 1, use: [ttl(1)], ...options });
export const given = <F extends AnyFunction, O extends Options<F>>(fn: F, options: O): F =>
  memoize(fn, { ...options, store: undefined });
export const shared = <F extends AsyncFunction, S extends Store>(
  fn: F,
  on: S,
): Memoized<F, { stored: true }> => memoize(fn, { name, store: on });
export const keyed = <Key extends (id: number) => string>(key: Key): number =>
  memoize(load, { key }).reset();
export const member = <F extends AnyFunction>(fn: F, options: Options<F>): F =>
  app.memoize(fn, options);
export const withOptions = (options: FunctionOptions<Load> & { store?: null }): Load =>
  app.memoize(load, options);
export const withKey = <O extends { key: (id: number) => string }>(
  options: O,
): Memoized<Load, { keyed: true }> => memoize(load, options);
export const watch = <F, Traits extends HandleTraits>(
  handle: Handle<F, Traits>,
  hear: (value: ValueOf<F>) => void,
) => handle.on('store', ({ value }) => hear(value));

export const fleet: Memoizer<{
  stored: true;
  async: false;
  keyed: false;
  caches: object;
  options: object;
}> = createMemoizer({ store });

export class Repo {
  @memoized({ async: true }) find(id: number) {
    return load(id);
  }
  @memoized private secret() {}
  use(other: string) {
    memoOf(this, 'find').warm([1], 'plain');
    memoOf(this, 'secret').reset('anything');
    memoOf(this, other).reset('anything');
    const handle: Memoized<Load, { stored: true }> = memoOf(this, 'find');
    return handle;
  }
}

export class Box<T> {
  declare content: T;
  @memoized get value() {
    return this.content;
  }
  @memoized wrap(item: T) {
    return [item];
  }
  optional?(count: number): void;
  fill(item: T, member: keyof this & string) {
    memoOf(this, 'value').warm([], item);
    memoOf(this, 'wrap').warm([item], [item]);
    memoOf(this, 'optional').reset(1);
    memoOf(this, member).reset(1);
  }
}
