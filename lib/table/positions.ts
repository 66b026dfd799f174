import { LargeMap } from './large-map';

/**
 * Says how many items of a list are newer than a given one, where a walk would take linear time.
 * Each item that becomes the newest gets the next stamp, and a Fenwick tree counts the stamps that
 * are still held. The list tells it of each change.
 */
export class Positions<Item> {
  private stamps: LargeMap<Item, number> = new LargeMap();
  private counts: Int32Array;
  private lastStamp: number = 0;

  constructor(oldestFirst: readonly Item[]) {
    // It has stamps for as many later uses as there are items, which pay for building it.
    this.counts = new Int32Array(oldestFirst.length * 2 + 1);
    for (const item of oldestFirst) this.appended(item);
  }

  /** Whether it knows nothing any more. Whoever needs a position then makes a new one. */
  get isSpent(): boolean {
    return this.counts.length === 0;
  }

  appended(item: Item): void {
    if (this.isSpent) return;
    if (++this.lastStamp === this.counts.length) return this.spend();
    this.stamps.add(item, this.lastStamp);
    this.count(this.lastStamp, 1);
  }

  removed(item: Item): void {
    const stamp = this.stamps.get(item);
    if (stamp === undefined) return;
    this.stamps.delete(item);
    this.count(stamp, -1);
    if (this.stamps.size * 8 < this.counts.length) this.spend();
  }

  /** 0 for the newest, and `undefined` for what is not in the list. */
  of(item: Item): number | undefined {
    const stamp = this.stamps.get(item);
    if (stamp === undefined) return undefined;
    let notNewer = 0;
    for (let at = stamp; at > 0; at -= at & -at) notNewer += this.counts[at]!;
    return this.stamps.size - notNewer;
  }

  private count(stamp: number, change: 1 | -1): void {
    for (let at = stamp; at < this.counts.length; at += at & -at) this.counts[at]! += change;
  }

  private spend(): void {
    this.stamps = new LargeMap();
    this.counts = new Int32Array(0);
  }
}
