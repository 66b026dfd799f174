import { randomUUID } from 'node:crypto';
import {
  linkSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Database, DatabaseClass } from './binding';
import { Connection } from './connection';
import { LOG_LIMIT } from './log';
import { contentsAtRisk } from './other-copies';
import { contentsOf, createTables } from './schema';

export const IN_MEMORY = ':memory:';

const SECOND_COPY =
  'this process has it open, and a second copy of SQLite could lose its rows. It was left as it is. Use another path, or pass the open database to share it';

const REFUSALS = {
  foreign: `it is another program's database: ${SECOND_COPY}`,
  nothing: `it has no tables yet, but ${SECOND_COPY}`,
};

/** Connections that stay open until the process ends. */
const parked: Connection[] = [];

/** Where a missing file belongs: its path may be a symbolic link to nothing. */
function endOfLinks(path: string): string {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  return endOfLinks(resolve(realpathSync(dirname(path)), readlinkSync(path)));
}

/**
 * Makes an empty file that only its owner can read. SQLite gives its side files the same mode.
 * Closing a file drops every lock that the process has on it, those of other threads too, so this
 * one is closed before it gets its name.
 */
function createFile(path: string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${randomUUID().slice(0, 8)}`;
  writeFileSync(draft, '', { flag: 'wx', mode: 0o600 });
  try {
    linkSync(draft, path);
  } catch (error) {
    // Either another process was first, or the file system has no hard links.
    const isThere = (error as NodeJS.ErrnoException).code === 'EEXIST';
    if (!isThere) writeFileSync(path, '', { flag: 'a', mode: 0o600 });
  } finally {
    rmSync(draft);
  }
}

function setUp(connection: Connection, prepare: () => void): Connection {
  try {
    prepare();
    return connection;
  } catch (error) {
    connection.close();
    throw error;
  }
}

/** Opens the store's own file, and makes it if it is missing. Nothing is written to another's. */
export function openFile(Binding: DatabaseClass, path: string): Connection {
  if (path !== IN_MEMORY) {
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    if (size === undefined) createFile(endOfLinks(path));
    // SQLite takes a file of one byte for an empty one, and would overwrite it.
    if (size === 1) throw new Error('file is not a database');
    const atRisk = contentsAtRisk(path);
    if (atRisk) throw new Error(REFUSALS[atRisk]);
  }
  const connection = new Connection(new Binding(path), false);
  return setUp(connection, () => {
    const contents = contentsOf(connection);
    if (contents === 'foreign') {
      throw new Error(
        "it is another program's database, and was left as it is. Use another path, or pass the open database to share it",
      );
    }
    const setting = contents === 'nothing' ? 'PRAGMA journal_mode = WAL' : 'PRAGMA journal_mode';
    // With a write-ahead log a commit needs no sync to survive the process, nor the file to survive
    // a power cut. A database that was once passed in open keeps the mode that its owner chose.
    if (connection.statement<{ journal_mode: string }>(setting).all()[0]?.journal_mode === 'wal') {
      connection.exec(`PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = ${LOG_LIMIT}`);
    }
    if (contents === 'nothing') createTables(connection);
  });
}

/** Closes the store's own file, unless an application has since put its own data in it. */
export function closeFile(connection: Connection, path: string): void {
  if (path !== IN_MEMORY && contentsAtRisk(path)) parked.push(connection);
  else connection.close();
}

/** Adds the store's tables to the user's database, whose settings stay as they are. */
export function borrow(database: Database): Connection {
  const connection = new Connection(database, true);
  return setUp(connection, () => {
    if (contentsOf(connection) !== 'ours') createTables(connection);
  });
}
