// How `memoize` learns from its options what its handle will be like. It does so in one signature,
// because where several could match, the compiler reports only "No overload matches this call".

import type { Decision } from '../../middleware/decision';
import type { HandleTraits, Memoized, MemoizedUnawaited } from './handle';
import type { BaseOptions } from './options';
import type {
  AnyFunction,
  CallbackArgumentsOf,
  Recorded,
  ResultOf,
  ValueOf,
} from '../../calls/signature';

/** No caller gives this string. It is in a type so that the compiler's error will quote it. */
export type NeedsPromise = 'A function with a store must return a promise';

/** Unlike `AsyncFunction`, this also takes a function whose parameter list is a type parameter. */
export type ReturnsPromise = (...args: never) => PromiseLike<unknown>;

/** The functions that can be memoized with a store, or without one. */
export type Memoizable<Stored> = [Stored] extends [true]
  ? ReturnsPromise | Recorded | NeedsPromise
  : AnyFunction;

/**
 * Lets the compiler infer type arguments from `Shape`, and checks nothing. It infers from both
 * branches of a conditional type, and this one always resolves to `unknown`.
 * @typeParam Param any type parameter of the signature, which keeps it from resolving too soon
 */
export type InferFrom<Shape, Param> = [Param] extends [unknown] ? unknown : Shape;

export type IsAny<T> = 0 extends 1 & T ? true : false;

/**
 * Every object has this method, and `Found` is inferred from it as `Object`, unless something more
 * exact turns up. That keeps the compiler from inferring the options whole: in a generic helper
 * their type may be a type parameter, and the handle's type would then stay unresolved.
 */
type EveryObject<Found> = { isPrototypeOf: (value: Found) => boolean };

/** Infers `Untyped` as `any` from options of that type, which have no properties to infer from. */
export type InferAny<Untyped> = InferFrom<EveryObject<Untyped> | Untyped, Untyped>;

/** Infers the option `key`, and where the options are a union, any member that lacks it. */
export type InferKey<Key, Keyless> = InferFrom<{ key: Key } | Keyless, Key> &
  InferFrom<EveryObject<Keyless>, Key>;

/** Whether `key` is a function for certain. */
export type IsKeyed<Key, Keyless, Untyped> =
  IsAny<Untyped> extends true
    ? true
    : [Key] extends [object]
      ? 'isPrototypeOf' extends keyof Keyless
        ? true
        : false
      : false;

/**
 * A rest parameter that keeps an overload for calls with explicit type arguments, where `Inferred`
 * takes its default, `unknown`. In any other call it is inferred as `[]`. The overload then needs
 * one more argument, and the compiler leaves it out of its errors.
 */
export type OnlyIfExplicit<Inferred> = unknown extends Inferred
  ? []
  : [Inferred] extends [unknown]
    ? [never]
    : Inferred & unknown[];

/** Whether an option may be absent, but not `undefined`, as under `exactOptionalPropertyTypes`. */
type IsExactOptional<Given, Name extends keyof Given> = Name extends unknown
  ? Record<never, never> extends Pick<Given, Name>
    ? Record<Name, undefined> extends Pick<Given, Name>
      ? false
      : true
    : false
  : never;

/**
 * A rest parameter that keeps an overload for options whose `key` or `async` may be absent but not
 * `undefined`. The compiler infers from such a property as if it were there for certain.
 */
export type OnlyIfOptional<Given> =
  true extends IsExactOptional<Given, keyof Given & ('key' | 'async')> ? [] : [never];

/** The type of an option that is there for certain, or else `undefined`. */
export type Certain<Given, Name extends string> =
  Given extends Record<Name, infer Value> ? Value : undefined;

/**
 * A callback that takes the value alone. In a generic helper, the compiler does not accept one for
 * `(value, ...args: Args)`. With two signatures, it is never used to type a callback's parameters.
 */
interface OfValue<Value, Result> {
  (value: Value): Result;
  <Same extends Value>(value: Same): Result;
}

type Callback<Value, Args extends unknown[], Result> =
  Decision<Value, Args, Result> | OfValue<Value, Result>;

/** The options whose callbacks get a result. */
interface Decisions<Value, Args extends unknown[]> {
  /** An entry's lifetime in milliseconds, from its fulfilment. @default Infinity */
  ttl?: number | Callback<Value, Args, number> | undefined;
  /** Keeps a result only if this returns true. @default every result is kept */
  if?: Callback<Value, Args, boolean> | undefined;
  /** Keeps a result unless this returns true. @default every result is kept */
  unless?: Callback<Value, Args, boolean> | undefined;
  /** Tags for `resetTag`. @default [] */
  tags?: readonly string[] | Callback<Value, Args, readonly string[]> | undefined;
  /** An entry's size in bytes. @default an estimate of its key and value */
  sizeOf?: Callback<Value, Args, number> | undefined;
  /** Keeps an entry from being evicted for size. @default false */
  permanent?: boolean | Callback<Value, Args, boolean> | undefined;
}

/** Whether an option is `false` for certain. While it is still being inferred it is `never`. */
export type IsOff<Option> = [Option] extends [true]
  ? false
  : [Option] extends [false]
    ? true
    : false;

/** What a cache keeps of a result, where `Awaits` is the option `awaitResult`. */
export type Kept<F, Awaits> = IsOff<Awaits> extends true ? ResultOf<F> : ValueOf<F>;

type Fulfilled<Result> = Result extends PromiseLike<infer Value> ? Value : unknown;

/** In a generic helper, the value of a `Promise<R>` must pass both as `R` and as `Awaited<R>`. */
type Decided<F, Awaits> =
  IsOff<Awaits> extends true ? ResultOf<F> : ValueOf<F> & Fulfilled<ResultOf<F>>;

/** `Options<F>` without `async`, where `Awaits` is the option `awaitResult`. */
export interface OptionsFor<F, Awaits>
  extends
    Omit<
      BaseOptions<Kept<F, Awaits>, CallbackArgumentsOf<F>, ThisParameterType<F>>,
      keyof Decisions<never, never> | 'async'
    >,
    Decisions<Decided<F, Awaits>, CallbackArgumentsOf<F>> {}

/**
 * What `awaitResult: false` rules out. The strings are there for the compiler's errors to quote.
 */
export interface UnawaitedOptions {
  async?: false | undefined | '`async` cannot go with `awaitResult: false`';
  store?: undefined | '`store` cannot go with `awaitResult: false`';
}

/** The memoized function, by the option `awaitResult`. */
export type MemoizedBy<Awaits, F, Traits extends HandleTraits> =
  IsOff<Awaits> extends true ? MemoizedUnawaited<F, Traits> : Memoized<F, Traits>;
