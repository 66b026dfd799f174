import { ABSENT, LIST } from './row-key';
import type { RowKey } from './row-key';

/** A row's number is that of its page, followed by so many bits for its place in the page. */
export const PAGE_BITS = 12;
export const PAGE_ROWS = 4096;
export const IN_PAGE = 4095;

// A row's integers. The first two are the index's, and the others are the table's owner's.
export const HASH = 0;
export const NEXT = 1;
export const HITS = 2;
export const NANOSECONDS = 3;
export const INTEGERS = 4;

/**
 * Some rows of a table, column by column. There is no object for a row, so the collector has little
 * to trace. A large table grows by whole pages, and so copies nothing.
 */
export class Page {
  /** For each row: its value, and then the places of its key. */
  readonly cells: unknown[];
  readonly integers: Int32Array;
  readonly times: Float64Array;
  /** For the few rows of which the owner has more to say. */
  notes: unknown[] | undefined;

  /** @param smaller the page whose place it takes */
  constructor(rows: number, cellsInRow: number, smaller?: Page) {
    this.cells = new Array<unknown>(rows * cellsInRow).fill(undefined);
    this.integers = new Int32Array(rows * INTEGERS);
    this.times = new Float64Array(rows);
    this.notes = smaller?.notes;
    if (smaller === undefined) return;
    for (let at = 0; at < smaller.cells.length; at++) this.cells[at] = smaller.cells[at];
    this.integers.set(smaller.integers);
    this.times.set(smaller.times);
  }

  /** A list is told from an array that is compared by identity by its hash, which is negative. */
  keyAt(index: number, width: number): RowKey {
    const { cells } = this;
    const at = index * (width + 1) + 1;
    const isList = this.integers[index * INTEGERS + HASH]! < 0;
    const second = isList ? LIST : width > 1 ? cells[at + 1] : ABSENT;
    return { first: cells[at], second, third: width > 2 ? cells[at + 2] : ABSENT };
  }

  /** Takes over what the owner has put beside a row of another page. */
  copyFacts(index: number, source: Page, sourceIndex: number): void {
    for (const column of [HITS, NANOSECONDS])
      this.integers[index * INTEGERS + column] = source.integers[sourceIndex * INTEGERS + column]!;
    this.times[index] = source.times[sourceIndex]!;
    const note = source.notes?.[sourceIndex];
    if (note !== undefined) (this.notes ??= [])[index] = note;
  }
}
