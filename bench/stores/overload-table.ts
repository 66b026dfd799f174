import { startRedis } from '../../__tests__/support/servers/redis';
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import type { Section } from '../harness/suite';
import { withWorker, type Worker } from '../harness/worker';
import type { Outcome } from './overload';
import type { Methods } from './worker';

interface Load {
  id: string;
  title: string;
  run(worker: Worker<Methods>, port: number): Promise<Outcome>;
}

const shown = (figure: number): string => figure.toLocaleString('en');
const rounded = (figure: number): string => shown(Number(figure.toPrecision(2)));

function loadsOf({ quick }: Settings): Load[] {
  const [keys, seconds] = quick ? [20_000, 10] : [100_000, 30];
  const storms = ['memoize', 'createCache'].flatMap((front) =>
    [3_000, 12_000].map((count): Load => ({
      id: 'overload-resets',
      title: `${shown(count)} \`resetTag\` calls among as many misses, \`${front}\``,
      run: (worker, port) => worker.call('resetStorm', port, count, front),
    })),
  );
  return [
    {
      id: 'overload-burst',
      title: `${shown(keys)} cold keys at once, of a function that takes 5 s`,
      run: (worker, port) => worker.call('slowBurst', port, keys),
    },
    {
      id: 'overload-server',
      title: `1,500 new keys a second for ${seconds} s, with replies after 800 ms`,
      run: (worker, port) => worker.call('slowServer', port, seconds),
    },
    ...storms,
  ];
}

export async function measureOverload(settings: Settings): Promise<Section[]> {
  const loads = loadsOf(settings).filter(({ id }) => settings.wantsWorkload(id));
  if (loads.length === 0) return [];
  const rows: string[][] = [];
  const server = await startRedis();
  try {
    for (const load of loads) {
      progress(`stores: ${load.title}`);
      try {
        const { longestWait, shed, growth } = await withWorker<Methods, Outcome>(
          'stores',
          (worker) => load.run(worker, server.port),
        );
        rows.push([load.title, ...[longestWait / 1_000, shed, growth / 1e6].map(rounded)]);
      } catch (error) {
        settings.fail(load.id, error);
      }
    }
  } finally {
    await server.stop();
  }
  const header = ['Load', 'Longest wait, s', 'Calls shed', 'Peak growth, MB'];
  return [{ name: 'overload', header, rows }];
}
