import type { Stats } from './types';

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
