import { CARRIED } from '../calls/original';
import type { Kind } from '../data/kinds';
import type { Awaitable } from '../calls/awaitable';
import type { Address, Call, Callee } from './call';
import type { Traits } from './traits';
import type { Entry } from './entry';
import type { CacheEvent, CallName, EventType, EvictReason } from './events/types';
import type { FaultSource } from '../calls/faults';
import type { Key } from '../table/key';

/** Why an entry leaves. */
export type RemovalReason = EvictReason | 'expire';

/** What a reset removes. */
export type Selection =
  | { readonly type: 'call'; readonly key: Key }
  | {
      readonly type: 'all' | 'tags' | 'where';
      /** With the type `'tags'`. */
      readonly tags?: readonly string[];
      /** Whether an entry goes. */
      readonly matches: (entry: Entry) => boolean;
      /** Whether a run's result could match. */
      readonly reaches: (call: Call) => boolean;
      /** The only entries that can match, from a layer that has an index. */
      readonly candidates?: readonly Entry[];
    };

/** The steps of a call, in the order that it takes them. */
export interface CallSteps {
  /**
   * Wraps the memoized function, to see every call with its arguments, hits too. It is asked once
   * for each function of the cache. The handle's methods do not pass through the wrapper.
   */
  intercept: (memoized: Callee['memoized'], callee: Callee) => Callee['memoized'];
  /**
   * What a call is keyed by, given its arguments or `[result of key()]`. It must not change them.
   */
  identify: (values: readonly unknown[]) => readonly unknown[];
  /** The classes that are handled by value beside the built-in ones. It is asked once. */
  kinds: () => readonly Kind[];
  /** Whether an entry answers a call as it is. Changes nothing. */
  isFresh: (entry: Entry) => boolean;
  /** Notes that an entry answers a call. */
  hit: (entry: Entry) => void;
  /** Answers a call that has no fresh entry. The core joins a pending run, or starts one. */
  answer: (call: Call) => unknown;
  /** Gets the entry of a run. The core counts the miss, computes, and asks `admit`. */
  obtain: (call: Call) => Awaitable<Entry>;
  /** Runs the function. */
  compute: (call: Call) => unknown;
  /** What a caller gets for a stored value. */
  deliver: (value: unknown) => unknown;
}

/** The steps of an entry's life. */
export interface EntrySteps {
  /** Whether an entry that was read from a snapshot or a store may be used. If not, it is a miss. */
  verify: (entry: Entry) => boolean;
  /**
   * Decides whether to keep an entry, and sets its lifetime, tags and size. It changes nothing
   * else. An entry from a snapshot or a store has no `args`, and keeps what was decided for it.
   */
  admit: (entry: Entry, args: readonly unknown[] | undefined) => boolean;
  /** Puts an admitted entry in memory, or returns false. Its key is free. */
  write: (entry: Entry) => boolean;
  /** Removes what has to go now that `newest` is written. */
  trim: (newest: Entry) => void;
  /** Whether an entry is still of use, fresh or stale. Changes nothing. */
  isLive: (entry: Entry) => boolean;
  /** Takes an entry out of memory. Must call the next layer. */
  remove: (entry: Entry, reason: RemovalReason) => void;
  /** Hears each event. The event object is built only if it is asked for. */
  observe: (type: EventType, event: () => CacheEvent) => void;
}

/** The steps behind the handle's methods, for a layer that also keeps entries elsewhere. */
export interface HandleSteps {
  /** A call's live entry. */
  find: (address: Address) => Awaitable<Entry | undefined>;
  /** The live entries, oldest first. */
  list: () => Awaitable<Entry[]>;
  /** Resets, and says how many live entries went. */
  drop: (selection: Selection) => Awaitable<number | undefined>;
  /** Takes the restored entries whose keys are free, and says how many. */
  merge: (entries: readonly Entry[]) => Awaitable<number>;
  /** Restarts a fresh entry's lifetime. */
  renew: (address: Address, ttl: number | undefined) => Awaitable<boolean>;
  /** Removes the entries that are no longer live, and says how many. */
  prune: () => Awaitable<number>;
}

/** What a store tells the other layers. */
export interface StoreSteps {
  /**
   * Sees an entry before a store asks `verify` about it. The store waits for a promise, so slow
   * work can be done here and its outcome kept for `verify`.
   */
  examine: (entry: Entry) => Promise<unknown> | void;
  /** Hears of work that may go on after its callers have their answers. It never rejects. */
  background: (work: Promise<unknown>) => void;
  /** Hears that these calls were reset or replaced in the store, by another process or handle. */
  remoteReset: (selection: Selection) => void;
}

/** Everything that a cache does, as steps that middleware can override. */
export interface Layer extends CallSteps, EntrySteps, HandleSteps, StoreSteps {}

