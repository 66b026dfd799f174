import { serve } from '../harness/serve';
import { operations } from './operations';

const methods = {
  names: (): string[] => Object.keys(operations),

  /**
   * Nanoseconds an entry, over as many caches of `size` as make `total` entries. With the same
   * total at each size the collector has the same work, and what differs is the algorithm's.
   */
  time(name: string, size: number, total: number): number {
    const steps = Array.from({ length: total / size }, () => operations[name]!(size));
    let handled = 0;
    const start = performance.now();
    for (const step of steps) handled += step();
    return ((performance.now() - start) * 1e6) / handled;
  },
};

export type ScalingWorker = typeof methods;
serve(methods);
