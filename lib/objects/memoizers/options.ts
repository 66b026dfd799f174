import type { EventType, Listener } from '../../core/events/types';
import type { Middleware } from '../../core/layer';
import type { BaseOptions, StoredOptions } from '../../handle/types/options';
import type { AnyFunction } from '../../calls/signature';

/** Each option may also be `null`, which removes an inherited one. */
export type Removable<Options> = { [Name in keyof Options]?: Options[Name] | null | undefined };

/** Where a function belongs. */
export interface Membership {
  /** For `resetGroup`. @default none */
  group?: string | undefined;
  /** Shares entries with the memoizer's other functions that name this cache. @default its own */
  cache?: string | undefined;
}

/** Whether a method's instances have a cache each. */
export interface Sharing {
  /** Gives all instances one cache, so the result must not depend on `this`. @default false */
  shared?: boolean | undefined;
}

/** The options of a named cache. */
export type CacheOptions = Removable<Omit<BaseOptions, 'name'> & StoredOptions>;

/** What a memoizer's functions inherit. */
export type Defaults = CacheOptions & Removable<Membership & Sharing>;

/**
 * Adds options, middleware and listeners to a memoizer and its descendants.
 *
 * @example
 * const lifetimes = { name: 'lifetimes', options: { minutes: (n: number) => ({ ttl: n * 60_000 }) } };
 * createMemoizer({ extensions: [lifetimes] }).memoize(fetchRates, { minutes: 5 });
 */
export interface Extension {
  /** For error messages. */
  name: string;
  /** For each new option, what turns its value into built-in options. @default {} */
  options?: Readonly<Record<string, (value: never) => Defaults>> | undefined;
  /** Middleware for every function, outside the memoizer's own. @default [] */
  use?: readonly Middleware[] | undefined;
  /** Listeners by event type. The memoizer's `off` leaves them. @default {} */
  on?: { readonly [Type in EventType | '*']?: Listener<Type> } | undefined;
}

/** The options of `createMemoizer` and `extend`. */
export type MemoizerOptions = Defaults & {
  /** The options of named caches, over the memoizer's. @default {} */
  caches?: Readonly<Record<string, CacheOptions>> | undefined;
  /** More options, middleware and listeners. @default [] */
  extensions?: readonly Extension[] | undefined;
};

/** What a memoizer's types know of its defaults. */
export interface MemoizerTraits {
  stored: boolean;
  async: boolean;
  keyed: boolean;
  /** With `true`, its functions have `awaitResult: false`. */
  unawaited?: boolean;
  /** For each declared cache, whether it has a store. */
  caches: object;
  /** The options that extensions add. */
  options: object;
}

/** The traits of a memoizer with no default that changes a type. */
export interface NoDefaults {
  stored: false;
  async: false;
  keyed: false;
  caches: object;
  options: object;
}

type IsUnawaited<Traits> = Traits extends { unawaited: true } ? true : false;

/** The option `awaitResult` of a function: its own, or else its memoizer's. */
export type AwaitsIn<Traits, Own> = [Own] extends [undefined]
  ? IsUnawaited<Traits> extends true
    ? false
    : true
  : Own;

/** Whether an option is `On`, once `Value` is laid over what was inherited. */
export type Switch<Value, On, Inherited> = [Value] extends [undefined]
  ? Inherited
  : [Value] extends [On]
    ? true
    : [Extract<Value, On>] extends [never]
      ? false
      : boolean;

type Field<Options, Name> = Name extends keyof Options ? Options[Name] : undefined;

type Intersection<Union> = (Union extends unknown ? (all: Union) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never;

type OptionsOf<One> = One extends { options: infer Expanders }
  ? {
      [Name in keyof Expanders]?: Expanders[Name] extends (value: infer Value) => unknown
        ? Value | null | undefined
        : never;
    }
  : object;

type Added<Own> = Own extends { extensions: readonly (infer Each)[] }
  ? Intersection<OptionsOf<Each>>
  : object;

type IsStored<Own, Inherited> = Switch<Field<Own, 'store'>, object, Inherited>;

/** The traits of a memoizer that lays the options `Own` over its parent's. */
export type Extended<Parent extends MemoizerTraits, Own> = {
  stored: IsStored<Own, Parent['stored']>;
  async: Switch<Field<Own, 'async'>, true, Parent['async']>;
  keyed: Switch<Field<Own, 'key'>, AnyFunction, Parent['keyed']>;
  caches: Parent['caches'] &
    (Own extends { caches: infer Caches }
      ? { [Name in keyof Caches]: IsStored<Caches[Name], IsStored<Own, Parent['stored']>> }
      : object);
  options: Parent['options'] & Added<Own>;
} & (Switch<Field<Own, 'awaitResult'>, false, IsUnawaited<Parent>> extends true
  ? { unawaited: true }
  : unknown);

/** No value has this type. Its name is there for the compiler's error to quote. */
interface NoSuchOption {
  readonly noSuchOption: never;
}

/** `Own`, where each option must be built in or claimed by an extension. */
export type CheckedOptions<Parent extends MemoizerTraits, Own> = Own & {
  [Name in Exclude<keyof Own, keyof MemoizerOptions>]: Name extends keyof (Parent['options'] &
    Added<Own>)
    ? (Parent['options'] & Added<Own>)[Name]
    : NoSuchOption;
};
