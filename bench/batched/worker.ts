import { processorTime } from '../harness/meters';
import { serve } from '../harness/serve';

type LoadMany = (ids: readonly number[]) => Promise<number[]>;
type Load = (id: number) => Promise<number>;

const KEYS_A_TURN = 100;
/** A loader serves this many turns, and is then replaced. */
const TURNS = 100;

const LOADERS = {
  async memofold(loadMany: LoadMany): Promise<Load> {
    const { batched, memoize } = await import('memofold');
    return memoize(batched(loadMany));
  },
  async dataloader(loadMany: LoadMany): Promise<Load> {
    const { default: DataLoader } = await import('dataloader');
    const loader = new DataLoader(loadMany);
    return (id) => loader.load(id);
  },
};

export type Loader = keyof typeof LOADERS;

async function turn(load: Load, first: number): Promise<void> {
  const calls: Promise<number>[] = [];
  for (let at = 0; at < KEYS_A_TURN; at++) calls.push(load(first + at));
  const values = await Promise.all(calls);
  if (values.some((value, at) => value !== 2 * (first + at)))
    throw new Error('A result was wrong.');
}

/** Nanoseconds of processor time a key. Each turn's first key is `stride` past that of the last. */
async function measure(library: Loader, loaders: number, stride: number): Promise<number> {
  let time = 0;
  for (let made = 0; made < loaders; made++) {
    let batches = 0;
    const load = await LOADERS[library](async (ids) => (batches++, ids.map((id) => 2 * id)));
    await turn(load, 0);
    const start = processorTime();
    for (let count = 1; count <= TURNS; count++) await turn(load, count * stride);
    time += processorTime() - start;
    const expected = stride === 0 ? 1 : 1 + TURNS;
    if (batches !== expected) throw new Error(`It made ${batches} batches, not ${expected}.`);
  }
  return (time * 1e6) / (loaders * TURNS * KEYS_A_TURN);
}

const methods = {
  'batch-cold': (library: Loader, loaders: number) => measure(library, loaders, KEYS_A_TURN),
  'batch-hits': (library: Loader, loaders: number) => measure(library, loaders, 0),
};

export type BatchedWorker = typeof methods;
serve(methods);
