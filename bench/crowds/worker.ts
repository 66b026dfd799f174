import { processorTime } from '../harness/meters';
import { serve } from '../harness/serve';
import { workloads, type Workload } from './workloads';

/** Nanoseconds a call, over as many crowds of `size` as make `total`. */
async function sample(workload: Workload, size: number, total: number): Promise<number> {
  const ids = Array.from({ length: size }, (_, id) => id);
  let calls = 0;
  const start = processorTime();
  for (let done = 0; done < total; done += size) calls += await workload(ids);
  return ((processorTime() - start) * 1e6) / calls;
}

const methods = {
  names: (): string[] => Object.keys(workloads),

  /** The best round at each size. The sizes take turns, once the code is warm. */
  async time(name: string, sizes: number[], rounds: number): Promise<number[]> {
    const workload = workloads[name]!;
    const total = Math.max(...sizes);
    await sample(workload, Math.min(...sizes), total);
    const best = sizes.map(() => Infinity);
    for (let round = 0; round < rounds; round++) {
      for (const [at, size] of sizes.entries())
        best[at] = Math.min(best[at]!, await sample(workload, size, total));
    }
    return best;
  },
};

export type CrowdsWorker = typeof methods;
serve(methods);
