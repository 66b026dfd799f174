import { statSync } from 'node:fs';
import type { Integer } from './binding';
import type { Connection } from './connection';

/** The size in bytes beyond which the write-ahead log is emptied. */
export const LOG_LIMIT = 16 * 2 ** 20;

/**
 * Bounds the write-ahead log of the store's own file. SQLite starts its log again only at a moment
 * when nobody uses it, and among busy processes no such moment comes unless the writers make one.
 */
export class Log {
  /** When the log was first and last found full, if it has had no room since. */
  #full: { readonly firstMet: number; readonly lastMet: number } | undefined;

  private constructor(
    readonly connection: Connection,
    readonly path: string,
    readonly patience: number,
  ) {}

  /** The log of a borrowed database is its owner's concern, and one in memory has none. */
  static of(connection: Connection, patience: number): Log | undefined {
    if (connection.isBorrowed) return undefined;
    const [main] = connection.statement<{ file: string }>('PRAGMA database_list').all();
    return main?.file ? new Log(connection, `${main.file}-wal`, patience) : undefined;
  }

  /** Empties the log if it is too large. False if it is, but someone is still using it. */
  makeRoom(): boolean {
    const hasRoom = this.#size() <= LOG_LIMIT || this.#empty();
    if (hasRoom) this.#full = undefined;
    return hasRoom;
  }

  /** @throws while there is no room: at first as a lock does, which is waited for, but only once */
  requireRoom(): void {
    if (this.makeRoom()) return;
    const now = performance.now();
    const isSameWait = this.#full && now - this.#full.lastMet <= this.patience;
    this.#full = { firstMet: isSameWait ? this.#full!.firstMet : now, lastMet: now };
    const isWaitOver = now - this.#full.firstMet >= this.patience;
    throw new Error(`${isWaitOver ? '' : 'the database is locked, and '}its log is full`);
  }

  #size(): number {
    return statSync(this.path, { throwIfNoEntry: false })?.size ?? 0;
  }

  #empty(): boolean {
    const empty = this.connection.statement<{ busy: Integer }>('PRAGMA wal_checkpoint(TRUNCATE)');
    return Number(empty.all()[0]?.busy) === 0;
  }
}
