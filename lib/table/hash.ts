import { OBJECT } from '../data/kinds';
import { BY_IDENTITY } from '../data/tokens';
import type { Marker, Tokens } from '../data/tokens';
import { isOpaque } from './identities';
import { ABSENT, LIST } from './row-key';

/** 2³² over the golden ratio, as a signed integer. */
const GOLDEN = -1640531527;

/** Integers that differ only in this many low bits get consecutive hashes. */
const LOW_BITS = 6;
const LOW_MASK = 63;

/** Every JavaScript engine holds an integer of thirty bits without allocating it. */
const THIRTY_BITS = 0x3fffffff;

/** How many characters a quick hash reads, from a string's end. */
const TAIL = 12;

const float = new Float64Array(1);
const floatHalves = new Int32Array(float.buffer);

/** Two rounds: after one, a change of the top bit could be cancelled without knowing the seed. */
function mix(hash: number, bits: number): number {
  hash = Math.imul(hash ^ bits, GOLDEN);
  hash = Math.imul(hash ^ (hash >>> 16), GOLDEN);
  return hash ^ (hash >>> 15);
}

/**
 * Hashes keys by a random seed, so that no outsider can foresee which will collide. The hash of a
 * list is negative, and that of a short key is not.
 */
export class Hasher {
  private readonly seed: number = (Math.random() * 2 ** 32) | 0;
  /** If not, it skips property names and all but the end of a string or a BigInt, which is quicker and mostly enough. */
  private readonly isThorough: boolean;
  private readonly identities: { idOf(value: unknown): number };

  constructor(isThorough: boolean, identities: Hasher['identities']) {
    this.isThorough = isThorough;
    this.identities = identities;
  }

  /** Takes the three places of a `RowKey`. */
  of(first: unknown, second: unknown, third: unknown): number {
    if (second === LIST) return this.ofList(first as Tokens);
    if (second === ABSENT) return this.end(this.seed, first);
    const hash = this.add(this.seed, first);
    return third === ABSENT ? this.end(hash, second) : this.end(this.add(hash, second), third);
  }

  ofLone(value: unknown): number {
    return this.end(this.seed, value);
  }

  ofList(tokens: Tokens): number {
    let hash = this.seed;
    for (let at = 0; at < tokens.length; at++) {
      const token = tokens[at];
      if (typeof token !== 'object' || token === null) hash = this.add(hash, token);
      else if (token === BY_IDENTITY) hash = this.add(hash, tokens[++at]);
      else if (this.isThorough) hash = mix(hash, ~this.ofText((token as Marker).name));
      // The objects that one function gets mostly have the same names, so those are passed over.
      else if (token === OBJECT) at += 1 + (tokens[at + 1] as number);
    }
    return ~(hash & THIRTY_BITS);
  }

  /** Programs often walk through consecutive integers, so those get buckets that lie together. */
  private end(hash: number, last: unknown): number {
    const isInteger = typeof last === 'number' && (last | 0) === last;
    return (
      (isInteger ? mix(hash, last >> LOW_BITS) + (last & LOW_MASK) : this.add(hash, last)) &
      THIRTY_BITS
    );
  }

  /** Each type uses the seed in its own way, so that no value can be made to pass for another. */
  private add(hash: number, value: unknown): number {
    if (typeof value === 'string') return mix(hash, this.ofText(value));
    if (typeof value === 'number' && (value | 0) === value) return mix(hash, value);
    return this.addRare(hash, value);
  }

  private addRare(hash: number, value: unknown): number {
    const { seed } = this;
    if (typeof value === 'number') {
      float[0] = value;
      return mix(mix((hash + seed) | 0, floatHalves[0]!), floatHalves[1]!);
    }
    const other = (hash - seed) | 0;
    if (typeof value === 'boolean') return mix(other, value ? -1 : -2);
    if (typeof value === 'bigint') return this.add(hash ^ ~seed, this.digestOf(value));
    if (isOpaque(value)) return mix(other, this.identities.idOf(value));
    return mix(other, value === null ? -3 : -4);
  }

  /** It starts from the seed, not the hash so far, so the processor can hash strings in parallel. */
  private ofText(text: string): number {
    const { length } = text;
    let hash = Math.imul(this.seed ^ length, GOLDEN);
    for (let at = this.isThorough || length < TAIL ? 0 : length - TAIL; at < length; at++)
      hash = Math.imul(hash ^ (hash >>> 15) ^ text.charCodeAt(at), GOLDEN);
    return hash;
  }

  /** Never its decimal digits, which take more than linear time to find. */
  private digestOf(value: bigint): number {
    if (!this.isThorough) return Number(BigInt.asIntN(53, value));
    const secretModulus = 2 ** 52 + (this.seed >>> 0) * 2 ** 19 + 1;
    return Number(value % BigInt(secretModulus));
  }
}
