import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { createMemoizer, transactional } from 'memofold';
import { postgresStore } from 'memofold/stores/postgres';
import type { Store } from 'memofold/stores';
import type { Pool, PoolClient } from 'pg';
import { faults } from '../../support/calls';
import { useProcesses, type Member } from '../../support/processes';
import { connectPostgres, describeWith, startPostgres, useServer } from '../../support/servers';

const POOL_SIZE = 10;

const spawn = useProcesses(join(__dirname, 'reader.ts'));

describeWith('postgres', 'real transactions, with a second process reading', () => {
  const server = useServer(startPostgres);
  const currentClient = new AsyncLocalStorage<PoolClient>();
  const ids = Array.from({ length: POOL_SIZE }, (_, index) => index + 1);
  let pool: Pool;
  let store: Store;
  let reader: Member;

  beforeAll(async () => {
    pool = connectPostgres(server().port, { max: POOL_SIZE }).client;
    await pool.query('CREATE TABLE users (id int PRIMARY KEY, name text)');
    [reader] = await spawn(1, { client: 'pg', ports: [server().port] });
  });
  beforeEach(async () => {
    await pool.query(
      `TRUNCATE users; INSERT INTO users SELECT generate_series(1, ${POOL_SIZE}), 'old'`,
    );
    const prefix = randomUUID();
    store = postgresStore(pool, { prefix, timeout: 20_000 });
    await reader.call('open', prefix);
  });
  afterEach(() => store.close());
  afterAll(() => Promise.all([reader.kill(), pool.end()]));

  const query = (text: string, id: number) => (currentClient.getStore() ?? pool).query(text, [id]);
  const rename = (id: number) => query(`UPDATE users SET name = 'new' WHERE id = $1`, id);

  async function transaction<T>(work: () => Promise<T>): Promise<T> {
    const client = await pool.connect();
    try {
      await client.query('BEGIN');
      const result = await currentClient.run(client, work);
      await client.query('COMMIT');
      return result;
    } catch (error) {
      await client.query('ROLLBACK');
      throw error;
    } finally {
      client.release();
    }
  }

  function application() {
    const tx = transactional();
    const { onError, seen } = faults();
    const app = createMemoizer({ store, use: [tx], onError });
    const load = () =>
      app.memoize(
        async (id: number) =>
          (await query('SELECT name FROM users WHERE id = $1', id)).rows[0].name,
        { name: 'name', tags: (_, id) => [`user:${id}`] },
      );
    return { tx, app, load, seen };
  }

  test('without run, the reader puts the old row back', async () => {
    const getName = application().load();
    await transaction(async () => {
      await rename(1);
      await getName.reset(1);
      await reader.call('get', 1);
    });
    expect(await reader.call('get', 1)).toBe('old');
  });

  test.each([
    ['a call', ({ load }) => load().reset(1)],
    ['a tag', ({ load }) => load().resetTag('user:1')],
    ['a predicate', ({ load }) => load().resetWhere(({ value }) => value === 'old')],
    ['refresh', ({ load }) => load().refresh(1)],
    ['a memoizer with no function loaded', ({ app }) => app.resetTag('user:1')],
    ['the store', () => store.resetTag('user:1')],
  ])('a reset by %s takes effect after the commit', async (_, reset) => {
    const made = application();
    await made.tx.run(() =>
      transaction(async () => {
        await rename(1);
        await reset(made);
        expect([await reader.call('get', 1), await reader.call('has', 1)]).toEqual(['old', true]);
      }),
    );
    expect([await reader.call('get', 1), made.seen]).toEqual(['new', []]);
  });

  test('a row that is rolled back reaches no one else', async () => {
    const { tx, load } = application();
    const getName = load();
    const outcome = tx.run(() =>
      transaction(async () => {
        await rename(1);
        throw new Error(`read ${await getName(1)}`);
      }),
    );
    await expect(outcome).rejects.toThrow('read new');
    expect([await reader.call('get', 1), await getName(1)]).toEqual(['old', 'old']);
  });

  test("ten at once, which hold every connection of the store's pool, all commit", async () => {
    const { tx, app, load, seen } = application();
    const getName = load();
    const readAll = () => Promise.all(ids.map((id) => reader.call('get', id)));
    const [allBegun, allRead] = [meeting(POOL_SIZE), meeting(POOL_SIZE)];
    const names = ids.map((id) =>
      tx.run(() =>
        transaction(async () => {
          await rename(id);
          await allBegun();
          expect([pool.totalCount, pool.idleCount]).toEqual([POOL_SIZE, 0]);
          await app.resetTag(`user:${id}`);
          const both = [await getName(id), await reader.call('get', id)];
          await allRead();
          return both;
        }),
      ),
    );
    expect(await Promise.all(names)).toEqual(ids.map(() => ['new', 'old']));
    expect([await readAll(), seen]).toEqual([ids.map(() => 'new'), []]);
  });
});

/** Gives a function whose promises resolve once it has been called so many times. */
function meeting(size: number): () => Promise<void> {
  let open!: () => void;
  const complete = new Promise<void>((resolve) => (open = resolve));
  return () => (--size === 0 && open(), complete);
}
