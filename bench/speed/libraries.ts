// How each library is set up for each job: as its documentation advises and, where that offers a
// choice, in the faster way. A library that cannot do a job has no entry for it.

import type NanoMemoize from 'nano-memoize';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- the peers' types share nothing narrower
export type Fn = (...args: any[]) => any;

export type Job =
  | 'onePrimitive'
  | 'threePrimitives'
  | 'objectByValue'
  | 'bounded'
  | 'adaptive'
  | 'exactTtl'
  | 'coarseTtl'
  | 'async';

/** `capacity` is the limit of a bounded job. In the others it is enough for every key. */
export type Setup = (fn: Fn, capacity: number) => Fn;

const HOUR = 3_600_000;

const joined = (a: unknown, b: unknown, c: unknown): string => `${a}|${b}|${c}`;
const joinedList = (args: ArrayLike<unknown>): string => joined(args[0], args[1], args[2]);
const firstAsJson = (args: ArrayLike<unknown>): string => JSON.stringify(args[0]);

interface Cache {
  get(key: unknown): unknown;
  set(key: unknown, value: unknown): unknown;
}

/** The least that a memoizer around a cache can do. */
function around(cache: Cache, fn: Fn): Fn {
  return (key) => {
    let value = cache.get(key);
    if (value === undefined) cache.set(key, (value = fn(key)));
    return value;
  };
}

function aroundKeyed(cache: Cache, fn: Fn, toKey: Fn): Fn {
  return (a, b, c) => {
    const key = toKey(a, b, c);
    let value = cache.get(key);
    if (value === undefined) cache.set(key, (value = fn(a, b, c)));
    return value;
  };
}

function nestedMaps(fn: Fn): Fn {
  type Level = Map<unknown, Level>;
  const root: Level = new Map();
  const child = (level: Level, key: unknown): Level =>
    level.get(key) ?? level.set(key, new Map()).get(key)!;
  return (a, b, c) => {
    const leaves = child(child(root, a), b);
    return leaves.get(c) ?? leaves.set(c, fn(a, b, c)).get(c);
  };
}

/** Gives a set-up the import of its library, so that a process loads only the one it measures. */
function library<Module>(
  load: () => Promise<Module>,
  jobs: Partial<Record<Job, (module: Module, fn: Fn, capacity: number) => Fn>>,
): Partial<Record<Job, () => Promise<Setup>>> {
  return Object.fromEntries(
    Object.entries(jobs).map(([job, setup]) => [job, async () => setup.bind(null, await load())]),
  );
}

// Its CommonJS build hides its exports from Node, which its types do not say.
async function loadNanoMemoize(): Promise<typeof NanoMemoize> {
  return ((await import('nano-memoize')).default as unknown as { default: typeof NanoMemoize })
    .default;
}

