import { MemoizeError } from '../../errors';
import { Entry } from '../entry';
import type { Key } from '../key';
import type { Memory } from '../layer';
import { Table, timesAt } from './table';

// These repeat the layout of a row in table.ts. The count in a row's header is its number of hits,
// or -1 if its value is an `Entry`, which counts its own. So a negative header marks an entry.
const HEADER = 1;
const UNIT = 32;

/**
 * A cache's results. One that nothing has asked to see is a plain row of the table: its value, its
 * hits and its times. The others are `Entry` objects. Middleware may look at any result, so under
 * middleware all are objects, linked from the oldest to the newest.
 */
export class Entries extends Table<unknown> implements Memory {
  oldest: Entry | undefined;
  /** Whether all results are linked entries. It is true once the cache has any middleware. */
  isLinked: boolean = false;
  /**
   * Set by handle/positions.ts. It is called with 1 when an entry becomes the newest, with -1 when
   * one is unlinked, and with 0 to ask for an entry's position.
   */
  order: ((entry: Entry, change: number) => number) | undefined;
  private newestEntry: Entry | undefined;
  /** This entry and all older ones are permanent, so the search for a victim starts after it. */
  private lastPassed: Entry | undefined;

  /** Counts a hit on a plain row. Returns false for a row that must answer through its entry. */
  countHit(row: number): boolean {
    const header = this.cells[row + HEADER] as number;
    if (header < 0) return false;
    this.cells[row + HEADER] = header + UNIT;
    return true;
  }

  /** A row's entry. For a plain row it is a copy, to be read and thrown away. */
  copyAt(row: number): Entry {
    const header = this.cells[row + HEADER] as number;
    if (header < 0) return this.valueAt(row) as Entry;
    const entry = new Entry(
      this.keyInRow(row),
      this.valueAt(row),
      false,
      this.times?.[timesAt(row)] ?? 0,
      this.times?.[timesAt(row) + 1] ?? 0,
    );
    entry.hits = Math.floor(header / UNIT);
    return entry;
  }

  /** A row's entry, which from now on is the same object each time. */
  entryAt(row: number): Entry {
    const header = this.cells[row + HEADER] as number;
    if (header >= 0) {
      this.cells[row] = this.copyAt(row);
      // Sets the count to -1, and keeps the number of key cells.
      this.cells[row + HEADER] = header | -UNIT;
    }
    return this.cells[row] as Entry;
  }

  /** Makes every entry an object, for middleware to see. */
  linkAll(): void {
    if (!this.isLinked) for (const row of this.liveRows()) this.appendEntry(this.entryAt(row));
    this.isLinked = true;
    this.times = undefined;
  }

  get(key: Key): Entry | undefined {
    const row = this.find(key);
    return row ? this.entryAt(row) : undefined;
  }

  holds(entry: Entry): boolean {
    // An entry with no older neighbour is either the oldest or not in the list.
    return this.isLinked
      ? entry.older !== undefined || entry === this.oldest
      : entry === this.get(entry.key);
  }

  /** The key must be absent. */
  add(entry: Entry): void {
    if (!this.insert(entry.key, entry))
      throw new MemoizeError('CACHE_FULL', 'The cache is full. Give it a `maxSize`.');
    if (this.isLinked) this.appendEntry(entry);
  }

  /** The entry must be held. */
  delete(entry: Entry): void {
    this.deleteKey(entry.key);
    if (this.isLinked) this.unlinkEntry(entry);
    entry.older = entry.newer = undefined;
  }

  promote(entry: Entry): void {
    if (entry.newer === undefined) return;
    this.unlinkEntry(entry);
    this.appendEntry(entry);
  }

  oldestEvictable(): Entry | undefined {
    let entry = this.lastPassed ? this.lastPassed.newer : this.oldest;
    for (; entry?.permanent; entry = entry.newer) this.lastPassed = entry;
    return entry;
  }

  /** Oldest first. Plain rows give copies. */
  all(): Entry[] {
    const entries = this.isLinked ? [] : this.liveRows().map((row) => this.copyAt(row));
    for (let entry = this.oldest; entry; entry = entry.newer) entries.push(entry);
    return entries;
  }

  private appendEntry(entry: Entry): void {
    const newest = this.newestEntry;
    entry.older = newest;
    entry.newer = undefined;
    if (newest === undefined) this.oldest = entry;
    else newest.newer = entry;
    this.newestEntry = entry;
    this.order?.(entry, 1);
  }

  private unlinkEntry(entry: Entry): void {
    const { older, newer } = entry;
    if (entry === this.lastPassed) this.lastPassed = older;
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.newestEntry = older;
    else newer.older = older;
    this.order?.(entry, -1);
  }
}
