// Hits on one Redis, which this suite starts. Every contender has a process and an ioredis client
// of its own. They take turns at short batches, so that a busy moment slows them all alike.
import { HOST } from '../../__tests__/support/servers/daemon';
import { redisCli, startRedis } from '../../__tests__/support/servers/redis';
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { median, quantile } from '../harness/statistics';
import { startWorker } from '../harness/worker';
import type { Comparison } from '../report/results';
import { SUBJECT } from '../speed/workload';
import type { Contender, Methods } from './worker';

interface Workload {
  title: string;
  isLocal: boolean;
  lanes: number;
  calls: number;
  /** The peers, each with the most that memofold's time may be over its own, if there is a target. */
  peers: Partial<Record<Contender, number | undefined>>;
}

const WORKLOADS: Workload[] = [
  {
    title: 'store hit',
    isLocal: false,
    lanes: 1,
    calls: 100,
    peers: { bentocache: 1, 'GET and JSON.parse': 1.5 },
  },
  {
    title: 'store hit, 50 in flight',
    isLocal: false,
    lanes: 50,
    calls: 500,
    peers: { bentocache: undefined, 'GET and JSON.parse': undefined },
  },
  { title: 'local-tier hit', isLocal: true, lanes: 1, calls: 2_000, peers: { bentocache: 0.1 } },
];

const WARM_UP = 60;
const BATCHES = 100;

/** The lower quartile of each contender's batches, in new processes on an empty server. */
async function round(port: number, workload: Workload, names: Contender[]): Promise<number[]> {
  const { isLocal, calls, lanes } = workload;
  await redisCli(port, 'FLUSHALL');
  const workers = names.map(() => startWorker<Methods>('stores'));
  try {
    for (const [at, name] of names.entries()) {
      await workers[at]!.call('setUp', name, HOST, port, isLocal);
    }
    const times = names.map((): number[] => []);
    for (let batch = 0; batch < WARM_UP + BATCHES; batch++) {
      for (const [at, worker] of workers.entries()) {
        times[at]!.push(await worker.call('time', calls, lanes));
      }
    }
    return times.map((own) => quantile(own.slice(WARM_UP), 0.25));
  } finally {
    workers.forEach((worker) => worker.stop());
  }
}

/** One comparison for each workload and peer. */
export async function measureStoreHits({ quick }: Settings): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  const server = await startRedis();
  try {
    for (const workload of WORKLOADS) {
      const { title } = workload;
      progress(`stores: ${title}`);
      const peers = Object.keys(workload.peers) as Contender[];
      const results: number[][] = [];
      while (results.length < (quick ? 1 : 5)) {
        results.push(await round(server.port, workload, [SUBJECT, ...peers]));
      }
      const figure = (at: number): number => median(results.map((times) => times[at]!));
      for (const [at, peer] of peers.entries()) {
        const figures = { [SUBJECT]: figure(0), [peer]: figure(at + 1) };
        comparisons.push({ id: title, title, unit: 'ns', target: workload.peers[peer], figures });
      }
    }
  } finally {
    await server.stop();
  }
  return comparisons;
}
