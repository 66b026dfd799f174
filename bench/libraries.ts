// How each library is set up for each use: as its documentation advises and, where that offers a
// choice, in the faster way. A library that cannot serve a use has no entry for it.

import type { memoize as liteMemoize } from 'memofold/lite';
import type { LRUCache } from 'mnemonist';
import type NanoMemoize from 'nano-memoize';
import type SonicMemoize from 'sonic-memoize';
import type { memoizeWithLimit } from 'sonic-memoize';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- the peers' types share nothing narrower
export type Fn = (...args: any[]) => any;

export type Use =
  | 'noArgument'
  | 'onePrimitive'
  | 'twoPrimitives'
  | 'threePrimitives'
  | 'objectByValue'
  | 'objectByIdentity'
  | 'lastCall'
  | 'bounded'
  | 'adaptive'
  | 'listener'
  | 'middleware'
  | 'exactTtl'
  | 'coarseTtl'
  | 'async';

/** `capacity` is the limit of a bounded use. In the others it is enough for every key. */
export type Setup = (fn: Fn, capacity: number) => Fn;

const HOUR = 3_600_000;

// A resolver serves any arguments of its types. None packs numbers by the range of one workload.
const pair = (a: unknown, b: unknown): string => `${a}|${b}`;
const triple = (a: unknown, b: unknown, c: unknown): string => `${a}|${b}|${c}`;
const json = (value: unknown): string => JSON.stringify(value);
const listedPair = (args: ArrayLike<unknown>): string => pair(args[0], args[1]);
const listedTriple = (args: ArrayLike<unknown>): string => triple(args[0], args[1], args[2]);
const listedJson = (args: ArrayLike<unknown>): string => json(args[0]);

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

type Level = Map<unknown, Level>;
const child = (level: Level, key: unknown): Level =>
  level.get(key) ?? level.set(key, new Map()).get(key)!;

function twoMaps(fn: Fn): Fn {
  const root: Level = new Map();
  return (a, b) => {
    const leaves = child(root, a);
    return leaves.get(b) ?? leaves.set(b, fn(a, b)).get(b);
  };
}

function threeMaps(fn: Fn): Fn {
  const root: Level = new Map();
  return (a, b, c) => {
    const leaves = child(child(root, a), b);
    return leaves.get(c) ?? leaves.set(c, fn(a, b, c)).get(c);
  };
}

type Uses<Module> = Partial<Record<Use, (module: Module, fn: Fn, capacity: number) => Fn>>;

/** Gives a set-up the import of its library, so that a process loads only the one it measures. */
function library<Module>(
  load: () => Promise<Module>,
  uses: Uses<Module>,
): Partial<Record<Use, () => Promise<Setup>>> {
  return Object.fromEntries(
    Object.entries(uses)
      .filter(([, setup]) => setup)
      .map(([use, setup]) => [use, async () => setup.bind(null, await load())]),
  );
}

/** The uses of a library that is a bounded cache, and not a memoizer. */
function cacheUses<Module>(create: (module: Module, capacity: number) => Cache): Uses<Module> {
  return {
    objectByIdentity: (module, fn, max) => around(create(module, max), fn),
    onePrimitive: (module, fn, max) => around(create(module, max), fn),
    twoPrimitives: (module, fn, max) => aroundKeyed(create(module, max), fn, pair),
    threePrimitives: (module, fn, max) => aroundKeyed(create(module, max), fn, triple),
    objectByValue: (module, fn, max) => aroundKeyed(create(module, max), fn, json),
    bounded: (module, fn, max) => around(create(module, max), fn),
    async: (module, fn, max) => around(create(module, max), fn),
  };
}

// The CommonJS builds of these two hide their exports from Node, which their types do not say.
async function loadNanoMemoize(): Promise<typeof NanoMemoize> {
  return ((await import('nano-memoize')).default as unknown as { default: typeof NanoMemoize })
    .default;
}

interface Sonic {
  default: typeof SonicMemoize;
  memoizeWithLimit: typeof memoizeWithLimit;
}
const loadSonicMemoize = async (): Promise<Sonic> =>
  (await import('sonic-memoize')).default as unknown as Sonic;

/** What both of our entry points serve. */
const plainUses: Uses<{ memoize: typeof liteMemoize }> = {
  noArgument: ({ memoize }, fn) => memoize(fn),
  onePrimitive: ({ memoize }, fn) => memoize(fn),
  twoPrimitives: ({ memoize }, fn) => memoize(fn),
  threePrimitives: ({ memoize }, fn) => memoize(fn),
  objectByValue: ({ memoize }, fn) => memoize(fn),
  objectByIdentity: ({ memoize }, fn) => memoize(fn, { key: 'identity' }),
  lastCall: ({ memoize }, fn) => memoize(fn, { key: 'identity', maxSize: 1 }),
  bounded: ({ memoize }, fn, maxSize) => memoize(fn, { maxSize }),
  exactTtl: ({ memoize }, fn) => memoize(fn, { ttl: HOUR }),
  async: ({ memoize }, fn) => memoize(fn),
};

