// Seeded access traces, for the eviction tests and the benchmark. Each is shaped for a cache of
// `capacity` entries, so that one definition serves at any scale.

export type Random = () => number;
type Generator = (capacity: number, length: number, random: Random) => number[];

/** A repeatable stand-in for `Math.random`: a counter through an integer mixer. */
export function seededRandom(seed: number): Random {
  let counter = Math.imul(seed, 0x2c1b3c6d);
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    let bits = Math.imul(counter ^ (counter >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  };
}

/** Draws ranks below `count`, rank r with a probability of about 1 / r ** skew. Skew is not 1. */
export function zipf(count: number, skew: number, random: Random): () => number {
  const power = 1 - skew;
  const range = (count + 1) ** power - 1;
  return () => Math.floor((random() * range + 1) ** (1 / power)) - 1;
}

export const range = (length: number, start = 0): number[] =>
  Array.from({ length }, (_, index) => start + index);

/** Keys from here up are asked for once, or in one burst, and never again. */
const ONE_OFF = 100_000_000;

export const traces = {
  /** Steady popularity. */
  zipf(capacity, length, random) {
    return Array.from({ length }, zipf(capacity * 30, 0.9, random));
  },

  /** Popular rows, interrupted by table scans of twice the capacity. */
  database(capacity, length, random) {
    const row = zipf(capacity * 20, 0.9, random);
    return range(length).map((time) =>
      time % (capacity * 10) < capacity * 8 ? row() : ONE_OFF + time,
    );
  },

  /** Files read block by block: popular ones, and temporary ones read back soon after a write. */
  'file system'(capacity, length, random) {
    const popularFile = zipf(capacity * 2, 0.8, random);
    const blocks = (file: number): number[] => range(1 + ((file * 7) % 16), file * 16);
    const temporary: number[] = [];
    const trace: number[] = [];
    while (trace.length < length) {
      if (random() < 0.7) {
        trace.push(...blocks(popularFile()));
      } else {
        const file = ONE_OFF / 16 + trace.length;
        temporary.push(file);
        trace.push(...blocks(file));
        if (temporary.length > capacity / 100) trace.push(...blocks(temporary.shift()!));
      }
    }
    return trace.slice(0, length);
  },

  /** A loop just too long to fit. */
  loop(capacity, length) {
    return range(length).map((time) => time % Math.round(capacity * 1.25));
  },

  /** Two loops, of which one fits, among popular keys. */
  'mixed loops'(capacity, length, random) {
    const popular = zipf(capacity * 10, 0.9, random);
    return range(length).map((time) => {
      const step = Math.floor(time / 3);
      if (time % 3 === 0) return popular();
      if (time % 3 === 1) return capacity * 10 + (step % Math.ceil(capacity / 2));
      return capacity * 20 + (step % (capacity * 3));
    });
  },

  /** The more recently a key was used the likelier it is next, which makes LRU the best policy. */
  recency(capacity, length, random) {
    const stack: number[] = [];
    return range(length).map((time) => {
      const depth = Math.floor((-Math.log(1 - random()) * capacity) / 2);
      const key = (random() < 0.9 ? stack.splice(depth, 1)[0] : undefined) ?? time;
      stack.unshift(key);
      if (stack.length > capacity * 5) stack.pop();
      return key;
    });
  },

  /** A news feed: the newest items are the most read, and each fades for good. */
  latest(capacity, length, random) {
    const age = zipf(capacity * 4, 0.7, random);
    return range(length).map((time) => capacity * 4 + Math.floor(time / 8) - age());
  },

  /** Popular keys that are all replaced every twenty capacities of requests. */
  shifting(capacity, length, random) {
    const rank = zipf(capacity * 2, 0.7, random);
    return range(length).map((time) => Math.floor(time / (capacity * 20)) * capacity * 2 + rank());
  },
} satisfies Record<string, Generator>;
