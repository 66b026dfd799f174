// What `streamed` costs: the time of a replayed chunk, and the memory of a live stream.
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { median } from '../harness/statistics';
import { SUBJECT, type Comparison, type Section, type Suite } from '../harness/suite';
import { startWorker, withWorker } from '../harness/worker';
import type { Opener, StreamsWorker } from './worker';

const MIB = 2 ** 20;
const PEER = 'bare generator';

const REPLAYS: { id: string; title: string; opener: Opener }[] = [
  { id: 'replay-generator', title: 'replayed chunk of a generator', opener: 'generator' },
  { id: 'replay-promise', title: 'replayed chunk of a promised stream', opener: 'promise' },
];

/** Half of the readers read nothing, except past `maxBytes`, where they would stop the others. */
const LIVE_STREAMS = [
  { mebibytes: 1, idleShare: 0.5 },
  { mebibytes: 8, idleShare: 0.5 },
  { mebibytes: 32, idleShare: 0 },
];
const READERS = [1, 10, 100];

/** Each side has a process, and they take turns, so that a busy moment slows both alike. */
async function timeReplay(opener: Opener, settings: Settings): Promise<Comparison['figures']> {
  const sides = [opener, 'bare' as const].map((name) => ({
    name,
    worker: startWorker<StreamsWorker>('streams'),
    times: [] as number[],
  }));
  try {
    for (let round = 0; round <= (settings.quick ? 3 : 9); round++) {
      for (const { name, worker, times } of sides) {
        const time = await worker.call('timeChunks', name);
        // The first round warms the code.
        if (round > 0) times.push(time);
      }
    }
  } finally {
    for (const { worker } of sides) worker.stop();
  }
  return { [SUBJECT]: median(sides[0]!.times), [PEER]: median(sides[1]!.times) };
}

const measureMemory = (): Promise<Section> =>
  withWorker<StreamsWorker, Section>('streams', async (worker) => {
    // So that compiled code does not count towards the first figure.
    await worker.call('bytesHeld', MIB, 10, 5);
    const rows: string[][] = [];
    for (const { mebibytes, idleShare } of LIVE_STREAMS) {
      const row = [`${mebibytes} MiB${idleShare === 0 ? ', past `maxBytes`' : ''}`];
      for (const readers of READERS) {
        const idle = Math.floor(readers * idleShare);
        const held = await worker.call('bytesHeld', mebibytes * MIB, readers, idle);
        row.push((Math.max(0, held) / MIB).toFixed(1));
      }
      rows.push(row);
    }
    const header = ['MiB held, by readers', ...READERS.map(String)];
    return { name: 'stream-memory', header, rows };
  });

export const suite: Suite = {
  name: 'streams',
  async run(settings) {
    const comparisons: Comparison[] = [];
    for (const { id, title, opener } of REPLAYS.filter(({ id }) => settings.wantsWorkload(id))) {
      progress(`streams: ${id}`);
      comparisons.push({
        id,
        title,
        unit: 'ns',
        target: 3,
        figures: await timeReplay(opener, settings),
      });
    }
    const sections: Section[] = [{ name: 'streams', comparisons }];
    if (!settings.wantsWorkload('stream-memory')) return sections;
    progress('streams: stream-memory');
    return [...sections, await measureMemory()];
  },
};
