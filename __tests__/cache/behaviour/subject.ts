import { createCache, type CacheOptions, type KeyValueCache } from 'memofold/cache';
import type { Store, StoreOptions } from 'memofold/stores';

export const HOUR = 3_600_000;

/** A kind of store, as the behaviour suite sees it. */
export interface Subject {
  /** A new cache on the present test's store. Two of them share only the store, as processes do. */
  cache(options?: CacheOptions): KeyValueCache;
  isAtomic: boolean;
  canList: boolean;
  byReference: boolean;
}

let count = 0;

/** Gives each test of the enclosing block an empty store. A fault that is reported fails the test. */
export function useSubject(
  create: (options: StoreOptions) => Store,
  traits: Partial<Omit<Subject, 'cache'>> = {},
): Subject {
  let store: Store;
  let reported: unknown[];
  beforeEach(() => {
    reported = [];
    store = create({ prefix: `test${++count}`, timeout: 20_000, leaseTtl: 60_000 });
  });
  afterEach(async () => {
    const faults = [...reported];
    await store.close();
    expect(faults).toEqual([]);
  });
  const cache = (options) =>
    createCache({ store, onError: reported.push.bind(reported), ...options });
  return { cache, isAtomic: true, canList: true, byReference: false, ...traits };
}

export const range = (length: number) => Array.from({ length }, (_, at) => at);

/** A `compute` that says when it has begun, and ends when the test says. */
export function gate() {
  let begin!: () => void;
  let resolve!: (value: unknown) => void;
  let reject!: (error: unknown) => void;
  const begun = new Promise<void>((onBegun) => (begin = onBegun));
  const outcome = new Promise((...settlers) => ([resolve, reject] = settlers));
  return { compute: jest.fn(() => (begin(), outcome)), begun, resolve, reject };
}

export const never = () => {
  throw new Error('This was to be a hit.');
};

/** The lifetime that a key has left is at most `ttl`, and not a minute less. */
export async function expectLifetime(cache: KeyValueCache, key: string, ttl: number) {
  const { ttlRemaining } = (await cache.readEntry(key))!;
  // memcached tells the time in whole seconds.
  expect(ttlRemaining).toBeLessThanOrEqual(ttl + 3_000);
  expect(ttlRemaining).toBeGreaterThan(ttl - 60_000);
}
