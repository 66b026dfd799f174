/**
 * V8's Map takes 2 ** 24 keys, and counts deleted ones until they are half of them. So one that
 * holds more than 2 ** 23 fails after enough additions and deletions.
 */
const MOST_IN_ONE_MAP = 8_000_000;

/** A Map that takes any number of keys. No value may be `undefined`. */
export class LargeMap<Key, Value extends NonNullable<unknown>> {
  private readonly map: Map<Key, Value> = new Map();
  private overflow: LargeMap<Key, Value> | undefined = undefined;

  get size(): number {
    return this.map.size + (this.overflow?.size ?? 0);
  }

  get(key: Key): Value | undefined {
    const value = this.map.get(key);
    return value !== undefined || this.overflow === undefined ? value : this.overflow.get(key);
  }

  /** The key must be absent. */
  add(key: Key, value: Value): void {
    if (this.map.size < MOST_IN_ONE_MAP) this.map.set(key, value);
    else (this.overflow ??= new LargeMap()).add(key, value);
  }

  delete(key: Key): void {
    if (!this.map.delete(key)) this.overflow?.delete(key);
  }
}
