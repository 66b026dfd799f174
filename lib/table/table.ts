import { sameTokens } from '../data/tokens';
import type { Tokens } from '../data/tokens';
import { MemoizeError } from '../errors';
import { HASH, IN_PAGE, INTEGERS, NEXT, Page, PAGE_BITS, PAGE_ROWS } from './page';
import { holdsShortKey, RowIndex, USUAL_CHAIN_LIMIT } from './row-index';
import { ABSENT, LIST } from './row-key';
import type { RowKey } from './row-key';

/** A table that has used no more rows than this is searched row by row, and hashes nothing. */
const FEW_ROWS = 5;

/** A table that has used no more rows than this is never rebuilt to give room back. */
const SMALL = 256;

const MAX_SIZE = 16_000_000;

/** The index has 24 bits for a row's number. */
const LAST_ROW = 0xffffff;

const NO_PAGE = /* @__PURE__ */ new Page(0, 0);

/** The key of a row that has been removed. */
const FREE = Symbol('free');

/**
 * A hash table. A key leads to a row, which is named by a number above 0, and holds a value.
 *
 * A table never shrinks, widens or changes its hash. When it `isWorn`, its owner puts the result of
 * `rebuilt` in its place. So a stack overflow cannot leave one half changed.
 */
export class Table<Value> {
  size: number = 0;
  /** The first one is a placeholder until a row is added. */
  readonly pages: Page[] = [NO_PAGE];
  /** How many places of a key each row has room for. */
  readonly width: number;
  /** If not, rows lie in the order that they were added. */
  private readonly reusesRows: boolean;
  private index: RowIndex | undefined = undefined;
  private lastRow: number = 0;
  private capacity: number = 0;
  /** The rows to reuse are linked through `NEXT`, by the complements of their numbers. */
  private firstFree: number = 0;

  constructor(width: number, reusesRows: boolean) {
    this.width = width;
    this.reusesRows = reusesRows;
  }

  /** Whether it has outgrown its search row by row, is mostly empty, has no row left, or has keys that collide. */
  get isWorn(): boolean {
    const { index, lastRow } = this;
    if (index === undefined) return lastRow > FEW_ROWS;
    return index.isCrowded || lastRow === LAST_ROW || (this.size * 4 < lastRow && lastRow > SMALL);
  }

  get isFull(): boolean {
    return this.size >= MAX_SIZE;
  }

  /** The row of a key, or 0. */
  find({ first, second, third }: RowKey): number {
    if (second === ABSENT) return this.findLone(first);
    return second === LIST ? this.findList(first as Tokens) : this.findShort(first, second, third);
  }

  /**
   * This and the next two are `find` for each form of key, without the `RowKey`. The first two take
   * any values, and find nothing for those that cannot be a short key.
   */
  findLone(value: unknown): number {
    if (Object.is(value, -0)) return 0;
    const { index } = this;
    return index === undefined ? this.search(value, ABSENT, ABSENT) : index.findLone(value);
  }

  /** `second` must be present. */
  findShort(first: unknown, second: unknown, third: unknown): number {
    if (Object.is(first, -0) || Object.is(second, -0) || Object.is(third, -0)) return 0;
    const { index } = this;
    return index === undefined
      ? this.search(first, second, third)
      : index.findShort(first, second, third);
  }

  findList(tokens: Tokens): number {
    if (this.index !== undefined) return this.index.findList(tokens);
    let row = this.lastRow;
    for (; row > 0; row--) {
      const { first, second } = this.keyAt(row);
      if (second === LIST && sameTokens(first as Tokens, tokens)) break;
    }
    return row;
  }

  private search(first: unknown, second: unknown, third: unknown): number {
    const { pages, width } = this;
    let row = this.lastRow;
    for (; row > 0; row--) {
      const at = (row & IN_PAGE) * (width + 1) + 1;
      if (holdsShortKey(pages[row >> PAGE_BITS]!.cells, at, width, first, second, third)) break;
    }
    return row;
  }

