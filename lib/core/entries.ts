import { KeyMap } from '../table/key-map';
import { Positions } from '../table/positions';
import { cacheFull } from '../table/table';
import type { Entry } from './entry';
import type { Memory } from './layer';

/** An engine's entries: by key, and linked from the oldest to the newest. */
export class Entries extends KeyMap<Entry> implements Memory {
  oldest: Entry | undefined;
  private newest: Entry | undefined;
  /** This entry and all older ones are permanent, so the search for a victim starts after it. */
  private lastPassed: Entry | undefined;
  /** Made when a position is first asked for. */
  private positions: Positions<Entry> | undefined;

  holds(entry: Entry): boolean {
    // An entry with no older neighbour is either the oldest or not in the list.
    return entry.older !== undefined || entry === this.oldest;
  }

  /** The key must be absent. */
  add(entry: Entry): void {
    if (this.isFull) throw cacheFull();
    this.set(entry.key, entry);
    this.append(entry);
  }

  /** The entry must be held. */
  remove(entry: Entry): void {
    this.delete(entry.key);
    this.unlink(entry);
    entry.older = entry.newer = undefined;
  }

  promote(entry: Entry): void {
    if (entry.newer === undefined) return;
    this.unlink(entry);
    this.append(entry);
  }

  oldestEvictable(): Entry | undefined {
    let entry = this.lastPassed ? this.lastPassed.newer : this.oldest;
    for (; entry?.permanent; entry = entry.newer) this.lastPassed = entry;
    return entry;
  }

  all(): Entry[] {
    const entries: Entry[] = [];
    for (let entry = this.oldest; entry; entry = entry.newer) entries.push(entry);
    return entries;
  }

  /** How many entries are newer than this one, if it is held. */
  positionOf(entry: Entry): number | undefined {
    if (!this.holds(entry)) return undefined;
    if (!this.positions || this.positions.isSpent) this.positions = new Positions(this.all());
    return this.positions.of(entry);
  }

  private append(entry: Entry): void {
    const { newest } = this;
    entry.older = newest;
    entry.newer = undefined;
    if (newest === undefined) this.oldest = entry;
    else newest.newer = entry;
    this.newest = entry;
    this.positions?.appended(entry);
  }

  private unlink(entry: Entry): void {
    const { older, newer } = entry;
    if (entry === this.lastPassed) this.lastPassed = older;
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.newest = older;
    else newer.older = older;
    this.positions?.removed(entry);
  }
}
