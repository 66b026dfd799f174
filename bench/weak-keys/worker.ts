import { memoize, weakKeys } from 'memofold';
import { weakMapMemoize } from 'reselect';
import { bytesInUse, processorTime } from '../harness/meters';
import { serve } from '../harness/serve';

interface Item {
  readonly id: number;
}

type Select = (item: Item, other?: Item) => number;

const LIBRARIES = {
  memofold: (fn: Select): Select => memoize(fn, { use: [weakKeys()] }),
  // Any `maxArgs` sends each call through the engine, past the direct hits.
  'memofold, by key': (fn: Select): Select => memoize(fn, { maxArgs: 2, use: [weakKeys()] }),
  reselect: (fn: Select): Select => weakMapMemoize(fn),
};

export type Library = keyof typeof LIBRARIES;

/** What an entry needs to hold its result weakly, find its object, and hear that it has gone. */
function bareParts(fn: Select): Select {
  const entries: { results: WeakMap<Item, number>; reference: WeakRef<Item> }[] = [];
  const registry = new FinalizationRegistry(() => {});
  return (item) => {
    if (!entries[item.id]) {
      const entry = { results: new WeakMap([[item, fn(item)]]), reference: new WeakRef(item) };
      registry.register(item, entry, entry);
      entries[item.id] = entry;
    }
    return entries[item.id]!.results.get(item)!;
  };
}

const MISSES = 100_000;

const ITEMS = 1_000;
const WARM_UP_ROUNDS = 20;

/** Short enough that most batches run without the scheduler taking the core away. */
const BATCH_MS = 1;

const items: Item[] = Array.from({ length: ITEMS }, (_, id) => ({ id }));
const other: Item = { id: 0 };
let runs = 0;
let round: () => number;

function withOne(select: Select): number {
  let sum = 0;
  for (const item of items) sum += select(item);
  return sum;
}

function withTwo(select: Select): number {
  let sum = 0;
  for (const item of items) sum += select(item, other);
  return sum;
}

const methods = {
  setUp(library: Library, objects: number): void {
    const callAll = objects === 1 ? withOne : withTwo;
    // A program has several such functions, which keeps the compiler from specializing on one.
    for (let count = 0; count < 4; count++) {
      const select = LIBRARIES[library]((item) => (runs++, item.id));
      round = () => callAll(select);
      for (let warm = 0; warm < WARM_UP_ROUNDS; warm++) round();
    }
  },

  /** Nanoseconds of processor time, and bytes, for each new object. */
  async miss(isOurs: boolean): Promise<{ time: number; bytes: number }> {
    const create = isOurs ? LIBRARIES.memofold : bareParts;
    withOne(create((item) => item.id));
    const fresh = Array.from({ length: MISSES }, (_, id) => ({ id }));
    const before = await bytesInUse();
    const select = create((item) => (runs++, item.id));
    const start = processorTime();
    for (const item of fresh) select(item);
    const time = ((processorTime() - start) * 1e6) / MISSES;
    const bytes = ((await bytesInUse()) - before) / MISSES;
    if (fresh.some((item) => select(item) !== item.id) || runs !== MISSES)
      throw new Error('A result was wrong, or was not kept.');
    return { time, bytes };
  },

  /** Nanoseconds a call. */
  hit(): number {
    const runsBefore = runs;
    let [sum, rounds, elapsed] = [0, 0, 0];
    for (const start = performance.now(); elapsed < BATCH_MS; rounds++) {
      sum += round();
      elapsed = performance.now() - start;
    }
    if (runs !== runsBefore || sum !== (rounds * ITEMS * (ITEMS - 1)) / 2)
      throw new Error('A call missed, or gave the wrong value.');
    return (elapsed * 1e6) / (rounds * ITEMS);
  },
};

export type Methods = typeof methods;

serve(methods);
