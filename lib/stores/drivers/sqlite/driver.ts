import { MemoizeError } from '../../../errors';
import type { AtomicDriver } from '../../driver';
import { loadBinding, type Database, type DatabaseClass } from './binding';
import type { Connection } from './connection';
import { explain, isFinalized } from './failures';
import { borrow, closeFile, openFile } from './open';
import { TransactionQueue } from './transaction-queue';
import { PAGE_SIZE, Table, type Limits } from './table';

/**
 * The share of the store's timeout for which a lock is waited for. Giving up first lets the error
 * name the lock, and keeps a write from landing after its caller was told that it failed.
 */
const PATIENCE = 0.8;

const closed = (): MemoizeError =>
  new MemoizeError('STORE_CLOSED', 'The SQLite store was closed. Make a new one.');

/** @param source an absolute path, or the user's database */
export function sqliteDriver(
  source: string | Database,
  limits: Limits,
  timeout: number,
): AtomicDriver {
  // Reads have a queue of their own, since the lock of a writer does not hold them up.
  const reads = new TransactionQueue(PATIENCE * timeout);
  const writes = new TransactionQueue(PATIENCE * timeout);
  let loading: Promise<DatabaseClass> | undefined;
  let Binding: DatabaseClass | undefined;
  let table: Table | undefined;
  let isClosed = false;

  // The promise is not kept, since it holds the async context of the first request.
  const load = (): Promise<DatabaseClass> =>
    (loading ??= loadBinding().finally(() => (loading = undefined)));

  function connect(): Connection {
    if (isClosed) throw closed();
    return typeof source === 'string' ? openFile(Binding!, source) : borrow(source);
  }

  /** Each request tries to open the database until one succeeds, so a mended file is taken up. */
  const open = (): Table => (table ??= new Table(connect(), limits, PATIENCE * timeout));

  function attempt<T>(work: (table: Table) => T): T {
    try {
      return work(open());
    } catch (error) {
      if (typeof source === 'string' || !isFinalized(error)) throw error;
      table = undefined;
      return work(open());
    }
  }

  async function request<T>(queue: TransactionQueue, work: (table: Table) => T): Promise<T> {
    try {
      if (typeof source === 'string') Binding ??= await load();
      const outcome = queue.run(() => attempt(work));
      return outcome instanceof Promise ? await outcome : outcome;
    } catch (cause) {
      throw explain(typeof source === 'string' ? source : 'the database that it was given', cause);
    }
  }

  return {
    name: 'SQLite',
    read: (keys, timed) => request(reads, (table) => table.read(keys, timed)),
    write: (changes) => request(writes, (table) => table.write(changes)),

    async *keys(prefix) {
      let page: string[] = [];
      do {
        const last = page.at(-1);
        page = await request(reads, (table) => table.list(prefix, last));
        yield page;
      } while (page.length === PAGE_SIZE);
    },

    close() {
      isClosed = true;
      for (const queue of [reads, writes]) queue.rejectAll(closed());
      if (table && typeof source === 'string') closeFile(table.connection, source);
      else table?.connection.close();
      table = undefined;
    },
  };
}
