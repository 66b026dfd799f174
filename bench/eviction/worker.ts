import { readFileSync } from 'node:fs';
import { memoize } from 'memofold';
import { seededRandom, traces } from '../../__tests__/support/traces';
import { serve } from '../harness/serve';

export interface HitRatios {
  /** Hits, in percent. */
  lru: number;
  adaptive: number;
  /** Adaptive's total compute time over LRU's, where a tenth of the keys are slow. */
  computeTime: number;
}

type Eviction = 'lru' | 'adaptive';
type Key = number | string;

/** A file with one key on each line, or the name of a generated trace. */
export type Source = { path: string } | { generated: keyof typeof traces };

function readTrace(source: Source, capacity: number): Key[] {
  if ('generated' in source) {
    return traces[source.generated](capacity, capacity * 100, seededRandom(1));
  }
  const lines = readFileSync(source.path, 'utf8').match(/\S(.*\S)?/g);
  if (!lines) throw new Error(`${source.path} is empty: a trace has one key on each line.`);
  return lines.map((line) => (/^-?[1-9]\d{0,14}$/.test(line) ? Number(line) : line));
}

/** On the real clock, where the compute times differ only by noise. */
function hitPercentage(trace: Key[], maxSize: number, eviction: Eviction): number {
  let misses = 0;
  const memoized = memoize((key: Key) => (misses++, key), { maxSize, eviction });
  for (const key of trace) if (memoized(key) !== key) throw new Error('A result was wrong.');
  return 100 * (1 - misses / trace.length);
}

/** On a manual clock, which a tenth of the keys move 100 times as far as the others. */
function computeTime(trace: Key[], maxSize: number, eviction: Eviction): number {
  const random = seededRandom(2);
  const costs = new Map([...new Set(trace)].map((key) => [key, random() < 0.1 ? 100 : 1]));
  let now = 0;
  const compute = (key: Key): number => (now += costs.get(key)!);
  const memoized = memoize(compute, { maxSize, eviction, clock: () => now });
  for (const key of trace) memoized(key);
  return now;
}

const methods = {
  replay(source: Source, capacity: number): HitRatios {
    const trace = readTrace(source, capacity);
    return {
      lru: hitPercentage(trace, capacity, 'lru'),
      adaptive: hitPercentage(trace, capacity, 'adaptive'),
      computeTime: computeTime(trace, capacity, 'adaptive') / computeTime(trace, capacity, 'lru'),
    };
  },
};

export type EvictionWorker = typeof methods;
serve(methods);
