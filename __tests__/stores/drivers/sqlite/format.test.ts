// A file must open in every later release. If this fails, mend the code and not the fixture.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeSqlite } from './harness';
import type { Kit } from './program';

const FIXTURE = join(__dirname, '../../fixtures/sqlite-v1.db');
const WRITTEN_AT = 1_767_225_600_000;

/** The calls that wrote the fixture. */
async function fill({ fronts }: Kit, now: number) {
  Date.now = () => now;
  const { call, cache, store } = fronts({}, { tags: ['tag'] });
  await call('key');
  await call.resetTag('other');
  await cache.write('brief', 'é', { ttl: 60_000 });
  await cache.write('tagged', new Map([[1n, new Date(5)]]));
  await cache.write('compressed', 'memofold '.repeat(200));
  await cache.lock('lock', { ttl: 60_000 });
  await store.close();
}

const layoutOf = ({ query }: Kit) => ({
  schema: query('SELECT sql FROM sqlite_master ORDER BY name'),
  settings: query('SELECT version, journal_mode FROM memofold_meta, pragma_journal_mode'),
  rows: query('SELECT key, kind FROM memofold_rows ORDER BY key'),
});

describeSqlite('version 1 of the file', ({ at, file, start, run }) => {
  beforeEach(() => copyFileSync(FIXTURE, file()));

  test('gives its values, and keeps their lifetimes, tags and locks', async () => {
    const seen = await run(async ({ fronts }, writtenAt) => {
      const { call, cache, faults } = fronts({}, { tags: ['tag'] });
      const look = async () => ({
        call: await call.peek('key'),
        brief: await cache.read('brief'),
        isLocked: !(await cache.lock('lock', { ttl: 1 })),
      });
      Date.now = () => writtenAt + 59_999;
      const before = await look();
      Date.now = () => writtenAt + 60_000;
      await call.resetTag('tag');
      return {
        before,
        after: await look(),
        date: ((await cache.read('tagged')) as Map<bigint, Date>).get(1n)!.getTime(),
        compressed: await cache.read('compressed'),
        faults,
      };
    }, WRITTEN_AT);

    expect(seen).toEqual({
      before: { call: 'key:old', brief: 'é', isLocked: true },
      after: { isLocked: false },
      date: 5,
      compressed: 'memofold '.repeat(200),
      faults: [],
    });
  });

  test('is what a new file is written as', async () => {
    const fresh = await start(at('new.db'));
    await fresh.run(fill, WRITTEN_AT);

    // The one row that the format has gained since: the tag's shared marker.
    const layout = await run(layoutOf);
    const rows = [...layout.rows, { key: 'memofold:@~all:t:tag', kind: 'tag' }];
    expect(await fresh.run(layoutOf)).toEqual({ ...layout, rows });
  });
});
