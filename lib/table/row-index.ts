import { sameTokens } from '../data/tokens';
import type { Tokens } from '../data/tokens';
import { Hasher } from './hash';
import { Identities, isOpaque } from './identities';
import { LargeMap } from './large-map';
import { HASH, IN_PAGE, INTEGERS, NEXT, PAGE_BITS, PAGE_ROWS } from './page';
import type { Page } from './page';
import { ABSENT } from './row-key';
import type { RowKey } from './row-key';

/** In the column `NEXT`, anything negative means that the row is in no chain. */
const UNCHAINED = -1;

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
  private buckets: Int32Array = new Int32Array(16);
  private chainedCount: number = 0;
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
    return suitsMap(value) ? (this.map.get(value) ?? 0) : this.findShort(value, ABSENT, ABSENT);
  }

  /** Apart from `findShort`, so that its `===` meets only numbers, which V8 then compares inline. */
  private findNumber(value: number): number {
    const { pages, buckets, width } = this;
    const hash = this.hasher.ofLone(value);
    let row = buckets[hash & (buckets.length - 1)]!;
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
    let row = buckets[hash & (buckets.length - 1)]!;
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
    let row = buckets[hash & (buckets.length - 1)]!;
    while (row !== 0) {
      const { cells, integers } = pages[row >> PAGE_BITS]!;
      const index = row & IN_PAGE;
      const isTwin = integers[index * INTEGERS + HASH] === hash;
      if (isTwin && sameTokens(cells[index * (width + 1) + 1] as Tokens, tokens)) break;
      row = integers[index * INTEGERS + NEXT]!;
    }
    return row;
  }

  /** The key must be absent. Nothing is called once the row can be found. */
  add(key: RowKey, row: number): void {
    const { first, second, third } = key;
    const { integers } = this.pages[row >> PAGE_BITS]!;
    const at = (row & IN_PAGE) * INTEGERS;
    if (second === ABSENT && suitsMap(first)) {
      integers[at + HASH] = 0;
      integers[at + NEXT] = UNCHAINED;
      return this.map.add(first, row);
    }
    // A collision is the slowest part of a hit, so the buckets are kept sparse while they are few.
    if (this.chainedCount * (this.chainedCount < PAGE_ROWS ? 4 : 1) >= this.buckets.length)
      this.grow();
    this.identities.count(key, 1);
    const hash = this.hasher.of(first, second, third);
    const { buckets } = this;
    const bucket = hash & (buckets.length - 1);
    if (buckets[bucket] !== 0 && this.costOf(buckets[bucket]!, hash) >= this.chainLimit)
      this.isCrowded = true;
    integers[at + HASH] = hash;
    integers[at + NEXT] = buckets[bucket]!;
    buckets[bucket] = row;
    this.chainedCount++;
    if (row > this.lastRow) this.lastRow = row;
  }

  /** Nothing is called once the row cannot be found. */
  remove(key: RowKey, row: number): void {
    const { pages, buckets } = this;
    const { integers } = pages[row >> PAGE_BITS]!;
    const at = (row & IN_PAGE) * INTEGERS;
    if (integers[at + NEXT] === UNCHAINED) return this.map.delete(key.first);
    this.identities.count(key, -1);
    // The link to the row is its bucket, or the `NEXT` of the row before it.
    let links = buckets;
    let link = integers[at + HASH]! & (buckets.length - 1);
    for (let before = links[link]!; before !== row; before = links[link]!) {
      links = pages[before >> PAGE_BITS]!.integers;
      link = (before & IN_PAGE) * INTEGERS + NEXT;
    }
    links[link] = integers[at + NEXT]!;
    integers[at + NEXT] = UNCHAINED;
    this.chainedCount--;
  }

  /** What it costs a key of this hash to walk the chain from a row on. */
  private costOf(row: number, hash: number): number {
    let cost = 0;
    while (row !== 0) {
      const { integers } = this.pages[row >> PAGE_BITS]!;
      const at = (row & IN_PAGE) * INTEGERS;
      cost += integers[at + HASH] === hash ? COST_OF_A_TWIN : 1;
      row = integers[at + NEXT]!;
    }
    return cost;
  }

  private grow(): void {
    const buckets = new Int32Array(this.buckets.length * 4);
    for (let row = 1; row <= this.lastRow; row++) {
      const { integers } = this.pages[row >> PAGE_BITS]!;
      const at = (row & IN_PAGE) * INTEGERS;
      if (integers[at + NEXT]! < 0) continue;
      const bucket = integers[at + HASH]! & (buckets.length - 1);
      integers[at + NEXT] = buckets[bucket]!;
      buckets[bucket] = row;
    }
    this.buckets = buckets;
  }
}
