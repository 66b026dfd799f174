import type { Listenable } from '../../core/events/types';
import type { Stats } from '../../calls/counters';
import type { Memoized } from '../../handle/types/handle';
import type { DumpOptions, LoadOptions } from '../../handle/snapshot/snapshot';
import type { Snapshot } from '../../handle/snapshot/format';

/** A promise with a store; without one in the types, a member may still have one of its own. */
export type Reply<Stored extends boolean, T, Resolved = T> = [Stored] extends [true]
  ? Promise<Resolved>
  : T | Promise<Resolved>;

type AnyHandle<Stored extends boolean> = Memoized<
  (...args: unknown[]) => unknown,
  { stored: Stored }
>;

/** The totals of a collection's live members. */
export interface CollectionStats extends Stats {
  /** The same for each name. The caches of a method's instances add up under one. */
  byName: Record<string, Stats>;
}

/** The snapshots of a collection's members, as plain JSON data. */
export interface CollectionSnapshot {
  format: 'memofold';
  version: 1;
  collection: true;
  /** One for each member, found again by its `name`. */
  entries: Snapshot[];
}

/**
 * Several memoized functions as one. It keeps none of them alive. Where a member has a store, the
 * methods that reach it return promises, so `await` suits every collection.
 */
export interface Collection<Stored extends boolean = boolean> extends Listenable {
  /** Resets every member, whichever of them fail. Returns how many entries went. */
  reset: () => Reply<Stored, number, void>;
  /** Resets the members that have this `group`. */
  resetGroup: (name: string) => Reply<Stored, number, void>;
  /**
   * Removes the entries with any of the tags, from every member. A memoizer with a default `store`
   * removes them from every function on that store, loaded in this process or not.
   */
  resetTag: (...tags: string[]) => Reply<Stored, number, void>;
  /** For each group, the names of its functions. */
  groups: () => Record<string, string[]>;
  /** The members' handles. */
  handles: () => (AnyHandle<true> | ([Stored] extends [true] ? never : AnyHandle<false>))[];
  /** Removes expired entries, and returns how many. */
  prune: () => Reply<Stored, number>;
  /** The counters and sizes, added up. */
  stats: () => CollectionStats;
  /** Sets every member's counters to zero. */
  resetStats: () => void;
  /** The members' live entries as plain JSON data. Refuses two members of one name. */
  dump: (options?: DumpOptions) => Reply<Stored, CollectionSnapshot>;
  /** Merges a snapshot in, and returns how many entries it took. A bad one changes nothing. */
  load: (snapshot: unknown, options?: LoadOptions) => Reply<Stored, number>;
}
