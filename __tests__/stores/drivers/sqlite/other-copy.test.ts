// The application has its own copy of SQLite, which cannot see the locks of the store's copy.
import { existsSync, symlinkSync } from 'node:fs';
import { describeIfInstalled, tool } from '../../../support/processes/sqlite-bindings';
import { describeSqlite } from './harness';
import type { Kit } from './program';

/** Opens the file as `kept.app`, with a copy of SQLite that is not the store's. */
function openApp({ require, kept, path }: Kit, binding: string, sql: string, file = path) {
  if (binding === 'node:sqlite') {
    const database = new (require('better-sqlite3-13'))(file);
    kept.app = async (sql) => void database.exec(sql);
  } else {
    // That package needs Node 22, and this one runs on the others.
    const database = new (require('sqlite3').Database)(file);
    kept.app = (sql) => require('node:util').promisify(database.exec).call(database, sql);
  }
  return kept.app(sql);
}

async function useStore({ fronts, path }: Kit, source = path) {
  const { call, faults, store } = fronts({ timeout: 500 }, {}, source);
  const answer = await call('key');
  await store.close();
  return [answer, faults[0]];
}

const WAL = 'PRAGMA journal_mode = WAL;';
const USERS = 'CREATE TABLE users (name); INSERT INTO users VALUES (1);';

const describeWithCopies: typeof describeSqlite = (subject, body) =>
  describeIfInstalled(tool('sqlite3') && tool('better-sqlite3-13'), 'two copies of SQLite', () =>
    describeSqlite(subject, body),
  );

describeWithCopies("an application's open database", ({ binding, at, file, start, run }) => {
  const names = () => run(({ query }) => query('SELECT name FROM users').map(({ name }) => name));
  const refused = ['key:old', expect.stringMatching(/^STORE_FAILED .*pass the open database/)];

  /** Commits two more rows around a visit by another process, which cleans up if it finds no lock. */
  async function expectNoLoss(app: Awaited<ReturnType<typeof start>>) {
    await app.run(({ kept }) => kept.app('INSERT INTO users VALUES (2)'));
    await names();
    await app.run(({ kept }) => kept.app('INSERT INTO users VALUES (3)'));
    await app.member.kill();
    expect(await names()).toEqual([1, 2, 3]);
  }

  test.each(['its path', 'a link'])('is refused by %s, and loses no row', async (way) => {
    const app = await start();
    await app.run(openApp, binding, WAL + USERS);
    symlinkSync(file(), at('link.db'));

    expect(await app.run(useStore, way === 'a link' ? at('link.db') : file())).toEqual(refused);
    await expectNoLoss(app);
  });

  test('is refused before it has any table', async () => {
    const app = await start();
    await app.run(openApp, binding, WAL);

    expect(await app.run(useStore)).toEqual(refused);
    await app.run(({ kept }, sql) => kept.app(sql), USERS);
    await expectNoLoss(app);
  });

  test("is refused though it has the store's tables too", async () => {
    await run(useStore);
    const app = await start();
    await app.run(openApp, binding, USERS);

    expect(await app.run(useStore)).toEqual(refused);
    await expectNoLoss(app);
  });

  test('keeps the journal of a transaction that is under way', async () => {
    const app = await start();
    const spill = 'PRAGMA cache_size = 1; BEGIN; CREATE TABLE big AS SELECT zeroblob(1000000)';
    await app.run(openApp, binding, USERS + spill);

    expect(await app.run(useStore)).toEqual(refused);
    expect(existsSync(`${file()}-journal`)).toBe(true);
    await app.run(({ kept }) => kept.app('COMMIT'));
    await expectNoLoss(app);
  });

  test('loses no row to a store that had the file first, and closes', async () => {
    const app = await start();
    await app.run(({ fronts, kept }) => (kept.made = fronts()).call('key'));
    await app.run(openApp, binding, USERS);
    await app.run(({ kept }) => kept.made.store.close());

    await expectNoLoss(app);
  });

  test('does not keep two stores from sharing another file', async () => {
    const app = await start();
    await app.run(openApp, binding, WAL + USERS, at('app.db'));

    const seen = await app.run(async ({ fronts }) => {
      await fronts().call('key');
      const { call, faults } = fronts();
      return [await call.peek('key'), faults];
    });
    expect(seen).toEqual(['key:old', []]);
  });
});
