import { describeSqlite } from './harness';

describeSqlite("the user's own database", ({ binding, start, run }) => {
  test('keeps its tables and settings, stays open, and can then be shared by its path', async () => {
    const after = await run(async ({ open, fronts }) => {
      const database = open();
      database.exec(`
        PRAGMA busy_timeout = 1234; PRAGMA user_version = 9;
        CREATE TABLE users (name); INSERT INTO users VALUES ('Ada')`);
      const settings = () =>
        ['busy_timeout', 'user_version', 'journal_mode', 'synchronous'].map((name) =>
          database.prepare(`PRAGMA ${name}`).all(),
        );
      const before = settings();
      const { call, store } = fronts({ maxBytes: 2_000 }, {}, database);
      for (let key = 0; key < 50; key++) await call(key);
      await store.close();
      const byPath = await fronts().call.peek(49);
      return {
        before,
        after: settings(),
        byPath,
        users: database.prepare('SELECT * FROM users').all(),
      };
    });
    expect(after).toMatchObject({
      after: after.before,
      byPath: '49:old',
      users: [{ name: 'Ada' }],
    });
  });

  test('may give integers as bigints, or rows as arrays', async () => {
    const after = await run(async ({ open, fronts, path }, binding) => {
      const database = {
        'node:sqlite': () => open(path, { readBigInts: true, returnArrays: true }),
        'bun:sqlite': () => open(path, { safeIntegers: true, strict: true }),
        'better-sqlite3': () => open().defaultSafeIntegers(),
      }[binding]();
      const { cache, call, faults } = fronts({ maxBytes: 3_000 }, { ttl: 60_000 }, database);
      for (let key = 0; key < 30; key++) await call(key);
      await cache.increment('n', 1, { ttl: 60_000 });
      return [await call.has(0), await call.has(29), await cache.increment('n'), faults];
    }, binding);
    expect(after).toEqual([false, true, 2, []]);
  });

  test('is not written during a transaction of its owner, whose rollback would undo a reset', async () => {
    const after = await run(async ({ open, fronts, sleep }) => {
      const database = open();
      const { call } = fronts({}, {}, database);
      await call('key');
      database.exec('BEGIN');
      const reset = call.reset('key');
      await sleep(30);
      database.exec('ROLLBACK');
      await reset;
      return call.has('key');
    });
    expect(after).toBe(false);
  });

  test('gives nothing from before a reset, inside a loop over its rows', async () => {
    const [owner, other] = await Promise.all([start(), start()]);
    const before = await owner.run(async ({ open, fronts, kept }) => {
      const database = open();
      database.exec('PRAGMA journal_mode = WAL; CREATE TABLE t (n); INSERT INTO t VALUES (1), (2)');
      const made = (kept.made = fronts({ timeout: 300, circuitBreaker: false }, {}, database));
      await made.call('key');
      kept.statement = database.prepare('SELECT n FROM t');
      kept.rows = kept.statement.iterate();
      kept.rows.next();
      made.source = 'new';
      return made.call('key');
    });
    // better-sqlite3 runs nothing else on a connection during a loop.
    expect(before).toBe(binding === 'better-sqlite3' ? 'key:new' : 'key:old');
    await other.run(({ fronts }) => fronts().call.reset('key'));

    const after = await owner.run(async ({ kept: { made, rows } }) => {
      const [answer, rest] = [await made.call('key'), [...rows]];
      await made.call('key');
      return [answer, rest, await made.call.peek('key')];
    });
    expect(after).toEqual(['key:new', [{ n: 2 }], 'key:new']);
  });

  // The other bindings cannot open a database again.
  if (binding === 'node:sqlite') {
    test.each([
      ['a file', 1],
      [':memory:', 2],
    ])('goes on caching in %s that was closed and opened again', async (place, runs) => {
      const after = await run(async ({ open, fronts, path }, place) => {
        const database = open(place === 'a file' ? path : place);
        const made = fronts({}, {}, database);
        await made.call('key');
        database.close();
        database.open();
        await made.call('key');
        await made.call('key');
        return [made.runs, made.faults];
      }, place);
      expect(after).toEqual([runs, []]);
    });
  }

  test('does not block the thread for its own busy timeout', async () => {
    const [owner, holder] = await Promise.all([start(), start()]);
    await owner.run(({ open, fronts, kept }) => {
      const database = open();
      database.exec('PRAGMA busy_timeout = 600000');
      return (kept.made = fronts({}, {}, database)).call('key');
    });
    await holder.run(({ open, kept }) => void (kept.database = open()).exec('BEGIN EXCLUSIVE'));
    await owner.run(({ kept, sleep }) => {
      kept.pending = Promise.all([kept.made.call('key'), kept.made.call('cold')]);
      return sleep(50);
    });
    await holder.member.kill();

    expect(await owner.run(async ({ kept }) => [await kept.pending, kept.made.faults])).toEqual([
      ['key:old', 'cold:old'],
      [],
    ]);
  });

  test.each([
    ['was closed', (database) => database.close(), /not open|closed/],
    [
      'has a table of our name',
      (db) => db.exec('CREATE TABLE memofold_rows (a)'),
      /already exists/,
    ],
  ])('fails no call if it %s', async (_, spoil, reason) => {
    const [answer, fault] = await run(async ({ open, fronts }, spoil) => {
      const database = open();
      new Function(`return ${spoil}`)()(database);
      const { call, faults } = fronts({}, {}, database);
      return [await call('key'), faults[0]];
    }, String(spoil));
    expect(answer).toBe('key:old');
    expect(fault).toMatch(/^STORE_FAILED .*the database that it was given/);
    expect(fault).toMatch(reason);
  });
});
