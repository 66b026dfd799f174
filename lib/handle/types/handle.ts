import type { Preset } from '../../core/call';
import type { Listenable } from '../../core/events/types';
import type { Stats } from '../../calls/counters';
import type { EntryInfo } from '../entry-info';
import type { PreloadOptions } from '../preload';
import type { ArgumentsOf, Recorded, ResultOf, ReturnOf, ValueOf } from '../../calls/signature';
import type { DumpOptions, LoadOptions } from '../snapshot/snapshot';
import type { Snapshot } from '../snapshot/format';

/** What a handle's types need to know of its options. */
export interface HandleTraits {
  /** With `true`, `warm` also takes a plain value. */
  async?: boolean;
  /** With `true`, keys are not the function's argument lists. */
  keyed?: boolean;
  /** With `true`, the methods that touch the store return promises. */
  stored?: boolean;
}

type Reply<Traits, T> = Traits extends { stored: true } ? Promise<T> : T;
type ResetReply<Traits> = Traits extends { stored: true } ? Promise<void> : number;
type KeyOf<F, Traits> = Traits extends { keyed: true } ? unknown[] : ArgumentsOf<F>;
type InfoOf<F, Traits> = EntryInfo<ValueOf<F>, KeyOf<F, Traits>>;
type Warmable<F, Traits> = Traits extends { async: true } | { stored: true }
  ? ResultOf<F> | ValueOf<F>
  : ResultOf<F> | (F extends Recorded<infer Value> ? Value : never);
type Preloaded<F> = F extends Recorded ? PreloadedStreams<ReturnOf<F>> : PreloadedValues<F>;
type PreloadedStreams<Returned> =
  Returned extends PromiseLike<infer Stream> ? Promise<Stream[]> : Returned[] | Promise<Returned[]>;
type PreloadedValues<F> = [Extract<ResultOf<F>, PromiseLike<unknown>>] extends [never]
  ? ValueOf<F>[]
  : [ResultOf<F>] extends [PromiseLike<unknown>]
    ? Promise<ValueOf<F>[]>
    : ValueOf<F>[] | Promise<ValueOf<F>[]>;

/** The methods of a memoized function. Each also works detached from it. */
export interface Handle<F, Traits extends HandleTraits = HandleTraits> extends Listenable<
  ValueOf<F>,
  KeyOf<F, Traits>
> {
  /** Removes everything, or with arguments one call. Returns how many entries went. */
  reset: (...args: ArgumentsOf<F> | []) => ResetReply<Traits>;
  /** Removes one call, even that with no arguments. Returns how many entries went. */
  delete: (...args: ArgumentsOf<F>) => ResetReply<Traits>;
  /** Removes the entries that match. A pending call's result is not stored if it matches too. */
  resetWhere: (predicate: (entry: InfoOf<F, Traits>) => boolean) => ResetReply<Traits>;
  /**
   * Removes the entries with any of the tags. A pending call's result is not stored if it has one.
   */
  resetTag: (...tags: string[]) => ResetReply<Traits>;
  /**
   * Stores a result without calling, and wins over a pending call. Given a promise, it returns one
   * that fulfils once that has settled.
   */
  warm: <Given extends Warmable<F, Traits>>(
    args: Readonly<ArgumentsOf<F>>,
    value: Given,
    options?: Preset,
  ) => Given extends PromiseLike<unknown> ? Promise<void> : Reply<Traits, void>;
  /** Makes each call, and returns the results in order. */
  preload: (argLists: Iterable<Readonly<ArgumentsOf<F>>>, options?: PreloadOptions) => Preloaded<F>;
  /** Recomputes now, joining no older call. On failure the old value stays. */
  refresh: (...args: ArgumentsOf<F>) => ResultOf<F>;
  /** Restarts an entry's lifetime, or gives it a new one. `false` if it is absent or expired. */
  touch: (args: Readonly<ArgumentsOf<F>>, options?: Pick<Preset, 'ttl'>) => Reply<Traits, boolean>;
  /** Whether a live value is there. Like `peek` and `inspect`, it changes and counts nothing. */
  has: (...args: ArgumentsOf<F>) => Reply<Traits, boolean>;
  /** The live value, resolved. */
  peek: (...args: ArgumentsOf<F>) => Reply<Traits, ValueOf<F> | undefined>;
  /** The live value, and what is known of it. */
  inspect: (...args: ArgumentsOf<F>) => Reply<Traits, InfoOf<F, Traits> | undefined>;
  /** What `inspect` shows, for every live entry, least recently used first. */
  entries: () => Reply<Traits, InfoOf<F, Traits>[]>;
  /** Removes expired entries, and returns how many. */
  prune: () => Reply<Traits, number>;
  /** The counters, and the present size. */
  stats: () => Stats;
  /** Sets the counters to zero. */
  resetStats: () => void;
  /** The live entries as plain JSON data. One that cannot be carried is left out and reported. */
  dump: (options?: DumpOptions) => Reply<Traits, Snapshot>;
  /** Merges a snapshot in, and returns how many entries it took. A bad one changes nothing. */
  load: (snapshot: unknown, options?: LoadOptions) => Reply<Traits, number>;
}

/** A function, cached: its own type, with the methods of a {@link Handle}. */
export type Memoized<F, Traits extends HandleTraits = HandleTraits> = F & Handle<F, Traits>;

type UnawaitedInfo<F, Traits> = EntryInfo<ResultOf<F>, KeyOf<F, Traits>>;

/** The methods that show or take a value, where that is the result as the function returned it. */
interface UnawaitedMethods<F, Traits> extends Listenable<ResultOf<F>, KeyOf<F, Traits>> {
  resetWhere: (predicate: (entry: UnawaitedInfo<F, Traits>) => boolean) => number;
  warm: (args: Readonly<ArgumentsOf<F>>, value: ResultOf<F>, options?: Preset) => void;
  preload: (
    argLists: Iterable<Readonly<ArgumentsOf<F>>>,
    options?: PreloadOptions,
  ) => ResultOf<F>[];
  peek: (...args: ArgumentsOf<F>) => ResultOf<F> | undefined;
  inspect: (...args: ArgumentsOf<F>) => UnawaitedInfo<F, Traits> | undefined;
  entries: () => UnawaitedInfo<F, Traits>[];
}

/**
 * {@link Memoized}, with the option `awaitResult: false`: a result with a `then` is a plain value.
 */
export type MemoizedUnawaited<F, Traits extends HandleTraits = HandleTraits> = F &
  Omit<Handle<F, Traits>, keyof UnawaitedMethods<F, Traits>> &
  UnawaitedMethods<F, Traits>;
