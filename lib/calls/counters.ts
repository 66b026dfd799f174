/** Counters since creation or `resetStats()`, and the present size. */
export interface Stats {
  /** Calls that an entry or a pending call answered. */
  hits: number;
  /** Calls that ran the function. */
  misses: number;
  /** From 0 to 1; 0 before any call. */
  hitRate: number;
  /** From 0 to 1; 0 before any call. */
  missRate: number;
  /** One for each `store` event. */
  stores: number;
  /** One for each `evict` event, whatever its reason. */
  evictions: number;
  /** One for each `expire` event. */
  expirations: number;
  /** Runs that failed, and faults of the cache's own. */
  errors: number;
  /** Entries in memory, with any expired ones that have not been cleared yet. */
  size: number;
  /** Async runs whose results are still to be stored. */
  pending: number;
  /** In milliseconds, over the runs that succeeded. */
  averageComputeTime: number;
}

/** The raw numbers behind `stats()`. Unlike its rates and averages, they can be added up. */
export class Counters {
  hits: number = 0;
  misses: number = 0;
  stores: number = 0;
  evictions: number = 0;
  expirations: number = 0;
  errors: number = 0;
  computations: number = 0;
  computeTime: number = 0;
}

export function statsOf(counters: Counters, size: number, pending: number): Stats {
  const { computations, computeTime, ...counts } = counters;
  const calls = counts.hits + counts.misses || 1;
  return Object.assign(counts, {
    hitRate: counts.hits / calls,
    missRate: counts.misses / calls,
    size,
    pending,
    averageComputeTime: computeTime / (computations || 1),
  });
}
