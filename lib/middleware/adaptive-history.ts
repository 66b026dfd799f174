import { GOLDEN, randomInt } from '../core/hashing';

/** How many departed keys one generation holds, for each entry in the cache. */
const GENERATION = 2;

/** What is known of keys that have left the cache. It holds their hashes, never the keys. */
export interface History<Memory> {
  hash(key: unknown): number;
  recall(hash: number): Memory | undefined;
  remember(hash: number, memory: Memory, cacheSize: number): void;
}

/** Two keys with one hash share a past. That can cost a hit, and never changes an answer. */
export function createHistory<Memory>(): History<Memory> {
  const seed = randomInt();
  const identities = new WeakMap<object, number>();
  let young = new Map<number, Memory>();
  let old = new Map<number, Memory>();

  function mix(hash: number, bits: number): number {
    hash = Math.imul(hash ^ bits, GOLDEN);
    return hash ^ (hash >>> 15);
  }

  function mixToken(hash: number, token: unknown): number {
    if (typeof token === 'number') return mix(hash, token);
    if (Object(token) === token) {
      if (!identities.has(token as object)) identities.set(token as object, randomInt());
      return mix(hash, identities.get(token as object)!);
    }
    const text = String(token);
    for (let index = 0; index < text.length; index++) hash = mix(hash, text.charCodeAt(index));
    return mix(hash, text.length);
  }

  return {
    // Thirty-one bits, which every engine holds without boxing.
    hash: (key) =>
      (Array.isArray(key) ? key.reduce<number>(mixToken, seed) : mixToken(seed, key)) >> 1,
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
