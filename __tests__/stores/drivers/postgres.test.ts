import { randomUUID } from 'node:crypto';
import { memoize } from 'memofold';
import { postgresStore } from 'memofold/stores/postgres';
import { storeContract } from 'memofold/testing';
import { Client } from 'pg';
import { driverOf } from '../../support/driver-of';
import { until } from '../../support/processes';
import {
  connectPostgres,
  describeWith,
  postgresUrl,
  startPostgres,
  useServer,
} from '../../support/servers';

describeWith('postgres', 'postgresStore', () => {
  const server = useServer(startPostgres);
  const cleanups: (() => unknown)[] = [];
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });

  function poolWith(options = {}) {
    const { client, end } = connectPostgres(server().port, options);
    cleanups.push(end);
    return client;
  }

  function open(options = {}, pool = poolWith()) {
    const store = postgresStore(pool, { table: randomUUID(), timeout: 20_000, ...options });
    cleanups.push(() => store.close());
    return store;
  }

  function counterOn(store, options = {}) {
    let runs = 0;
    return memoize(async () => ++runs, { name: 'count', store, onError: 'throw', ...options });
  }

  const sets = (keys: string[], ttl: number) =>
    keys.map((key) => ({ op: 'set' as const, key, value: 'value', ttl }));
  const keysFrom = (first: number, length: number) =>
    Array.from({ length }, (_, index) => `key-${first + index}`);

  test('makes its table once when many race to', async () => {
    const pools = Array.from({ length: 8 }, () => poolWith());
    await Promise.all(pools.map((pool) => pool.query('SELECT')));
    for (const table of ['raced_1', 'raced_2', 'raced_3']) {
      await Promise.all(pools.map((pool) => counterOn(open({ table }, pool))()));

      const { rows } = await pools[0].query('SELECT FROM pg_indexes WHERE tablename = $1', [table]);
      expect(rows).toHaveLength(2);
    }
  });

  test('makes it again after it is dropped', async () => {
    const pool = poolWith();
    const count = counterOn(open({ table: 'dropped' }, pool));
    await count();
    await pool.query('DROP TABLE dropped');

    expect([await count(), await count()]).toEqual([2, 2]);
  });

  test.each(['a b', 'Upper', 'a.b', `"; DROP TABLE t; --`, "'$1*", 'select', 't', '字'.repeat(21)])(
    'takes %j as the exact name of a table and a schema',
    async (name) => {
      const pool = poolWith();
      await pool.query(`CREATE SCHEMA "${name.replaceAll('"', '""')}"`);
      const count = counterOn(open({ table: name, schema: name }, pool));

      expect([await count(), await count()]).toEqual([1, 1]);
      const query = 'SELECT tablename FROM pg_tables WHERE schemaname = $1';
      expect((await pool.query(query, [name])).rows).toEqual([{ tablename: name }]);
    },
  );

  test.each([
    { table: '' },
    { table: 'a\0' },
    { table: '\ud800' },
    { table: 'x'.repeat(64) },
    { table: 'x'.repeat(10_000) },
    { table: '字'.repeat(22) },
    { table: 1 },
    { schema: '' },
    { sweepInterval: 0 },
    { sweepInterval: '1m' },
    { tabel: 'a' },
  ])('refuses bad option %# at creation', (options) => {
    const message = expect.stringContaining(Object.keys(options)[0]);
    expect(() => open(options)).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION', message }),
    );
  });

  test('names the option that a slip stands for', () => {
    expect(() => open({ tabel: 'a' })).toThrow('Did you mean `table`');
  });

  test('refuses what is no pool', () => {
    const url = postgresUrl(server().port);
    for (const notPool of [undefined, url, new Client(url)]) {
      expect(() => postgresStore(notPool)).toThrow('Pass a Pool');
    }
  });

  test('needs no right to create, once the table is there', async () => {
    const admin = poolWith();
    await counterOn(open({ table: 'granted' }, admin)).delete();
    await admin.query('CREATE ROLE app; GRANT SELECT, INSERT, UPDATE, DELETE ON granted TO app');
    const count = counterOn(open({ table: 'granted' }, poolWith({ options: '-c role=app' })));

    expect([await count(), await count()]).toEqual([1, 1]);
  });

  test("leaves alone a table of that name which is not a store's", async () => {
    const pool = poolWith();
    await pool.query(`CREATE TABLE orders AS SELECT 'a' AS key, now() AS expires_at`);
    const onError = jest.fn();

    expect(await counterOn(open({ table: 'orders' }, pool), { onError })()).toBe(1);
    expect(onError.mock.calls[0][0].code).toBe('STORE_FAILED');
    expect((await pool.query('SELECT FROM orders')).rows).toHaveLength(1);
  });

  test('sweeps all expired rows after a write, and no others', async () => {
    const pool = poolWith();
    const idle = driverOf(open({ table: 'swept', sweepInterval: Infinity }, pool));
    for (let batch = 0; batch < 5; batch++) await idle.write(sets(keysFrom(500 * batch, 500), 1));
    await idle.write(sets(['endless'], Infinity));
    const rows = async () => (await pool.query('SELECT key FROM swept ORDER BY key')).rows;
    expect(await rows()).toHaveLength(2_501);

    await driverOf(open({ table: 'swept' }, pool)).write(sets(['live'], 600_000));
    await until(async () => (await rows()).length <= 2);
    expect(await rows()).toEqual([{ key: 'endless' }, { key: 'live' }]);
  });

  test('a reset takes an expired row that a slower statement is renewing', async () => {
    const pool = poolWith();
    const count = counterOn(open({ table: 'renewed', sweepInterval: Infinity }, pool));
    await count();
    await pool.query(`UPDATE renewed SET expires_at = now() WHERE key LIKE '%:e:%'`);
    const renewer = await pool.connect();
    cleanups.push(() => renewer.release());
    await renewer.query(`BEGIN; UPDATE renewed SET expires_at = NULL WHERE key LIKE '%:e:%'`);

    let isDone = false;
    const resetting = count.delete().then(() => (isDone = true));
    const waiting = () => pool.query('SELECT FROM pg_locks WHERE NOT granted');
    await until(async () => isDone || (await waiting()).rows.length > 0);
    await renewer.query('COMMIT');
    await resetting;
    expect(await count()).toBe(2);
  });

  test('batches over the same keys in opposite orders do not deadlock', async () => {
    const driver = driverOf(open());
    const orders = [keysFrom(0, 300), keysFrom(0, 300).reverse()];
    const batches = orders.flatMap((keys) => [
      sets(keys, 600_000),
      keys.map((key) => ({ op: 'touch' as const, key, stamp: 'value', ttl: 600_000 })),
      keys.map((key) => ({ op: 'delete' as const, key })),
    ]);
    for (let round = 0; round < 10; round++) {
      const [applied] = await Promise.all(batches.map((batch) => driver.write(batch)));
      expect(applied).not.toContain(false);
    }
  });

  test('settles races where transactions are serializable by default', async () => {
    const pool = poolWith({ options: '-c default_transaction_isolation=serializable' });
    const checks = storeContract((options) => postgresStore(pool, options));
    for (const { name, run } of checks) if (/racing|together/.test(name)) await run();
  });

  test('listens without taking the only connection of a pool', async () => {
    const pool = poolWith({ max: 1 });
    const count = counterOn(open({ table: 'small' }, pool), { localTtl: 600_000 });
    await count();
    await counterOn(open({ table: 'small' }, pool)).reset();

    await until(async () => (await count()) === 2, 10_000);
  });
});