/** The entries in memory, as middleware sees them. */
export interface Memory {
  readonly size: number;
  /** The least recently written or promoted. `entry.newer` leads on from it. */
  readonly oldest: Entry | undefined;
  /** The oldest that is not permanent, in constant amortised time. */
  oldestEvictable(): Entry | undefined;
  get(key: Key): Entry | undefined;
  holds(entry: Entry): boolean;
  /** Makes a held entry the newest. */
  promote(entry: Entry): void;
  /** Oldest first. */
  all(): Entry[];
}

/** The cache that a middleware is part of. Its methods act through every layer. */
export interface Cache {
  /** The function's name. */
  readonly name: string;
  /** The class's name, for a memoized method. */
  readonly className: string | undefined;
  /** All the layers, folded. Read it when a step runs, not while the middleware is set up. */
  readonly layer: Layer;
  /** The steps as they are with no middleware, by which to tell whether any layer overrides one. */
  readonly innermost: Layer;
  /** What its middleware do. `require` may add to them. */
  readonly traits: Traits;
  readonly entries: Memory;
  /** What the step `kinds` gave, unless that is nothing. Read it when a step runs. */
  readonly kinds: readonly Kind[] | undefined;
  /**
   * Folds in one more middleware, outermost, unless one of its id is there. Call it when a step
   * runs, not while the middleware is set up.
   */
  require(middleware: Middleware): void;
  /** Whether a middleware of this id is folded in. To cooperate with one, ask `traits`. */
  has(id: string): boolean;
  /** Reads the `clock`. */
  now(): number;
  /** Answers from a held entry, as a hit. */
  serve(entry: Entry): unknown;
  /** What a caller gets for an entry. Counts nothing. */
  resultOf(entry: Entry): unknown;
  /** The pending run that this call would join. */
  pendingFor(address: Address): Call | undefined;
  /** For a layer that lets a call join a run by itself: warns if that run seems stuck. */
  noteJoin(call: Call, pending: Call): void;
  /** Starts a run, which beats any older one of its key, and returns what its caller gets. */
  start(call: Call): unknown;
  /** Makes sure that a run is neither stored nor joined. */
  revoke(call: Call): void;
  /** Whether a run's entry was admitted, and no reset has beaten it. */
  keeps(call: Call, entry: Entry): boolean;
  /** Writes an admitted entry in the place of any other of its key. */
  store(entry: Entry): boolean;
  /** Removes an entry, if it is still held. Returns whether a live one went. */
  remove(entry: Entry, reason: RemovalReason): boolean;
  /** Counts an event and fires it. */
  announce(type: EventType, subject: Address | Entry, reason?: EvictReason): void;
  /** Turns a key back into a copy of its arguments. */
  describe(address: Address): CallName;
  /** Reports a fault that has a caller. Throws it with `onError: 'throw'`. */
  report(error: unknown, source: FaultSource, key?: Key): void;
  /** Reports a fault that has no caller. Never throws. */
  warn(error: unknown, source: FaultSource, key?: Key): void;
  /** Reports an error without counting it in `errors`, or with `once`, only its code's first. */
  tell(error: unknown, source: FaultSource, key?: Key, once?: boolean): void;
}

/** A function and what it is memoized with, as a middleware's `check` sees them. */
export interface Setup {
  readonly fn: (...args: never[]) => unknown;
  /** Whether the function is declared to return promises. One that is not may still return one. */
  readonly isAsync: boolean;
  /** As they were given. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Outermost first, with those that the options stand for. */
  readonly middleware: readonly Middleware[];
  /** What those do. */
  readonly traits: Traits;
}

/**
 * Adds behaviour to a cache. It is called once for each cache, so state belongs inside it, and
 * returns the steps that it overrides. `next` is the layers inside it.
 *
 * @example
 * const logRuns: Middleware = (next, cache) => ({
 *   compute(call) {
 *     console.log(cache.name, call.args);
 *     return next.compute(call);
 *   },
 * });
 */
export interface Middleware<Value = unknown, Args extends unknown[] = unknown[]> {
  (next: Layer, cache: Cache): Partial<Layer>;
  /** A function takes one middleware of an id, and its own replaces an inherited one. */
  readonly id?: string;
  /** What it does that other middleware have to allow for. */
  readonly traits?: Traits;
  /** Called once when a function is memoized, to throw for a pairing that cannot work. */
  readonly check?: (setup: Setup) => void;
  /** On a middleware that a function carries: what answers the calls that go past the cache. */
  readonly uncached?: (...args: never[]) => unknown;
  /**
   * On a middleware that a function carries: the user's function, by whose source text
   * `fingerprint` knows the carrier. Default: `uncached`.
   */
  readonly original?: (...args: never[]) => unknown;
  /** On a middleware that a function carries: whether it goes outside all others, not inside. */
  readonly outermost?: boolean;
  /** Never set. It lets the types of a factory's callbacks be inferred from the function. */
  readonly types?: (value: Value, ...args: Args) => void;
}

export const carriedBy = (fn: unknown): Middleware | undefined =>
  (fn as { [CARRIED]?: Middleware })[CARRIED];
