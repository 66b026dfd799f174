// Loads that are past the limits of V8's own tables. Each gives nanoseconds a call, first at a usual
// size and then at the extreme one.
import { memoize, weakKeys } from 'memofold';
import { processorTime } from '../harness/meters';

function timeEach(count: number, call: (index: number) => unknown): number {
  const start = processorTime();
  for (let index = 0; index < count; index++) call(index);
  return ((processorTime() - start) * 1e6) / count;
}

/** Keys keep coming, three and a half times as many as fit. */
function churn(maxSize: number, keyOf: (index: number) => unknown): number {
  const fn = memoize((key: unknown) => typeof key, { maxSize, onError: 'throw' });
  const time = timeEach(maxSize * 3.5, (index) => fn(keyOf(index)));
  if (fn.stats().size !== maxSize) throw new Error('The cache is not full.');
  return time;
}

class Account {}

function passThrough(count: number, options: object): number {
  const live = Array.from({ length: count }, () => new Account());
  const fn = memoize((_: unknown, id: number) => id, { maxSize: 1_000, ...options });
  // One hit, so that the stream of new instances draws no advice.
  timeEach(2, () => fn(1, 1));
  return timeEach(count, (index) => fn(live[index], 1));
}

function bigIntHit(bits: bigint): number {
  const fn = memoize((value: bigint) => value > 0n);
  const keys = Array.from({ length: 100 }, (_, id) => (1n << bits) + BigInt(id));
  return timeEach(1_000_000, (index) => fn(keys[index % 100]!));
}

export const extremes: Record<string, (isExtreme: boolean) => number> = {
  'a full LRU of integers: 900,000, or 9 million': (isExtreme) =>
    churn(isExtreme ? 9e6 : 9e5, Number),
  'the same, of strings': (isExtreme) => churn(isExtreme ? 9e6 : 9e5, (index) => `k${index}`),
  'live instances that pass through: 300,000, or 3 million': (isExtreme) =>
    passThrough(isExtreme ? 3e6 : 3e5, {}),
  'the same, under `weakKeys`': (isExtreme) =>
    passThrough(isExtreme ? 3e6 : 3e5, { use: [weakKeys()] }),
  'a hit on a `BigInt`: 100 bits, or a million': (isExtreme) =>
    bigIntHit(isExtreme ? 1_000_000n : 100n),
};
