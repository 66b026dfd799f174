import { serve } from '../harness/serve';
import type { Batch } from './workload';
import { workloads } from './workloads';

/** Short enough that most batches run without the scheduler taking the core away. */
const BATCH_MS = 1;
const WARM_UP_MS = 30;

const prepared = new Map<string, { batch: Batch; calls: number }>();

/** Times batches for about `duration` milliseconds, and returns each one's nanoseconds a call. */
async function sample(id: string, duration: number): Promise<number[]> {
  const state = prepared.get(id)!;
  const times: number[] = [];
  for (let spent = 0; spent < duration;) {
    const start = performance.now();
    await state.batch(state.calls);
    const elapsed = performance.now() - start;
    // A batch that was interrupted counts for little, so a busy machine gets as many samples.
    spent += Math.min(elapsed, 2 * BATCH_MS);
    if (elapsed < BATCH_MS / 2) state.calls *= 2;
    else times.push((elapsed * 1e6) / state.calls);
  }
  return times;
}

const methods = {
  /** Sets a workload up for this process's library, and warms it. */
  async prepare(id: string, library: string): Promise<void> {
    const workload = workloads.find((candidate) => candidate.id === id)!;
    prepared.set(id, { batch: await workload.contenders[library]!(), calls: 16 });
    await sample(id, WARM_UP_MS);
  },
  sample,
};

export type SpeedWorker = typeof methods;
serve(methods);
