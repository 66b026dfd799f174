import { parse } from 'node:path';
import { traces } from '../../__tests__/support/traces';
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { withWorker } from '../harness/worker';
import type { HitRatios } from '../report/results';
import type { EvictionWorker, Source } from './worker';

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

function replay(points: Point[], settings: Settings): Promise<HitRatios[]> {
  return withWorker<EvictionWorker, HitRatios[]>('eviction', async (worker) => {
    const rows: HitRatios[] = [];
    for (const { title, source, capacity } of points) {
      progress(`eviction: ${title}, ${capacity} entries`);
      await worker.call('replay', source, capacity).then(
        (ratios) => rows.push({ title, ...ratios }),
        (error) => settings.fail(title, error),
      );
    }
    return rows;
  });
}

export const measureTraceFiles = (settings: Settings): Promise<HitRatios[]> =>
  replay(settings.traces.flatMap(pointsOfFile), settings);

export const measureGeneratedTraces = (settings: Settings): Promise<HitRatios[]> =>
  replay(
    generatedPoints.filter(({ title }) => settings.wantsWorkload(title)),
    settings,
  );
