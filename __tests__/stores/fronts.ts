import { memoize } from 'memofold';
import { createCache } from 'memofold/cache';
import { memoryStore, tiered } from 'memofold/stores';

/** A key-value cache in the shape of a memoized function of one key, so that one test fits both. */
function throughCache(fn, { name, store, onError, localTtl, tags, ttl, stampede }) {
  const cache = createCache({
    store: localTtl ? tiered([memoryStore(), store], { promoteTtl: localTtl }) : store,
    namespace: name,
    ...{ onError, ttl, stampede },
  });
  const tagsOf = (value) => (typeof tags === 'function' ? tags(value) : tags);
  const fetch = (key, force: boolean) =>
    cache.fetch(
      String(key),
      async (entry) => {
        const value = await fn(key);
        entry.tags = tagsOf(value);
        return value;
      },
      { force, tags: Array.isArray(tags) ? tags : undefined },
    );
  return Object.assign((key) => fetch(key, false), {
    refresh: (key) => fetch(key, true),
    warm: ([key], value) => cache.write(String(key), value, { tags: tagsOf(value) }),
    touch: ([key], options) => cache.touch(String(key), options),
    peek: (key) => cache.read(String(key)),
    has: (key) => cache.has(String(key)),
    reset: (key?) => (key === undefined ? cache.clear() : cache.delete(String(key))),
    resetTag: cache.resetTag,
    prune: cache.prune,
    stats: cache.stats,
    resetListed: (key) => cache.deleteMatched(String(key)),
  });
}

function throughMemoize(fn, options) {
  const call = memoize(fn as (key: unknown) => Promise<unknown>, options);
  return Object.assign(call, {
    resetListed: (key) => call.resetWhere((entry) => entry.key[0] === key),
  });
}

export interface Front {
  title: string;
  wrap(fn, options): any; // eslint-disable-line @typescript-eslint/no-explicit-any
  /** What the server's keys start with, for a name. */
  baseOf(name: string): string;
}

/** The two users of the read-through. */
export const FRONTS: Front[] = [
  { title: 'memoize', wrap: throughMemoize, baseOf: (name) => `memofold:@${name}` },
  { title: 'createCache', wrap: throughCache, baseOf: (name) => `memofold:@/${name}` },
];
