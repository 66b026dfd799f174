import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import type { Comparison, Growth, Section, Suite } from '../harness/suite';
import { withWorker } from '../harness/worker';
import { librariesFor } from '../libraries';
import { streams, type StreamName } from './streams';
import type { MemoryWorker } from './worker';

/** micro-memoize searches a list on every call, so filling it takes quadratic time. */
const entriesFor = (library: string): number => (library === 'micro-memoize' ? 10_000 : 100_000);

async function measureBytes(settings: Settings): Promise<Comparison[]> {
  if (!settings.wantsWorkload('bytes')) return [];
  progress('memory: bytes an entry');
  const figures: Record<string, number> = {};
  for (const library of librariesFor('onePrimitive').filter(settings.wantsLibrary)) {
    await withWorker<MemoryWorker, void>('memory', async (worker) => {
      figures[library] = await worker.call('bytesAnEntry', library, entriesFor(library));
    }).catch((error) => settings.fail(`bytes, ${library}`, error));
  }
  return [{ id: 'bytes', title: 'an entry', unit: 'B', target: 1.5, liteTarget: 1.5, figures }];
}

async function measureSteadyMemory(settings: Settings): Promise<Section> {
  const sizes = settings.quick ? [50_000, 250_000] : [100_000, 1_000_000];
  const growth: Growth[] = [];
  for (const name of (Object.keys(streams) as StreamName[]).filter(settings.wantsWorkload)) {
    progress(`memory: ${name}`);
    await withWorker<MemoryWorker, void>('memory', async (worker) => {
      const bytes = await worker.call('bytesAfter', name, sizes);
      growth.push({ title: streams[name].title, figures: bytes.map((held) => held / 1000) });
    }).catch((error) => settings.fail(name, error));
  }
  const header = ['Cache', ...sizes.map((size) => `kB after ${size.toLocaleString('en')} keys`)];
  return { name: 'steady', consoleOnly: true, header, growth };
}

export const suite: Suite = {
  name: 'memory',
  run: async (settings) => [
    { name: 'costs', comparisons: await measureBytes(settings) },
    await measureSteadyMemory(settings),
  ],
};
