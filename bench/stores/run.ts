// Hits on one Redis, which this script starts. Every contender has a process and an ioredis client
// of its own. They take turns at short batches, so that a busy moment slows them all alike.
import { parseArgs } from 'node:util';
import { HOST } from '../../__tests__/support/servers/daemon';
import { redisCli, startRedis } from '../../__tests__/support/servers/redis';
import { median, quantile } from '../harness/statistics';
import { startWorker } from '../harness/worker';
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

const { values } = parseArgs({ options: { quick: { type: 'boolean', short: 'q' } } });
const rounds = values.quick ? 1 : 5;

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

const show = (nanoseconds: number): string =>
  nanoseconds < 1_000 ? `${nanoseconds.toFixed(0)} ns` : `${(nanoseconds / 1_000).toFixed(1)} µs`;

const server = await startRedis();
try {
  console.log('| Workload | memofold | Peer | Its figure | Ratio | Target |');
  console.log('| --- | --: | --- | --: | --: | --- |');
  for (const workload of WORKLOADS) {
    const peers = Object.keys(workload.peers) as Contender[];
    const results: number[][] = [];
    while (results.length < rounds) {
      results.push(await round(server.port, workload, ['memofold', ...peers]));
    }
    const figure = (at: number): number => median(results.map((times) => times[at]!));
    for (const [at, peer] of peers.entries()) {
      const ratio = figure(0) / figure(at + 1);
      const target = workload.peers[peer];
      const verdict = target ? `${ratio <= target ? 'meets' : 'misses'} ${target.toFixed(2)}` : '';
      const cells = [show(figure(0)), peer, show(figure(at + 1)), ratio.toFixed(2), verdict];
      console.log(`| ${workload.title} | ${cells.join(' | ')} |`);
    }
  }
} finally {
  await server.stop();
}
