import type { Key } from '../key';
import { Table } from './table';

/** Items by their `key`. */
export class KeyTable<T extends { readonly key: Key }> extends Table<T> {
  get(key: Key): T | undefined {
    const row = this.size && this.find(key);
    return row ? this.valueAt(row) : undefined;
  }

  /** The key must be absent. */
  add(item: T): void {
    this.insert(item.key, item);
  }

  delete({ key }: T): void {
    this.deleteKey(key);
  }
}
