// Each library has a process of its own. They take turns at short batches, so that a busy moment
// slows them all alike.
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { quantile } from '../harness/statistics';
import { SUBJECT, type Comparison, type Suite } from '../harness/suite';
import { startWorker, withWorker } from '../harness/worker';
import type { Library, Methods } from './worker';

const WORKLOADS = [
  { id: 'weak-keys-one', title: 'weak hit, one object', objects: 1, target: 1.2 },
  { id: 'weak-keys-two', title: 'weak hit, two objects', objects: 2, target: undefined },
];

const LIBRARIES: Library[] = [SUBJECT, 'memofold, by key', 'reselect'];

/** Noise only ever adds time, so the quick end of the batches is the steady one. */
const QUANTILE = 0.1;

async function measure(objects: number, settings: Settings): Promise<Record<string, number>> {
  const contenders = LIBRARIES.filter(settings.wantsLibrary).map((library) => ({
    library,
    worker: startWorker<Methods>('weak-keys'),
    times: [] as number[],
  }));
  try {
    for (const { library, worker } of contenders) await worker.call('setUp', library, objects);
    for (let batch = 0; batch < (settings.quick ? 40 : 150); batch++) {
      for (const { worker, times } of contenders) times.push(await worker.call('hit'));
    }
  } finally {
    for (const { worker } of contenders) worker.stop();
  }
  return Object.fromEntries(
    contenders.map(({ library, times }) => [library, quantile(times, QUANTILE)]),
  );
}

const BARE = 'WeakMap, WeakRef and registry';

/** The best of five processes each. */
async function measureMisses(): Promise<Comparison[]> {
  progress('weak-keys: misses');
  const times: Record<string, number> = {};
  const bytes: Record<string, number> = {};
  for (let round = 0; round < 5; round++) {
    for (const name of [SUBJECT, BARE]) {
      await withWorker<Methods, void>('weak-keys', async (worker) => {
        const cost = await worker.call('miss', name === SUBJECT);
        times[name] = Math.min(times[name] ?? Infinity, cost.time);
        bytes[name] = Math.min(bytes[name] ?? Infinity, cost.bytes);
      });
    }
  }
  return [
    { id: 'weak-keys-miss', title: 'weak miss', unit: 'ns', target: 2, figures: times },
    { id: 'weak-keys-bytes', title: 'weak entry', unit: 'B', target: 2, figures: bytes },
  ];
}

export const suite: Suite = {
  name: 'weak-keys',
  async run(settings) {
    const comparisons: Comparison[] = [];
    for (const { id, title, objects, target } of WORKLOADS) {
      if (!settings.wantsWorkload(id)) continue;
      progress(`weak-keys: ${title}`);
      try {
        const figures = await measure(objects, settings);
        comparisons.push({ id, title, unit: 'ns', target, figures });
      } catch (error) {
        settings.fail(id, error);
      }
    }
    if (settings.wantsWorkload('weak-keys-miss')) comparisons.push(...(await measureMisses()));
    return [{ name: 'middleware', comparisons }];
  },
};
