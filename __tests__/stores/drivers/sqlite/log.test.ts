import { statSync } from 'node:fs';
import { describeSqlite } from './harness';
import type { Kit } from './program';

const MiB = 2 ** 20;

/** Writes 50 KB at each of `count` misses, and says how large the log ever was. */
async function write({ fronts, range, path, require }: Kit, name: string, count: number, options) {
  const made = fronts({ maxBytes: 3_000_000, compress: false, ...options });
  made.source = 'x'.repeat(50_000);
  let largest = 0;
  for (const step of range(count)) {
    await made.call(`${name} ${step}`);
    largest = Math.max(largest, require('node:fs').statSync(`${path}-wal`).size);
  }
  return { largest, faults: made.faults.slice(0, 1) };
}

describeSqlite('the write-ahead log', ({ file, start, run }) => {
  test('stays within its bound while four processes write', async () => {
    const writers = await Promise.all([start(), start(), start(), start()]);
    const results = await Promise.all(writers.map(({ run }, n) => run(write, n, 500, {})));

    expect(results.flatMap(({ faults }) => faults)).toEqual([]);
    expect(Math.max(...results.map(({ largest }) => largest))).toBeLessThan(17 * MiB);
  });

  test('stays so during a long read, which holds up neither hits nor resets', async () => {
    await run(({ fronts }) => fronts().cache.write('first', 1));
    const reader = await start();
    await reader.run(({ open, kept }) => {
      (kept.database = open()).exec('BEGIN; SELECT * FROM memofold_meta');
    });

    const { largest, faults } = await run(write, 'key', 500, { timeout: 300, maxBytes: 1e9 });
    expect(largest).toBeLessThan(17 * MiB);
    expect(faults).toEqual([expect.stringMatching(/log is full.*End the transaction/)]);
    const during = await run(async ({ fronts }) => {
      const { call } = fronts();
      const before = await call.has('key 0');
      await call.reset('key 0');
      return [before, await call.has('key 0')];
    });
    expect(during).toEqual([true, false]);

    await reader.member.kill();
    expect((await run(write, 'later', 1, {})).faults).toEqual([]);
    expect(statSync(`${file()}-wal`).size).toBeLessThan(MiB);
  });
});
