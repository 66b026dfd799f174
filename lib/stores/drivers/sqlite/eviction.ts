import type { Integer } from './binding';
import type { Connection } from './connection';

/** How many rows one change may remove, beyond those that make room for what it added. */
const ROWS_PER_CHANGE = 10;

const TOTAL = 'SELECT bytes FROM memofold_meta';
const REMOVE = 'DELETE FROM memofold_rows WHERE id = ?';
const EXPIRED = 'SELECT id, bytes FROM memofold_rows WHERE expires_at <= ? LIMIT 1';
const OLDEST = `
  SELECT id, bytes, leased_until FROM memofold_rows
  WHERE kind <> 'kept' AND id > ? ORDER BY id LIMIT 1`;
const OLDEST_VALUE = `
  SELECT id, bytes FROM memofold_rows
  WHERE kind <> 'kept' AND id > ? AND kind = 'entry' AND coalesce(leased_until, 0) <= ?
  ORDER BY id LIMIT 1`;

interface Victim {
  readonly id: Integer;
  readonly bytes: Integer;
}

export const totalBytes = (connection: Connection): number =>
  Number(connection.statement<{ bytes: Integer }>(TOTAL).get()!.bytes);

/**
 * The rows that may be evicted, oldest first. A tag's generation is always newer than the entries
 * that name it, so it is unused once they have all gone. Behind a live lease, which stays, that no
 * longer holds, and only values follow.
 */
function* oldestFirst(connection: Connection, now: number): Generator<Victim, undefined> {
  const oldest = connection.statement<Victim & { leased_until: Integer | null }>(OLDEST);
  let row = oldest.get(0);
  for (; row && Number(row.leased_until) <= now; row = oldest.get(Number(row.id))) yield row;

  const oldestValue = connection.statement<Victim>(OLDEST_VALUE);
  let value: Victim | null | undefined = row;
  while (value && (value = oldestValue.get(Number(value.id), now))) yield value;
}

/**
 * Ends a write: removes a few expired rows and, over `maxBytes`, the oldest values. A write always
 * makes room for what it added, so a store that is within its bound stays there. One that is far
 * over, because the bound was lowered, shrinks by a few rows at each write.
 *
 * @param bytesBefore the total before the write
 */
export function evict(
  connection: Connection,
  maxBytes: number,
  bytesBefore: number,
  changeCount: number,
  now: number,
): void {
  let bytes = totalBytes(connection);
  let allowance = ROWS_PER_CHANGE * changeCount;
  const mustShrink = (): boolean => bytes > Math.max(maxBytes, bytesBefore);
  const mayRemove = (): boolean => mustShrink() || allowance > 0;

  function remove(victim: Victim | null | undefined): boolean {
    if (!victim) return false;
    if (!mustShrink()) allowance--;
    connection.statement(REMOVE).run(Number(victim.id));
    bytes -= Number(victim.bytes);
    return true;
  }

  const expired = connection.statement<Victim>(EXPIRED);
  while (mayRemove() && remove(expired.get(now)));
  const oldest = oldestFirst(connection, now);
  while (bytes > maxBytes && mayRemove() && remove(oldest.next().value));
}