const libraries = {
  memofold: library(() => import('memofold'), {
    ...plainUses,
    adaptive: ({ memoize }, fn, maxSize) => memoize(fn, { maxSize, eviction: 'adaptive' }),
    coarseTtl: ({ memoize, coarseClock }, fn) => memoize(fn, { ttl: HOUR, clock: coarseClock(10) }),
    listener({ memoize }, fn, maxSize) {
      const memoized = memoize(fn, { maxSize });
      memoized.on('evict', () => {});
      return memoized;
    },
    middleware: ({ memoize, lru }, fn, maxSize) => memoize(fn, { use: [lru(maxSize)] }),
  }),

  'memofold/lite': library(() => import('memofold/lite'), plainUses),

  'memoize-one': library(async () => (await import('memoize-one')).default as unknown as Fn, {
    noArgument: (memoize, fn) => memoize(fn),
    lastCall: (memoize, fn) => memoize(fn),
  }),

  Map: library(async () => undefined, {
    objectByIdentity: (_, fn) => around(new Map(), fn),
    onePrimitive: (_, fn) => around(new Map(), fn),
    twoPrimitives: (_, fn) => twoMaps(fn),
    threePrimitives: (_, fn) => threeMaps(fn),
    objectByValue: (_, fn) => aroundKeyed(new Map(), fn, json),
    async: (_, fn) => around(new Map(), fn),
  }),

  'lodash.memoize': library(async () => (await import('lodash.memoize')).default, {
    noArgument: (memoize, fn) => memoize(fn),
    objectByIdentity: (memoize, fn) => memoize(fn),
    onePrimitive: (memoize, fn) => memoize(fn),
    twoPrimitives: (memoize, fn) => memoize(fn, pair),
    threePrimitives: (memoize, fn) => memoize(fn, triple),
    objectByValue: (memoize, fn) => memoize(fn, json),
    async: (memoize, fn) => memoize(fn),
  }),

  'sonic-memoize': library(loadSonicMemoize, {
    noArgument: (sonic, fn) => sonic.default(fn),
    objectByIdentity: (sonic, fn) => sonic.default(fn),
    onePrimitive: (sonic, fn) => sonic.default(fn),
    twoPrimitives: (sonic, fn) => sonic.default(fn),
    threePrimitives: (sonic, fn) => sonic.default(fn),
    // It takes no resolver, so the text is the argument, and a miss has to parse it.
    objectByValue(sonic, fn) {
      const byText = sonic.default((text: string) => fn(JSON.parse(text)));
      return (value) => byText(json(value));
    },
    bounded: (sonic, fn, limit) => sonic.memoizeWithLimit(fn, limit),
    async: (sonic, fn) => sonic.default(fn),
  }),

  // It passes one argument on, and its documentation puts several in an array.
  'es-toolkit': library(async () => (await import('es-toolkit/function')).memoize, {
    noArgument: (memoize, fn) => memoize(fn),
    objectByIdentity: (memoize, fn) => memoize(fn),
    onePrimitive: (memoize, fn) => memoize(fn),
    twoPrimitives(memoize, fn) {
      const byList = memoize((args) => fn(args[0], args[1]), { getCacheKey: listedPair });
      return (a, b) => byList([a, b]);
    },
    threePrimitives(memoize, fn) {
      const byList = memoize((args) => fn(args[0], args[1], args[2]), {
        getCacheKey: listedTriple,
      });
      return (a, b, c) => byList([a, b, c]);
    },
    objectByValue: (memoize, fn) => memoize(fn, { getCacheKey: json }),
    async: (memoize, fn) => memoize(fn),
  }),

  memoize: library(async () => (await import('memoize')).default, {
    noArgument: (memoize, fn) => memoize(fn),
    objectByIdentity: (memoize, fn) => memoize(fn),
    onePrimitive: (memoize, fn) => memoize(fn),
    twoPrimitives: (memoize, fn) => memoize(fn, { cacheKey: listedPair }),
    threePrimitives: (memoize, fn) => memoize(fn, { cacheKey: listedTriple }),
    objectByValue: (memoize, fn) => memoize(fn, { cacheKey: listedJson }),
    exactTtl: (memoize, fn) => memoize(fn, { maxAge: HOUR }),
    coarseTtl: (memoize, fn) => memoize(fn, { maxAge: HOUR }),
    async: (memoize, fn) => memoize(fn),
  }),

  'p-memoize': library(async () => (await import('p-memoize')).default, {
    async: (memoize, fn) => memoize(fn),
  }),

  memoizee: library(async () => (await import('memoizee')).default, {
    noArgument: (memoize, fn) => memoize(fn),
    objectByIdentity: (memoize, fn) => memoize(fn),
    lastCall: (memoize, fn) => memoize(fn, { max: 1 }),
    onePrimitive: (memoize, fn) => memoize(fn, { primitive: true }),
    twoPrimitives: (memoize, fn) => memoize(fn, { primitive: true }),
    threePrimitives: (memoize, fn) => memoize(fn, { primitive: true }),
    objectByValue: (memoize, fn) => memoize(fn, { normalizer: listedJson }),
    bounded: (memoize, fn, max) => memoize(fn, { primitive: true, max }),
    coarseTtl: (memoize, fn) => memoize(fn, { primitive: true, maxAge: HOUR }),
    async: (memoize, fn) => memoize(fn, { primitive: true, promise: true }),
  }),

  'micro-memoize': library(async () => (await import('micro-memoize')).memoize, {
    noArgument: (memoize, fn) => memoize(fn),
    objectByIdentity: (memoize, fn, maxSize) => memoize(fn, { maxSize }),
    lastCall: (memoize, fn) => memoize(fn),
    onePrimitive: (memoize, fn, maxSize) => memoize(fn, { maxSize }),
    twoPrimitives: (memoize, fn, maxSize) => memoize(fn, { maxSize }),
    threePrimitives: (memoize, fn, maxSize) => memoize(fn, { maxSize }),
    objectByValue: (memoize, fn, maxSize) => memoize(fn, { maxSize, serialize: true }),
    bounded: (memoize, fn, maxSize) => memoize(fn, { maxSize }),
    coarseTtl: (memoize, fn, maxSize) => memoize(fn, { maxSize, expires: HOUR }),
    async: (memoize, fn, maxSize) => memoize(fn, { maxSize, async: true }),
  }),

  'fast-memoize': library(async () => (await import('fast-memoize')).default, {
    noArgument: (memoize, fn) => memoize(fn),
    onePrimitive: (memoize, fn) => memoize(fn),
    twoPrimitives: (memoize, fn) => memoize(fn),
    threePrimitives: (memoize, fn) => memoize(fn),
    objectByValue: (memoize, fn) => memoize(fn),
    async: (memoize, fn) => memoize(fn),
  }),

  'nano-memoize': library(loadNanoMemoize, {
    noArgument: (memoize, fn) => memoize(fn),
    objectByIdentity: (memoize, fn) => memoize(fn),
    onePrimitive: (memoize, fn) => memoize(fn),
    twoPrimitives: (memoize, fn) => memoize(fn),
    threePrimitives: (memoize, fn) => memoize(fn),
    // The serializer's result is what the function receives, so the function has to parse it.
    objectByValue: (memoize, fn) =>
      memoize((text: string) => fn(JSON.parse(text)), { serializer: JSON.stringify }),
    coarseTtl: (memoize, fn) => memoize(fn, { maxAge: HOUR }),
    async: (memoize, fn) => memoize(fn),
  }),

  reselect: library(() => import('reselect'), {
    noArgument: ({ weakMapMemoize }, fn) => weakMapMemoize(fn),
    onePrimitive: ({ weakMapMemoize }, fn) => weakMapMemoize(fn),
    twoPrimitives: ({ weakMapMemoize }, fn) => weakMapMemoize(fn),
    threePrimitives: ({ weakMapMemoize }, fn) => weakMapMemoize(fn),
    objectByIdentity: ({ weakMapMemoize }, fn) => weakMapMemoize(fn),
    lastCall: ({ lruMemoize }, fn) => lruMemoize(fn),
    async: ({ weakMapMemoize }, fn) => weakMapMemoize(fn),
  }),

  // `get` and `set` are faster than its own `memo` and `fetch`.
  'lru-cache': library(async () => (await import('lru-cache')).LRUCache, {
    ...cacheUses((Lru, max) => new Lru({ max })),
    exactTtl: (Lru, fn, max) => around(new Lru({ max, ttl: HOUR, ttlResolution: 0 }), fn),
    coarseTtl: (Lru, fn, max) => around(new Lru({ max, ttl: HOUR, ttlResolution: 10 }), fn),
  }),

  'lru.min': library(
    async () => (await import('lru.min')).createLRU,
    cacheUses((createLRU, max) => createLRU({ max })),
  ),

  // Its two caches keep their keys in an object and in a Map, and either can be the faster.
  'mnemonist/lru-cache': library(async () => (await import('mnemonist')).LRUCache, {
    ...cacheUses<typeof LRUCache>((Lru, capacity) => new Lru(capacity)),
    // Its object would take every instance for the same key.
    objectByIdentity: undefined,
  }),
  'mnemonist/lru-map': library(
    async () => (await import('mnemonist')).LRUMap,
    cacheUses((Lru, capacity) => new Lru(capacity)),
  ),
};

export type Library = keyof typeof libraries;

/** The libraries that can serve `use`. */
export const librariesFor = (use: Use): Library[] =>
  (Object.keys(libraries) as Library[]).filter((name) => libraries[name][use]);

/** Imports one library, and gives its set-up for `use`. */
export const loadSetup = (name: Library, use: Use): Promise<Setup> => libraries[name][use]!();
