import { parse } from 'node:path';
import { traces } from '../../__tests__/support/traces';
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import type { Suite } from '../harness/suite';
import { withWorker } from '../harness/worker';
import type { EvictionWorker, HitRatios, Source } from './worker';

const DEFAULT_CAPACITY = 1_000;

interface Point {
  title: string;
  source: Source;
  capacity: number;
}

/** Reads `path`, or `path:300,1200` for a choice of capacities. */
function pointsOfFile(argument: string): Point[] {
  const [, path = argument, capacities] = /^(.+):(\d+(?:,\d+)*)$/.exec(argument) ?? [];
  return (capacities?.split(',').map(Number) ?? [DEFAULT_CAPACITY]).map((capacity) => ({
    title: parse(path).name,
    source: { path },
    capacity,
  }));
}

const generatedPoints = (Object.keys(traces) as (keyof typeof traces)[]).map((generated) => ({
  title: generated,
  source: { generated },
  capacity: DEFAULT_CAPACITY,
}));

const HEADER = ['Trace', 'Entries', 'LRU hits', 'Adaptive hits', 'Compute time over LRU'];

const cells = ({ lru, adaptive, computeTime }: HitRatios): string[] => [
  `${lru.toFixed(1)}%`,
  `${adaptive.toFixed(1)}%`,
  computeTime.toFixed(2),
];

async function replay(points: Point[], settings: Settings): Promise<string[][]> {
  const rows: string[][] = [];
  await withWorker<EvictionWorker, void>('eviction', async (worker) => {
    for (const { title, source, capacity } of points) {
      progress(`eviction: ${title}, ${capacity} entries`);
      await worker.call('replay', source, capacity).then(
        (ratios) => rows.push([title, capacity.toLocaleString('en'), ...cells(ratios)]),
        (error) => settings.fail(title, error),
      );
    }
  });
  return rows;
}

export const suite: Suite = {
  name: 'eviction',
  async run(settings) {
    const files = settings.traces.flatMap(pointsOfFile);
    const generated = generatedPoints.filter(({ title }) => settings.wantsWorkload(title));
    return [
      { name: 'traces', header: HEADER, rows: await replay(files, settings) },
      {
        name: 'generated',
        consoleOnly: true,
        header: HEADER,
        rows: await replay(generated, settings),
      },
    ];
  },
};
