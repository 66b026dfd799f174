import type { Key } from './key';

/** 2³² over the golden ratio. */
const GOLDEN = 0x9e3779b9 | 0;

/** How much of its end a string is hashed by, until keys turn out to differ elsewhere. */
export const TAIL = 12;

export const randomInt = (): number => (Math.random() * 2 ** 32) | 0;

const float = new Float64Array(1);
const floatHalves = new Int32Array(float.buffer);

const identities = new WeakMap<WeakKey, number>();
let lastIdentity = 0;

/** Two rounds: after one, a change of the top bit could be cancelled without knowing the seed. */
function mix(hash: number, bits: number): number {
  hash = Math.imul(hash ^ bits, GOLDEN);
  hash = Math.imul(hash ^ (hash >>> 16), GOLDEN);
  return hash ^ (hash >>> 15);
}

/**
 * A 32-bit hash that cannot be foreseen without the seed.
 * @param tail how many characters of each string count, from its end
 */
export function hashOf(key: Key, seed: number, tail: number): number {
  let hash = seed;
  let last: unknown = key;
  if (typeof key === 'object') {
    for (let at = 1; at < key.length; at++) hash = mixToken(hash, key[at - 1], seed, tail);
    last = key.at(-1);
  }
  // Jobs walk through neighbouring integers, which are then found in neighbouring memory.
  return typeof last === 'number' && (last | 0) === last
    ? (mix(hash, last >> 10) + ((last ^ (last >> 5)) & 1023)) | 0
    : mixToken(hash, last, seed, tail);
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
  const { length } = text;
  for (let at = length > tail ? length - tail : 0; at < length; at++) {
    hash = Math.imul(hash ^ text.charCodeAt(at), GOLDEN);
    hash ^= hash >>> 15;
  }
  return mix(hash, length);
}

function mixOther(hash: number, token: unknown): number {
  if (!token || token === true)
    return mix(
      hash,
      token ? -1 : token === false ? -2 : token === null ? -3 : typeof token === 'bigint' ? -4 : -5,
    );
  if (typeof token === 'bigint' || (typeof token === 'symbol' && !canBeWeak(token)))
    return mixText(hash, token.toString(), Infinity);
  return mix(hash, identityOf(token as WeakKey));
}

function identityOf(token: WeakKey): number {
  return identities.get(token) ?? (identities.set(token, ++lastIdentity), lastIdentity);
}

/** A registered symbol cannot be a WeakMap's key, and in older browsers no symbol can. */
function canBeWeak(symbol: symbol): boolean {
  try {
    return Symbol.keyFor(symbol) === undefined && identityOf(symbol) > 0;
  } catch {
    return false;
  }
}
