import { dependencies, memoize } from 'memofold';
import { bytesInUse, processorTime } from '../harness/meters';
import { serve } from '../harness/serve';

/** `busy` is a graph in which some other run is pending, as on a server it mostly is. */
export type Setting = 'plain' | 'idle' | 'busy';

const KEYS = 1_000;
const HITS_A_SAMPLE = 200_000;

let hit: (id: number) => number;

const methods = {
  /** Fills a function whose every entry has a dependent, or a plain one. */
  prepare(setting: Setting): void {
    const use = setting === 'plain' ? [] : [dependencies()];
    hit = memoize((id: number) => id * 2, { use });
    const outer = memoize((id: number) => hit(id), { use });
    for (let id = 0; id < KEYS; id++) outer(id);
    if (setting === 'busy') void memoize(() => new Promise(() => {}), { use })();
  },

  /** Nanoseconds a hit, in the quickest of a few short samples. */
  timeHits(): number {
    let best = Infinity;
    for (let sample = 0; sample < 10; sample++) {
      const start = performance.now();
      const sum = sumOfHits(hit);
      best = Math.min(best, performance.now() - start);
      if (sum !== HITS_A_SAMPLE * (KEYS - 1)) throw new Error('A hit gave a wrong result.');
    }
    return (best * 1e6) / HITS_A_SAMPLE;
  },

  /** Nanoseconds for each dependent that goes, in a graph that has `size` dependents in all. */
  timeResets(by: 'call' | 'tag', size: number, dependents: number): number {
    const use = [dependencies()];
    const inner = memoize((group: number) => group, { use, tags: (group) => [`group ${group}`] });
    const outer = memoize((id: number) => inner(Math.floor(id / dependents)), { use });
    const removed = 10_000;
    let best = Infinity;
    for (let round = 0; round < 4; round++) {
      for (let id = 0; id < size; id++) outer(id);
      gc!();
      const start = processorTime();
      for (let group = 0; group < removed / dependents; group++) {
        if (by === 'call') inner.reset(group);
        else inner.resetTag(`group ${group}`);
      }
      best = Math.min(best, processorTime() - start);
      if (outer.stats().size !== size - removed) throw new Error('The wrong entries went.');
    }
    return (best * 1e6) / removed;
  },

  /** The bytes that a graph of three levels holds once it has seen these numbers of keys. */
  async bytesAfter(checkpoints: number[]): Promise<number[]> {
    const before = await bytesInUse();
    const options = { use: [dependencies()], maxSize: KEYS };
    const rate = memoize(() => 2, options);
    const price = memoize((id: number) => id * rate(), options);
    const total = memoize((id: number) => price(id) + price(id + 1), options);
    const held: number[] = [];
    let keys = 0;
    for (const checkpoint of checkpoints) {
      for (; keys < checkpoint; keys++) total(keys);
      held.push((await bytesInUse()) - before);
    }
    rate.reset();
    if (total.stats().size > 0) throw new Error('An entry outlived what it read.');
    return held;
  },
};

function sumOfHits(call: (id: number) => number): number {
  let sum = 0;
  for (let count = 0; count < HITS_A_SAMPLE; count++) sum += call(count % KEYS);
  return sum;
}

export type DependenciesWorker = typeof methods;
serve(methods);
