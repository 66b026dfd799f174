import type { Store, StoreOptions } from 'memofold/stores';
import { memcachedStore } from 'memofold/stores/memcached';
import { postgresStore } from 'memofold/stores/postgres';
import { redisStore } from 'memofold/stores/redis';
import { sqliteStore } from 'memofold/stores/sqlite';
import { connectPostgres, connectRedis, type RedisPackage } from './clients';
import { HOST } from './daemon';

/** Where a store is, as plain data that a child process can be given. */
export interface Target {
  client: RedisPackage | 'memcached' | 'pg' | 'sqlite';
  ports: number[];
  /** The file, for SQLite. */
  path?: string;
}

export interface Connection {
  /** A new store over this connection's client. */
  store(options?: StoreOptions): Store;
  /** Closes those stores, then ends the client. */
  end(): Promise<void>;
}

export async function connect({ client: name, ports, path }: Target): Promise<Connection> {
  const stores: Store[] = [];
  const over = (create: Connection['store'], end?: () => Promise<unknown>): Connection => ({
    store: (options) => stores[stores.push(create(options)) - 1]!,
    async end() {
      await Promise.all(stores.map((store) => store.close()));
      await end?.();
    },
  });
  if (name === 'sqlite') return over((options) => sqliteStore(path!, options));
  if (name === 'memcached') {
    const servers = ports.map((port) => `${HOST}:${port}`);
    return over((options) => memcachedStore({ servers, ...options }));
  }
  if (name === 'pg') {
    const { client, end } = connectPostgres(ports[0]!);
    return over((options) => postgresStore(client, options), end);
  }
  const { client, end } = await connectRedis(name, ports);
  return over((options) => redisStore(client, options), end);
}
