import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { FLOOR, LITE, SUBJECT, type Growth, type Section, type Suite } from '../harness/suite';
import { withWorker } from '../harness/worker';
import type { EntryCost, ScalingWorker } from './worker';

const headerOf = (subject: string, sizes: number[]): string[] => [
  subject,
  ...sizes.map((size) => size.toLocaleString('en')),
];

const COSTS: [keyof EntryCost, string][] = [
  ['miss', 'miss, ns'],
  ['hit', 'hit, ns'],
  ['bytes', 'bytes'],
];

/** A bare `Map` shows how much of a rise is due to the processor's caches. */
async function measureEntries(settings: Settings): Promise<Section[]> {
  if (!settings.wantsWorkload('growth')) return [];
  const sizes = settings.quick ? [100_000, 1_000_000] : [100_000, 1_000_000, 10_000_000];
  const sections: Section[] = [];
  for (const library of ([SUBJECT, LITE, FLOOR] as const).filter(settings.wantsLibrary)) {
    try {
      const costs: EntryCost[] = [];
      for (const size of sizes) {
        progress(`scaling: ${library}, ${size} entries`);
        costs.push(
          await withWorker<ScalingWorker, EntryCost>('scaling', (worker) =>
            worker.call('entryCost', library, size),
          ),
        );
      }
      for (const [cost, title] of COSTS) {
        const growth = [{ title: `${library} ${title}`, figures: costs.map((one) => one[cost]) }];
        const consoleOnly = library === LITE || (library === FLOOR && cost === 'bytes');
        sections.push({ name: 'entries', consoleOnly, header: headerOf('Entries', sizes), growth });
      }
    } catch (error) {
      settings.fail(`growth, ${library}`, error);
    }
  }
  return sections;
}

const OPERATION_SIZES = [10_000, 100_000];

async function measureOperations(settings: Settings): Promise<Section> {
  const rows = new Map<string, Growth>();
  for (const [index, size] of OPERATION_SIZES.entries()) {
    await withWorker<ScalingWorker, void>('scaling', async (worker) => {
      for (const title of (await worker.call('names')).filter(settings.wantsWorkload)) {
        progress(`scaling: ${title}, ${size} entries`);
        if (!rows.has(title)) rows.set(title, { title, figures: OPERATION_SIZES.map(() => NaN) });
        await worker.call('time', title, size, Math.max(...OPERATION_SIZES)).then(
          (time) => (rows.get(title)!.figures[index] = time),
          (error) => settings.fail(title, error),
        );
      }
    });
  }
  const header = headerOf('Nanoseconds an entry, in a cache of', OPERATION_SIZES);
  return { name: 'operations', consoleOnly: true, header, growth: [...rows.values()] };
}

async function measureExtremes(settings: Settings): Promise<Section[]> {
  if (!settings.wantsWorkload('extremes') || settings.quick) return [];
  const growth: Growth[] = [];
  const titles = await withWorker<ScalingWorker, string[]>('scaling', (worker) =>
    worker.call('extremeNames'),
  );
  for (const title of titles) {
    progress(`scaling: ${title}`);
    const time = (isExtreme: boolean): Promise<number> =>
      withWorker<ScalingWorker, number>('scaling', (worker) =>
        worker.call('extreme', title, isExtreme),
      );
    growth.push({ title, figures: [await time(false), await time(true)] });
  }
  return [{ name: 'extremes', header: ['Nanoseconds a call', 'Usual', 'Extreme'], growth }];
}

export const suite: Suite = {
  name: 'scaling',
  run: async (settings) => [
    ...(await measureEntries(settings)),
    ...(await measureExtremes(settings)),
    await measureOperations(settings),
  ],
};
