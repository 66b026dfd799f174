import { serve } from '../harness/serve';
import { createCache, operations, type Cache, type Operation } from './operations';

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
    const start = performance.now();
    for (const step of steps) handled += step();
    return ((performance.now() - start) * 1e6) / handled;
  },
};

export type ScalingWorker = typeof methods;
serve(methods);
