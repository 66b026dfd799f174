import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { withWorker } from '../harness/worker';
import type { Growth } from '../report/results';
import type { ScalingWorker } from './worker';

const SIZES = [20_000, 200_000];
const TOTAL = Math.max(...SIZES);

export async function measureScaling(settings: Settings): Promise<Growth[]> {
  const rows = new Map<string, Growth>();
  const rounds = settings.quick ? 1 : 2;
  for (let round = 1; round <= rounds; round++) {
    for (const [index, size] of SIZES.entries()) {
      progress(`scaling: round ${round} of ${rounds}, ${size} entries`);
      await withWorker<ScalingWorker, void>('scaling', async (worker) => {
        for (const title of (await worker.call('names')).filter(settings.wantsWorkload)) {
          try {
            const time = await worker.call('time', title, size, TOTAL);
            const row = rows.get(title) ?? {
              title,
              sizes: SIZES,
              figures: SIZES.map(() => Infinity),
            };
            row.figures[index] = Math.min(row.figures[index]!, time);
            rows.set(title, row);
          } catch (error) {
            settings.fail(title, error);
          }
        }
      });
    }
  }
  return [...rows.values()];
}
