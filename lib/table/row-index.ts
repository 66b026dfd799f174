import { sameTokens } from '../data/tokens';
import type { Tokens } from '../data/tokens';
import { Hasher } from './hash';
import { Identities, isOpaque } from './identities';
import { LargeMap } from './large-map';
import { HASH, IN_PAGE, INTEGERS, NEXT, PAGE_BITS, PAGE_ROWS } from './page';
import type { Page } from './page';
import { ABSENT, sameRowKey } from './row-key';
import type { RowKey } from './row-key';

/** In the column `NEXT`, anything negative means that the row is in no chain. */
const UNCHAINED = -1;

/**
 * A bucket holds its chain's first row in these bits. In the eight above, it has the `markOf` of each
 * hash in the chain. So most misses visit no row, which in a large table would be far off in memory.
 */
const ROW_BITS = 0xffffff;

const markOf = (hash: number): number => 0x1000000 << ((hash >> 27) & 7);

/** The first row that may have this hash, or 0. */
function chainOf(buckets: Int32Array, hash: number): number {
  const bucket = buckets[hash & (buckets.length - 1)]!;
  return (bucket & markOf(hash)) === 0 ? 0 : bucket & ROW_BITS;
}

/** A row with the very same hash costs a comparison of keys, so it counts as so many others. */
const COST_OF_A_TWIN = 4;

/** What a chain may cost to walk before its keys are taken to collide by more than chance. */
export const USUAL_CHAIN_LIMIT = 16;

/**
 * Whether a lone value is found through a Map. V8 remembers the hash of a string or an object,
 * which makes that fast. But it hashes a very long string by its length alone.
 */
const suitsMap = (value: unknown): boolean =>
  typeof value === 'string' ? value.length < 16_000 : isOpaque(value);

/** Whether the key that starts at this cell is the given short one. */
export const holdsShortKey = (
  cells: unknown[],
  at: number,
  width: number,
  first: unknown,
  second: unknown,
  third: unknown,
): boolean =>
  cells[at] === first &&
  (width > 1 ? cells[at + 1] === second : second === ABSENT) &&
  (width > 2 ? cells[at + 2] === third : third === ABSENT);

/** Leads from a key to its row: through a Map, or from a bucket along a chain of rows. */
export class RowIndex {
  /** Set once a chain has passed the limit. The table then wants a new index. */
  isCrowded: boolean = false;
  readonly chainLimit: number;
  private readonly pages: readonly Page[];
  private readonly width: number;
  private readonly map: LargeMap<unknown, number> = new LargeMap();
  private readonly identities: Identities = new Identities();
  private readonly hasher: Hasher;
  /** The first row of each chain. */
  private buckets: Int32Array = new Int32Array(64);
  private chainedCount: number = 0;
  private growsAt: number = 16;
  private lastRow: number = 0;

  /** @param chainLimit above the usual one, keys have collided before, and are hashed in full */
  constructor(pages: readonly Page[], width: number, chainLimit: number) {
    this.pages = pages;
    this.width = width;
    this.chainLimit = chainLimit;
    this.hasher = new Hasher(chainLimit > USUAL_CHAIN_LIMIT, this.identities);
  }

  findLone(value: unknown): number {
    if (typeof value === 'number') return this.findNumber(value);
    if (!suitsMap(value)) return this.findShort(value, ABSENT, ABSENT);
    const row = this.map.get(value);
    return row === undefined ? 0 : row;
  }

  /** Apart from `findShort`, so that its `===` meets only numbers, which V8 then compares inline. */
  private findNumber(value: number): number {
    const { pages, buckets, width } = this;
    const hash = this.hasher.ofLone(value);
    let row = chainOf(buckets, hash);
    while (row !== 0) {
      const { cells, integers } = pages[row >> PAGE_BITS]!;
      const index = row & IN_PAGE;
      const at = index * (width + 1) + 1;
      const isTwin = integers[index * INTEGERS + HASH] === hash;
      if (isTwin && cells[at] === value && (width === 1 || cells[at + 1] === ABSENT)) break;
      row = integers[index * INTEGERS + NEXT]!;
    }
    return row;
  }

  findShort(first: unknown, second: unknown, third: unknown): number {
    const { pages, buckets, width } = this;
    const hash = this.hasher.of(first, second, third);
    let row = chainOf(buckets, hash);
    while (row !== 0) {
      const { cells, integers } = pages[row >> PAGE_BITS]!;
      const index = row & IN_PAGE;
      const isTwin = integers[index * INTEGERS + HASH] === hash;
      if (isTwin && holdsShortKey(cells, index * (width + 1) + 1, width, first, second, third))
        break;
      row = integers[index * INTEGERS + NEXT]!;
    }
    return row;
  }

