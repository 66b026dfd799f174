import { attachMethods } from './handle/attach';
import { bind } from './handle/binding';
import type { HandleTraits, Memoized } from './handle/types/handle';
import type {
  Certain,
  InferAny,
  InferFrom,
  InferKey,
  IsAny,
  IsKeyed,
  IsOff,
  Memoizable,
  MemoizedBy,
  OnlyIfExplicit,
  OnlyIfOptional,
  OptionsFor,
  ReturnsPromise,
  UnawaitedOptions,
} from './handle/types/inference';
import type { BaseOptions, Options, StoredOptions } from './handle/types/options';
import { settingsOf } from './handle/settings';
import type { AnyFunction, AsyncFunction } from './calls/signature';

type WithKey = { key: object };
type OnStore = StoredOptions & { name: string; scope?: undefined };
type InMemory = { store?: undefined };

/**
 * The options that change the handle's type. A store is told by its method `attach`, whose type is
 * known even where the store's is a type parameter. `undefined` and `any` are inferred as they are.
 */
type Choices<Attach, Async, Awaits> = {
  store: { attach: Attach } | readonly { attach: Attach }[] | Attach;
} & { async: Async } & { awaitResult: Awaits };

/** `Attach` is `unknown` without the option, and `never` while it is still being inferred. */
type HasStore<Attach> = [Attach] extends [undefined]
  ? false
  : unknown extends Attach
    ? false
    : true;

/** A `store` of the type `any` is taken for a real one wherever the function could have one. */
type IsStored<F, Attach> =
  IsAny<Attach> extends true ? ([F] extends [ReturnsPromise] ? true : false) : HasStore<Attach>;

/** The options that depend on `store` and `awaitResult`. */
type DependentOptions<Attach, Awaits> =
  IsOff<Awaits> extends true
    ? UnawaitedOptions
    : Pick<BaseOptions, 'async'> &
        (IsAny<Attach> extends true
          ? Partial<StoredOptions>
          : HasStore<Attach> extends true
            ? OnStore
            : InMemory);

type Chosen<F, Attach, Keyed, Async, Awaits> =
  IsStored<F, Attach> extends true
    ? Keyed extends true
      ? Memoized<F, { stored: true; keyed: true }>
      : Memoized<F, { stored: true }>
    : [Async] extends [true]
      ? Keyed extends true
        ? Memoized<F, { async: true; keyed: true }>
        : Memoized<F, { async: true }>
      : Keyed extends true
        ? MemoizedBy<Awaits, F, { keyed: true }>
        : MemoizedBy<Awaits, F, HandleTraits>;

/** Returns the same function, cached, for options that may lack `key` or `async`. */
export function memoize<F extends AnyFunction, Given>(
  fn: F,
  options: Options<F> & InMemory & InferFrom<Given, Given>,
  ...none: OnlyIfOptional<Given>
): Chosen<
  F,
  undefined,
  Certain<Given, 'key'> extends object ? true : false,
  Certain<Given, 'async'>,
  undefined
>;
/**
 * Returns the same function, cached. Arguments are compared by value, concurrent calls share one
 * run, and a failure is never kept. Without `ttl` or `maxSize`, entries stay until they are reset.
 *
 * @example
 * const getUser = memoize(fetchUser, { ttl: 60_000, maxSize: 1_000 });
 * await getUser(42);
 * getUser.reset(42);
 */
export function memoize<
  F extends Memoizable<HasStore<Attach>>,
  Attach,
  Key,
  Async extends boolean | undefined,
  Awaits extends boolean | undefined,
  Keyless,
  Untyped,
>(
  fn: F,
  options?: OptionsFor<F, Awaits> &
    DependentOptions<Attach, Awaits> &
    InferFrom<Choices<Attach, Async, Awaits>, Attach> &
    InferKey<Key, Keyless> &
    InferAny<Untyped>,
): Chosen<
  F,
  IsAny<Untyped> extends true ? Untyped : Attach,
  IsKeyed<Key, Keyless, Untyped>,
  Async,
  Awaits
>;
// The overloads from here on serve `memoize<F>(…)`, where the options cannot be inferred.
export function memoize<F extends AsyncFunction, Inferred = unknown>(
  fn: F,
  options: Options<F> & OnStore & WithKey,
  ...none: OnlyIfExplicit<Inferred>
): Memoized<F, { stored: true; keyed: true }>;
export function memoize<F extends AsyncFunction, Inferred = unknown>(
  fn: F,
  options: Options<F> & OnStore,
  ...none: OnlyIfExplicit<Inferred>
): Memoized<F, { stored: true }>;
export function memoize<F extends AsyncFunction, Inferred = unknown>(
  fn: F,
  options: Options<F> & InMemory & { async: true } & WithKey,
  ...none: OnlyIfExplicit<Inferred>
): Memoized<F, { async: true; keyed: true }>;
export function memoize<F extends AsyncFunction, Inferred = unknown>(
  fn: F,
  options: Options<F> & InMemory & { async: true },
  ...none: OnlyIfExplicit<Inferred>
): Memoized<F, { async: true }>;
export function memoize<F extends AnyFunction, Inferred = unknown>(
  fn: F,
  options: Options<F> & InMemory & WithKey,
  ...none: OnlyIfExplicit<Inferred>
): Memoized<F, { keyed: true }>;
export function memoize<F extends AnyFunction, Inferred = unknown>(
  fn: F,
  options?: Options<F> & InMemory,
  ...none: OnlyIfExplicit<Inferred>
): Memoized<F>;
export function memoize(fn: AnyFunction, options?: object): unknown {
  const binding = bind(settingsOf(fn, options));
  return attachMethods(binding.call, binding);
}
