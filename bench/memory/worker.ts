import { serve } from '../harness/serve';
import { setupsFor } from '../speed/libraries';
import { streams, type StreamName } from './streams';

/** Bytes in use after a full collection. Typed arrays count, though they lie outside the heap. */
async function bytesInUse(): Promise<number> {
  for (let pass = 0; pass < 6; pass++) {
    gc!();
    await new Promise(setImmediate);
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Distinct for every index, scattered, and small enough for the engine not to box it. */
const scattered = (index: number): number => Math.imul(index + 1, 0x9e3779b1) & 0x3fffffff;

const methods = {
  async bytesAnEntry(library: string, entries: number): Promise<number> {
    const setup = await new Map(setupsFor('onePrimitive')).get(library)!();
    let misses = 0;
    const fn = (id: number): number => (misses++, id | 1);
    const fill = (memoized: typeof fn, count: number): void => {
      for (let index = 0; index < count; index++) {
        const id = scattered(index);
        if (memoized(id) !== (id | 1)) throw new Error('A result was wrong.');
      }
    };
    // Compiled code takes heap too, so it is made before the count starts.
    fill(setup(fn, 2_000), 2_000);

    const before = await bytesInUse();
    const memoized = setup(fn, entries);
    fill(memoized, entries);
    const after = await bytesInUse();

    misses = 0;
    fill(memoized, entries);
    if (misses > 0) throw new Error(`${misses} entries were not kept.`);
    return (after - before) / entries;
  },

  /** The bytes that a cache holds once it has seen each of these numbers of distinct keys. */
  async bytesAfter(name: StreamName, checkpoints: number[]): Promise<number[]> {
    const { memoize } = await import('memofold');
    const { options, args } = streams[name];
    let keys = 0;
    const before = await bytesInUse();
    const memoized = memoize(
      (...list: unknown[]) => list.length,
      options(() => keys),
    );
    const held: number[] = [];
    for (const checkpoint of checkpoints) {
      for (; keys < checkpoint; keys++) memoized(...args(keys));
      held.push((await bytesInUse()) - before);
    }
    if (memoized.stats().misses !== keys) throw new Error('A new key did not miss.');
    return held;
  },
};

export type MemoryWorker = typeof methods;
serve(methods);