  findList(tokens: Tokens): number {
    const { pages, buckets, width } = this;
    const hash = this.hasher.ofList(tokens);
    let row = chainOf(buckets, hash);
    while (row !== 0) {
      const { cells, integers } = pages[row >> PAGE_BITS]!;
      const index = row & IN_PAGE;
      const isTwin = integers[index * INTEGERS + HASH] === hash;
      if (isTwin && sameTokens(cells[index * (width + 1) + 1] as Tokens, tokens)) break;
      row = integers[index * INTEGERS + NEXT]!;
    }
    return row;
  }

  /** Returns false if the key has a row already. Nothing is called once the row can be found. */
  add(key: RowKey, row: number): boolean {
    const { first, second, third } = key;
    const { integers } = this.pages[row >> PAGE_BITS]!;
    const at = (row & IN_PAGE) * INTEGERS;
    if (second === ABSENT && suitsMap(first)) {
      if (this.map.get(first) !== undefined) return false;
      this.map.add(first, row);
      integers[at + HASH] = 0;
      integers[at + NEXT] = UNCHAINED;
      return true;
    }
    if (this.chainedCount >= this.growsAt) this.grow();
    this.identities.count(key, 1);
    const hash = this.hasher.of(first, second, third);
    const { buckets } = this;
    const bucket = hash & (buckets.length - 1);
    const mark = markOf(hash);
    if ((buckets[bucket]! & mark) !== 0 && this.isInChain(key, hash, buckets[bucket]! & ROW_BITS)) {
      this.identities.count(key, -1);
      return false;
    }
    integers[at + HASH] = hash;
    integers[at + NEXT] = buckets[bucket]! & ROW_BITS;
    buckets[bucket] = (buckets[bucket]! & ~ROW_BITS) | mark | row;
    this.chainedCount++;
    if (row > this.lastRow) this.lastRow = row;
    return true;
  }

  /** Nothing is called once the row cannot be found. */
  remove(row: number): void {
    const { pages, buckets, width, identities } = this;
    const page = pages[row >> PAGE_BITS]!;
    const { integers } = page;
    const at = (row & IN_PAGE) * INTEGERS;
    if (integers[at + NEXT] === UNCHAINED)
      return this.map.delete(page.keyAt(row & IN_PAGE, width).first);
    if (!identities.isUnused) identities.count(page.keyAt(row & IN_PAGE, width), -1);
    const bucket = integers[at + HASH]! & (buckets.length - 1);
    const next = integers[at + NEXT]!;
    let before = buckets[bucket]! & ROW_BITS;
    // A mark that is left over does no harm, and goes when the chain is empty.
    if (before === row) buckets[bucket] = next === 0 ? 0 : (buckets[bucket]! & ~ROW_BITS) | next;
    while (before !== row) {
      const links = pages[before >> PAGE_BITS]!.integers;
      const link = (before & IN_PAGE) * INTEGERS + NEXT;
      before = links[link]!;
      if (before === row) links[link] = next;
    }
    integers[at + NEXT] = UNCHAINED;
    this.chainedCount--;
  }

  /** Whether a key is in the chain from a row on. It also notices a chain that is crowded. */
  private isInChain(key: RowKey, hash: number, row: number): boolean {
    let cost = 0;
    while (row !== 0) {
      const page = this.pages[row >> PAGE_BITS]!;
      const at = (row & IN_PAGE) * INTEGERS;
      const isTwin = page.integers[at + HASH] === hash;
      if (isTwin && sameRowKey(page.keyAt(row & IN_PAGE, this.width), key)) return true;
      cost += isTwin ? COST_OF_A_TWIN : 1;
      row = page.integers[at + NEXT]!;
    }
    if (cost >= this.chainLimit) this.isCrowded = true;
    return false;
  }

  private grow(): void {
    const buckets = new Int32Array(this.buckets.length * 4);
    for (let row = 1; row <= this.lastRow; row++) {
      const { integers } = this.pages[row >> PAGE_BITS]!;
      const at = (row & IN_PAGE) * INTEGERS;
      if (integers[at + NEXT]! < 0) continue;
      const bucket = integers[at + HASH]! & (buckets.length - 1);
      integers[at + NEXT] = buckets[bucket]! & ROW_BITS;
      buckets[bucket] = (buckets[bucket]! & ~ROW_BITS) | markOf(integers[at + HASH]!) | row;
    }
    this.buckets = buckets;
    // A collision is the slowest part of a hit, so the buckets are kept sparse while they are few.
    this.growsAt = buckets.length <= 4 * PAGE_ROWS ? buckets.length / 4 : buckets.length;
  }
}
