import { memoize } from 'memofold';
import { createCache } from 'memofold/cache';
import type { Store } from 'memofold/stores';

/** What a memoized function and the key-value cache can both do. Keys are text. */
export interface Front {
  /** The cached value, or else the key with `source`, which is then stored. */
  get(key: string): Promise<string>;
  has(key: string): Promise<boolean>;
  reset(key: string): Promise<unknown>;
  resetTag(tag: string): Promise<unknown>;
  resetAll(): Promise<unknown>;
  /** Removes every entry by listing them. */
  resetListed(): Promise<unknown>;
  /** A promise holds the computation until it resolves. */
  source: string | Promise<string>;
  runs: number;
  faults: { code: string; message: string }[];
}

interface FrontOptions {
  tags?: string[];
  /** Whether the tags are known only once the value is. */
  hasLateTags?: boolean;
  version?: number;
}

function over(methods: (compute, onError) => Omit<Front, 'source' | 'runs' | 'faults'>): Front {
  const compute = async (key: string) => (front.runs++, `${key}:${await front.source}`);
  const onError = (error) => void front.faults.push(error);
  const front: Front = { source: 'old', runs: 0, faults: [], ...methods(compute, onError) };
  return front;
}

export const FRONTS: [title: string, on: (store: Store, options?: FrontOptions) => Front][] = [
  [
    'memoize',
    (store, { tags = ['tag'], hasLateTags, version } = {}) =>
      over((compute: (key: string) => Promise<string>, onError) => {
        const settings = { name: 'f', store, onError, tags: hasLateTags ? () => tags : tags };
        const call = memoize(compute, {
          ...settings,
          version: version ? () => version : undefined,
        });
        return {
          get: (key) => call(key),
          has: (key) => call.has(key),
          reset: (key) => call.reset(key),
          resetTag: (tag) => call.resetTag(tag),
          resetAll: () => call.reset(),
          resetListed: () => call.resetWhere(() => true),
        };
      }),
  ],
  [
    'createCache',
    (store, { tags = ['tag'], hasLateTags, ...options } = {}) =>
      over((compute, onError) => {
        const cache = createCache({ store, onError });
        return {
          get: (key) =>
            hasLateTags
              ? cache.fetch(key, (entry) => ((entry.tags = tags), compute(key)), options)
              : cache.fetch(key, () => compute(key), { tags, ...options }),
          has: (key) => cache.has(key),
          reset: (key) => cache.delete(key),
          resetTag: (tag) => cache.resetTag(tag),
          resetAll: () => cache.clear(),
          resetListed: () => cache.deleteMatched('*'),
        };
      }),
  ],
];

export const RESETS: [title: string, reset: (front: Front) => Promise<unknown>][] = [
  ['a key', (front) => front.reset('key')],
  ['a tag', (front) => front.resetTag('tag')],
  ['everything', (front) => front.resetAll()],
  ['what is listed', (front) => front.resetListed()],
];

export const keysUpTo = (length: number) => Array.from({ length }, (_, index) => `key${index}`);
