import { hashOf, randomInt } from './hash';
import { keptKey, sameKey } from '../key';
import type { Key } from '../key';

// A row is a series of cells, and is named by the position of its first. There is no row 0.
// It holds the value, then a header, then the key: whole in one cell, or one token to a cell.
const HEADER = 1;
const KEY = 2;

// A header is the number of the key's cells, plus `UNIT` times a count that is the owner's to use.
const UNIT = 32;
const KEY_CELLS = 31;
/** The header of a deleted row is below this. */
const DELETED = -32;

/** A Map takes no more than 2 ** 24 keys, and V8 ends the process when an array passes 112 million. */
const MAX_ROWS = 16_000_000;
const MAX_CELLS = 80_000_000;

/** Up to this many deleted rows are never worth a rebuild. */
const FEW_ROWS = 250;

/**
 * Whether a key is found through the `strings` Map. V8 remembers a string's hash, which makes that
 * fast, but it hashes a very long string by its length alone, so those would collide.
 */
const isInStringMap = (key: Key): boolean => typeof key === 'string' && key.length < 16_000;

const NO_SLOTS = new Int32Array(2);

/**
 * A hash table of values by `Key`, in the order that they were added. It keeps no object for a
 * row, so the collector has little to trace. Rows are only appended. When most are deleted the
 * table is rebuilt, and the others move.
 */
export class Table<Value> {
  size: number = 0;
  protected cells: unknown[] = [0];
  /** Two numbers for each row, where the owner wants them. They start at `timesAt(row)`. */
  protected times: number[] | undefined;
  /** The open-addressed index: pairs of a hash and a row. A deleted row leaves the hash -1. */
  private slots: Int32Array = NO_SLOTS;
  /** Lone strings are not in the index, but here. */
  private strings: Map<Key, number> | undefined;
  /** The number of rows, deleted ones included. */
  private rowCount: number = 0;
  private seed: number = randomInt();
  /** How many of a string's last characters are hashed. Once keys collide, all of them are. */
  private tail: number = 12;
  private maxProbes: number = 250;
  /** `find` leaves its key's hash and slot here, for `insert` and `deleteKey` to reuse. */
  private lastHash: number = 0;
  private lastSlot: number = 0;

  /** The row of a key, or 0. */
  find(key: Key): number {
    if (isInStringMap(key)) return this.strings?.get(key) ?? 0;
    const { slots } = this;
    const hash = (this.lastHash = hashOf(key, this.seed, this.tail));
    for (let slot = hash << 1, step = 2; ; slot += step, step += 2) {
      const row = slots[(this.lastSlot = slot &= slots.length - 1) + 1]!;
      if (row === 0 || (slots[slot] === hash && this.hasKey(row, key))) return row;
    }
  }

  valueAt(row: number): Value {
    return this.cells[row] as Value;
  }

  keyInRow(row: number): Key {
    const length = (this.cells[row + HEADER] as number) & KEY_CELLS;
    const start = row + KEY;
    return (length === 1 ? this.cells[start] : this.cells.slice(start, start + length)) as Key;
  }

  /** The rows, oldest first. Their numbers hold until one is added or deleted. */
  liveRows(): number[] {
    const rows: number[] = [];
    for (let row = 1; row < this.cells.length;) {
      const header = this.cells[row + HEADER] as number;
      if (header >= DELETED) rows.push(row);
      row += KEY + (header & KEY_CELLS);
    }
    return rows;
  }

