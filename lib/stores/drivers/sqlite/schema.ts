import type { Integer } from './binding';
import type { Connection } from './connection';

// The schema is a stored format: docs/sqlite.md defines it.

const VERSION = 1;

/** `value` comes last, so that the other columns can be read without the pages of a large one. */
const CREATE = `
CREATE TABLE memofold_meta (version INTEGER NOT NULL, bytes INTEGER NOT NULL);
INSERT INTO memofold_meta VALUES (${VERSION}, 0);

CREATE TABLE memofold_rows (
  id INTEGER PRIMARY KEY,
  key TEXT NOT NULL UNIQUE,
  kind TEXT NOT NULL,
  bytes INTEGER NOT NULL,
  expires_at INTEGER,
  leased_until INTEGER,
  value TEXT NOT NULL
);
CREATE INDEX memofold_by_expiry ON memofold_rows (expires_at) WHERE expires_at IS NOT NULL;
CREATE INDEX memofold_by_age ON memofold_rows (id) WHERE kind <> 'kept';

CREATE TRIGGER memofold_inserted AFTER INSERT ON memofold_rows
BEGIN UPDATE memofold_meta SET bytes = bytes + new.bytes; END;
CREATE TRIGGER memofold_updated AFTER UPDATE OF bytes ON memofold_rows
BEGIN UPDATE memofold_meta SET bytes = bytes + new.bytes - old.bytes; END;
CREATE TRIGGER memofold_deleted AFTER DELETE ON memofold_rows
BEGIN UPDATE memofold_meta SET bytes = bytes - old.bytes; END;`;

/** How many rows of `sqlite_master` that makes, with the index of `key`. */
export const SCHEMA_SIZE = 8;

/** What a database holds. One that has the store's tables is ours, whatever else it has. */
export type Contents = 'ours' | 'nothing' | 'foreign';

function inspect(connection: Connection): Contents {
  const first = <Row>(sql: string): Row | null | undefined => connection.statement<Row>(sql).get();

  if (!first("SELECT 1 FROM sqlite_master WHERE name = 'memofold_meta'")) {
    const isMarked = first(`
      SELECT 1 FROM pragma_application_id, pragma_user_version
      WHERE application_id <> 0 OR user_version <> 0 OR EXISTS (SELECT 1 FROM sqlite_master)`);
    return isMarked ? 'foreign' : 'nothing';
  }
  const version = first<{ version: Integer }>('SELECT version FROM memofold_meta')?.version;
  if (Number(version) === VERSION) return 'ours';
  throw new Error(
    `its schema has version ${version}, and this release reads version ${VERSION}. Upgrade memofold, or use another file`,
  );
}

/** Only reads, so that a file which is read-only or not ours is left as it is. */
export const contentsOf = (connection: Connection): Contents =>
  connection.reading(() => inspect(connection));

/** Makes the tables, unless another process has just done so. */
export function createTables(connection: Connection): void {
  connection.writing(() => inspect(connection) === 'ours' || connection.exec(CREATE));
}
