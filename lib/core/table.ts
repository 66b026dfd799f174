import { hashOf, randomInt } from './hash';
import { keptKey, sameKey } from './key';
import type { Key } from './key';

// A row is four of `ints`, and is named by the position of its first, which is its hash.
// There is no row 0. The fourth integer is the table's owner's to use.
/** The next row of its bucket, or `DELETED`, or `MAPPED`. */
const NEXT = 1;
/** Where its cells start. They end where those of the following row start. */
const START = 2;
const OWNERS = 3;
const WIDTH = 4;

const DELETED = -1;
/** The row is found through the Map of strings, and is in no bucket. */
const MAPPED = -2;

/** A list of up to this many tokens is spread over cells, which leaves no array to be collected. */
const MAX_SPREAD = 16;

/** A Map takes no more than 2 ** 24 keys, and V8 ends the process when an array passes 112 million. */
const MAX_ROWS = 16_000_000;
const MAX_CELLS = 80_000_000;

/** A table that has grown to this many rows never shrinks below them. */
const FEW_ROWS = 256;

/** How much of its end a string in a list is hashed by, until keys turn out to differ elsewhere. */
const TAIL = 12;

/** V8 remembers the hash of a string, but makes that of a much longer one from its length alone. */
const isMapped = (key: Key): boolean => typeof key === 'string' && key.length < 16_000;

const NO_ROWS = new Int32Array(WIDTH);

/**
 * A hash table of values by `Key`, in the order that they were added. It keeps no object for a
 * row: its numbers lie in typed arrays, and its value and key in one array of cells. Rows are only
 * appended. When room runs out, or most rows are deleted, it is rebuilt to fit, and rows move.
 */
export class Table<Value> {
  size: number = 0;
  /** The rows and, from the end backwards, the buckets. A bucket holds the first row of a chain. */
  protected ints: Int32Array = NO_ROWS;
  /** Two numbers for each row, where the owner asks for them. They are found at `row / 2`. */
  protected times: Float64Array | undefined;
  /** The last row that there is room for. */
  protected lastRow: number = 0;
  /** For each row, its value and then its key. */
  #cells: unknown[] = [];
  /** The next row to be added. */
  #end: number = WIDTH;
  #bucketMask: number = 0;
  #seed: number = randomInt();
  #tail: number = TAIL;
  #longestChain: number = 20;
  #strings: Map<Key, number> | undefined;

  /** Whether the language's own limits leave room for another row. */
  get hasRoom(): boolean {
    return this.size < MAX_ROWS && this.#cells.length < MAX_CELLS;
  }

