import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { withWorker } from '../harness/worker';
import type { Growth } from '../report/results';
import type { ScalingWorker } from './worker';

const SMALL = 20_000;
const LARGE = 200_000;

export function measureScaling(settings: Settings): Promise<Growth[]> {
  return withWorker<ScalingWorker, Growth[]>('scaling', async (worker) => {
    const rows: Growth[] = [];
    const sizes = [SMALL, LARGE];
    for (const name of (await worker.call('names')).filter(settings.wantsWorkload)) {
      progress(`scaling: ${name}`);
      try {
        await worker.call('time', name, SMALL, SMALL);
        const figures = sizes.map(() => Infinity);
        for (let attempt = 0; attempt < (settings.quick ? 1 : 3); attempt++) {
          for (const [index, size] of sizes.entries()) {
            const time = await worker.call('time', name, size, LARGE);
            figures[index] = Math.min(figures[index]!, time);
          }
        }
        rows.push({ title: name, sizes, figures });
      } catch (error) {
        settings.fail(name, error);
      }
    }
    return rows;
  });
}
