import { keptKey } from './key';
import type { Key } from './key';
import { rowKeyOf } from './row-key';
import { Table } from './table';

/** A map by {@link Key}, for middleware. A `Map` will not do, since equal keys can be different arrays. */
export class KeyMap<Value> {
  /** @internal */
  private table: Table<Value> = new Table(1, true);

  get size(): number {
    return this.table.size;
  }

  /** @internal */
  get isFull(): boolean {
    return this.table.isFull;
  }

  get(key: Key): Value | undefined {
    const { table } = this;
    const row = typeof key === 'object' ? this.rowOf(key) : table.findLone(key);
    return row === 0 ? undefined : table.valueAt(row);
  }

  set(key: Key, value: Value): void {
    this.renew();
    const rowKey = rowKeyOf(keptKey(key), 1);
    while (this.table.add(rowKey, value) === 0) this.table.remove(this.table.find(rowKey));
  }

  /** Returns whether the key was there. */
  delete(key: Key): boolean {
    this.renew();
    const row = this.rowOf(key);
    if (row !== 0) this.table.remove(row);
    return row !== 0;
  }

  /** In no particular order. */
  values(): Value[] {
    return this.table.rows().map((row) => this.table.valueAt(row));
  }

  /** @internal */
  private rowOf(key: Key): number {
    const { table } = this;
    return table.size === 0 ? 0 : table.find(rowKeyOf(key, 1));
  }

  /** @internal It goes ahead of each change, so that a stack overflow in it changes nothing. */
  private renew(): void {
    if (this.table.isWorn) this.table = this.table.rebuilt(this.table.rows());
  }
}
