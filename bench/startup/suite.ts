// What a program pays before its code is warm. Every figure comes from a new process.
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { LITE, SUBJECT, type Comparison, type Suite } from '../harness/suite';
import { withWorker } from '../harness/worker';
import type { Library } from '../libraries';
import type { StartupWorker } from './worker';

const LIBRARIES: Library[] = [
  SUBJECT,
  LITE,
  'lodash.memoize',
  'sonic-memoize',
  'memoizee',
  'lru-cache',
];

type Workload = Omit<Comparison, 'figures'> & { id: keyof StartupWorker; rounds: number };

const WORKLOADS: Workload[] = [
  {
    id: 'handles',
    title: 'making 20,000 handles',
    unit: 'ms',
    rounds: 3,
    against: 'memoizee',
    target: 1.2,
    liteTarget: 1.2,
    showsLite: true,
  },
  {
    id: 'import',
    title: '`import`',
    unit: 'ms',
    rounds: 11,
    against: 'lru-cache',
    target: 2,
    liteTarget: 1,
    showsLite: true,
  },
  {
    id: 'depth',
    title: 'recursion',
    unit: 'levels',
    rounds: 1,
    moreIsBetter: true,
    hasAbsoluteTargets: true,
    target: 3_168,
    liteTarget: 3_168,
  },
];

async function measure({ rounds, ...workload }: Workload, settings: Settings): Promise<Comparison> {
  const { id, against } = workload;
  progress(`startup: ${id}`);
  const libraries = LIBRARIES.filter((name) => settings.wantsLibrary(name) || name === against);
  const figures: Record<string, number> = {};
  for (let round = 0; round < (settings.quick ? rounds / 3 : rounds); round++) {
    for (const library of libraries) {
      await withWorker<StartupWorker, void>('startup', async (worker) => {
        figures[library] = Math.min(figures[library] ?? Infinity, await worker.call(id, library));
      }).catch((error) => settings.fail(`${id}, ${library}`, error));
    }
  }
  return { ...workload, figures };
}

export const suite: Suite = {
  name: 'startup',
  async run(settings) {
    const comparisons: Comparison[] = [];
    for (const workload of WORKLOADS.filter(({ id }) => settings.wantsWorkload(id))) {
      comparisons.push(await measure(workload, settings));
    }
    return [{ name: 'costs', comparisons }];
  },
};
