import type { Entry } from './entry';

/**
 * Tells an entry's place in the order of recency in logarithmic time, where a walk would be linear.
 * Each use gives an entry the next stamp, and a Fenwick tree counts the stamps that are still held.
 */
export class Positions {
  readonly #stamps: Map<Entry, number> = new Map();
  readonly #counts: Int32Array;
  #lastStamp: number = 0;

  /** It has stamps for as many later uses as there are entries, which pay for building it. */
  constructor(oldestFirst: readonly Entry[]) {
    this.#counts = new Int32Array(oldestFirst.length * 2 + 1);
    for (const entry of oldestFirst) this.add(entry);
  }

  /** Returns false once the stamps have run out. */
  add(newest: Entry): boolean {
    this.#stamps.set(newest, ++this.#lastStamp);
    this.#count(newest, 1);
    return this.#lastStamp < this.#counts.length;
  }

  delete(entry: Entry): void {
    this.#count(entry, -1);
    this.#stamps.delete(entry);
  }

  /** How many entries were used after this one. */
  of(entry: Entry): number {
    let newer = this.#stamps.size;
    for (let at = this.#stamps.get(entry)!; at > 0; at -= at & -at) newer -= this.#counts[at]!;
    return newer;
  }

  #count(entry: Entry, change: number): void {
    const counts = this.#counts;
    for (let at = this.#stamps.get(entry)!; at < counts.length; at += at & -at)
      counts[at]! += change;
  }
}
