import type { Entry } from './entry';
import { KeyTable } from './key-table';
import type { Memory } from './layer';
import { Positions } from './positions';

/** The core's Map: entries by key, threaded in a list from the oldest to the newest. */
export class Entries extends KeyTable<Entry> implements Memory {
  size: number = 0;
  oldest: Entry | undefined;
  #newest: Entry | undefined;
  /** This entry and all older ones are permanent, so the search for a victim starts after it. */
  #passed: Entry | undefined;
  /** There only for a while after somebody has asked for a position. */
  #positions: Positions | undefined;

  /** An entry with no older neighbour is either the oldest or not in the list. */
  holds(entry: Entry): boolean {
    return entry.older !== undefined || entry === this.oldest;
  }

  override add(entry: Entry): void {
    super.add(entry);
    this.#append(entry);
    this.size++;
  }

  override delete(entry: Entry): void {
    super.delete(entry);
    this.#unlink(entry);
    entry.older = entry.newer = undefined;
    this.size--;
  }

  promote(entry: Entry): void {
    if (entry.newer === undefined) return;
    this.#unlink(entry);
    this.#append(entry);
  }

  oldestEvictable(): Entry | undefined {
    let entry = this.#passed ? this.#passed.newer : this.oldest;
    for (; entry?.permanent; entry = entry.newer) this.#passed = entry;
    return entry;
  }

  all(): Entry[] {
    const entries: Entry[] = [];
    for (let entry = this.oldest; entry; entry = entry.newer) entries.push(entry);
    return entries;
  }

  /** How many entries are newer than this one, if it is held. */
  positionOf(entry: Entry): number | undefined {
    return this.holds(entry)
      ? (this.#positions ??= new Positions(this.all())).of(entry)
      : undefined;
  }

  #append(entry: Entry): void {
    const newest = this.#newest;
    entry.older = newest;
    entry.newer = undefined;
    if (newest === undefined) this.oldest = entry;
    else newest.newer = entry;
    this.#newest = entry;
    if (this.#positions?.add(entry) === false) this.#positions = undefined;
  }

  #unlink(entry: Entry): void {
    const { older, newer } = entry;
    if (entry === this.#passed) this.#passed = older;
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.#newest = older;
    else newer.older = older;
    this.#positions?.delete(entry);
  }
}
