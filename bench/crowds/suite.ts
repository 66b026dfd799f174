// Each middleware, and each pair that shares state, with the usual number of calls and ten times that.
import { progress } from '../harness/progress';
import type { Growth, Suite } from '../harness/suite';
import { withWorker } from '../harness/worker';
import type { CrowdsWorker } from './worker';

const SIZES = [500, 5_000];

export const suite: Suite = {
  name: 'crowds',
  async run(settings) {
    const names = await withWorker<CrowdsWorker, string[]>('crowds', (worker) =>
      worker.call('names'),
    );
    const growth: Growth[] = [];
    for (const name of names.filter(settings.wantsWorkload)) {
      progress(`crowds: ${name}`);
      // In a process of its own, since an `AsyncLocalStorage` slows every promise after it.
      await withWorker<CrowdsWorker, number[]>('crowds', (worker) =>
        worker.call('time', name, SIZES, settings.quick ? 1 : 2),
      ).then(
        (figures) => growth.push({ title: `\`${name.replace('+', '` + `')}\``, figures }),
        (error) => settings.fail(name, error),
      );
    }
    const header = [
      'Nanoseconds a call, in a crowd of',
      ...SIZES.map((size) => size.toLocaleString('en')),
    ];
    return [{ name: 'crowds', header, growth }];
  },
};
