import { spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { BINDINGS } from '../../../support/processes/sqlite-bindings';
import { describeSqlite } from './harness';
import type { Kit } from './program';

/** Uses both fronts, and says what each answered and reported. */
async function useBoth({ fronts, outcome }: Kit) {
  const { call, cache, faults, store } = fronts({ circuitBreaker: false });
  const answers = [await call('key'), await cache.fetch('key', () => 'fetched')];
  const changes = [await outcome(call.reset(7)), await outcome(cache.write('key', 1))];
  await store.close();
  return { answers, changes, faults: faults.slice(0, 2) };
}

function failsWith(pattern: RegExp) {
  const twice = Array(2).fill(
    expect.stringMatching(new RegExp(`^STORE_FAILED .*${pattern.source}`)),
  );
  return { answers: ['key:old', 'fetched'], changes: twice, faults: twice };
}

async function fill({ fronts, range }: Kit) {
  const { call, store } = fronts();
  await Promise.all(range(200).map((key) => call(key)));
  await store.close();
}

/** A file system of 1 MB that only the process in question sees, where the system allows one. */
const onSmallDisk = (folder: string) => [
  ...'unshare --user --map-root-user --mount sh -c'.split(' '),
  'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"',
  folder,
];

const canMount = (() => {
  const [program, ...args] = [...onSmallDisk(__dirname), 'true'];
  return spawnSync(program, args).status === 0;
})();

if (!canMount && BINDINGS.some(({ runtime }) => runtime)) {
  process.stderr.write('Skipping "a full disk". It needs unshare, and user namespaces.\n');
}

describeSqlite('a file that cannot be used', ({ at, file, start, run }) => {
  test.each([
    ['text', 'Dear diary,\n'.repeat(500)],
    ['a short text', '{}'],
    ['one byte', '\n'],
  ])('%s is no database, and is left as it is', async (_, content) => {
    writeFileSync(file(), content);

    expect(await run(useBoth)).toEqual(
      failsWith(/cache\.db: file is not a database.*another path/),
    );
    expect([readdirSync(at()), readFileSync(file(), 'utf8')]).toEqual([['cache.db'], content]);
  });

  test.each([
    ['a table', 'CREATE TABLE users (name)'],
    ['a write-ahead log', 'PRAGMA journal_mode = WAL; CREATE TABLE users (name)'],
    ['only an application id', 'PRAGMA application_id = 7'],
  ])("another program's database with %s is left as it is", async (_, sql) => {
    await run(({ open }, sql) => ((db) => void (db.exec(sql), db.close()))(open()), sql);
    const before = readFileSync(file());

    expect(await run(useBoth)).toEqual(failsWith(/another program's database/));
    expect([readdirSync(at()), readFileSync(file()).equals(before)]).toEqual([['cache.db'], true]);
  });

  test('a later version of the schema is left as it is', async () => {
    await run(fill);
    await run(({ open }) => {
      const database = open();
      database.exec('UPDATE memofold_meta SET version = 2');
      database.close();
    });
    const before = readFileSync(file());

    expect(await run(useBoth)).toEqual(failsWith(/version 2.*Upgrade memofold/));
    expect(readFileSync(file()).equals(before)).toBe(true);
  });

  test.each([
    ['overwritten in the middle', (bytes) => bytes.fill(0xab, 8_192)],
    ['cut short', (bytes) => bytes.subarray(0, 10_000)],
  ])('a file that was %s is reported, and left as it is', async (_, damage) => {
    await run(fill);
    const damaged = damage(readFileSync(file()));
    writeFileSync(file(), damaged);

    expect(await run(useBoth)).toEqual(failsWith(/malformed.*Delete the file/));
    expect(readFileSync(file()).equals(damaged)).toBe(true);
  });

  test('caching begins once the file that was in the way has gone', async () => {
    writeFileSync(file(), 'no database');
    const { run } = await start();
    await run(({ fronts, kept }) => (kept.made = fronts()).call('key'));
    rmSync(file());

    const runs = await run(async ({ kept: { made } }) => {
      await made.call('key');
      await made.call('key');
      return made.runs;
    });
    expect(runs).toBe(2);
  });

  test('a path that names a folder, or leads through a file, is reported', async () => {
    mkdirSync(file());
    writeFileSync(at('plain'), '');

    expect(await run(useBoth)).toEqual(failsWith(/must name a file/));
    expect(await (await start(at('plain/cache.db'))).run(useBoth)).toEqual(
      failsWith(/must name a file/),
    );
  });

  test('a read-only file gives its hits, and reports what it cannot store', async () => {
    await run(fill);
    chmodSync(file(), 0o444);
    chmodSync(at(), 0o777);
    const reader = await start();
    await reader.run(async ({ fronts }) => {
      // Root may write to any file. The binding is loaded first, while it can still be read.
      await fronts({}, {}, ':memory:').call('key');
      if (process.getuid!() === 0) process.setuid!(65_534);
    });

    expect(await reader.run(useBoth)).toEqual(failsWith(/readonly.*able to write/));
    expect(await reader.run(({ fronts }) => fronts().call.peek(7))).toBe('7:old');
  });

  /** Calls until the room has run out and well beyond, and then for what was stored first. */
  async function overflow({ fronts, range, kept }: Kit) {
    const made = (kept.made = fronts({ compress: false }));
    made.source = 'x'.repeat(50_000);
    let wrong = 0;
    for (const key of range(40)) {
      if ((await made.call(key)) !== `${key}:${made.source}`) wrong++;
      if ((await made.cache.fetch(key, () => made.source)) !== made.source) wrong++;
    }
    made.source = 'new';
    return { wrong, fault: made.faults[0], isFirstAHit: (await made.call(0)).length > 50_000 };
  }

  const overflowed = (reason: string) => ({
    wrong: 0,
    fault: expect.stringMatching(new RegExp(`^STORE_FAILED .*${reason}.*disk has room`)),
    isFirstAHit: true,
  });

  test('a file at the limit of its size fails no call, and is whole afterwards', async () => {
    const limited = await start(file(), [
      'sh',
      '-c',
      'trap "" XFSZ; ulimit -f 2000; exec "$@"',
      'sh',
    ]);
    expect(await limited.run(overflow)).toEqual(overflowed('disk I/O error'));
    await limited.member.kill();

    expect(await run(({ query }) => query('PRAGMA integrity_check'))).toEqual([
      { integrity_check: 'ok' },
    ]);
  });

  (canMount ? test : test.skip)('a full disk fails no call, and caching resumes', async () => {
    const { run } = await start(file(), onSmallDisk(at()));
    await run(({ path }) =>
      process.getBuiltinModule('node:fs').writeFileSync(`${path}.ballast`, Buffer.alloc(400_000)),
    );
    expect(await run(overflow)).toEqual(overflowed('disk is full'));

    const isStored = await run(async ({ path, kept: { made } }) => {
      process.getBuiltinModule('node:fs').rmSync(`${path}.ballast`);
      made.store.breaker.reset();
      await made.call('later');
      return made.call.has('later');
    });
    expect(isStored).toBe(true);
  });
});

describeSqlite('a locked database', ({ start, run }) => {
  async function lock(sql = 'BEGIN IMMEDIATE') {
    const holder = await start();
    await holder.run(({ open, kept }, sql) => void (kept.database = open()).exec(sql), sql);
    return () => holder.member.kill();
  }

  test('is waited for while timers run and hits are answered, and writes keep their order', async () => {
    await run(fill);
    const unlock = await lock();
    const waiter = await start();
    const meanwhile = await waiter.run(async ({ fronts, kept, sleep }) => {
      const made = (kept.made = fronts());
      let settled = 0;
      kept.pending = [made.call('cold'), made.cache.write('key', 1), made.cache.write('key', 2)];
      for (const one of kept.pending) one.finally(() => settled++);
      for (let turn = 0; turn < 20; turn++) await sleep(5);
      return [await made.call(7), settled, made.runs];
    });
    expect(meanwhile).toEqual(['7:old', 0, 0]);

    await unlock();
    const after = await waiter.run(async ({ kept: { made, pending } }) => {
      await Promise.all(pending);
      return [await made.call.has('cold'), await made.cache.read('key'), made.faults];
    });
    expect(after).toEqual([true, 2, []]);
  });

  test('is waited for when it is opened, too', async () => {
    const unlock = await lock('BEGIN EXCLUSIVE');
    const waiter = await start();
    await waiter.run(async ({ fronts, kept, sleep }) => {
      kept.pending = (kept.made = fronts()).call('key');
      await sleep(50);
    });
    await unlock();

    expect(
      await waiter.run(({ kept: { made, pending } }) =>
        pending.then(async () => [await made.call.has('key'), made.faults]),
      ),
    ).toEqual([true, []]);
  });

  test('for longer than the timeout costs all calls one wait, and what was given up never lands', async () => {
    await run(fill);
    const unlock = await lock();
    const waiter = await start();
    const during = await waiter.run(async ({ fronts, outcome, range, sleep }) => {
      const { call, cache, faults, store } = fronts({ timeout: 600_000 });
      await call(7);
      const write = outcome(cache.write('key', 1));
      await sleep(20);
      // These are more than can be in flight at once.
      const burst = Promise.all(range(3_000).map((key) => call(`cold ${key}`)));
      // The timeout passes once. A call that began a wait of its own would hang.
      const now = performance.now.bind(performance);
      performance.now = () => now() + 600_000;
      const last = (await burst)[2_999];
      const { state } = store.breaker;
      const answers = [last, await call('later'), await call.peek(7)];
      return { answers, state, write: await write, fault: faults[0] };
    });
    const locked = expect.stringMatching(/^STORE_FAILED .*locked.*End the transaction/);
    expect(during).toEqual({
      answers: ['cold 2999:old', 'later:old', '7:old'],
      state: 'closed',
      write: locked,
      fault: locked,
    });

    await unlock();
    expect(
      await waiter.run(({ fronts, sleep }) => sleep(50).then(() => fronts().cache.has('key'))),
    ).toBe(false);
  });

  test('is waited for afresh some time after an earlier wait was given up', async () => {
    await run(fill);
    const unlock = await lock();
    const waiter = await start();
    await waiter.run(async ({ fronts, kept, outcome, sleep }) => {
      const { call } = fronts({ timeout: 600_000 });
      await call(7);
      const now = performance.now.bind(performance);
      const first = outcome(call.reset(7));
      await sleep(20);
      performance.now = () => now() + 600_000;
      await first;
      performance.now = () => now() + 1_200_000;
      kept.second = outcome(call.reset(7));
      await sleep(50);
    });
    await unlock();

    expect(await waiter.run(({ kept }) => kept.second)).toBe('resolved');
  });

  test('does not hold up close()', async () => {
    await run(fill);
    await lock();
    const { member, run: inWaiter } = await start();
    const write = await inWaiter(async ({ fronts, outcome, sleep }) => {
      const { cache, store } = fronts({ timeout: 600_000 });
      const write = outcome(cache.delete('key'));
      await sleep(50);
      await store.close();
      return write;
    });
    expect([write, await member.leave()]).toEqual([expect.stringMatching(/^STORE_CLOSED/), 0]);
  });
});
