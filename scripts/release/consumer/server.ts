import { AsyncLocalStorage } from 'node:async_hooks';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';
import { memoize, MemoizeError } from 'memofold';
import { createCache } from 'memofold/cache';
import { createScope, loadSnapshot, persist } from 'memofold/node';
import { defineStore, memoryStore, type Store } from 'memofold/stores';
import { memcachedStore } from 'memofold/stores/memcached';
import { postgresStore } from 'memofold/stores/postgres';
import { redisStore } from 'memofold/stores/redis';
import { sqliteStore } from 'memofold/stores/sqlite';
import { expectJson, failureOf, type Jobs } from './job.js';

/** The jobs of Node, Bun and Deno. No database client is installed. */
export const server: Jobs = {
  // This comes first, so that it is the first use of any store in the process.
  async "a driver runs in no request's context"() {
    const request = new AsyncLocalStorage<number>();
    const seen = new Set<number | undefined>();
    const written = new Map<string, string>();
    const store = defineStore({
      get: (key) => (seen.add(request.getStore()), written.get(key)),
      set: (key, value) => (seen.add(request.getStore()), written.set(key, value)),
      delete: (key) => written.delete(key),
    });
    const own = memoize(async (id: number) => [id, request.getStore()], { name: 'own', store });
    for (const id of [1, 2, 3]) expectJson(await request.run(id, () => own(id)), [id, id]);
    expectJson([...seen].map(String), ['undefined']);
  },

  async 'a cache outlives its process in a file'() {
    const folder = mkdtempSync(join(tmpdir(), 'memofold-'));
    const path = join(folder, 'cache.json.gz');
    const [before, after] = [memoize(Math.sqrt), memoize(Math.sqrt)];
    const saving = await persist(before, path);
    before(9);
    await saving.close();
    expectJson([await loadSnapshot(after, path), after.peek(9)], [1, 3]);
    rmSync(folder, { recursive: true });
  },

  async 'an SQLite file is shared, or the error says what to install'() {
    const folder = mkdtempSync(join(tmpdir(), 'memofold-'));
    const open = (): Store => sqliteStore(join(folder, 'cache.db'), { timeout: 60_000 });
    const stores = [open(), open()];
    let runs = 0;
    const [here, there] = stores.map((store) =>
      memoize(async () => ++runs, { name: 'count', store, onError: 'throw' }),
    );
    if (process.versions.node.startsWith('20.') && !existsSync('node_modules/better-sqlite3')) {
      const error = await failureOf(here!);
      if (!String(error).includes('npm install better-sqlite3')) throw error;
    } else {
      expectJson([await here!(), await there!()], [1, 1]);
      await there!.reset();
      expectJson(await here!(), 2);
    }
    for (const store of stores) await store.close();
    rmSync(folder, { recursive: true });
  },

  async 'concurrent requests have their own entries'() {
    let runs = 0;
    const request = createScope();
    const user = memoize(() => ++runs, { scope: request });
    const handle = async (): Promise<number[]> => [user(), await sleep(1).then(() => user())];
    const seen = await Promise.all([request.run(handle), request.run(handle)]);
    expectJson(seen.flat(), [1, 1, 2, 2]);
  },

  async 'two functions share a store, compressed values too'() {
    let runs = 0;
    const report = async (): Promise<string> => String(++runs).repeat(5_000);
    const store = memoryStore({ timeout: 60_000, compress: { threshold: 100 } });
    const options = { name: 'report', store, onError: 'throw' } as const;
    const [here, there] = [memoize(report, options), memoize(report, options)];
    expectJson([(await here()) === (await there()), runs], [true, 1]);
    await there.reset();
    expectJson((await here())[0], '2');
    await store.close();
  },

  async 'the key-value cache fetches and counts'() {
    const cache = createCache();
    const values = [await cache.fetch('a', () => 1), await cache.fetch('a', () => 2)];
    expectJson([values, await cache.increment('a')], [[1, 1], 2]);
  },

  async 'a driver without its client says which package it needs'() {
    const memcached = memcachedStore({ servers: ['127.0.0.1:1'], timeout: 60_000 });
    const attempts = {
      'node-redis': () => redisStore(undefined as never),
      'Pool of pg': () => postgresStore(undefined as never),
      // It fails on loading its client, before any connection.
      'npm install memcache-client': () => createCache({ store: memcached }).write('a', 1),
    };
    for (const [remedy, attempt] of Object.entries(attempts)) {
      const error = await failureOf(attempt);
      if (!(error instanceof MemoizeError && error.message.includes(remedy))) throw error;
    }
    await memcached.close();
  },
};
