// Hits and bursts on one Redis, beside the peers. Every contender has a process and an ioredis
// client of its own. They take turns at short batches, so that a busy moment slows them all alike.
import { redisCli, startRedis } from '../../__tests__/support/servers/redis';
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { quantile } from '../harness/statistics';
import { SUBJECT, type Comparison } from '../harness/suite';
import { startWorker, type Worker } from '../harness/worker';
import type { Contender, Methods } from './worker';

interface Workload extends Pick<Comparison, 'id' | 'title' | 'unit'> {
  isLocal?: boolean;
  /** How many batches are timed, after half as many that are not. */
  batches: number;
  batch(worker: Worker<Methods>): Promise<number>;
  /** One row for each: the most that memofold's time may be over that of the best of these peers. */
  rows: { peers: Contender[]; target?: number }[];
}

const CACHES: Contender[] = ['bentocache', 'async-cache-dedupe'];

const WORKLOADS: Workload[] = [
  {
    id: 'redis-hit',
    title: 'Redis hit',
    unit: 'ns',
    batches: 120,
    batch: (worker) => worker.call('time', 100, 1),
    rows: [
      { peers: ['bentocache'], target: 1 },
      { peers: ['async-cache-dedupe'] },
      { peers: ['GET and JSON.parse'], target: 1.5 },
    ],
  },
  {
    id: 'redis-hits',
    title: 'Redis hit, 100 in flight',
    unit: 'ns',
    batches: 80,
    batch: (worker) => worker.call('time', 2_000, 100),
    rows: [{ peers: CACHES, target: 0.67 }],
  },
  {
    id: 'redis-burst',
    title: 'Redis, 20,000 cold keys',
    unit: 'ms',
    batches: 3,
    batch: (worker) => worker.call('burst', 20_000),
    rows: [{ peers: CACHES }],
  },
  {
    id: 'local-hit',
    title: 'local-tier hit',
    unit: 'ns',
    isLocal: true,
    batches: 80,
    batch: (worker) => worker.call('time', 2_000, 1),
    rows: [{ peers: ['bentocache'], target: 0.1 }],
  },
];

/** The lower quartile of each contender's batches, in new processes on an empty server. */
async function compare(
  port: number,
  workload: Workload,
  settings: Settings,
): Promise<Comparison[]> {
  const { id, title, unit, isLocal = false } = workload;
  const rows = workload.rows
    .map((row) => ({ ...row, peers: row.peers.filter((peer) => settings.wantsLibrary(peer)) }))
    .filter(({ peers }) => peers.length > 0);
  const names: Contender[] = [SUBJECT, ...rows.flatMap(({ peers }) => peers)];
  const batches = Math.ceil(workload.batches / (settings.quick ? 3 : 1));
  await redisCli(port, 'FLUSHALL');
  const workers = names.map(() => startWorker<Methods>('stores'));
  const times = names.map((): number[] => []);
  try {
    for (const [at, worker] of workers.entries()) {
      await worker.call('setUp', names[at]!, { client: 'ioredis', ports: [port] }, isLocal);
    }
    for (let batch = 0; batch < Math.floor(1.5 * batches); batch++) {
      for (const [at, worker] of workers.entries()) times[at]!.push(await workload.batch(worker));
    }
  } finally {
    workers.forEach((worker) => worker.stop());
  }
  const figureOf = (name: Contender): [string, number] => [
    name,
    quantile(times[names.indexOf(name)]!.slice(-batches), 0.25),
  ];
  return rows.map(({ peers, target }) => {
    const figures = Object.fromEntries([figureOf(SUBJECT), ...peers.map(figureOf)]);
    return { id, title, unit, target, figures };
  });
}

export async function compareOnRedis(settings: Settings): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  const server = await startRedis();
  try {
    for (const workload of WORKLOADS.filter(({ id }) => settings.wantsWorkload(id))) {
      progress(`stores: ${workload.title}`);
      try {
        comparisons.push(...(await compare(server.port, workload, settings)));
      } catch (error) {
        settings.fail(workload.id, error);
      }
    }
  } finally {
    await server.stop();
  }
  return comparisons;
}
