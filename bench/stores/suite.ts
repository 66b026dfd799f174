// memofold under load on real servers, which this suite starts, with a store's default options.
import { BACKENDS, type Backend } from '../../__tests__/support/servers/backends';
import type { Target } from '../../__tests__/support/servers/stores';
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { quantile } from '../harness/statistics';
import { SUBJECT, type Section, type Suite } from '../harness/suite';
import { withWorker, type Worker } from '../harness/worker';
import { measureOverload } from './overload-table';
import { compareOnRedis } from './peers';
import type { Methods } from './worker';

const BURST = 20_000;
const SERVERS = {
  redis: BACKENDS.redis,
  memcached: BACKENDS.memcached,
  postgres: BACKENDS.postgres,
};

interface Load {
  title: string;
  hitsASecond: number;
  burst: number;
  batchGain: number;
  /** Bytes for each call in flight, in a quarter of a burst and in a whole one. */
  weights: number[];
}

async function measureLoad({ title, start }: Backend, { quick }: Settings): Promise<Load> {
  async function measure(worker: Worker<Methods>, target: Target): Promise<Load> {
    await worker.call('setUp', SUBJECT, target, false);
    const times: number[] = [];
    while (times.length < (quick ? 12 : 40)) times.push(await worker.call('time', 2_000, 100));
    return {
      title,
      hitsASecond: 1e9 / quantile(times, 0.25),
      batchGain: await worker.call('batchGain', target, quick ? 1 : 5),
      burst: await worker.call('burst', BURST),
      weights: [await worker.call('weigh', BURST / 4), await worker.call('weigh', BURST)],
    };
  }
  progress(`stores: load on ${title}`);
  const server = await start();
  try {
    return await withWorker<Methods, Load>('stores', (worker) => measure(worker, server.target));
  } finally {
    await server.stop();
  }
}

const rounded = (figure: number): string => Number(figure.toPrecision(2)).toLocaleString('en');

const sectionsOf = (loads: Load[]): Section[] => [
  {
    name: 'servers',
    header: ['Server', 'Hits a second', '20,000 cold keys, ms', '`readMany` gain'],
    rows: loads.map((load) => [
      load.title,
      ...[load.hitsASecond, load.burst, load.batchGain].map(rounded),
    ]),
  },
  {
    name: 'burst-memory',
    consoleOnly: true,
    header: ['Bytes a call in flight', '5,000 calls', '20,000 calls'],
    growth: loads.map(({ title, weights }) => ({ title, figures: weights })),
  },
];

export const suite: Suite = {
  name: 'stores',
  needs: 'redis-server, memcached and Postgres',
  async run(settings) {
    const comparisons = await compareOnRedis(settings);
    const loads: Load[] = [];
    for (const [name, backend] of Object.entries(SERVERS)) {
      if (!settings.wantsWorkload(`load-${name}`)) continue;
      try {
        loads.push(await measureLoad(backend, settings));
      } catch (error) {
        settings.fail(`load-${name}`, error);
      }
    }
    return [
      { name: 'stores', comparisons },
      ...(loads.length > 0 ? sectionsOf(loads) : []),
      ...(await measureOverload(settings)),
    ];
  },
};
