/** A `Map` is copied after this many deletions more than it has keys, so each pays a constant share. */
const SPARE_DELETIONS = 128;

/**
 * A `Map` for what comes and goes with each call. V8 links each table that a `Map` has outgrown to
 * the next, with its old contents. Once one of them is in the old generation, it keeps every later
 * call alive until a full collection. So a copy takes over now and then.
 */
export class ByKey<T> {
  #map = new Map<string, T>();
  #deletions = 0;

  get(key: string): T | undefined {
    return this.#map.get(key);
  }

  set(key: string, value: T): void {
    this.#map.set(key, value);
  }

  /** Removes a key if it still has this value, and says whether it had. */
  delete(key: string, value: T): boolean {
    if (this.#map.get(key) !== value) return false;
    this.#map.delete(key);
    if (++this.#deletions > this.#map.size + SPARE_DELETIONS) {
      this.#map = new Map(this.#map);
      this.#deletions = 0;
    }
    return true;
  }

  entries(): Iterable<[string, T]> {
    return this.#map;
  }
}
