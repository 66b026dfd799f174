/**
 * What a middleware does that others have to allow for. They ask for these and not for its `id`, so
 * one of your own gets the same cooperation as a built-in one.
 */
export interface Traits {
  /** Its `compute` gathers runs into batches, and sets `call.batch`. */
  readonly batches?: boolean;
  /** Its `deliver` gives each caller a value of its own. */
  readonly copies?: boolean;
  /**
   * Inside a transaction it takes calls past the cache and puts resets off. So it goes first in
   * `use`, and a collection puts off its own reset of such a member.
   */
  readonly defersResets?: boolean;
  /** It gives entries lifetimes, and judges them by `expiresAt`. */
  readonly expires?: boolean;
  /** It bounds how many entries are in memory. */
  readonly limitsSize?: boolean;
  /** It fails a run that is pending for too long. */
  readonly limitsTime?: boolean;
  /** It promotes an entry on each hit, so that `cache.entries` is in the order of use. */
  readonly ordersByUse?: boolean;
  /** It repeats a run's failure to later calls, until `drop` or `remoteReset` reaches their key. */
  readonly remembersFailures?: boolean;
  /** It answers with entries that have expired. */
  readonly servesStale?: boolean;
  /** It gives an expired value to the callers of a run that fails, within `entry.staleIfError`. */
  readonly servesStaleOnError?: boolean;
  /** It keeps entries outside this process too, and its `obtain` may give one from there. */
  readonly sharesEntries?: boolean;
}

interface Declaring {
  readonly id?: string;
  readonly traits?: Traits;
}

/** A middleware that declares nothing but takes a built-in one's id stands in for that one. */
const BY_ID: Readonly<Record<string, Traits>> = {
  batched: { batches: true },
  budget: { ordersByUse: true },
  cacheErrors: { remembersFailures: true },
  copyOnRead: { copies: true },
  lru: { limitsSize: true, ordersByUse: true },
  stampede: { servesStale: true },
  store: { sharesEntries: true },
  ttl: { expires: true },
};

const NONE: Traits = {};

/** What any of these does. */
export function traitsOf(middleware: readonly Declaring[]): Traits {
  if (middleware.length === 0) return NONE;
  const all: Record<string, boolean> = {};
  for (const { id = '', traits } of middleware) {
    const declared = traits ?? (Object.hasOwn(BY_ID, id) ? BY_ID[id]! : NONE);
    for (const name of Object.keys(declared) as (keyof Traits)[])
      if (declared[name]) all[name] = true;
  }
  return all;
}
