import type { Key } from './key';
import { rowKeyOf } from './row-key';
import { Table } from './table';

/** Items by their `key`. */
export class KeyTable<Item extends { readonly key: Key }> {
  private table: Table<Item> = new Table(1, true);

  get size(): number {
    return this.table.size;
  }

  get isFull(): boolean {
    return this.table.isFull;
  }

  get(key: Key): Item | undefined {
    const { table } = this;
    const row = typeof key === 'object' ? this.rowOf(key) : table.findLone(key);
    return row === 0 ? undefined : table.valueAt(row);
  }

  /** The key must be absent. */
  add(item: Item): void {
    // The table is renewed ahead of each change, so that a stack overflow in that changes nothing.
    this.renew();
    this.table.add(rowKeyOf(item.key, 1), item);
  }

  delete({ key }: Item): void {
    this.renew();
    const row = this.rowOf(key);
    if (row !== 0) this.table.remove(row);
  }

  /** In no particular order. */
  all(): Item[] {
    return this.table.rows().map((row) => this.table.valueAt(row));
  }

  private rowOf(key: Key): number {
    const { table } = this;
    return table.size === 0 ? 0 : table.find(rowKeyOf(key, 1));
  }

  private renew(): void {
    if (this.table.isWorn) this.table = this.table.rebuilt(this.table.rows());
  }
}
