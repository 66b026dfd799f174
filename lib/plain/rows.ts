import type { Counters } from '../calls/counters';
import { HITS, IN_PAGE, INTEGERS, NANOSECONDS, PAGE_BITS } from '../table/page';
import { ABSENT, widthOf } from '../table/row-key';
import type { RowKey } from '../table/row-key';
import { Table } from '../table/table';
import { Order } from './order';
import type { Stopwatch, Timing } from './stopwatch';

/** What a row's columns cannot hold. Most rows have none. */
export class Note {
  /** The result, resolved. The row holds what a hit returns, which may be a promise of this. */
  readonly value: unknown;
  /** Set where the value holds parts of the arguments: whether those are unchanged. */
  isUnchanged: (() => boolean) | undefined = undefined;
  /** Called when the value answers another call than the one that computed it. */
  onReuse: (() => void) | undefined = undefined;
  /** These two take what is too large for the columns of the same names. */
  hits: number = 0;
  nanoseconds: number = 0;

  constructor(value: unknown) {
    this.value = value;
  }
}

/** All that is known of a row. */
export interface Facts extends Pick<Note, 'value' | 'isUnchanged' | 'onReuse' | 'hits'> {
  readonly result: unknown;
  readonly storedAt: number;
  readonly computeTime: number;
}

const MOST_IN_A_COLUMN = 2 ** 30 - 1;
const NANOSECONDS_A_MILLISECOND = 1e6;

/**
 * A plain cache's results, within its limit and their lifetime. It counts what comes and goes.
 *
 * The clock and `isUnchanged` may run the user's code, which may change the cache. So no method
 * uses a row's number after it has called either.
 */
export class Rows {
  table: Table<unknown>;
  /** From the least recently used on. Only with a `maxSize`. */
  byUse: Order | undefined;
  /** From the first to expire on. Only with a `ttl`. */
  byAge: Order | undefined;
  /** The row of the call without arguments, which is too common to search for; or 0. */
  rowOfNoArguments: number = 0;
  /** Goes up whenever a row comes, goes or moves. */
  private revision: number = 0;
  /** How many rows have come with a note that a hit has to look at. */
  private watchCount: number = 0;
  private readonly maxSize: number;
  private readonly ttl: number;
  private readonly counters: Counters;
  private readonly stopwatch: Stopwatch;

  /** `maxSize` and `ttl` may be `Infinity`. */
  constructor(maxSize: number, ttl: number, counters: Counters, stopwatch: Stopwatch) {
    this.maxSize = maxSize;
    this.ttl = ttl;
    this.counters = counters;
    this.stopwatch = stopwatch;
    this.byUse = maxSize < Infinity ? new Order() : undefined;
    this.byAge = ttl < Infinity ? new Order() : undefined;
    // Without an order of its own, it goes by the order of the rows, which must then not be reused.
    this.table = new Table(1, (this.byUse ?? this.byAge) !== undefined);
  }

  /** Whether a row may answer a call. If so, its number still holds, and it must be served. */
  mayAnswer(row: number): boolean {
    return (this.byAge === undefined && this.watchCount === 0) || this.hasLasted(row);
  }

  private hasLasted(row: number): boolean {
    const { revision } = this;
    const note = this.watchCount === 0 ? undefined : this.noteAt(row);
    if (!this.isGood(this.storedAt(row), note)) return false;
    if (note !== undefined) note.onReuse?.();
    return this.revision === revision;
  }

  /** A lifetime that began later than the clock now reads, under fake timers say, has ended. */
  isGood(storedAt: number, watch: Partial<Pick<Note, 'isUnchanged'>> | undefined): boolean {
    if (this.byAge !== undefined) {
      const now = this.stopwatch.now();
      if (!(now >= storedAt && now < storedAt + this.ttl)) return false;
    }
    return watch === undefined || watch.isUnchanged?.() !== false;
  }

  /** Counts a hit, and returns the result. */
  serve(row: number): unknown {
    const { table } = this;
    const { cells, integers } = table.pages[row >> PAGE_BITS]!;
    const index = row & IN_PAGE;
    const result = cells[index * (table.width + 1)];
    this.counters.hits++;
    if (this.byUse !== undefined) this.byUse.promote(row);
    if (++integers[index * INTEGERS + HITS]! >= MOST_IN_A_COLUMN) this.moveHitsToNote(row);
    return result;
  }

  /** Adds a result, and removes what then has to go. Returns false if the key has a row. */
  add(key: RowKey, result: unknown, note: Note | undefined, timing: Timing, hits: number): boolean {
    if (this.byAge !== undefined) {
      if (!(timing.endedAt < timing.endedAt + this.ttl)) return true;
      this.expire(timing.endedAt);
    }
    if (this.table.isWorn || widthOf(key) > this.table.width) this.rebuild(widthOf(key));
    if (note !== undefined && (note.isUnchanged ?? note.onReuse)) this.watchCount++;
    const nanoseconds = Math.round(timing.duration * NANOSECONDS_A_MILLISECOND);
    const fits = Math.abs(nanoseconds) < MOST_IN_A_COLUMN;
    if (!fits) (note ??= new Note(result)).nanoseconds = nanoseconds;

    // No call comes between these, so a full stack cannot leave a row without its note.
    const row = this.table.add(key, result);
    if (row === 0) return false;
    const page = this.table.pages[row >> PAGE_BITS]!;
    const index = row & IN_PAGE;
    if (note !== undefined) (page.notes ??= [])[index] = note;
    page.integers[index * INTEGERS + HITS] = hits;
    page.integers[index * INTEGERS + NANOSECONDS] = fits ? nanoseconds : 0;
    page.times[index] = timing.endedAt;
    if (key.first === ABSENT) this.rowOfNoArguments = row;
    this.revision++;
    this.counters.stores++;

    if (this.byAge !== undefined) this.byAge.append(row);
    if (this.byUse !== undefined) {
      this.byUse.append(row);
      this.evict();
    }
    return true;
  }

