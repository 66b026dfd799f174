import type { Integer } from './binding';
import type { Connection } from './connection';
import type { Role } from './roles';
import { ABOVE_ALL, makeNewest } from './rows';

/** How many rows one change may remove, beyond those that make room for what it added. */
const ROWS_PER_CHANGE = 10;

const SPACE_MARKER = /^([^@]*@)([^:]*):[gr]$/;

const TOTAL = 'SELECT bytes FROM memofold_meta';
const REMOVE = 'DELETE FROM memofold_rows WHERE id = ?';
const EXPIRED = 'SELECT id, bytes FROM memofold_rows WHERE expires_at <= ? LIMIT 1';
const ROWS =
  'SELECT id, key, kind, bytes, leased_until FROM memofold_rows WHERE id > ? AND id <= ?';
const OLDEST = `${ROWS} ORDER BY id LIMIT 1`;
const OLDEST_BEHIND_LEASE = `
  ${ROWS} AND kind <> 'tag' AND coalesce(leased_until, 0) <= ? ORDER BY id LIMIT 1`;
const NEWEST = 'SELECT coalesce(max(id), 0) AS id FROM memofold_rows';
const ANY_ENTRY =
  "SELECT 1 FROM memofold_rows WHERE key > ? AND key < ? AND kind = 'entry' LIMIT 1";

interface Victim {
  readonly id: Integer;
  readonly bytes: Integer;
}

interface Row extends Victim {
  readonly key: string;
  readonly kind: Role['kind'];
  readonly leased_until: Integer | null;
}

export const totalBytes = (connection: Connection): number =>
  Number(connection.statement<{ bytes: Integer }>(TOTAL).get()!.bytes);

/** A lock is needed until it expires, and a generation or a reset log while an entry may use it. */
function isNeeded(connection: Connection, key: string): boolean {
  const [, root, space] = SPACE_MARKER.exec(key) ?? [];
  if (root === undefined) return true;
  // A space whose name starts with a tilde has no entries, and serves all the others.
  const users = space!.startsWith('~') ? root : `${root}${space}:e:`;
  return Boolean(connection.statement(ANY_ENTRY).get(users, users + ABOVE_ALL));
}

/**
 * The rows that may be evicted, oldest first. A tag's generation is always newer than the entries
 * that name it, so it is unused once they have all gone. Behind a live lease, which stays, that no
 * longer holds, and no tag follows. A `kept` row that is needed becomes the newest, so that later
 * writes need not pass it again.
 */
function* oldestFirst(connection: Connection, now: number): Generator<Victim, undefined> {
  const newest = Number(connection.statement<{ id: Integer }>(NEWEST).get()!.id);
  let isBehindLease = false;
  const after = (id: number): Row | null | undefined =>
    isBehindLease
      ? connection.statement<Row>(OLDEST_BEHIND_LEASE).get(id, newest, now)
      : connection.statement<Row>(OLDEST).get(id, newest);

  for (let row = after(0); row; row = after(Number(row.id))) {
    if (Number(row.leased_until) > now) isBehindLease = true;
    else if (row.kind === 'kept' && isNeeded(connection, row.key)) makeNewest(connection, row.key);
    else yield row;
  }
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
