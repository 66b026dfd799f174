// `batched` beside DataLoader, on a source that answers at once, so that only the loader is timed.
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { median } from '../harness/statistics';
import { SUBJECT, type Comparison, type Suite } from '../harness/suite';
import { startWorker } from '../harness/worker';
import type { BatchedWorker, Loader } from './worker';

const PEER = 'dataloader';
const LIBRARIES: Loader[] = [SUBJECT, PEER];
/** Enough that every sample pays for its share of the garbage collections. */
const LOADERS_A_SAMPLE = 10;

type Workload = Pick<Comparison, 'title' | 'target'> & { id: keyof BatchedWorker };

const WORKLOADS: Workload[] = [
  { id: 'batch-cold', title: '`batched`, 100 cold keys', target: 1.25 },
  { id: 'batch-hits', title: '`batched`, 100 hits', target: 1 },
];

/** Each library has a process, and they take turns, so that a busy moment slows all alike. */
async function measure(workload: Workload, settings: Settings): Promise<Comparison> {
  progress(`batched: ${workload.id}`);
  const contenders = LIBRARIES.filter((name) => settings.wantsLibrary(name) || name === PEER).map(
    (name) => ({ name, worker: startWorker<BatchedWorker>('batched'), times: [] as number[] }),
  );
  try {
    for (let round = 0; round <= (settings.quick ? 3 : 9); round++) {
      for (const { name, worker, times } of contenders) {
        const time = await worker.call(workload.id, name, LOADERS_A_SAMPLE);
        // The first round warms the code.
        if (round > 0) times.push(time);
      }
    }
  } finally {
    for (const { worker } of contenders) worker.stop();
  }
  const figures = Object.fromEntries(contenders.map(({ name, times }) => [name, median(times)]));
  return { ...workload, unit: 'ns', figures };
}

export const suite: Suite = {
  name: 'batched',
  async run(settings) {
    const comparisons: Comparison[] = [];
    for (const workload of WORKLOADS.filter(({ id }) => settings.wantsWorkload(id))) {
      comparisons.push(await measure(workload, settings));
    }
    return [{ name: 'middleware', comparisons }];
  },
};
