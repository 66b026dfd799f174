import type { Entries, OrderIndex } from '../core/entries';
import type { Entry } from '../core/entry';

/** How many entries are newer than this one, if it is held. */
export const positionOf = (entries: Entries, entry: Entry): number | undefined =>
  entries.holds(entry)
    ? ((entries.order ??= new Positions(entries)) as Positions).of(entry)
    : undefined;

/**
 * Tells an entry's place in the order of recency in logarithmic time, where a walk would be linear.
 * Each use gives an entry the next stamp, and a Fenwick tree counts the stamps that are still held.
 */
class Positions implements OrderIndex {
  readonly #entries: Entries;
  readonly #stamps: Map<Entry, number> = new Map();
  readonly #counts: Int32Array;
  #lastStamp: number = 0;

  /** It has stamps for as many later uses as there are entries, which pay for building it. */
  constructor(entries: Entries) {
    this.#entries = entries;
    this.#counts = new Int32Array(entries.size * 2 + 1);
    for (const entry of entries.all()) this.add(entry);
  }

  /** Once the stamps have run out, it is dropped until somebody asks again. */
  add(newest: Entry): void {
    this.#stamps.set(newest, ++this.#lastStamp);
    this.#count(newest, 1);
    if (this.#lastStamp >= this.#counts.length) this.#entries.order = undefined;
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
