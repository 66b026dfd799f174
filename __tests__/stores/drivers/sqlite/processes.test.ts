import { readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { until } from '../../../support/processes';
import { describeSqlite } from './harness';

describeSqlite('processes on a file', ({ at, file, start, run }) => {
  const startMany = (length: number) => Promise.all(Array.from({ length }, () => start()));

  test('eight that open a new file at once compute a cold key once', async () => {
    const processes = await startMany(8);
    for (let round = 0; round < 5; round++) {
      const results = await Promise.all(
        processes.map(({ run }) =>
          run(
            async ({ fronts }, path) => {
              const made = fronts({ leaseTtl: 60_000 }, {}, path);
              const fetch = () => made.cache.fetch('key', () => (made.runs++, 'fetched'));
              const answers = await Promise.all([made.call('key'), fetch()]);
              await made.store.close();
              return { answers, runs: made.runs, faults: made.faults };
            },
            at(`${round}/cache.db`),
          ),
        ),
      );
      expect(results).toMatchObject(Array(8).fill({ answers: ['key:old', 'fetched'], faults: [] }));
      expect(results.reduce((sum, { runs }) => sum + runs, 0)).toBe(2);
      expect(readdirSync(at(`${round}`)).filter((name) => !/-(wal|shm)$/.test(name))).toEqual([
        'cache.db',
      ]);
    }
  });

  test('no increment is lost between them', async () => {
    const processes = await startMany(4);
    const sums = await Promise.all(
      processes.map(({ run }) =>
        run(async ({ fronts, range }) => {
          const { cache } = fronts();
          const sums: number[] = [];
          for (const step of range(100).fill(1)) sums.push(await cache.increment('n', step));
          return sums;
        }),
      ),
    );
    expect(sums.flat().sort((a, b) => a - b)).toEqual(Array.from({ length: 400 }, (_, n) => n + 1));
  });

  test('every call that had resolved survives SIGKILL in the middle of writes', async () => {
    for (let round = 0; round < 3; round++) {
      const log = at(`resolved-${round}`);
      const writers = await startMany(2);
      for (const [index, writer] of writers.entries()) {
        await writer.run(
          ({ fronts, range }, log, name) => {
            const { appendFileSync } = process.getBuiltinModule('node:fs');
            const made = fronts({ compress: false });
            made.source = 'x'.repeat(20_000);
            appendFileSync(log, '');
            async function lane(lane) {
              for (let step = 0; ; step++) {
                const key = `${name}.${lane}.${step}`;
                await Promise.all([made.call(key), made.cache.write(key, key)]);
                appendFileSync(log, `${key}\n`);
              }
            }
            setTimeout(() => range(8).forEach(lane), 10);
          },
          log,
          `${round}.${index}`,
        );
      }
      const resolved = () => readFileSync(log, 'utf8').split('\n').slice(0, -1);
      await until(() => resolved().length > 200);
      await Promise.all(writers.map(({ member }) => member.kill()));

      const after = await run(async ({ fronts, query }, keys) => {
        const made = fronts();
        const lost: string[] = [];
        for (const key of keys) {
          const isWhole = (await made.call(key)) === `${key}:${'x'.repeat(20_000)}`;
          if (!isWhole || (await made.cache.read(key)) !== key) lost.push(key);
        }
        const [{ integrity_check }] = query('PRAGMA integrity_check');
        const [{ drift }] = query(
          'SELECT sum(bytes) - (SELECT bytes FROM memofold_meta) AS drift FROM memofold_rows',
        );
        return { lost, faults: made.faults, integrity_check, drift };
      }, resolved());
      expect(after).toEqual({ lost: [], faults: [], integrity_check: 'ok', drift: 0 });
    }
  });

  test('a reset that had resolved survives SIGKILL', async () => {
    const killed = run(async ({ fronts }) => {
      const { call, cache } = fronts({}, { tags: ['tag'] });
      await Promise.all([call('key'), cache.write('key', 1)]);
      await Promise.all([call.resetTag('tag'), cache.delete('key')]);
      process.kill(process.pid, 'SIGKILL');
    });
    await expect(killed).rejects.toThrow('The process ended with null');

    expect(
      await run(({ fronts }) => Promise.all([fronts().call.has('key'), fronts().cache.has('key')])),
    ).toEqual([false, false]);
  });

  test('a process that never closes its store exits by itself', async () => {
    const { member, run } = await start();
    await run(async ({ fronts }) => void (await fronts({}, { localTtl: 60_000 }).call('key')));

    expect([await member.leave('abandon'), member.output]).toEqual([0, '']);
  });

  test('a local copy outlives a reset elsewhere for localTtl, and no longer', async () => {
    const seen = await run(async ({ fronts }) => {
      let now = 0;
      const here = fronts({}, { localTtl: 1_000, clock: () => now });
      await here.call('key');
      here.source = 'new';
      await fronts().call.reset('key');
      now = 500;
      const before = await here.call('key');
      now = 1_001;
      return [before, await here.call('key')];
    });
    expect(seen).toEqual(['key:old', 'key:new']);
  });

  test('the folders and files are made on first use, for their owner alone', async () => {
    const { run } = await start(at('a/b/cache.db'));
    await run(({ fronts, kept }) => void (kept.made = fronts()));
    expect(readdirSync(at())).toEqual([]);

    await run(({ kept }) => kept.made.call('key'));
    const modes = readdirSync(at(), { recursive: true, encoding: 'utf8' }).map((name) => [
      name,
      (statSync(at(name)).mode & 0o777).toString(8),
    ]);
    expect(Object.fromEntries(modes)).toEqual({
      a: '700',
      'a/b': '700',
      'a/b/cache.db': '600',
      'a/b/cache.db-shm': '600',
      'a/b/cache.db-wal': '600',
    });
  });

  test('so is a file that links lead to', async () => {
    symlinkSync('second.db', file());
    symlinkSync('elsewhere/real.db', at('second.db'));
    await run(({ fronts }) => fronts().call('key'));

    const folder = at('elsewhere');
    const modes = readdirSync(folder).map((name) => statSync(at('elsewhere', name)).mode & 0o777);
    expect(modes).toEqual([0o600, 0o600, 0o600]);
  });

  test('a relative path is taken from where the store was made, and a file URL works', async () => {
    const answer = await run(async ({ fronts, path }, folder) => {
      process.chdir(folder);
      const relative = fronts({}, {}, 'cache.db');
      process.chdir('..');
      await relative.cache.write('key', 'value');
      return fronts({}, {}, new URL(`file://${path}`)).cache.read('key');
    }, at());
    expect(answer).toBe('value');
  });

  test('close() lets go of the file, and later calls run uncached', async () => {
    const after = await run(async ({ fronts }) => {
      const made = fronts();
      await made.call('key');
      await made.store.close();
      return [await made.call('key'), made.runs, made.faults];
    });
    expect(after).toEqual(['key:old', 2, [expect.stringMatching(/^STORE_CLOSED/)]]);
    expect(readdirSync(at()).map((name) => at(name))).toEqual([file()]);
  });

  test('timers run during an endless loop of hits, so that leases are renewed', async () => {
    const hasFired = await run(async ({ fronts }) => {
      const { call } = fronts();
      await call('key');
      let hasFired = false;
      setTimeout(() => (hasFired = true), 10);
      const deadline = performance.now() + 20_000;
      while (!hasFired && performance.now() < deadline) await call('key');
      return hasFired;
    });
    expect(hasFired).toBe(true);
  });

  test('20,000 cold keys at once are all stored, with the default timeout', async () => {
    const after = await run(async ({ fronts, range }) => {
      const made = fronts({ timeout: undefined });
      for (let pass = 0; pass < 2; pass++)
        await Promise.all(range(20_000).map((n) => made.call(n)));
      return [made.runs, made.faults.slice(0, 3), made.store.breaker.state];
    });
    expect(after).toEqual([20_000, [], 'closed']);
  });
});