  valueAt(row: number): Value {
    return this.pages[row >> PAGE_BITS]!.cells[(row & IN_PAGE) * (this.width + 1)] as Value;
  }

  keyAt(row: number): RowKey {
    return this.pages[row >> PAGE_BITS]!.keyAt(row & IN_PAGE, this.width);
  }

  /** The rows that are held, by their numbers. */
  rows(): number[] {
    const rows: number[] = [];
    for (let row = 1; row <= this.lastRow; row++) {
      const { cells } = this.pages[row >> PAGE_BITS]!;
      if (cells[(row & IN_PAGE) * (this.width + 1) + 1] !== FREE) rows.push(row);
    }
    return rows;
  }

  /** Adds a row and returns it. It returns 0 if the key has one. The key must fit the table's width. */
  add(key: RowKey, value: Value): number {
    const { width, firstFree } = this;
    const row = firstFree === 0 ? this.lastRow + 1 : firstFree;
    if (row >= this.capacity) this.grow();
    const { cells, integers } = this.pages[row >> PAGE_BITS]!;
    const integer = (row & IN_PAGE) * INTEGERS;
    const nextFree = ~integers[integer + NEXT]!;
    if (this.index !== undefined) {
      if (!this.index.add(key, row)) return 0;
    } else if (this.find(key) !== 0) return 0;
    else integers[integer + HASH] = key.second === LIST ? -1 : 0;

    // Nothing is called from here on, so a full stack cannot leave half a row.
    const cell = (row & IN_PAGE) * (width + 1);
    cells[cell] = value;
    cells[cell + 1] = key.first;
    if (width > 1) cells[cell + 2] = key.second;
    if (width > 2) cells[cell + 3] = key.third;
    if (row === firstFree) this.firstFree = nextFree;
    else this.lastRow = row;
    this.size++;
    return row;
  }

  remove(row: number): void {
    if (this.index !== undefined) this.index.remove(row);
    const { width } = this;
    const page = this.pages[row >> PAGE_BITS]!;
    const { cells, integers } = page;
    const index = row & IN_PAGE;
    const cell = index * (width + 1);
    cells[cell] = undefined;
    for (let place = 1; place <= width; place++) cells[cell + place] = FREE;
    if (page.notes !== undefined && index < page.notes.length) page.notes[index] = undefined;
    integers[index * INTEGERS + HASH] = 0;
    if (this.reusesRows) {
      integers[index * INTEGERS + NEXT] = ~this.firstFree;
      this.firstFree = row;
    }
    this.size--;
  }

  /**
   * A new table, with a new seed, whose rows from 1 on are copies of the given ones. If keys have
   * collided it allows longer chains, so that those which always collide cause few rebuilds.
   */
  rebuilt(rows: readonly number[], width: number = this.width): Table<Value> {
    const table = new Table<Value>(width, this.reusesRows);
    const { chainLimit = USUAL_CHAIN_LIMIT, isCrowded = false } = this.index ?? {};
    if (rows.length > FEW_ROWS / 2)
      table.index = new RowIndex(table.pages, width, isCrowded ? chainLimit * 2 : chainLimit);
    for (const row of rows) {
      const copy = table.add(this.keyAt(row), this.valueAt(row));
      const source = this.pages[row >> PAGE_BITS]!;
      table.pages[copy >> PAGE_BITS]!.copyFacts(copy & IN_PAGE, source, row & IN_PAGE);
    }
    return table;
  }

  /** The first page starts small, since most caches stay so. */
  private grow(): void {
    const { pages, capacity, width } = this;
    const isFirst = capacity < PAGE_ROWS;
    const rows = isFirst ? capacity * 4 || 4 : PAGE_ROWS;
    pages[isFirst ? 0 : pages.length] = new Page(rows, width + 1, isFirst ? pages[0] : undefined);
    this.capacity = isFirst ? rows : capacity + rows;
  }
}

export const cacheFull = (): MemoizeError =>
  new MemoizeError('CACHE_FULL', 'The cache is full. Give it a `maxSize`.');
