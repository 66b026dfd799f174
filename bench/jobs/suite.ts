import { bestPeer, meanOf } from '../harness/means';
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { isPeer, type Comparison, type Suite } from '../harness/suite';
import { withWorker } from '../harness/worker';
import { librariesFor, type Library, type Use } from '../libraries';
import { PEERS_SHOWN } from '../report/chart';
import { rankedPeers } from '../report/standing';
import { jobs, type Job } from './jobs';
import type { JobsWorker } from './worker';

const ROUNDS = 3;

/** A peer that takes this many times as long as the best is not run again, unless it is charted. */
const FAR_BEHIND = 1.5;

function leftOutOf(use: Use): Record<string, string> {
  const reason = 'searches a list on every call, so the job would take many minutes';
  const hasSeveralArguments = use === 'twoPrimitives' || use === 'threePrimitives';
  return {
    'micro-memoize': reason,
    ...(hasSeveralArguments && { 'nano-memoize': reason }),
    ...(use === 'objectByValue' && { reselect: 'compares objects by identity alone' }),
  };
}

async function measure(id: string, { title, use }: Job, settings: Settings): Promise<Comparison> {
  const leftOut = leftOutOf(use);
  const figures: Record<string, number> = {};
  // The peers go first, so that theirs is the outcome that ours is checked against.
  let libraries = librariesFor(use)
    .filter((library) => settings.wantsLibrary(library) && !(library in leftOut))
    .sort((a, b) => Number(isPeer(b)) - Number(isPeer(a)));
  let expected: { library: Library; outcome: string } | undefined;

  for (let round = 1; round <= (settings.quick ? 1 : ROUNDS); round++) {
    progress(`jobs: ${id}, round ${round}`);
    for (const library of libraries) {
      await withWorker<JobsWorker, void>('jobs', async (worker) => {
        const { time, outcome } = await worker.call('run', id, library);
        expected ??= { library, outcome };
        if (outcome !== expected.outcome) {
          throw new Error(`It gave ${outcome}, and ${expected.library} gave ${expected.outcome}.`);
        }
        figures[library] = Math.min(figures[library] ?? Infinity, time);
      }).catch((error) => {
        delete figures[library];
        settings.fail(`${id}, ${library}`, error);
      });
    }
    const charted = rankedPeers({ figures }).slice(0, PEERS_SHOWN);
    const isClose = (name: string): boolean => figures[name]! < FAR_BEHIND * bestPeer(figures);
    libraries = libraries.filter(
      (name) => name in figures && (!isPeer(name) || charted.includes(name) || isClose(name)),
    );
  }
  return { id, title, unit: 'ms', figures, leftOut };
}

export const suite: Suite = {
  name: 'jobs',
  async run(settings) {
    const comparisons: Comparison[] = [];
    for (const [id, job] of Object.entries(jobs)) {
      if (settings.wantsWorkload(id)) comparisons.push(await measure(id, job, settings));
    }
    if (
      comparisons.length > 1 &&
      comparisons.every(({ figures }) => bestPeer(figures) < Infinity)
    ) {
      comparisons.push(meanOf('mean', comparisons, 1.15));
    }
    return [{ name: 'jobs', comparisons }];
  },
};
