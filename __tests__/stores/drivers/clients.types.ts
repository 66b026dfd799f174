// Compiled, never run: the real clients fit the types that describe them, and other things do not.
import { Cluster, Redis } from 'ioredis';
import { Cluster as Cluster5, Redis as Redis5 } from 'ioredis5';
import { memoize } from 'memofold';
import { memoryStore, serveStore, threadStore } from 'memofold/stores';
import { memcachedStore } from 'memofold/stores/memcached';
import { postgresStore } from 'memofold/stores/postgres';
import { redisStore } from 'memofold/stores/redis';
import { sqliteStore } from 'memofold/stores/sqlite';
import { storeContract } from 'memofold/testing';
import { Client, Pool } from 'pg';
import * as redis6 from 'redis';
import * as redis4 from 'redis4';
import * as redis5 from 'redis5';

const stores = [
  redisStore(redis6.createClient()),
  redisStore(await redis6.createClient({ RESP: 2 }).connect(), { prefix: 'app' }),
  redisStore(redis6.createCluster({ rootNodes: [] })),
  redisStore(redis5.createClient({ RESP: 3 })),
  redisStore(redis5.createCluster({ rootNodes: [] })),
  redisStore(redis4.createClient()),
  redisStore(redis4.createCluster({ rootNodes: [] })),
  redisStore(new Redis()),
  redisStore(new Cluster([])),
  redisStore(new Redis5()),
  redisStore(new Cluster5([])),
  postgresStore(new Pool(), { table: 'cache', timeout: 500 }),
  memcachedStore({ servers: ['a:1', { address: 'b:1', weight: 2 }], tls: { ca: '' } }),
  threadStore('shared'),
  sqliteStore('cache.db', { maxBytes: 1e6, leaseTtl: 500 }),
  sqliteStore(new URL('cache.db', import.meta.url)),
];
for (const store of stores) memoize(async (id: number) => id, { name: 'f', store });

serveStore(memoryStore(), 'shared').close();
storeContract(memoryStore);

// @ts-expect-error the connection was not awaited
redisStore(redis6.createClient().connect());
// @ts-expect-error no Redis client
redisStore(new Pool());
// @ts-expect-error a single client is no pool
postgresStore(new Client());
// @ts-expect-error no database
sqliteStore({ path: 'cache.db' });
// @ts-expect-error no servers
memcachedStore({});
