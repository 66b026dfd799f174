import { hashOf, randomInt } from '../core/hash';
import type { Key } from '../core/key';

/** How many departed keys one generation holds, for each entry in the cache. */
const GENERATION = 2;

/** What is known of keys that have left the cache. It holds their hashes, never the keys. */
export interface History<Memory> {
  hash(key: Key): number;
  recall(hash: number): Memory | undefined;
  remember(hash: number, memory: Memory, cacheSize: number): void;
}

/** Two keys with one hash share a past. That can cost a hit, and never changes an answer. */
export function createHistory<Memory>(): History<Memory> {
  const seed = randomInt();
  let young = new Map<number, Memory>();
  let old = new Map<number, Memory>();

  return {
    // Thirty-one bits, which every engine holds without boxing.
    hash: (key) => (hashOf(key, seed, Infinity) << 1) >> 1,
    recall: (hash) => young.get(hash) ?? old.get(hash),
    remember(hash, memory, cacheSize) {
      young.set(hash, memory);
      if (young.size > GENERATION * cacheSize) {
        old = young;
        young = new Map();
      }
    },
  };
}
