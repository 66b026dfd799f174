import { identityOf } from '../data/identity';
import { isObject } from '../data/properties';
import type { Key } from './key';

/** 2³² over the golden ratio, as a signed integer. */
const GOLDEN = -1640531527;

/** The integers of a run of this many bits get hashes in a row. */
const RUN_BITS = 4;
const RUN_MASK = 15;

/** Every engine holds so many without boxing. */
const THIRTY_BITS = 0x3fffffff;

export const randomInt = (): number => (Math.random() * 2 ** 32) | 0;

const float = new Float64Array(1);
const floatHalves = new Int32Array(float.buffer);

/** Two rounds: after one, a change of the top bit could be cancelled without knowing the seed. */
function mix(hash: number, bits: number): number {
  hash = Math.imul(hash ^ bits, GOLDEN);
  hash = Math.imul(hash ^ (hash >>> 16), GOLDEN);
  return hash ^ (hash >>> 15);
}

/**
 * A hash of thirty bits that cannot be foreseen without the seed.
 * @param tail how many characters of each string count, from its end
 */
export function hashOf(key: Key, seed: number, tail: number): number {
  let hash = seed;
  let last: unknown = key;
  if (typeof key === 'object') {
    last = key[0];
    for (let at = 1; at < key.length; last = key[at++]) hash = mixToken(hash, last, seed, tail);
  }
  // Jobs walk through neighbouring integers, which are then found in neighbouring memory.
  hash =
    typeof last === 'number' && (last | 0) === last
      ? mix(hash, last >> RUN_BITS) + (last & RUN_MASK)
      : mixToken(hash, last, seed, tail);
  return hash & THIRTY_BITS;
}

/** Each type adds the seed in its own way, so that no token can be made to pass for another. */
function mixToken(hash: number, token: unknown, seed: number, tail: number): number {
  if (typeof token === 'string') return mixText(hash + seed, token, tail);
  if (typeof token !== 'number') return mixOther(hash - seed, token);
  if ((token | 0) === token) return mix(hash, token);
  float[0] = token;
  return mix(mix(hash ^ (seed >> 1), floatHalves[0]!), floatHalves[1]!);
}

function mixText(hash: number, text: string, tail: number): number {
  for (let at = text.length > tail ? text.length - tail : 0; at < text.length; at++) {
    hash = Math.imul(hash ^ text.charCodeAt(at), GOLDEN);
    hash ^= hash >>> 15;
  }
  return mix(hash, text.length);
}

function mixOther(hash: number, token: unknown): number {
  if (typeof token === 'boolean') return mix(hash, +token);
  const hasIdentity = isObject(token) || typeof token === 'function' || typeof token === 'symbol';
  const identity = hasIdentity && identityOf(token);
  return identity ? mix(hash, identity) : mixText(hash, String(token), Infinity);
}
