import type { Kind } from '../../data/kinds';
import type { Report } from '../errors';

/** The cache whose values a space holds. Its kinds are known only once it has been set up. */
export interface Owner {
  readonly kinds: readonly Kind[] | undefined;
}

/** A value to be stored. */
export interface Draft {
  readonly value: unknown;
  /** Milliseconds until it expires, above 0, or `Infinity`. */
  readonly ttl: number;
  /** What is left of `ttl`, if it has begun to run. */
  readonly expiresIn?: number;
  /** Milliseconds that it is kept after that, to be served stale. */
  readonly grace?: number;
  readonly version?: string;
  readonly tags?: readonly string[];
  readonly flags?: number;
  readonly computeTime?: number;
  /** What `sizeOf` and `permanent` decided, for local copies. */
  readonly size?: number;
  readonly permanent?: boolean;
  /** Where the value holds parts of a caller's arguments: whether those are unchanged. */
  readonly isIntact?: () => boolean;
  /** Wall-clock time. Default: now. */
  readonly writtenAt?: number;
  /** Overrides the store's threshold: always, or never. */
  readonly compress?: boolean;
}

/** A value that was read, and that no reset has reached. It is a draft of itself. */
export interface Stored extends Draft {
  readonly key: string;
  readonly tags: readonly string[];
  /** Changes whenever the slot is written. */
  readonly stamp: string;
  /** By the server's clock; at most 0 once stale. An untimed read may give `Infinity` instead. */
  readonly ttlRemaining: number;
}

export interface Query {
  readonly report: Report;
  /** A value or a lease of another version counts for nothing. */
  readonly version: string | undefined;
  /** Whether a value will do. Default: any that has not expired. */
  readonly accept?: (stored: Stored) => boolean;
  /** Comes before `accept`, which waits for it. It never rejects. */
  readonly examine?: (stored: Stored) => Promise<void> | undefined;
  /** Asks for `ttlRemaining`, which makes a read dearer. */
  readonly timed?: boolean;
}

export interface LeaseQuery extends Query {
  /** Tags that the value is sure to have. A reset of one ends the lease at once, so nobody waits for it. */
  readonly tags?: readonly string[];
  /** Whether the value may have other tags too. Default: it may. */
  readonly mayAddTags?: boolean;
  /** Whether it is a call's first request, which an overloaded server turns away. */
  readonly isNew?: boolean;
  /** Takes the lease whatever the slot holds, from its holder too. */
  readonly force?: boolean;
  /** Whether the old value goes at once. By default it stays readable until the commit. */
  readonly discards?: () => boolean;
  /** Whether the lease is no longer wanted. */
  readonly isCancelled?: () => boolean;
  /** While the breaker is open, the in-process fallback answers, and values live this long there. */
  readonly fallbackTtl?: number;
}

/** The right to fill a slot. It renews itself until it is committed or given up. */
export interface Lease {
  /**
   * Stores the value, unless a reset or another write came first: then `false`. After a rejection
   * it may be called again, and then writes what it was first given.
   */
  readonly commit: (draft: Draft) => Promise<boolean>;
  /** Lets the next caller compute, and puts the old value back. It never rejects. */
  readonly release: () => Promise<void>;
  /** Lets the next caller compute, and removes the old value, unless another write came first. */
  readonly discard: () => Promise<boolean>;
  /**
   * Asks the store whether a reset has beaten the computation so far.
   * @param mayAddTags whether the value may have tags beside the query's. If so, any reset of a tag
   * leaves the lease `'doubtful'`.
   */
  readonly check: (mayAddTags: boolean) => Promise<'held' | 'doubtful' | 'lost'>;
}

/** A value, or the lease to compute it, or neither while someone else holds that. */
export interface Lookup {
  readonly stored?: Stored;
  readonly lease?: Lease;
  /** Whether the lease took the place of a value. */
  readonly replaces?: boolean;
  /** Marks what only this process has. */
  readonly isFallback?: boolean;
}

export const isFresh = (stored: Stored): boolean => stored.ttlRemaining > 0;

/** What `accepted` must wait for, if anything. */
export const examining = (stored: Stored | undefined, query: Query): Promise<void> | undefined =>
  stored && stored.version === query.version ? query.examine?.(stored) : undefined;

/** The value, if it is what a query asks for. */
export const accepted = (
  stored: Stored | undefined,
  { version, accept = isFresh }: Query,
): Stored | undefined =>
  stored && stored.version === version && accept(stored) ? stored : undefined;