  /** Removes a key's row, if it has one. Returns whether a live one went. */
  delete(key: RowKey): boolean {
    if (this.table.isWorn) this.rebuild(1);
    const row = this.table.find(key);
    if (row === 0) return false;
    const [storedAt, note] = [this.storedAt(row), this.noteAt(row)];
    this.remove(row);
    return this.countRemoval(this.isGood(storedAt, note));
  }

  /** Removes every row, and returns how many were live. */
  clear(): number {
    const { size } = this.table;
    const mayBeDead = this.byAge !== undefined || this.watchCount > 0;
    const held = mayBeDead ? this.table.rows().map((row) => this.factsAt(row)) : [];
    this.forget();
    const dead = held.filter((facts) => !this.isGood(facts.storedAt, facts)).length;
    this.counters.expirations += dead;
    this.counters.evictions += size - dead;
    return size - dead;
  }

  /** Removes every row, and counts nothing. */
  forget(): void {
    const table = this.table.rebuilt([], 1);
    const byUse = this.byUse && new Order();
    this.byAge &&= new Order();
    this.byUse = byUse;
    this.table = table;
    this.watchCount = this.rowOfNoArguments = 0;
    this.revision++;
  }

  factsAt(row: number): Facts {
    const { integers } = this.table.pages[row >> PAGE_BITS]!;
    const at = (row & IN_PAGE) * INTEGERS;
    const result = this.table.valueAt(row);
    const { value, isUnchanged, onReuse, hits, nanoseconds } = this.noteAt(row) ?? new Note(result);
    return {
      result,
      value,
      isUnchanged,
      onReuse,
      hits: hits + integers[at + HITS]!,
      storedAt: this.storedAt(row),
      computeTime: (nanoseconds + integers[at + NANOSECONDS]!) / NANOSECONDS_A_MILLISECOND,
    };
  }

  private storedAt(row: number): number {
    return this.table.pages[row >> PAGE_BITS]!.times[row & IN_PAGE]!;
  }

  private noteAt(row: number): Note | undefined {
    return this.table.pages[row >> PAGE_BITS]!.notes?.[row & IN_PAGE] as Note | undefined;
  }

  private moveHitsToNote(row: number): void {
    const page = this.table.pages[row >> PAGE_BITS]!;
    const note = this.noteAt(row) ?? new Note(this.table.valueAt(row));
    (page.notes ??= [])[row & IN_PAGE] = note;
    note.hits += page.integers[(row & IN_PAGE) * INTEGERS + HITS]!;
    page.integers[(row & IN_PAGE) * INTEGERS + HITS] = 0;
  }

  /** Removes the rows whose lifetimes have ended, and those that the clock has gone back past. */
  private expire(now: number): void {
    const byAge = this.byAge!;
    while (byAge.oldest !== 0) {
      const { oldest, newest } = byAge;
      if (now >= this.storedAt(oldest) + this.ttl) this.remove(oldest);
      else if (now < this.storedAt(newest)) this.remove(newest);
      else break;
      this.counters.expirations++;
    }
  }

  private evict(): void {
    while (this.table.size > this.maxSize) {
      const row = this.byUse!.oldest;
      if (row === 0) return;
      const note = this.watchCount > 0 ? this.noteAt(row) : undefined;
      this.remove(row);
      this.countRemoval(note === undefined || note.isUnchanged?.() !== false);
    }
  }

  private countRemoval(wasLive: boolean): boolean {
    if (wasLive) this.counters.evictions++;
    else this.counters.expirations++;
    return wasLive;
  }

  /** The table goes last: a row that is free must be in no order. */
  private remove(row: number): void {
    if (this.byUse !== undefined) this.byUse.remove(row);
    if (this.byAge !== undefined) this.byAge.remove(row);
    this.table.remove(row);
    if (row === this.rowOfNoArguments) this.rowOfNoArguments = 0;
    this.revision++;
  }

  /** @param width the least width that the new table needs */
  private rebuild(width: number): void {
    const rows = this.table.rows();
    const table = this.table.rebuilt(rows, Math.max(width, this.table.width));
    const byUse = this.byUse?.renumbered(rows);
    const rowOfNoArguments = table.findLone(ABSENT);
    this.byAge = this.byAge?.renumbered(rows);
    this.byUse = byUse;
    this.table = table;
    this.rowOfNoArguments = rowOfNoArguments;
    this.revision++;
  }
}
