import { hashOf, randomInt, TAIL } from './hash';
import { keptKey, sameKey } from './key';
import type { Key } from './key';

// A row is four integers of `rows`, and is named by the position of its first. There is no row 0.
const HASH = 0;
/** The next row of its bucket, or `DELETED`. */
const NEXT = 1;
/** Where its cells start. They end where those of the following row start. */
const START = 2;
/** A number that is the table's owner's to use. */
export const COUNT = 3;
const WIDTH = 4;

const DELETED = -1;

/** A list of up to this many tokens is spread over cells, which leaves no array to be collected. */
const MAX_SPREAD = 16;

/** V8 ends the process when an array grows past about 112 million elements. */
const MAX_CELLS = 80_000_000;

/** A Map takes no more than 2 ** 24 keys, and V8 hashes a much longer string by its length alone. */
const MAX_MAPPED = 16_000_000;
const LONGEST_MAPPED = 16_000;

const NO_ROWS = new Int32Array(2 * WIDTH);

/**
 * A hash table of values by `Key`, in the order that they were added. It keeps no object for a
 * row: its numbers lie in typed arrays, and its value and key in one array of cells. Rows are only
 * appended. When room runs out, or most rows are deleted, it is rebuilt to fit, and rows move.
 */
export class Table<Value> {
  size: number = 0;
  protected rows: Int32Array = NO_ROWS;
  /** Two numbers for each row, where the owner asks for them. They are found at `row / 2`. */
  protected times: Float64Array | undefined;
  /** For each row, its value and then its key. */
  #cells: unknown[] = [];
  /** The first row of each chain of rows whose hashes end alike. */
  #buckets: Int32Array = NO_ROWS;
  /** The next row to be added. */
  #end: number = WIDTH;
  #seed: number = randomInt();
  #tail: number = TAIL;
  #longestChain: number = 40;
  /** Rows by lone strings, once those have to be hashed whole: the language remembers its hashes. */
  #strings: Map<Key, number> | undefined;

  /** Whether the language's own limits leave room for another row. */
  get hasRoom(): boolean {
    return this.#cells.length < MAX_CELLS && this.#strings?.size !== MAX_MAPPED;
  }

