/** How many keys a page of a listing holds, and how many rows one round of a sweep deletes. */
export const PAGE_SIZE = 1_000;

export const quote = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`;

const IS_LIVE = '(t.expires_at IS NULL OR t.expires_at > now())';
const EXPIRY = `now() + c.ttl * interval '1 millisecond'`;

/** A batch of changes as rows. A null `ttl` is no limit; `keep` leaves the expiry as it is. */
const CHANGES = `unnest($1::text[], $2::text[], $3::text[], $4::float8[], $5::bool[])
  AS c (key, stamp, value, ttl, keep)`;

export type Statements = ReturnType<typeof statementsFor>;

/**
 * The SQL for one table, whose name comes quoted. All else travels as parameters. Every statement
 * locks its rows in the order of their keys, so no two batches can deadlock.
 */
export function statementsFor(
  table: string,
): Record<'create' | 'read' | 'set' | 'add' | 'update' | 'delete' | 'list' | 'sweep', string> {
  const upsert = `
    INSERT INTO ${table} AS t (key, value, expires_at)
    SELECT c.key, c.value, ${EXPIRY} FROM ${CHANGES} ORDER BY c.key COLLATE "C"
    ON CONFLICT (key) DO UPDATE SET value = excluded.value, expires_at = excluded.expires_at`;

  // A row that changed while its lock was awaited is checked again, as it then is.
  const matching = (condition: string): string => `
    WITH matching AS (
      SELECT c.* FROM ${CHANGES} JOIN ${table} t ON t.key = c.key
      WHERE ${condition} AND starts_with(t.value, c.stamp)
      ORDER BY t.key FOR UPDATE OF t
    )`;

  return {
    // Sent as one query, and so one transaction: the table never exists without its index.
    create: `
      CREATE TABLE ${table} (
        key text COLLATE "C" PRIMARY KEY,
        value text NOT NULL,
        expires_at timestamptz
      );
      CREATE INDEX ON ${table} (expires_at) WHERE expires_at IS NOT NULL`,
    read: `
      SELECT key, value, ceil(extract(epoch FROM expires_at - now()) * 1000)::text AS ttl
      FROM ${table} t WHERE key = ANY ($1::text[]) AND ${IS_LIVE}`,
    set: `${upsert} RETURNING key`,
    add: `${upsert} WHERE NOT ${IS_LIVE} RETURNING key`,
    update: `${matching(IS_LIVE)}
      UPDATE ${table} t
      SET value = coalesce(c.value, t.value),
        expires_at = CASE WHEN c.keep THEN t.expires_at ELSE ${EXPIRY} END
      FROM matching c WHERE t.key = c.key RETURNING t.key`,
    // An expired row goes too: a statement that began while it was live may be about to renew it.
    delete: `${matching('true')}, deleted AS (
        DELETE FROM ${table} t USING matching c WHERE t.key = c.key RETURNING t.key, t.expires_at
      )
      SELECT key FROM deleted t WHERE ${IS_LIVE}`,
    // Keys are printable ASCII, so DEL sorts after whatever follows the prefix.
    list: `
      SELECT key FROM ${table} t
      WHERE key >= $1::text AND key < $1::text || chr(127) AND key > $2::text AND ${IS_LIVE}
      ORDER BY key LIMIT ${PAGE_SIZE}`,
    sweep: `
      DELETE FROM ${table} WHERE key = ANY (ARRAY(
        SELECT key FROM ${table} WHERE expires_at <= now()
        LIMIT ${PAGE_SIZE} FOR UPDATE SKIP LOCKED
      )) RETURNING key`,
  };
}
