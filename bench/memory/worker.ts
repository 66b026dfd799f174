import { callEach, countedFunction } from '../harness/fill';
import { bytesInUse } from '../harness/meters';
import { serve } from '../harness/serve';
import { loadSetup, type Library } from '../libraries';
import { streams, type StreamName } from './streams';

const methods = {
  async bytesAnEntry(library: Library, entries: number): Promise<number> {
    const setup = await loadSetup(library, 'onePrimitive');
    const counted = countedFunction();
    // Compiled code takes heap too, so it is made before the count starts.
    callEach(setup(counted.fn, 2_000), 2_000);

    const before = await bytesInUse();
    const memoized = setup(counted.fn, entries);
    callEach(memoized, entries);
    const after = await bytesInUse();

    counted.runs = 0;
    callEach(memoized, entries);
    if (counted.runs > 0) throw new Error(`${counted.runs} entries were not kept.`);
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