  /** The row of a key, or 0. */
  find(key: Key): number {
    if (this.#strings !== undefined && isMapped(key)) return this.#strings.get(key) ?? 0;
    const hash = hashOf(key, this.#seed, this.#tail);
    const { rows } = this;
    let row = this.#buckets[hash & (this.#buckets.length - 1)]!;
    while (row !== 0 && !(rows[row + HASH] === hash && this.#hasKey(row, key)))
      row = rows[row + NEXT]!;
    return row;
  }

  valueAt(row: number): Value {
    return this.#cells[this.rows[row + START]!] as Value;
  }

  setValueAt(row: number, value: Value): void {
    this.#cells[this.rows[row + START]!] = value;
  }

  keyAt(row: number): Key {
    const start = this.rows[row + START]! + 1;
    const end = this.rows[row + WIDTH + START]!;
    return (end - start === 1 ? this.#cells[start] : this.#cells.slice(start, end)) as Key;
  }

  /** Something of each row, oldest first. `read` must not add or delete one. */
  map<T>(read: (row: number) => T): T[] {
    const list: T[] = [];
    for (let row = WIDTH; row < this.#end; row += WIDTH) {
      if (this.rows[row + NEXT] !== DELETED) list.push(read(row));
    }
    return list;
  }

  /**
   * Adds a row and returns it, or returns 0 if the key has one.
   * @param spreads whether to copy a short list's tokens, rather than keep the list
   */
  insert(key: Key, value: Value, spreads?: boolean): number {
    if (this.#end + WIDTH >= this.rows.length || this.rows === NO_ROWS) this.#rebuild();
    const { rows } = this;
    const cells = this.#cells;
    const strings = this.#strings !== undefined && isMapped(key) ? this.#strings : undefined;
    const added = this.#end;
    const isSpread =
      spreads && typeof key === 'object' && key.length > 1 && key.length <= MAX_SPREAD;
    const kept = isSpread ? key : keptKey(key);

    if (strings) {
      if (strings.has(key)) return 0;
      strings.set(key, added);
    } else {
      const hash = hashOf(key, this.#seed, this.#tail);
      const bucket = hash & (this.#buckets.length - 1);
      let length = 0;
      let twins = 0;
      for (let row = this.#buckets[bucket]!; row !== 0; row = rows[row + NEXT]!, length++) {
        if (rows[row + HASH] === hash && ++twins && this.#hasKey(row, key)) return 0;
      }
      if (length > this.#longestChain || (twins > 1 && this.#tail === TAIL)) {
        this.#rebuild(true);
        return this.insert(key, value, spreads);
      }
      rows[added + HASH] = hash;
      rows[added + NEXT] = this.#buckets[bucket]!;
      this.#buckets[bucket] = added;
    }

    // Nothing is called from here on, so a full stack cannot leave half a row.
    let end = rows[added + START]!;
    cells[end++] = value;
    if (isSpread) for (let at = 0; at < key.length; at++) cells[end++] = key[at];
    else cells[end++] = kept;
    rows[(this.#end += WIDTH) + START] = end;
    this.size++;
    return added;
  }

  deleteAt(row: number): void {
    if (row === 0) return;
    const { rows } = this;
    const start = rows[row + START]!;
    if (!this.#strings?.delete(this.keyAt(row))) {
      const bucket = rows[row + HASH]! & (this.#buckets.length - 1);
      let before = this.#buckets[bucket]!;
      if (before === row) this.#buckets[bucket] = rows[row + NEXT]!;
      else {
        while (rows[before + NEXT] !== row) before = rows[before + NEXT]!;
        rows[before + NEXT] = rows[row + NEXT]!;
      }
    }
    rows[row + NEXT] = DELETED;
    for (let at = start; at < rows[row + WIDTH + START]!; at++) this.#cells[at] = 0;
    if (--this.size * 8 * WIDTH < rows.length && rows.length > 64 * WIDTH) this.#rebuild();
  }

  clear(): void {
    this.size = 0;
    this.#end = WIDTH;
    this.#cells = [];
    this.#rebuild();
  }

  #hasKey(row: number, key: Key): boolean {
    const cells = this.#cells;
    const start = this.rows[row + START]! + 1;
    const length = this.rows[row + WIDTH + START]! - start;
    if (length === 1) return cells[start] === key || sameKey(cells[start] as Key, key);
    if (typeof key !== 'object' || key.length !== length) return false;
    for (let at = 0; at < length; at++) if (cells[start + at] !== key[at]) return false;
    return true;
  }

  /**
   * Copies the rows that are left to new arrays, and only then takes those into use.
   * @param rehashes set when keys collide, by design or by bad luck: the seed is drawn again, and
   * strings are hashed whole from then on
   */
  #rebuild(rehashes?: boolean): void {
    const old = this.rows;
    const oldCells = this.#cells;
    const oldTimes = this.times;
    let capacity = old === NO_ROWS ? 4 : 32;
    while (capacity < this.size * 1.5) capacity *= 2;

    const rows = new Int32Array(capacity * WIDTH);
    const times = oldTimes && new Float64Array(capacity * 2);
    // A collision costs a hit more than all the rest, so a table is sparse while that is cheap.
    const buckets = new Int32Array(capacity * (capacity > 2 ** 14 ? 1 : 4));
    const isWhole = this.#end === (this.size + 1) * WIDTH;
    const cells = isWhole ? oldCells : [];
    const seed = rehashes ? randomInt() : this.#seed;
    const strings =
      (rehashes || this.#strings) && this.size <= MAX_MAPPED ? new Map<Key, number>() : undefined;

    let end = WIDTH;
    for (let row = WIDTH; row < this.#end; row += WIDTH) {
      if (old[row + NEXT] === DELETED) continue;
      const key = strings || rehashes ? this.keyAt(row) : undefined;
      if (strings && isMapped(key)) strings.set(key, end);
      else {
        const hash = rehashes ? hashOf(key!, seed, Infinity) : old[row + HASH]!;
        const bucket = hash & (buckets.length - 1);
        rows[end + HASH] = hash;
        rows[end + NEXT] = buckets[bucket]!;
        buckets[bucket] = end;
      }
      rows[end + COUNT] = old[row + COUNT]!;
      if (times) {
        times[end / 2] = oldTimes[row / 2]!;
        times[end / 2 + 1] = oldTimes[row / 2 + 1]!;
      }
      const stop = old[row + WIDTH + START]!;
      if (!isWhole) for (let at = old[row + START]!; at < stop; at++) cells.push(oldCells[at]);
      rows[(end += WIDTH) + START] = isWhole ? stop : cells.length;
    }

    this.rows = rows;
    this.times = times;
    this.#cells = cells;
    this.#buckets = buckets;
    this.#end = end;
    this.#seed = seed;
    this.#strings = strings;
    if (rehashes) {
      // Keys that no seed can part must not cause a rebuild each.
      if (this.#tail !== TAIL) this.#longestChain *= 2;
      this.#tail = Infinity;
    }
  }
}

const isMapped = (key: unknown): key is string =>
  typeof key === 'string' && key.length > TAIL && key.length < LONGEST_MAPPED;
