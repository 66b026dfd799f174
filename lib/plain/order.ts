import type { Positions } from '../table/positions';

const OLDER = 0;
const NEWER = 1;

/** An order of rows from the oldest to the newest, as a ring that passes through row 0. */
export class Order {
  /** Set by whoever wants to know how far a row is from the newest. */
  positions: Positions<number> | undefined = undefined;
  /** Two for each row: the older one, and the newer. */
  private links: Int32Array = new Int32Array(16);

  /** 0 if there is none, as for `newest`. */
  get oldest(): number {
    return this.links[NEWER]!;
  }

  get newest(): number {
    return this.links[OLDER]!;
  }

  append(row: number): void {
    if (row * 2 >= this.links.length) this.grow(row);
    const { links } = this;
    const newest = links[OLDER]!;
    links[row * 2 + OLDER] = newest;
    links[row * 2 + NEWER] = 0;
    links[newest * 2 + NEWER] = links[OLDER] = row;
    if (this.positions === undefined) return;
    this.positions.appended(row);
    if (this.positions.isSpent) this.positions = undefined;
  }

  remove(row: number): void {
    const { links } = this;
    const older = links[row * 2 + OLDER]!;
    const newer = links[row * 2 + NEWER]!;
    // A stack overflow can leave a row in the table and out of its orders.
    if (links[older * 2 + NEWER] !== row) return;
    links[older * 2 + NEWER] = newer;
    links[newer * 2 + OLDER] = older;
    if (this.positions !== undefined) this.positions.removed(row);
  }

  /** The same as `remove` and `append`, in the one step that each hit takes. */
  promote(row: number): void {
    const { links } = this;
    const newest = links[OLDER]!;
    if (row === newest) return;
    const older = links[row * 2 + OLDER]!;
    const newer = links[row * 2 + NEWER]!;
    if (links[older * 2 + NEWER] !== row || this.positions !== undefined) {
      this.remove(row);
      return this.append(row);
    }
    links[older * 2 + NEWER] = newer;
    links[newer * 2 + OLDER] = older;
    links[row * 2 + OLDER] = newest;
    links[row * 2 + NEWER] = 0;
    links[newest * 2 + NEWER] = links[OLDER] = row;
  }

  /** Oldest first. */
  rows(): number[] {
    const rows: number[] = [];
    for (let row = this.oldest; row !== 0; row = this.links[row * 2 + NEWER]!) rows.push(row);
    return rows;
  }

  /** The same order in a table that has been rebuilt from these rows. */
  renumbered(rows: readonly number[]): Order {
    const newNumbers = new Int32Array(this.links.length / 2);
    rows.forEach((row, at) => (newNumbers[row] = at + 1));
    const order = new Order();
    for (const row of this.rows()) order.append(newNumbers[row]!);
    return order;
  }

  private grow(row: number): void {
    const links = new Int32Array(row * 4);
    links.set(this.links);
    this.links = links;
  }
}
