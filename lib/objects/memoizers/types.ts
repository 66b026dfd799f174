import type { Handle, Memoized } from '../../handle/types/handle';
import type {
  Certain,
  InferAny,
  InferKey,
  IsKeyed,
  InferFrom,
  IsOff,
  Memoizable,
  MemoizedBy,
  OnlyIfExplicit,
  OnlyIfOptional,
  OptionsFor,
  UnawaitedOptions,
} from '../../handle/types/inference';
import type { Options, StoredOptions } from '../../handle/types/options';
import type { Collection, Reply } from '../collections/types';
import type { MemoizeAll, MemoizedDecorator, MemoizeMethod } from '../methods/types';
import type {
  AwaitsIn,
  CheckedOptions,
  Extended,
  Membership,
  MemoizerOptions,
  MemoizerTraits,
  NoDefaults,
  Removable,
  Switch,
} from './options';

type Store = StoredOptions['store'] | null | undefined;

/** A declared cache decides; otherwise the function's own `store`, and then the memoizer's. */
type IsStored<Traits extends MemoizerTraits, Own, Cache> = Cache extends keyof Traits['caches']
  ? Extract<Traits['caches'][Cache], boolean>
  : Switch<Own, object, Traits['stored']>;

/** The options of a memoizer's `memoize` for the function `F`. */
export type FunctionOptions<F, Traits extends MemoizerTraits = NoDefaults> = Removable<
  Options<F> & StoredOptions & Membership
> &
  Traits['options'];

/**
 * {@link FunctionOptions}, with a type parameter for each option that changes the handle's type.
 */
type OwnOptions<F, Own, Cache, Async, Awaits> = Removable<
  OptionsFor<F, Awaits> & Omit<StoredOptions, 'store'> & Membership
> & {
  cache?: Cache;
} & (IsOff<Awaits> extends true
    ? Removable<UnawaitedOptions>
    : Removable<Pick<Options<F> & StoredOptions, 'async' | 'store'>> & {
        store?: Own;
        async?: Async;
      });

/** `memoize`, with a memoizer's defaults. */
export interface Memoize<Traits extends MemoizerTraits = NoDefaults> {
  <F extends Memoizable<Traits['stored']>, Given>(
    fn: F,
    options: FunctionOptions<F, Traits> & InferFrom<Given, Given>,
    ...none: OnlyIfOptional<Given>
  ): Memoized<
    F,
    {
      stored: IsStored<Traits, Certain<Given, 'store'>, Certain<Given, 'cache'>>;
      async: Switch<Certain<Given, 'async'>, true, Traits['async']>;
      keyed: Certain<Given, 'key'> extends object ? true : Traits['keyed'];
    }
  >;
  <
    F extends Memoizable<IsStored<Traits, Own, Cache>>,
    Key,
    Keyless,
    Untyped,
    Own extends Store = undefined,
    Cache extends string | null | undefined = undefined,
    Async extends boolean | null | undefined = undefined,
    Awaits extends boolean | null | undefined = undefined,
  >(
    fn: F,
    options?: OwnOptions<F, Own, Cache, Async, AwaitsIn<Traits, Awaits>> &
      Traits['options'] &
      InferFrom<{ awaitResult: Awaits }, Awaits> &
      InferKey<Key, Keyless> &
      InferAny<Untyped>,
  ): MemoizedBy<
    AwaitsIn<Traits, Awaits>,
    F,
    {
      stored: IsStored<Traits, Own, Cache>;
      async: Switch<Async, true, Traits['async']>;
      keyed: IsKeyed<Key, Keyless, Untyped> extends true ? true : Traits['keyed'];
    }
  >;
  // These two serve `memoize<F>(…)`, where the options cannot be inferred.
  <
    F extends Memoizable<IsStored<Traits, Own, Cache>>,
    Own extends Store = undefined,
    Cache extends string | null | undefined = undefined,
    Async extends boolean | null | undefined = undefined,
    Inferred = unknown,
  >(
    fn: F,
    options: FunctionOptions<F, Traits> & {
      store?: Own;
      cache?: Cache;
      async?: Async;
      key: object;
    },
    ...none: OnlyIfExplicit<Inferred>
  ): Memoized<
    F,
    {
      stored: IsStored<Traits, Own, Cache>;
      async: Switch<Async, true, Traits['async']>;
      keyed: true;
    }
  >;
  <
    F extends Memoizable<IsStored<Traits, Own, Cache>>,
    Own extends Store = undefined,
    Cache extends string | null | undefined = undefined,
    Async extends boolean | null | undefined = undefined,
    Inferred = unknown,
  >(
    fn: F,
    options?: FunctionOptions<F, Traits> & { store?: Own; cache?: Cache; async?: Async },
    ...none: OnlyIfExplicit<Inferred>
  ): Memoized<
    F,
    {
      stored: IsStored<Traits, Own, Cache>;
      async: Switch<Async, true, Traits['async']>;
      keyed: Traits['keyed'];
    }
  >;
}

/** A memoizer's `extend`. */
export interface Extend<Traits extends MemoizerTraits = NoDefaults> {
  (): Memoizer<Traits>;
  <Own extends MemoizerOptions & Traits['options']>(
    options: CheckedOptions<Traits, Own>,
  ): Memoizer<Extended<Traits, Own>>;
}

/** A named cache: the methods of a handle, apart from those that need a function to run. */
export type CacheHandle<Stored extends boolean = false> = Omit<
  Handle<(...args: unknown[]) => unknown, { stored: Stored }>,
  'preload' | 'refresh'
>;

/** Defaults for memoizing, and a collection of all that it and its descendants have memoized. */
export interface Memoizer<Traits extends MemoizerTraits = NoDefaults> extends Collection<
  Traits['stored']
> {
  /** `memoize`, whose options beat the memoizer's. `null` removes an inherited one. */
  memoize: Memoize<Traits>;
  /** The decorator, with the memoizer's defaults. */
  memoized: MemoizedDecorator<Traits>;
  /** `memoizeMethod`, with the memoizer's defaults. */
  memoizeMethod: MemoizeMethod<Traits>;
  /** `memoizeAll`, with the memoizer's defaults. */
  memoizeAll: MemoizeAll<Traits>;
  /** A memoizer with more defaults, whose functions belong to this one too. */
  extend: Extend<Traits>;
  /** Sends calls straight to the functions, its descendants' too. Entries stay as they are. */
  disable: () => void;
  /** Undoes this memoizer's `disable`. */
  enable: () => void;
  /** A named cache, to reset and inspect. Throws if there is none of that name. */
  cache: <Name extends string>(name: Name) => CacheHandle<IsStored<Traits, undefined, Name>>;
  /** The names of the named caches. */
  caches: () => string[];
  /**
   * Empties a named cache and forgets it, until it is used again. Returns how many entries went.
   */
  dropCache: (name: string) => Reply<false, number, void>;
}
