import { identityOf } from '../../data/identity';
import { isObject } from '../../data/properties';
import type { Key } from '../key';

/** 2³² over the golden ratio, as a signed integer. */
const GOLDEN = -1640531527;

/** Integers that differ only in this many low bits get consecutive hashes. */
const LOW_BITS = 4;
const LOW_MASK = 15;

/** Every JavaScript engine holds an integer of thirty bits without allocating it. */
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
  // Programs often walk through consecutive integers, so those get slots that are near in memory.
  hash =
    typeof last === 'number' && (last | 0) === last
      ? mix(hash, last >> LOW_BITS) + (last & LOW_MASK)
      : mixToken(hash, last, seed, tail);
  return hash & THIRTY_BITS;
}

/** Each type uses the seed in its own way, so that no token can be made to pass for another. */
function mixToken(hash: number, token: unknown, seed: number, tail: number): number {
  if (typeof token === 'string') return mix(hash, hashText(token, seed, tail));
  if (typeof token !== 'number') return mix(hash - seed, hashOther(token, seed));
  if ((token | 0) === token) return mix(hash, token);
  float[0] = token;
  return mix(mix(hash + seed, floatHalves[0]!), floatHalves[1]!);
}

/** It starts from the seed, not the hash so far, so the processor can hash strings in parallel. */
function hashText(text: string, hash: number, tail: number): number {
  const { length } = text;
  hash = Math.imul(hash ^ length, GOLDEN);
  for (let at = length > tail ? length - tail : 0; at < length; at++) {
    hash = Math.imul(hash ^ (hash >>> 15) ^ text.charCodeAt(at), GOLDEN);
  }
  return hash;
}

function hashOther(token: unknown, seed: number): number {
  if (typeof token === 'boolean') return +token;
  const hasIdentity = isObject(token) || typeof token === 'function' || typeof token === 'symbol';
  return (hasIdentity && identityOf(token)) || hashText(String(token), seed, Infinity);
}
