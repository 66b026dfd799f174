import { memoize, weakKeys } from 'memofold';
import { memoize as memoizeLite } from 'memofold/lite';
import { weakMapMemoize } from 'reselect';
import { serve } from '../harness/serve';

interface Item {
  readonly id: number;
}

type Select = (item: Item, other?: Item) => number;

const LIBRARIES = {
  memofold: (fn: Select): Select => memoize(fn, { use: [weakKeys()] }),
  'memofold/lite': (fn: Select): Select => memoizeLite(fn, { use: [weakKeys()] }),
  reselect: (fn: Select): Select => weakMapMemoize(fn),
};

export type Library = keyof typeof LIBRARIES;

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