  /** The row of a key, or 0. */
  find(key: Key): number {
    if (isMapped(key)) return this.#strings?.get(key) ?? 0;
    const { ints } = this;
    const hash = hashOf(key, this.#seed, this.#tail);
    let row = ints[ints.length + ~(hash & this.#bucketMask)]!;
    while (row !== 0 && !(ints[row] === hash && this.#hasKey(row, key))) row = ints[row + NEXT]!;
    return row;
  }

  valueAt(row: number): Value {
    return this.#cells[this.ints[row + START]!] as Value;
  }

  setValueAt(row: number, value: Value): void {
    this.#cells[this.ints[row + START]!] = value;
  }

  keyInRow(row: number): Key {
    const start = this.ints[row + START]! + 1;
    const end = this.ints[row + (WIDTH + START)]!;
    return (end - start === 1 ? this.#cells[start] : this.#cells.slice(start, end)) as Key;
  }

  /** The rows, oldest first. Their numbers hold until one is added or deleted. */
  liveRows(): number[] {
    const rows: number[] = [];
    for (let row = WIDTH; row < this.#end; row += WIDTH) {
      if (this.ints[row + NEXT] !== DELETED) rows.push(row);
    }
    return rows;
  }

  /**
   * Adds a row and returns it, or returns 0 if the key has one.
   * @param spreads whether to copy a short list's tokens, rather than keep the list
   */
  insert(key: Key, value: Value, spreads?: boolean): number {
    if (this.#end > this.lastRow) this.#rebuild();
    const { ints } = this;
    const cells = this.#cells;
    const added = this.#end;
    const isSpread =
      spreads && typeof key === 'object' && key.length > 1 && key.length <= MAX_SPREAD;
    const kept = isSpread || keptKey(key);

    if (isMapped(key)) {
      if (this.find(key) !== 0) return 0;
      (this.#strings ??= new Map()).set(key, added);
      ints[added + NEXT] = MAPPED;
    } else {
      const hash = hashOf(key, this.#seed, this.#tail);
      const bucket = ints.length + ~(hash & this.#bucketMask);
      // A row with the very same hash costs a comparison of keys, so it counts for several.
      let length = 0;
      for (let row = ints[bucket]!; row !== 0; row = ints[row + NEXT]!) {
        length += ints[row] === hash ? 8 : 1;
        if (ints[row] === hash && this.#hasKey(row, key)) return 0;
      }
      if (length > this.#longestChain) {
        this.#reseed();
        return this.insert(key, value, spreads);
      }
      ints[added] = hash;
      ints[added + NEXT] = ints[bucket]!;
      ints[bucket] = added;
    }

    // Nothing is called from here on, so a full stack cannot leave half a row.
    let end = ints[added + START]!;
    cells[end++] = value;
    if (isSpread) for (let at = 0; at < key.length; at++) cells[end++] = key[at];
    else cells[end++] = kept;
    ints[(this.#end += WIDTH) + START] = end;
    this.size++;
    return added;
  }

  /** The key must be present. */
  deleteKey(key: Key): void {
    const row = this.find(key);
    const { ints } = this;
    if (isMapped(key)) this.#strings!.delete(key);
    else {
      let link = ints.length + ~(ints[row]! & this.#bucketMask);
      while (ints[link] !== row) link = ints[link]! + NEXT;
      ints[link] = ints[row + NEXT]!;
    }
    ints[row + NEXT] = DELETED;
    for (let at = ints[row + START]!; at < ints[row + (WIDTH + START)]!; at++) this.#cells[at] = 0;
    if (--this.size * (8 * WIDTH) < this.lastRow && this.lastRow > FEW_ROWS * WIDTH)
      this.#rebuild();
  }

  clear(): void {
    this.size = 0;
    this.#end = WIDTH;
    this.#strings = undefined;
    this.#rebuild();
  }

  #hasKey(row: number, key: Key): boolean {
    const cells = this.#cells;
    const start = this.ints[row + START]! + 1;
    const length = this.ints[row + (WIDTH + START)]! - start;
    if (length === 1) return cells[start] === key || sameKey(cells[start] as Key, key);
    if (typeof key !== 'object' || key.length !== length) return false;
    for (let at = 0; at < length; at++) if (cells[start + at] !== key[at]) return false;
    return true;
  }

  /** Keys collide, by design or by bad luck. They get a new seed, and strings are hashed whole. */
  #reseed(): void {
    const seed = randomInt();
    this.#rebuild(this.liveRows().map((row) => hashOf(this.keyInRow(row), seed, Infinity)));
    this.#seed = seed;
    this.#tail = Infinity;
    // Keys that no seed can part must not cause a rebuild each.
    this.#longestChain *= 2;
  }

  /** Makes new arrays, and closes up the rows that are left. Nothing can fail once they move. */
  #rebuild(hashes?: number[]): void {
    const { ints: old, times: oldTimes } = this;
    const cells = this.#cells;
    let capacity = Math.min((this.lastRow / WIDTH) * 2 || 1, FEW_ROWS);
    while (capacity < this.size * 1.5) capacity *= 2;
    // A collision costs a hit more than all the rest, so a table is sparse while that is cheap.
    const buckets = capacity > 2 ** 14 ? capacity : capacity * 4;
    const ints = new Int32Array((capacity + 2) * WIDTH + buckets);
    const times = oldTimes && new Float64Array(capacity * 2 + 2);

    let end = WIDTH;
    let cell = 0;
    for (let row = WIDTH; row < this.#end; row += WIDTH) {
      if (old[row + NEXT] === DELETED) continue;
      const stop = old[row + (WIDTH + START)]!;
      if (end === row) cell = stop;
      else for (let at = old[row + START]!; at < stop; at++) cells[cell++] = cells[at];

      if (old[row + NEXT] === MAPPED) {
        ints[end + NEXT] = MAPPED;
        if (end !== row) this.#strings!.set(cells[cell - 1] as Key, end);
      } else {
        const hash = (ints[end] = hashes ? hashes[end / WIDTH - 1]! : old[row]!);
        const bucket = ints.length + ~(hash & (buckets - 1));
        ints[end + NEXT] = ints[bucket]!;
        ints[bucket] = end;
      }
      ints[end + OWNERS] = old[row + OWNERS]!;
      if (times) {
        times[end / 2] = oldTimes[row / 2]!;
        times[end / 2 + 1] = oldTimes[row / 2 + 1]!;
      }
      ints[(end += WIDTH) + START] = cell;
    }

    cells.length = cell;
    this.ints = ints;
    this.times = times;
    this.lastRow = capacity * WIDTH;
    this.#bucketMask = buckets - 1;
    this.#end = end;
  }
}