  /**
   * Adds a row and returns it. It returns 0 if the key has one, or the table is full.
   * @param count the count for the header. If it is negative, the key stays whole in one cell.
   */
  insert(key: Key, value: Value, count: number = -1): number {
    const { cells } = this;
    const row = cells.length;
    if (this.find(key) !== 0 || this.size >= MAX_ROWS || row >= MAX_CELLS) return 0;
    const isSpread = count >= 0 && typeof key === 'object' && key.length > 1 && key.length < UNIT;
    const kept = isSpread || keptKey(key);

    if (isInStringMap(key)) (this.strings ??= new Map()).set(key, row);
    else {
      // A collision is the slowest part of a hit, so the index is kept sparse while it is small.
      if (this.rowCount * (this.rowCount < 16_000 ? 8 : 3) + 2 >= this.slots.length) this.grow();
      if (!place(this.slots, this.lastHash, row, this.maxProbes)) {
        // Too many keys collide, so draw a new seed and hash whole strings. The limit doubles, so
        // that keys which collide under every seed do not cause a rebuild on each insert.
        this.rebuild(this.liveRows(), Infinity, this.maxProbes * 2);
        return this.insert(key, value, count);
      }
    }

    // Nothing is called from here on, so a full stack cannot leave half a row.
    let end = row;
    cells[end++] = value;
    cells[end++] = count * UNIT + (isSpread ? key.length : 1);
    if (isSpread) for (let at = 0; at < key.length; at++) cells[end++] = key[at];
    else cells[end] = kept;
    this.size++;
    this.rowCount++;
    return row;
  }

  deleteKey(key: Key): void {
    const row = this.find(key);
    if (row === 0) return;
    if (isInStringMap(key)) this.strings!.delete(key);
    else this.slots[this.lastSlot] = -1;
    const length = (this.cells[row + HEADER] as number) & KEY_CELLS;
    for (let at = row; at < row + KEY + length; at++) this.cells[at] = 0;
    this.cells[row + HEADER] = 2 * DELETED + length;
    if (--this.size * 3 + FEW_ROWS < this.rowCount) this.rebuild(this.liveRows());
  }

  clear(): void {
    this.rebuild([]);
  }

  private hasKey(row: number, key: Key): boolean {
    const { cells } = this;
    const length = (cells[row + HEADER] as number) & KEY_CELLS;
    if (length === 1) return cells[row + KEY] === key || sameKey(cells[row + KEY] as Key, key);
    if (typeof key !== 'object' || key.length !== length) return false;
    for (let at = 0; at < length; at++) if (cells[row + KEY + at] !== key[at]) return false;
    return true;
  }

  private grow(): void {
    const old = this.slots;
    const slots = new Int32Array(old.length * 2);
    for (let slot = 0; slot < old.length; slot += 2) {
      if (old[slot + 1] !== 0 && old[slot]! >= 0)
        place(slots, old[slot]!, old[slot + 1]!, Infinity);
    }
    this.slots = slots;
  }

  /** Copies these rows to a table with a new seed, and only then takes that one's place. */
  private rebuild(
    rows: number[],
    tail: number = this.tail,
    maxProbes: number = this.maxProbes,
  ): void {
    const table = new Table<Value>();
    table.tail = tail;
    table.maxProbes = maxProbes;
    if (rows.length > 0) table.slots = new Int32Array(Math.max(this.slots.length / 2, 2));
    for (const row of rows) {
      const count = Math.floor((this.cells[row + HEADER] as number) / UNIT);
      const added = table.insert(this.keyInRow(row), this.valueAt(row), count);
      if (this.times)
        table.setTimes(added, this.times[timesAt(row)]!, this.times[timesAt(row) + 1]!);
    }
    Object.assign(this, table);
  }

  setTimes(row: number, first: number, second: number): void {
    const times = (this.times ??= []);
    times[timesAt(row)] = first;
    times[timesAt(row) + 1] = second;
  }
}

/** Where a row's two numbers start in `times`. A row has at least three cells, so none overlap. */
export const timesAt = (row: number): number => ((row / 3) | 0) * 2;

/** Puts a row in the first free slot on the way that `find` takes, unless that is too far. */
function place(slots: Int32Array, hash: number, row: number, probesLeft: number): boolean {
  for (let slot = hash << 1, step = 2; probesLeft > 0; slot += step, step += 2) {
    slot &= slots.length - 1;
    if (slots[slot + 1] === 0 || slots[slot]! < 0) {
      slots[slot] = hash;
      slots[slot + 1] = row;
      return true;
    }
    // A row with the very same hash costs a comparison of keys, so it counts for many.
    probesLeft -= slots[slot] === hash ? 90 : 1;
  }
  return false;
}