export const libraries = {
  memofold: library(() => import('memofold'), {
    onePrimitive: ({ memoize }, fn) => memoize(fn),
    threePrimitives: ({ memoize }, fn) => memoize(fn),
    objectByValue: ({ memoize }, fn) => memoize(fn),
    bounded: ({ memoize }, fn, maxSize) => memoize(fn, { maxSize }),
    adaptive: ({ memoize }, fn, maxSize) => memoize(fn, { maxSize, eviction: 'adaptive' }),
    exactTtl: ({ memoize }, fn) => memoize(fn, { ttl: HOUR }),
    coarseTtl: ({ memoize, coarseClock }, fn) => memoize(fn, { ttl: HOUR, clock: coarseClock(10) }),
    async: ({ memoize }, fn) => memoize(fn),
  }),

  Map: library(async () => undefined, {
    onePrimitive: (_, fn) => around(new Map(), fn),
    threePrimitives: (_, fn) => nestedMaps(fn),
    objectByValue: (_, fn) => aroundKeyed(new Map(), fn, (value) => JSON.stringify(value)),
    async: (_, fn) => around(new Map(), fn),
  }),

  'lodash.memoize': library(async () => (await import('lodash.memoize')).default, {
    onePrimitive: (memoize, fn) => memoize(fn),
    threePrimitives: (memoize, fn) => memoize(fn, joined),
    objectByValue: (memoize, fn) => memoize(fn, (value) => JSON.stringify(value)),
    async: (memoize, fn) => memoize(fn),
  }),

  memoize: library(async () => (await import('memoize')).default, {
    onePrimitive: (memoize, fn) => memoize(fn),
    threePrimitives: (memoize, fn) => memoize(fn, { cacheKey: joinedList }),
    objectByValue: (memoize, fn) => memoize(fn, { cacheKey: firstAsJson }),
    exactTtl: (memoize, fn) => memoize(fn, { maxAge: HOUR }),
    coarseTtl: (memoize, fn) => memoize(fn, { maxAge: HOUR }),
    async: (memoize, fn) => memoize(fn),
  }),

  'p-memoize': library(async () => (await import('p-memoize')).default, {
    async: (memoize, fn) => memoize(fn),
  }),

  memoizee: library(async () => (await import('memoizee')).default, {
    onePrimitive: (memoize, fn) => memoize(fn, { primitive: true }),
    threePrimitives: (memoize, fn) => memoize(fn, { primitive: true }),
    objectByValue: (memoize, fn) => memoize(fn, { normalizer: firstAsJson }),
    bounded: (memoize, fn, max) => memoize(fn, { primitive: true, max }),
    coarseTtl: (memoize, fn) => memoize(fn, { primitive: true, maxAge: HOUR }),
    async: (memoize, fn) => memoize(fn, { primitive: true, promise: true }),
  }),

  'micro-memoize': library(async () => (await import('micro-memoize')).memoize, {
    onePrimitive: (memoize, fn, maxSize) => memoize(fn, { maxSize }),
    threePrimitives: (memoize, fn, maxSize) => memoize(fn, { maxSize }),
    objectByValue: (memoize, fn, maxSize) => memoize(fn, { maxSize, serialize: true }),
    bounded: (memoize, fn, maxSize) => memoize(fn, { maxSize }),
    coarseTtl: (memoize, fn, maxSize) => memoize(fn, { maxSize, expires: HOUR }),
    async: (memoize, fn, maxSize) => memoize(fn, { maxSize, async: true }),
  }),

  'fast-memoize': library(async () => (await import('fast-memoize')).default, {
    onePrimitive: (memoize, fn) => memoize(fn),
    threePrimitives: (memoize, fn) => memoize(fn),
    objectByValue: (memoize, fn) => memoize(fn),
    async: (memoize, fn) => memoize(fn),
  }),

  'nano-memoize': library(loadNanoMemoize, {
    onePrimitive: (memoize, fn) => memoize(fn),
    threePrimitives: (memoize, fn) => memoize(fn),
    // The serializer's result is what the function receives, so the function has to parse it.
    objectByValue: (memoize, fn) =>
      memoize((text: string) => fn(JSON.parse(text)), { serializer: JSON.stringify }),
    coarseTtl: (memoize, fn) => memoize(fn, { maxAge: HOUR }),
    async: (memoize, fn) => memoize(fn),
  }),

  reselect: library(async () => (await import('reselect')).weakMapMemoize, {
    onePrimitive: (memoize, fn) => memoize(fn),
    threePrimitives: (memoize, fn) => memoize(fn),
    async: (memoize, fn) => memoize(fn),
  }),

  // `get` and `set` are faster than its own `memo` and `fetch`.
  'lru-cache': library(async () => (await import('lru-cache')).LRUCache, {
    onePrimitive: (Lru, fn, max) => around(new Lru({ max }), fn),
    threePrimitives: (Lru, fn, max) => aroundKeyed(new Lru({ max }), fn, joined),
    objectByValue: (Lru, fn, max) =>
      aroundKeyed(new Lru({ max }), fn, (value) => JSON.stringify(value)),
    bounded: (Lru, fn, max) => around(new Lru({ max }), fn),
    exactTtl: (Lru, fn, max) => around(new Lru({ max, ttl: HOUR, ttlResolution: 0 }), fn),
    coarseTtl: (Lru, fn, max) => around(new Lru({ max, ttl: HOUR, ttlResolution: 10 }), fn),
    async: (Lru, fn, max) => around(new Lru({ max }), fn),
  }),
};

/** The libraries that can do `job`, each with the loader of its set-up. */
export function setupsFor(job: Job): [library: string, load: () => Promise<Setup>][] {
  return Object.entries(libraries).flatMap(([name, jobs]) =>
    jobs[job] ? [[name, jobs[job]]] : [],
  );
}
