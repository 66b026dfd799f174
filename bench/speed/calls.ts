import { range, seededRandom } from '../../__tests__/support/traces';
import { librariesFor, loadSetup, type Fn, type Setup, type Use } from '../libraries';
import type { Batch, Workload } from './workload';

export const KEYS = 1_000;

/** A power of two, and longer than a branch predictor can learn by heart. */
const SEQUENCE_LENGTH = 32_768;
const MASK = SEQUENCE_LENGTH - 1;

/** Makes the calls numbered `from` to `to`, and adds up their results as 32-bit integers. */
type Loop = (fn: Fn, args: unknown[][], from: number, to: number) => number | Promise<number>;

export const loops = {
  nullary(fn, _, from, to) {
    let sum = 0;
    for (let call = from; call < to; call++) sum = (sum + fn()) | 0;
    return sum;
  },
  binary(fn, [a, b], from, to) {
    let sum = 0;
    for (let call = from; call < to; call++) sum = (sum + fn(a![call & MASK], b![call & MASK])) | 0;
    return sum;
  },
  unary(fn, [a], from, to) {
    let sum = 0;
    for (let call = from; call < to; call++) sum = (sum + fn(a![call & MASK])) | 0;
    return sum;
  },
  ternary(fn, [a, b, c], from, to) {
    let sum = 0;
    for (let call = from; call < to; call++) {
      const index = call & MASK;
      sum = (sum + fn(a![index], b![index], c![index])) | 0;
    }
    return sum;
  },
  async awaited(fn, [a], from, to) {
    let sum = 0;
    for (let call = from; call < to; call++) sum = (sum + (await fn(a![call & MASK]))) | 0;
    return sum;
  },
} satisfies Record<string, Loop>;

/** A stream of calls to one function. */
export interface Calls {
  use: Use;
  loop: Loop;
  /** The arguments that stand for an id. */
  args(id: number): unknown[];
  /** The function to memoize. It calls `computed` with a number and returns what that returns. */
  fn(computed: (result: number) => number): Fn;
  /** How many keys there are. @default KEYS */
  keys?: number;
  /** How many entries a bounded cache holds. @default KEYS */
  capacity?: number;
}

/** Distinct ids scattered below a million: consecutive ones would flatter a weak hash. */
function scatteredIds(count: number): number[] {
  const random = seededRandom(1);
  const ids = new Set<number>();
  while (ids.size < count) ids.add(1 + Math.floor(random() * 1_000_000));
  return [...ids];
}

/** Memoizes the function by `setup`, fills its cache, and returns the batch that checks each call. */
export async function prepare(
  { use, loop, args, fn, keys = KEYS, capacity = KEYS }: Calls,
  setup: Setup,
): Promise<Batch> {
  const ids = scatteredIds(keys);
  const random = seededRandom(2);
  const sequence = range(SEQUENCE_LENGTH).map(() => Math.floor(random() * keys));
  const lists = ids.map(args);
  const columns = lists[0]!.map((_, position) => sequence.map((key) => lists[key]![position]));
  const plain = fn((result) => result);
  const results: number[] = await Promise.all(lists.map((list) => plain(...list)));

  // An engine inlines the only function that a call site has seen, and no library is to have that.
  for (const decoy of [() => 1, () => 2, () => 3]) await loop(decoy, columns, 0, 100);

  let misses = 0;
  const memoized = setup(
    fn((result) => (misses++, result)),
    capacity,
  );
  // Objects are made anew here, so a library that compares them by identity will miss later.
  for (const [key, list] of lists.entries()) {
    const first = use === 'objectByValue' ? args(ids[key]!) : list;
    if ((await memoized(...first)) !== results[key]) throw new Error('A miss gave a wrong result.');
  }

  const expectedMissRate = Math.max(1 - capacity / keys, 0);
  const sums = [0];
  for (const key of sequence) sums.push(sums.at(-1)! + results[key]!);
  const sumBefore = (call: number): number =>
    Math.floor(call / SEQUENCE_LENGTH) * sums[SEQUENCE_LENGTH]! + sums[call & MASK]!;

  let position = 0;
  return async (calls) => {
    const from = position;
    const to = from + calls;
    position = to & MASK;
    misses = 0;
    const sum = await loop(memoized, columns, from, to);
    if (sum !== ((sumBefore(to) - sumBefore(from)) | 0)) throw new Error('A result was wrong.');
    // Chance moves the misses of an overfull cache by less than this. A cache that fits has none.
    const tolerance = expectedMissRate && 4 * Math.sqrt(calls) + calls / 100;
    if (Math.abs(misses - calls * expectedMissRate) > tolerance) {
      throw new Error(`${misses} of ${calls} calls missed.`);
    }
  };
}

/** Every library that can serve the use, set to make these calls. */
export function contenders(calls: Calls): Workload['contenders'] {
  return Object.fromEntries(
    librariesFor(calls.use).map((name) => [
      name,
      async () => prepare(calls, await loadSetup(name, calls.use)),
    ]),
  );
}
