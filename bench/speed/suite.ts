import { bestPeer, meanOf, meansByPeer } from '../harness/means';
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { median, quantile } from '../harness/statistics';
import { SUBJECT, type Section, type Suite } from '../harness/suite';
import { startWorker, type Worker } from '../harness/worker';
import type { SpeedWorker } from './worker';
import type { Workload } from './workload';
import { shapes, workloads } from './workloads';

/** A machine's speed can drift by half within seconds, so turns are short. */
const TURN_MS = 3;

/** Noise only ever adds time, so the quick end of the batches is the steady one. */
const QUANTILE = 0.1;

interface Pairing {
  workload: Workload;
  library: string;
  /** Nanoseconds a call, one figure for each process. */
  figures: number[];
}

const label = ({ workload, library }: Pairing): string => `${workload.id}, ${library}`;

/** Starts a process for each library, and lets them take turns so that all meet the same noise. */
async function runRound(pairings: Pairing[], turns: number, settings: Settings): Promise<void> {
  const workers = new Map<string, Worker<SpeedWorker>>();
  const batches = new Map<Pairing, number[]>(pairings.map((pairing) => [pairing, []]));
  const drop = (pairing: Pairing | undefined, error: unknown): void => {
    if (pairing && batches.delete(pairing)) settings.fail(label(pairing), error);
  };
  try {
    for (const library of new Set(pairings.map((pairing) => pairing.library))) {
      const worker = startWorker<SpeedWorker>('speed');
      workers.set(library, worker);
      // Every kind is warmed, whichever are measured: an application's call sites see them all.
      for (const workload of workloads.filter(({ contenders }) => library in contenders)) {
        const pairing = pairings.find((p) => p.workload === workload && p.library === library);
        await worker.call('prepare', workload.id, library).catch((error) => drop(pairing, error));
      }
    }
    for (let turn = 0; turn < turns; turn++) {
      for (const [pairing, times] of batches) {
        try {
          const worker = workers.get(pairing.library)!;
          times.push(...(await worker.call('sample', pairing.workload.id, TURN_MS)));
        } catch (error) {
          drop(pairing, error);
        }
      }
    }
  } finally {
    for (const worker of workers.values()) worker.stop();
  }
  for (const [pairing, times] of batches) pairing.figures.push(quantile(times, QUANTILE));
}

async function run(settings: Settings): Promise<Section[]> {
  const wanted = workloads.filter(({ id }) => settings.wantsWorkload(id));
  const chosen = workloads.filter(
    (workload) => wanted.includes(workload) || wanted.some((w) => w.baseline === workload.id),
  );
  const pairings: Pairing[] = chosen.flatMap((workload) =>
    Object.keys(workload.contenders)
      .filter(settings.wantsLibrary)
      .map((library) => ({ workload, library, figures: [] })),
  );

  const [rounds, turns] = settings.quick ? [1, 15] : [3, 25];
  for (let round = 1; round <= rounds && pairings.length > 0; round++) {
    progress(`speed: round ${round} of ${rounds}`);
    await runRound(pairings, turns, settings);
  }

  const figuresOf = (id: string): Record<string, number> =>
    Object.fromEntries(
      pairings
        .filter(({ workload, figures }) => workload.id === id && figures.length === rounds)
        .map(({ library, figures }) => [library, median(figures)]),
    );
  const rows = chosen.map(({ id, title, target, liteTarget, baseline, table, consoleOnly }) => {
    const figures = figuresOf(id);
    const reference = baseline && figuresOf(baseline)[SUBJECT];
    const against = reference ? `${SUBJECT} (${baseline})` : undefined;
    if (against && reference) figures[against] = reference;
    const comparison = { id, title, unit: 'ns', target, liteTarget, against, figures };
    return { name: table ?? 'calls', consoleOnly, comparisons: [comparison] };
  });
  const real = rows
    .flatMap(({ comparisons }) => comparisons)
    .filter(
      ({ id, figures }) => shapes.some((one) => one.id === id) && bestPeer(figures) < Infinity,
    );
  if (real.length < 2) return rows;
  const isWhole = real.length === shapes.length;
  return [
    ...rows.slice(0, real.length),
    ...(isWhole ? [{ name: 'calls', comparisons: [meanOf('calls', real, 1.2)] }] : []),
    ...rows.slice(real.length),
    { name: 'peers', header: ['Peer', 'Calls', 'Our time over its'], rows: meansByPeer(real) },
  ];
}

export const suite: Suite = { name: 'speed', run };
