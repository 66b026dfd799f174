import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { withWorker } from '../harness/worker';
import type { Comparison, Growth } from '../report/results';
import { setupsFor } from '../speed/libraries';
import { streams, type StreamName } from './streams';
import type { MemoryWorker } from './worker';

/** micro-memoize searches a list on every call, so filling it takes quadratic time. */
const entriesFor = (library: string): number => (library === 'micro-memoize' ? 10_000 : 100_000);

export async function measureBytes(settings: Settings): Promise<Comparison[]> {
  if (!settings.wantsWorkload('bytes')) return [];
  progress('memory: bytes an entry');
  const figures: Record<string, number> = {};
  for (const [library] of setupsFor('onePrimitive')) {
    if (!settings.wantsLibrary(library)) continue;
    await withWorker<MemoryWorker, void>('memory', async (worker) => {
      figures[library] = await worker.call('bytesAnEntry', library, entriesFor(library));
    }).catch((error) => settings.fail(`bytes, ${library}`, error));
  }
  return [{ id: 'bytes', title: 'bytes an entry, integer key', unit: 'B', target: 4, figures }];
}

export async function measureSteadyMemory(settings: Settings): Promise<Growth[]> {
  const sizes = settings.quick ? [50_000, 250_000] : [100_000, 1_000_000];
  const rows: Growth[] = [];
  for (const name of (Object.keys(streams) as StreamName[]).filter(settings.wantsWorkload)) {
    progress(`memory: ${name}`);
    await withWorker<MemoryWorker, void>('memory', async (worker) => {
      const bytes = await worker.call('bytesAfter', name, sizes);
      rows.push({ title: streams[name].title, sizes, figures: bytes.map((held) => held / 1000) });
    }).catch((error) => settings.fail(name, error));
  }
  return rows;
}
