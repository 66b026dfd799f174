import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkOptions, COUNT } from '../../../check';
import { MemoizeError, show } from '../../../errors';
import { defineStore } from '../../define-store';
import { hasMethods, settingsOf, STORE_RULES } from '../../settings';
import type { Store, StoreOptions } from '../../types';
import type { Database } from './binding';
import { sqliteDriver } from './driver';
import { IN_MEMORY } from './open';

/** An open `DatabaseSync` of `node:sqlite`, or `Database` of `bun:sqlite` or better-sqlite3. */
export interface SqliteDatabase {
  exec(sql: string): unknown;
  prepare(sql: string): unknown;
}

/** The options of {@link sqliteStore}. */
export interface SqliteStoreOptions extends StoreOptions {
  /**
   * Bounds the data in the file, under all prefixes together. Expired rows go first, and then the
   * values that were written longest ago. `Infinity` for no bound. Default 1 GiB.
   */
  maxBytes?: number | undefined;
}

function sourceOf(given: unknown): string | Database {
  const refuse = (what: string): never => {
    throw new MemoizeError(
      'INVALID_ARGUMENT',
      `sqliteStore got ${what}. Pass the path of a file, or an open database of node:sqlite, bun:sqlite or better-sqlite3.`,
    );
  };

  if (given === IN_MEMORY) return given;
  if (typeof given === 'string') {
    if (given === '' || given.includes('\0')) refuse(show(given));
    if (/^(\w{2,}:\/\/|file:)/.test(given)) refuse(`the URL ${show(given)} as text`);
    // Resolved now, because the file is opened later and the working directory may change.
    return resolve(given);
  }
  if (given instanceof URL) {
    return given.protocol === 'file:' ? fileURLToPath(given) : refuse('a URL that names no file');
  }
  if (hasMethods(given, 'then')) refuse('a promise, which must be awaited first');
  if (hasMethods(given, 'all')) refuse('a database whose methods are asynchronous');
  return hasMethods(given, 'exec', 'prepare') ? (given as Database) : refuse(show(given));
}

/**
 * A store in an SQLite file, which outlives the process and is shared by the processes of one
 * machine. It uses the runtime's own SQLite, or else the package better-sqlite3.
 *
 * @param source the path or `file:` URL of the file, which is made on first use; or your own open
 * database, which gains two tables and stays yours to close
 * @example
 * const embed = memoize(callModel, { name: 'embed', store: sqliteStore('.cache/app.db') });
 */
export function sqliteStore(
  source: string | { readonly href: string; readonly protocol: string } | SqliteDatabase,
  options: SqliteStoreOptions = {},
): Store {
  const { maxBytes = 2 ** 30, ...common } = checkOptions('sqliteStore()', options, {
    ...STORE_RULES,
    maxBytes: COUNT,
  });
  const { leaseTtl, timeout } = settingsOf(common);
  return defineStore(sqliteDriver(sourceOf(source), { maxBytes, leaseTtl }, timeout), common);
}
