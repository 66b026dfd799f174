/** Takes a fault that does not fail the operation. It must not throw. */
export type Report = (error: unknown) => void;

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

/** What a key held at one moment, and the means to write it only if nothing has changed since. */
export interface Snapshot {
  /** Absent also for a bare lease and for a dead or damaged entry. */
  readonly stored: Stored | undefined;
  /** Whether it applied. `keep` leaves a stored value's deadline as it is. */
  readonly replace: (draft: Draft, keep?: boolean) => Promise<boolean>;
  /** Whether it applied. */
  readonly remove: () => Promise<boolean>;
}

export interface Query {
  readonly report: Report;
  /** Whether a value will do. Default: any that has not expired. */
  readonly accept?: (stored: Stored) => boolean;
  /** Asks for `ttlRemaining`, which makes a read dearer. */
  readonly timed?: boolean;
}

export interface Claim extends Query {
  /** A value or a lease of another version counts for nothing. */
  readonly version?: string;
  /** Tags that the value is sure to have. A reset of one ends the lease at once, so nobody waits for it. */
  readonly tags?: readonly string[];
  /** Takes the lease whatever the slot holds, from its holder too. A value stays until the commit. */
  readonly force?: boolean;
  /** With `force`: the value goes at once, and does not come back if there is no commit. */
  readonly discards?: boolean;
  /** While the breaker is open, claims go to the in-process fallback, where values live this long. */
  readonly fallbackTtl?: number;
}

/** The right to fill a slot. It renews itself until one of its methods is called. */
export interface Lease {
  /**
   * Stores the value, unless a reset or another write came first: then `false`. Commits of one
   * claim that are made in one tick travel together. After a rejection it may be called again,
   * and then writes what it was first given.
   */
  commit(draft: Draft): Promise<boolean>;
  /** Lets the next caller compute. It never rejects. */
  release(): Promise<void>;
  /**
   * Asks the store whether a reset has beaten the computation so far.
   * @param mayAddTags whether the value may have tags beside the claim's. If so, any reset of a tag
   * leaves the lease `'doubtful'`.
   */
  check(mayAddTags: boolean): Promise<'held' | 'doubtful' | 'lost'>;
}

/** The answer to a claim. `isFallback` marks what only this process has. */
export type Turn =
  | { readonly state: 'hit'; readonly stored: Stored; readonly isFallback?: boolean }
  /** The caller is to compute. `stored` is a value that was not accepted. */
  | {
      readonly state: 'leased';
      readonly lease: Lease;
      readonly stored?: Stored;
      readonly isFallback?: boolean;
    }
  /** Someone else computes: pause, and claim again. */
  | { readonly state: 'busy' }
  /** The store is down, which has been reported. */
  | { readonly state: 'failed'; readonly error: unknown };

/** What has changed in a space: these keys, the entries with these tags, or else everything. */
export interface Notice {
  readonly keys?: readonly string[];
  readonly tags?: readonly string[];
}

/** Keeps copies of a space's entries in this process. */
export interface Listener {
  /** @param space absent if the notice is about all of them */
  hear(notice: Notice, space: string | undefined): void;
  readonly report: Report;
}

/**
 * The entries that one `reset()` removes: those of a function, or of a namespace of a key-value
 * cache. Keys are well-formed text, and distinct within a batch. Answers are in the order of the
 * keys. Only `read`, `claim` and `tidy` never reject.
 */
export interface Space {
  /** A failure is reported, and is a miss. */
  read(keys: readonly string[], query: Query): Promise<(Stored | undefined)[]>;
  /** For each key: its value, or the lease to compute it. It never waits for another caller. */
  claim(keys: readonly string[], claim: Claim): Promise<Turn[]>;
  /** A timed read of the tier that holds the leases, for a read-modify-write. */
  inspect(keys: readonly string[], report: Report): Promise<Snapshot[]>;
  /** Writes whatever the slots hold, and so revokes their leases. */
  put(drafts: readonly (readonly [key: string, draft: Draft])[]): Promise<void>;
  /** Restarts a lifetime, by default the one that the value was given. Gives the value, if live. */
  touch(key: string, query: Query, ttl?: number): Promise<Stored | undefined>;
  /** Whether each key held anything: a value, a lease or a dead entry. */
  remove(keys: readonly string[]): Promise<boolean[]>;
  resetTags(tags: readonly string[]): Promise<void>;
  /** Ends every entry at once, and leaves their room to `tidy`. */
  reset(): Promise<void>;
  /** As `prune`, but it does nothing where keys cannot be listed, and reports its failure. */
  tidy(report: Report): Promise<void>;
  /** Every value, stale ones too, timed, a page at a time. */
  list(report: Report): AsyncIterable<Stored[]>;
  /** The keys that hold a value or a lease, a page at a time. Some may repeat, or be dead. */
  keys(): AsyncIterable<string[]>;
  /** Frees the room of dead and damaged entries and of unused tags. Gives how many entries went. */
  prune(): Promise<number>;
  /** The holder's token, or nothing if the lock is taken. No reset frees a lock. */
  lock(key: string, ttl: number): Promise<string | undefined>;
  /** Whether `token` still held the lock. */
  unlock(key: string, token: string): Promise<boolean>;
}

/** The default of {@link Query.accept}. */
export const isFresh = (stored: Stored): boolean => stored.ttlRemaining > 0;

/** Makes a space forget what a notice names. */
export function obey(space: Space, { keys, tags }: Notice): Promise<unknown> {
  if (keys) return space.remove(keys);
  return tags ? space.resetTags(tags) : space.reset();
}
