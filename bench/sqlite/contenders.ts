import { createRequire, register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { memoize } from 'memofold';
import type { Store } from 'memofold/stores';
import { sqliteStore } from 'memofold/stores/sqlite';
import { loadBinding } from '../../lib/stores/drivers/sqlite/binding';

export interface User {
  id: number;
  name: string;
  email: string;
  roles: string[];
  address: { street: string; city: string; postcode: string };
}

export type Get = (id: number) => User | Promise<User>;

export const userOf = (id: number): User => ({
  id,
  name: `User ${id}`,
  email: `user${id}@example.com`,
  roles: ['reader', 'editor'],
  address: { street: `${id} High Street`, city: 'Cambridge', postcode: 'CB1 1AA' },
});

const HOUR = 3_600_000;

/** What the store sets on its own file. The peers get the same, where their default would sync. */
const PRAGMAS = ['PRAGMA journal_mode = WAL', 'PRAGMA synchronous = NORMAL'];

// This runs from bench/.cache.
const peers = createRequire(new URL('../sqlite/', import.meta.url));

/** Lets the package find this suite's better-sqlite3, on a Node that has no SQLite of its own. */
export function provideBinding(): void {
  const url = JSON.stringify(pathToFileURL(peers.resolve('better-sqlite3')).href);
  const hook = `export const resolve = (name, context, next) => next(name === 'better-sqlite3' ? ${url} : name, context)`;
  register(`data:text/javascript,${encodeURIComponent(hook)}`);
}

export function memoizedOn(
  path: string,
  compute: (id: number) => User,
): { call: Get; store: Store } {
  const store = sqliteStore(path);
  const options = { name: 'user', store, ttl: HOUR, onError: 'throw' } as const;
  return { call: memoize(async (id: number) => compute(id), options), store };
}

/** Each reads through a file of its own, and calls `compute` on a miss. */
export const CONTENDERS = {
  memofold: (path: string, compute: (id: number) => User): Get => memoizedOn(path, compute).call,

  /** On the binding that the store uses. It is synchronous, and has no lifetimes and no bound. */
  async 'prepared statement'(path: string, compute: (id: number) => User): Promise<Get> {
    const database = new (await loadBinding())(path);
    database.exec(`${PRAGMAS.join(';')}; CREATE TABLE cache (key TEXT PRIMARY KEY, value TEXT)`);
    const select = database.prepare('SELECT value FROM cache WHERE key = ?');
    const insert = database.prepare('INSERT INTO cache VALUES (?, ?)');
    return (id) => {
      const row = select.get(`user:${id}`) as { value: string } | undefined;
      if (row) return JSON.parse(row.value) as User;
      const user = compute(id);
      insert.run(`user:${id}`, JSON.stringify(user));
      return user;
    };
  },

  async keyv(path: string, compute: (id: number) => User): Promise<Get> {
    const { Keyv } = peers('keyv') as typeof import('keyv');
    const adapter = new (peers('@keyv/sqlite').KeyvSqlite)(`sqlite://${path}`);
    for (const pragma of PRAGMAS) await adapter.query(pragma);
    const keyv = new Keyv<User>(adapter, { ttl: HOUR });
    return async (id) => {
      const stored = await keyv.get(`user:${id}`);
      if (stored) return stored;
      const user = compute(id);
      await keyv.set(`user:${id}`, user);
      return user;
    };
  },
};

export type Contender = keyof typeof CONTENDERS;
