import { statSync } from 'node:fs';
import { describeSqlite } from './harness';

describeSqlite('maxBytes', ({ file, run }) => {
  test('bounds the data after every write, and the oldest values go', async () => {
    const { most, kept } = await run(async ({ fronts, range, open }) => {
      const { cache, store } = fronts({ maxBytes: 1_000_000, compress: false });
      await cache.write('first', 0);
      const database = open();
      const total = database.prepare('SELECT sum(bytes) AS bytes FROM memofold_rows');
      let most = 0;
      for (const key of range(2_000)) {
        // Now and then, one that needs the room of many.
        await cache.write(key, 'é'.repeat(key % 500 === 0 ? 50_000 : key % 700));
        most = Math.max(most, total.get().bytes);
      }
      const kept = [...(await cache.readMany(range(2_000))).keys()];
      await store.close();
      database.exec('PRAGMA wal_checkpoint(TRUNCATE)');
      return { most, kept };
    });

    expect(most).toBeLessThanOrEqual(1_000_000);
    expect(most).toBeGreaterThan(990_000);
    expect(kept.length).toBeGreaterThan(700);
    expect(kept).toEqual(kept.map((_, index) => 2_000 - kept.length + index));
    expect(statSync(file()).size).toBeLessThan(1_500_000);
  });

  test('expired rows go before older values that are alive', async () => {
    const alive = await run(async ({ fronts, range, sleep }) => {
      const { cache } = fronts({ maxBytes: 100_000, compress: false });
      await cache.write('oldest', 'alive');
      await cache.writeMany(
        range(70).map((key) => [key, 'x'.repeat(1_000)]),
        { ttl: 1 },
      );
      await sleep(5);
      await cache.write('large', 'x'.repeat(80_000));
      return [await cache.has('oldest'), await cache.has('large')];
    });
    expect(alive).toEqual([true, true]);
  });

  test('expired rows go a few at each write, in a store that is not full too', async () => {
    const counts = await run(async ({ fronts, range, query }) => {
      const { cache } = fronts();
      await cache.write('key', 0);
      await cache.writeMany(
        range(25).map((key) => [key, key]),
        { ttl: 60_000 },
      );
      const later = Date.now() + 61_000;
      Date.now = () => later;
      const counts: number[] = [];
      for (const value of range(3)) {
        await cache.write('key', value);
        counts.push(query('SELECT 1 FROM memofold_rows WHERE expires_at IS NOT NULL').length);
      }
      return counts;
    });
    expect(counts).toEqual([15, 5, 0]);
  });

  test('a bound that was lowered is reached a few rows at a time', async () => {
    const counts = await run(async ({ fronts, range, query }) => {
      await fronts().cache.writeMany(range(1_000).map((key) => [key, 'x'.repeat(100)]));
      const { cache } = fronts({ maxBytes: 10_000 });
      const count = () => query('SELECT 1 FROM memofold_rows').length;
      await cache.write('key', 0);
      const first = count();
      for (const value of range(100)) await cache.write('key', value);
      return [first, count()];
    });
    expect(counts[0]).toBeGreaterThan(980);
    expect(counts[0]).toBeLessThan(1_000);
    expect(counts[1]).toBeLessThan(40);
  });

  test('generations, the reset log, live leases and locks stay, though they are oldest', async () => {
    const after = await run(async ({ fronts, memoize, range, sleep }) => {
      const { store, cache, call } = fronts({ maxBytes: 20_000, leaseTtl: 600_000 });
      const finishes: (() => void)[] = [];
      const held = () => new Promise((resolve) => finishes.push(() => resolve('slow')));
      const options = { store, onError: 'throw' } as const;
      const fixed = memoize(held, { ...options, name: 'fixed', tags: ['tag'] });
      const late = memoize(held, { ...options, name: 'late', tags: () => ['tag'] });
      const renewed = memoize(held, { ...options, name: 'renewed' });
      await renewed.warm([], 'before');
      const token = await cache.lock('lock', { ttl: 600_000 });
      const pending = [fixed(), late(), renewed.refresh(), cache.fetch('slow', held)];
      while (finishes.length < pending.length) await sleep(1);

      for (const key of range(500)) await call(key);
      finishes.forEach((finish) => finish());
      await Promise.all(pending);
      return {
        values: await Promise.all([fixed.peek(), late.peek(), renewed.peek(), cache.read('slow')]),
        oldestAndNewest: [await call.has(0), await call.has(480)],
        isLockHeld: await cache.unlock('lock', token!),
      };
    });
    expect(after).toEqual({
      values: ['slow', 'slow', 'slow', 'slow'],
      oldestAndNewest: [false, true],
      isLockHeld: true,
    });
  });

  test("a tag's generation stays while an entry names it, and unused ones do not pile up", async () => {
    const after = await run(async ({ fronts, range, query }) => {
      const made = fronts({ maxBytes: 75_000 }, { tags: (value) => ['all', `own ${value}`] });
      for (const key of range(600)) await made.call(key);
      const rows = query("SELECT 1 FROM memofold_rows WHERE kind = 'entry'").length;
      const alive = (await made.call.entries()).length;
      await made.call.resetTag('all');
      return { rows, alive, afterReset: (await made.call.entries()).length, faults: made.faults };
    });
    expect(after.rows).toBeGreaterThan(80);
    expect(after).toEqual({ rows: after.rows, alive: after.rows, afterReset: 0, faults: [] });
  });

  test.each([false, true])(
    'the markers of 1,000 namespaces go after their entries (behind a lease: %s)',
    async (isBehindLease) => {
      const after = await run(async ({ fronts, memoize, range, query }, isBehindLease) => {
        const { store } = fronts({ maxBytes: 100_000, leaseTtl: 600_000 });
        const options = { store, name: 'f', onError: 'throw' } as const;
        if (isBehindLease) {
          await new Promise((began) => memoize(() => new Promise(began), options)());
        }
        const calls = range(1_000).map((n) =>
          memoize(async () => n, { ...options, namespace: `${n}` }),
        );
        for (const call of calls) await call();
        return {
          latest: await Promise.all(calls.slice(-50).map((call) => call.has())),
          bytes: query('SELECT bytes FROM memofold_meta')[0].bytes,
        };
      }, isBehindLease);
      expect(after.latest).toEqual(Array(50).fill(true));
      expect(after.bytes).toBeLessThanOrEqual(100_000);
    },
  );

  test('a value that can never fit is not kept, and pushes out no other', async () => {
    const after = await run(async ({ fronts }) => {
      const made = fronts({ maxBytes: 10_000, compress: false });
      await made.cache.writeMany([
        ['other', 1],
        ['key', 'old'],
      ]);
      made.source = 'x'.repeat(20_000);
      await made.cache.write('key', made.source);
      const { length } = await made.call('key');
      const has = [made.cache.has('other'), made.cache.has('key'), made.call.has('key')];
      return [length, ...(await Promise.all(has))];
    });
    expect(after).toEqual([20_004, true, false, false]);
  });

  test('a hit writes nothing', async () => {
    const [before, after, runs] = await run(async ({ fronts, open, range }) => {
      const made = fronts({}, { ttl: 600_000, tags: ['tag'] });
      const hit = () => Promise.all([made.call('key'), made.cache.fetch('key', () => made.runs++)]);
      await hit();
      const version = open().prepare('PRAGMA data_version');
      const before = version.get().data_version;
      await Promise.all(range(20).map(hit));
      return [before, version.get().data_version, made.runs];
    });
    expect([after, runs]).toEqual([before, 2]);
  });
});
