import type { Connection } from './connection';

// The two orders of the rows: by key, and by age.

/** Keys are printable ASCII without spaces, so these sort before and after each of its characters. */
export const [BELOW_ALL, ABOVE_ALL] = [' ', '\x7f'];

export const NEXT_ID = '(SELECT coalesce(max(id), 0) + 1 FROM memofold_rows)';

const MAKE_NEWEST = `UPDATE memofold_rows SET id = ${NEXT_ID} WHERE key = ?`;

export function makeNewest(connection: Connection, key: string): void {
  connection.statement(MAKE_NEWEST).run(key);
}
