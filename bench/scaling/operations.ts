import { memoize } from 'memofold';

const LIFETIME = 3_600_000;

/** A cache with expiry, a limit and a tag for each entry, so that every index has to keep up. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the handle's type is inferred
export function createCache(size: number, eviction: 'lru' | 'adaptive') {
  let now = 0;
  const handle = memoize((id: number) => id + 1, {
    maxSize: size,
    eviction,
    ttl: LIFETIME,
    tags: (_, id) => [`id:${id}`],
    clock: () => now,
  });
  return { handle, size, expireAll: () => void (now += LIFETIME) };
}

export type Cache = ReturnType<typeof createCache>;
type Handle = Cache['handle'];

export interface Operation {
  /** What the cache holds beforehand. A full one has the ids below its size. @default 'full' */
  start?: 'empty' | 'full' | 'expired';
  eviction?: 'adaptive';
  /** Does what is not to be timed, and returns the step, which says how many entries it handled. */
  prepare(cache: Cache): () => number;
}

function check(isRight: boolean): void {
  if (!isRight) throw new Error('The operation gave a wrong result.');
}

/** A call that took linear time would run for minutes, so a step this long stops early. */
const PATIENCE_MS = 5_000;

/** An operation that is called once for each entry, in an order unlike that of their creation. */
const eachEntry = (act: (handle: Handle, id: number, size: number) => boolean): Operation => ({
  prepare:
    ({ handle, size }) =>
    () => {
      const deadline = performance.now() + (PATIENCE_MS * size) / 200_000;
      let done = 0;
      while (done < size && (done % 256 !== 255 || performance.now() < deadline)) {
        check(act(handle, (done++ * 7_919) % size, size));
      }
      return done;
    },
});

/** An operation that handles every entry in one call, and says how many those were. */
const allEntries = (act: (handle: Handle, size: number) => number): Operation => ({
  prepare:
    ({ handle, size }) =>
    () => (check(act(handle, size) === size), size),
});

const call = eachEntry((handle, id) => handle(id) === id + 1);
const callAnother = eachEntry((handle, id, size) => handle(size + id) === size + id + 1);
const warm = eachEntry((handle, id) => (handle.warm([id], id + 1), handle.has(id)));
const preload = allEntries(
  (handle, size) => handle.preload(Array.from({ length: size }, (_, id): [number] => [id])).length,
);

/** In an order in which most find the cache as they need it, since filling one takes a while. */
export const operations: Record<string, Operation> = {
  miss: { ...call, start: 'empty' },
  hit: call,
  has: eachEntry((handle, id) => handle.has(id)),
  peek: eachEntry((handle, id) => handle.peek(id) === id + 1),
  inspect: eachEntry((handle, id) => handle.inspect(id)?.value === id + 1),
  stats: eachEntry((handle, _, size) => handle.stats().size === size),
  touch: eachEntry((handle, id) => handle.touch([id])),
  refresh: eachEntry((handle, id) => handle.refresh(id) === id + 1),
  entries: allEntries((handle) => handle.entries().length),
  dump: allEntries((handle) => handle.dump().entries.length),
  load: {
    prepare({ handle, size }) {
      const snapshot = handle.dump();
      handle.reset();
      return () => (check(handle.load(snapshot) === size), size);
    },
  },
  delete: eachEntry((handle, id) => Boolean(handle.delete(id))),
  warm: { ...warm, start: 'empty' },
  'reset one call': eachEntry((handle, id) => handle.reset(id) === 1),
  preload: { ...preload, start: 'empty' },
  resetTag: eachEntry((handle, id) => handle.resetTag(`id:${id}`) === 1),
  reset: allEntries((handle) => handle.reset()),
  resetWhere: allEntries((handle) => handle.resetWhere(() => true)),
  prune: { ...allEntries((handle) => handle.prune()), start: 'expired' },
  'miss among expired entries': { ...callAnother, start: 'expired' },
  'miss that evicts': callAnother,
  'miss that evicts (adaptive)': { ...callAnother, eviction: 'adaptive' },
};
