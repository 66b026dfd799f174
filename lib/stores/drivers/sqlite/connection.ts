import { messageOf } from '../../../errors';
import type { Database, Integer, Parameter, Statement } from './binding';

/** Statements and transactions on one database, which never wait for a lock. */
export class Connection {
  readonly #database: Database;
  readonly isBorrowed: boolean;
  readonly #statements = new Map<string, Statement>();

  /** @param isBorrowed whether the database is the user's, to be left as it was found */
  constructor(database: Database, isBorrowed: boolean) {
    this.#database = database;
    this.isBorrowed = isBorrowed;
    if (!isBorrowed) this.exec('PRAGMA busy_timeout = 0');
  }

  exec(sql: string): void {
    this.#database.exec(sql);
  }

  /** The prepared statement, which is kept for the next time. */
  statement<Row>(sql: string): Statement<Row> {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#database.prepare(sql);
      statement.setReturnArrays?.(false);
      this.#statements.set(sql, statement);
    }
    return statement as Statement<Row>;
  }

  /** Runs `work` on the database as it is at this instant. */
  reading<T>(work: () => T): T {
    // An unfinished statement of the user's holds the connection in the past. SQLite grants the
    // write lock only if nothing has been committed since, so taking it proves the read current.
    if (this.isBorrowed && this.#hasUnfinishedStatement()) return this.writing(work);
    return this.#transaction('BEGIN', work);
  }

  /** Runs a query that always gives one row. It is atomic, so only a borrowed database needs BEGIN. */
  readRow<Row>(sql: string, ...parameters: Parameter[]): Row {
    const get = (): Row => this.statement<Row>(sql).get(...parameters)!;
    return this.isBorrowed ? this.reading(get) : get();
  }

  /** Takes the write lock first: a transaction that has read cannot always go on to write. */
  writing<T>(work: () => T): T {
    return this.#transaction('BEGIN IMMEDIATE', work);
  }

  close(): void {
    for (const statement of this.#statements.values()) statement.finalize?.();
    this.#statements.clear();
    if (!this.isBorrowed) this.#database.close();
  }

  /**
   * BEGIN fails while the user has a transaction open, and it must: joined to that one, a read could
   * see the past, and a rollback would undo a reset.
   */
  #transaction<T>(begin: string, work: () => T): T {
    const busyTimeout = this.isBorrowed ? this.#busyTimeout() : 0;
    if (busyTimeout > 0) this.exec('PRAGMA busy_timeout = 0');
    try {
      this.statement(begin).run();
      try {
        const result = work();
        this.statement('COMMIT').run();
        return result;
      } catch (error) {
        this.#rollBack();
        throw error;
      }
    } finally {
      if (busyTimeout > 0) this.exec(`PRAGMA busy_timeout = ${busyTimeout}`);
    }
  }

  /** No binding tells this. A VACUUM into no file always fails and does nothing, but checks it first. */
  #hasUnfinishedStatement(): boolean {
    try {
      this.statement('VACUUM INTO NULL').run();
      return false;
    } catch (error) {
      return messageOf(error).includes('statements in progress');
    }
  }

  #busyTimeout(): number {
    return Number(this.statement<{ timeout: Integer }>('PRAGMA busy_timeout').get()!.timeout);
  }

  #rollBack(): void {
    try {
      this.exec('ROLLBACK');
    } catch {
      // After some errors, such as a full disk, SQLite has already rolled back.
    }
  }
}
