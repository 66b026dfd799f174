import { callEach, countedFunction } from '../harness/fill';
import { bytesInUse, processorTime } from '../harness/meters';
import { serve } from '../harness/serve';
import { loadSetup, type Library } from '../libraries';
import { extremes } from './extremes';
import { createCache, operations, type Cache, type Operation } from './operations';

/** Nanoseconds of processor time, and bytes, for one entry. */
export type EntryCost = Record<'miss' | 'hit' | 'bytes', number>;

/** Small caches are filled until there are this many entries, so that warming up counts alike. */
const FEWEST_ENTRIES = 2_000_000;

let caches: Cache[] = [];

const isFull = ({ handle, size }: Cache): boolean =>
  handle.stats().size === size && handle.has(0) && handle.has(size - 1);

/** Keeps the caches that the last operation left, if they will do. */
function arrange({ start = 'full', eviction }: Operation, size: number, total: number): void {
  if (start === 'empty' || eviction || caches[0]?.size !== size || !caches.every(isFull)) {
    caches = Array.from({ length: total / size }, () => createCache(size, eviction ?? 'lru'));
    if (start === 'empty') return;
    for (const { handle } of caches) for (let id = 0; id < size; id++) handle(id);
  }
  if (start === 'expired') for (const cache of caches) cache.expireAll();
}

const methods = {
  async entryCost(library: Library, size: number): Promise<EntryCost> {
    const setup = await loadSetup(library, 'onePrimitive');
    const counted = countedFunction();
    const count = Math.ceil(FEWEST_ENTRIES / size);
    const entries = count * size;
    const before = await bytesInUse();
    const handles = Array.from({ length: count }, () => setup(counted.fn, size));
    const pass = (): number => {
      const start = processorTime();
      for (const handle of handles) callEach(handle, size);
      return ((processorTime() - start) * 1e6) / entries;
    };
    const miss = pass();
    const bytes = ((await bytesInUse(2)) - before) / entries;
    const hit = pass();
    if (counted.runs !== entries) throw new Error(`${entries} keys took ${counted.runs} runs.`);
    return { miss, hit, bytes };
  },

  extremeNames: (): string[] => Object.keys(extremes),

  extreme: (name: string, isExtreme: boolean): number => extremes[name]!(isExtreme),

  names: (): string[] => Object.keys(operations),

  /**
   * Nanoseconds an entry, over as many caches of `size` as make `total` entries. With the same
   * total at each size the collector has the same work, and what differs is the algorithm's.
   */
  time(name: string, size: number, total: number): number {
    const operation = operations[name]!;
    arrange(operation, size, total);
    const steps = caches.map(operation.prepare);
    let handled = 0;
    const start = processorTime();
    for (const step of steps) handled += step();
    return ((processorTime() - start) * 1e6) / handled;
  },
};

export type ScalingWorker = typeof methods;
serve(methods);
