import type { Change, Item } from '../../driver';
import { isEntry } from '../../format/keys';
import { isEndless } from '../lifetime';
import type { Integer } from './binding';
import type { Connection } from './connection';
import { evict, totalBytes } from './eviction';
import { Log } from './log';
import { roleOf } from './roles';
import { ABOVE_ALL, BELOW_ALL, makeNewest, NEXT_ID } from './rows';

export const PAGE_SIZE = 500;

/** About what SQLite needs for a row, beside its value and its key in the table and in an index. */
const ROW_OVERHEAD = 64;

const LIVE = '(expires_at IS NULL OR expires_at > ?)';

const READ = `SELECT value FROM memofold_rows WHERE key = ? AND ${LIVE}`;
const READ_PAIR = `SELECT (${READ}) AS first, (${READ}) AS second`;
const READ_TIMED = `SELECT expires_at, value FROM memofold_rows WHERE key = ? AND ${LIVE}`;
const READ_START = `
  SELECT expires_at, substr(value, 1, ?) AS start FROM memofold_rows WHERE key = ? AND ${LIVE}`;
const LIST = `
  SELECT key FROM memofold_rows WHERE key >= ? AND key < ? AND ${LIVE}
  ORDER BY key LIMIT ${PAGE_SIZE}`;
const PUT = `
  INSERT INTO memofold_rows (id, key, kind, bytes, expires_at, leased_until, value)
  VALUES (${NEXT_ID}, ?, ?, ?, ?, ?, ?)
  ON CONFLICT (key) DO UPDATE SET
    id = excluded.id, bytes = excluded.bytes, expires_at = excluded.expires_at,
    leased_until = excluded.leased_until, value = excluded.value`;
const TOUCH = 'UPDATE memofold_rows SET expires_at = ? WHERE key = ?';
const DELETE = 'DELETE FROM memofold_rows WHERE key = ?';

interface Expiring {
  readonly expires_at: Integer | null;
}

type Pair = Record<'first' | 'second', string | null>;

export interface Limits {
  readonly maxBytes: number;
  readonly leaseTtl: number;
}

const itemOf = (value: string | null): Item | undefined => (value === null ? undefined : { value });

const writesEntry = (change: Change): boolean => 'value' in change && isEntry(change.key);

const expiryOf = (ttl: number, now: number): number | null => (isEndless(ttl) ? null : now + ttl);

const ttlOf = ({ expires_at }: Expiring, now: number): number =>
  expires_at === null ? Infinity : Number(expires_at) - now;

/** The driver's operations, each as one transaction. Lifetimes go by the machine's wall clock. */
export class Table {
  readonly #log: Log | undefined;

  /** @param patience how many milliseconds a write may wait for room in the log */
  constructor(
    readonly connection: Connection,
    readonly limits: Limits,
    patience: number,
  ) {
    this.#log = Log.of(connection, patience);
  }

  read(keys: readonly string[], timed: boolean): (Item | undefined)[] {
    if (keys.length === 2 && !timed) return this.#readPair(keys[0]!, keys[1]!);
    const { connection } = this;
    return connection.reading(() => {
      const now = Date.now();
      const select = connection.statement<Expiring & { value: string }>(timed ? READ_TIMED : READ);
      return keys.map((key) => {
        const row = select.get(key, now) ?? undefined;
        return row && timed ? { value: row.value, ttl: ttlOf(row, now) } : row;
      });
    });
  }

  write(changes: readonly Change[]): boolean[] {
    const { connection, limits } = this;
    // Entries wait for room, as for any lock. A reset must not wait for some program's long read.
    if (changes.some(writesEntry)) this.#log?.requireRoom();
    else this.#log?.makeRoom();
    return connection.writing(() => {
      const now = Date.now();
      const bytesBefore = totalBytes(connection);
      const applied = changes.map((change) => this.#apply(change, now));
      evict(connection, limits.maxBytes, bytesBefore, changes.length, now);
      return applied;
    });
  }

  /** One page of the keys that start with `prefix`, in order, after the key `last`. */
  list(prefix: string, last: string | undefined): string[] {
    const { connection } = this;
    const from = last === undefined ? prefix : last + BELOW_ALL;
    return connection
      .reading(() =>
        connection.statement<{ key: string }>(LIST).all(from, prefix + ABOVE_ALL, Date.now()),
      )
      .map(({ key }) => key);
  }

  /** A lone hit reads its entry and its generation. One statement does that in place of four. */
  #readPair(firstKey: string, secondKey: string): (Item | undefined)[] {
    const now = Date.now();
    const { first, second } = this.connection.readRow<Pair>(
      READ_PAIR,
      firstKey,
      now,
      secondKey,
      now,
    );
    return [itemOf(first), itemOf(second)];
  }

  #apply(change: Change, now: number): boolean {
    const { connection } = this;
    const { key } = change;
    if (change.op === 'set') return this.#put(key, change.value, change.ttl, now);

    const stamp = ('stamp' in change && change.stamp) || '';
    const held = connection
      .statement<Expiring & { start: string }>(READ_START)
      .get(stamp.length, key, now);
    if (change.op === 'add') return !held && this.#put(key, change.value, change.ttl, now);
    if (!held?.start.startsWith(stamp)) return false;

    if (change.op === 'swap') {
      return this.#put(
        key,
        change.value,
        change.ttl === 'keep' ? ttlOf(held, now) : change.ttl,
        now,
      );
    }
    if (change.op === 'touch') connection.statement(TOUCH).run(expiryOf(change.ttl, now), key);
    else connection.statement(DELETE).run(key);
    return true;
  }

  #put(key: string, value: string, ttl: number, now: number): true {
    const { connection, limits } = this;
    const { kind, lease, tagKeys = [] } = roleOf(key, value);
    const bytes = Buffer.byteLength(value) + 2 * key.length + ROW_OVERHEAD;

    // A value that can never fit is evicted at once, and does not push out all the others first.
    if (bytes > limits.maxBytes && kind === 'entry' && lease === undefined) {
      connection.statement(DELETE).run(key);
      return true;
    }
    // The lease in a slot without end shows no end either, but its holder renews it as any other.
    const leasedUntil =
      lease === undefined ? null : now + (isEndless(ttl) ? limits.leaseTtl : ttl - lease);
    connection.statement(PUT).run(key, kind, bytes, expiryOf(ttl, now), leasedUntil, value);
    for (const tagKey of tagKeys) makeNewest(connection, tagKey);
    return true;
  }
}
