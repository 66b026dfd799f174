import { memoize } from 'memofold';

const LIFETIME = 3_600_000;

/** A cache with expiry, a limit and a tag for each entry, so that every index has to keep up. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the handle's type is inferred
function createCache(size: number, eviction: 'lru' | 'adaptive' = 'lru') {
  const time = { now: 0 };
  const handle = memoize((id: number) => id + 1, {
    maxSize: size,
    eviction,
    ttl: LIFETIME,
    tags: (_, id) => [`id:${id}`],
    clock: () => time.now,
  });
  return { handle, time };
}

type Cache = ReturnType<typeof createCache>;

function filled(size: number, eviction?: 'adaptive'): Cache {
  const cache = createCache(size, eviction);
  for (let id = 0; id < size; id++) cache.handle(id);
  return cache;
}

/** Sets a cache of `size` entries up, and returns the timed step, which counts what it handled. */
export type Operation = (size: number) => () => number;

function check(isRight: boolean): void {
  if (!isRight) throw new Error('The operation gave a wrong result.');
}

/** A call that takes linear time would run for minutes, so the step stops early instead. */
const PATIENCE_MS = 200;

/** An operation that is called once for each entry, in an order unlike that of their creation. */
const eachEntry =
  (
    create: (size: number) => Cache,
    act: (handle: Cache['handle'], id: number, size: number) => boolean,
  ): Operation =>
  (size) => {
    const { handle } = create(size);
    return () => {
      const deadline = performance.now() + PATIENCE_MS;
      let done = 0;
      while (done < size && (done % 64 !== 63 || performance.now() < deadline)) {
        check(act(handle, (done++ * 7_919) % size, size));
      }
      return done;
    };
  };

/** An operation that handles every entry in one call, and says how many those were. */
const allEntries =
  (create: (size: number) => Cache, act: (cache: Cache, size: number) => number): Operation =>
  (size) => {
    const cache = create(size);
    return () => (check(act(cache, size) === size), size);
  };

function expired(size: number): Cache {
  const cache = filled(size);
  cache.time.now += LIFETIME;
  return cache;
}

const adaptive = (size: number): Cache => filled(size, 'adaptive');
const missing = (handle: Cache['handle'], id: number, size: number): boolean =>
  handle(size + id) === size + id + 1;

export const operations: Record<string, Operation> = {
  miss: eachEntry(createCache, missing),
  'miss that evicts': eachEntry(filled, missing),
  'miss that evicts, adaptive': eachEntry(adaptive, missing),
  'miss among expired entries': eachEntry(expired, missing),
  hit: eachEntry(filled, (handle, id) => handle(id) === id + 1),
  has: eachEntry(filled, (handle, id) => handle.has(id)),
  peek: eachEntry(filled, (handle, id) => handle.peek(id) === id + 1),
  inspect: eachEntry(filled, (handle, id) => handle.inspect(id)?.value === id + 1),
  stats: eachEntry(filled, (handle, _, size) => handle.stats().size === size),
  resetStats: eachEntry(filled, (handle) => (handle.resetStats(), handle.stats().misses === 0)),
  touch: eachEntry(filled, (handle, id) => handle.touch([id])),
  refresh: eachEntry(filled, (handle, id) => handle.refresh(id) === id + 1),
  warm: eachEntry(createCache, (handle, id) => (handle.warm([id], 0), handle.has(id))),
  delete: eachEntry(filled, (handle, id) => Boolean(handle.delete(id))),
  'reset, one call': eachEntry(filled, (handle, id) => handle.reset(id) === 1),
  resetTag: eachEntry(filled, (handle, id) => handle.resetTag(`id:${id}`) === 1),
  reset: allEntries(filled, ({ handle }) => handle.reset()),
  resetWhere: allEntries(filled, ({ handle }) => handle.resetWhere(() => true)),
  prune: allEntries(expired, ({ handle }) => handle.prune()),
  entries: allEntries(filled, ({ handle }) => handle.entries().length),
  preload: allEntries(
    createCache,
    ({ handle }, size) =>
      handle.preload(Array.from({ length: size }, (_, id): [number] => [id])).length,
  ),
  dump: allEntries(filled, ({ handle }) => handle.dump().entries.length),
  load(size) {
    const snapshot = filled(size).handle.dump();
    const { handle } = createCache(size);
    return () => (check(handle.load(snapshot) === size), size);
  },
};
