import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { SUBJECT, type Comparison, type Growth, type Section, type Suite } from '../harness/suite';
import { startWorker, withWorker } from '../harness/worker';
import type { DependenciesWorker, Setting } from './worker';

/** The same function with no graph, which takes the place of a peer. */
const PLAIN = 'no graph';

const counts = (sizes: number[]): string[] => sizes.map((size) => size.toLocaleString('en'));

/** Each setting has a process of its own, and they take turns, so that noise meets them alike. */
async function measureHits({ quick }: Settings): Promise<Section> {
  const settings: Setting[] = ['plain', 'idle', 'busy'];
  const workers = settings.map(() => startWorker<DependenciesWorker>('dependencies'));
  const best = { plain: Infinity, idle: Infinity, busy: Infinity };
  try {
    await Promise.all(workers.map((worker, at) => worker.call('prepare', settings[at]!)));
    for (let round = 0; round < (quick ? 3 : 12); round++) {
      for (const [at, setting] of settings.entries())
        best[setting] = Math.min(best[setting], await workers[at]!.call('timeHits'));
    }
  } finally {
    for (const worker of workers) worker.stop();
  }
  const row = (id: string, title: string, time: number): Comparison => ({
    id,
    title,
    unit: 'ns',
    figures: { [SUBJECT]: time, [PLAIN]: best.plain },
    target: 1.5,
  });
  return {
    name: 'middleware',
    comparisons: [
      row('graph-hit', '`dependencies`, hit', best.idle),
      row('graph-busy', '`dependencies`, hit beside a run', best.busy),
    ],
  };
}

async function measureResets({ quick }: Settings): Promise<Section> {
  const sizes = [10_000, quick ? 30_000 : 100_000];
  const cases = [
    ['call', 10],
    ['call', 10_000],
    ['tag', 10],
  ] as const;
  const growth: Growth[] = [];
  await withWorker<DependenciesWorker, void>('dependencies', async (worker) => {
    for (const [by, dependents] of cases) {
      const figures: number[] = [];
      for (const size of sizes) figures.push(await worker.call('timeResets', by, size, dependents));
      growth.push({ title: `reset by ${by}, ${counts([dependents])[0]} dependents`, figures });
    }
  });
  const header = ['Nanoseconds a dependent, in a graph of', ...counts(sizes)];
  return { name: 'graph-resets', consoleOnly: true, header, growth };
}

async function measureMemory({ quick }: Settings): Promise<Section> {
  const checkpoints = [30_000, quick ? 100_000 : 300_000];
  const figures = await withWorker<DependenciesWorker, number[]>('dependencies', (worker) =>
    worker.call('bytesAfter', checkpoints),
  );
  return {
    name: 'graph-memory',
    consoleOnly: true,
    header: ['Bytes after so many keys', ...counts(checkpoints)],
    growth: [{ title: 'three levels, `maxSize` 1,000', figures }],
  };
}

const WORKLOADS = {
  'graph-hit': measureHits,
  'graph-reset': measureResets,
  'graph-memory': measureMemory,
};

export const suite: Suite = {
  name: 'dependencies',
  async run(settings) {
    const sections: Section[] = [];
    for (const [id, measure] of Object.entries(WORKLOADS)) {
      if (!settings.wantsWorkload(id)) continue;
      progress(`dependencies: ${id}`);
      try {
        sections.push(await measure(settings));
      } catch (error) {
        settings.fail(id, error);
      }
    }
    return sections;
  },
};
