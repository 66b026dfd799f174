// Runs the recipes as docs/keys.md prints them, on the real libraries. A minified bundle writes a
// snapshot, and a plain one reads it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { temporaryFolder } from '../../support/folders';
import { ROOT, runNode } from '../../support/programs';

const recipes = /```ts\n(import \{ ObjectId[^]*?)```/.exec(
  readFileSync('docs/keys.md', 'utf8'),
)![1];

const PROGRAM = `
  import assert from 'node:assert/strict';
  import 'dayjs/locale/de.js';
  import timezone from 'dayjs/plugin/timezone.js';
  import { createCache } from 'memofold/cache';
  import { loadSnapshot, saveSnapshot } from 'memofold/node';
  import { memoryStore } from 'memofold/stores';

  dayjs.extend(timezone);
  const time = Date.UTC(2024, 1, 29, 12);
  const makeAll = () => [
    ...['a', 'b'].map((digit) => new ObjectId(digit.repeat(24))),
    ...['0', '-0', 'NaN', '1e-900', '0.1234567890123456789012345678901'].map((text) => new Decimal(text)),
    dayjs(time), dayjs(time + 1), dayjs.utc(time), dayjs(time).locale('de'),
    ...[{}, { zone: 'utc' }, { zone: 'UTC+3' }, { zone: 'Asia/Tokyo' }, { locale: 'fr' }, { outputCalendar: 'hebrew' }, { numberingSystem: 'beng' }]
      .map((options) => DateTime.fromMillis(time, options)),
    ...['[Europe/Paris]', '[Africa/Lagos]', '[Europe/Paris][u-ca=gregory]']
      .map((zone) => Temporal.ZonedDateTime.from('2024-02-29T12:00:00.000000001' + zone)),
    ...['Instant', 'PlainDate', 'PlainDateTime'].map((name) => Temporal[name].from('2024-02-29T12:00:00.5+01:00')),
  ];
  // Half a year on, a zone shows itself by its daylight saving.
  const show = (value) =>
    value instanceof ObjectId ? 'id ' + value
    : Decimal.isDecimal(value) ? 'decimal ' + value.valueOf()
    : dayjs.isDayjs(value) ? value.add(6, 'month').format('dddd HH:mm:ss.SSS Z')
    : value instanceof DateTime ? value.plus({ months: 6 }).toLocaleString(DateTime.DATETIME_HUGE)
    : value.add({ hours: 4_400 }).toString();
  const expected = makeAll().map(show);
  assert.equal(new Set(expected).size, expected.length);

  async function main([, , role, file]) {
    let runs = 0;
    const echo = async ({ deep }) => (runs++, { deep });
    const callAll = async (fn) => {
      const results = await Promise.all(makeAll().map((value) => fn({ deep: [value] })));
      assert.deepEqual(results.map(({ deep }) => show(deep[0])), expected);
    };
    const onError = 'throw';
    const local = app.memoize(echo, { name: 'local', copyOnRead: true, maxBytes: 1e6, onError });
    if (role === 'read') await loadSnapshot(local, file);
    await callAll(local);
    await callAll(local);
    assert.equal(runs, role === 'read' ? 0 : expected.length);
    await saveSnapshot(local, file);

    runs = 0;
    const store = memoryStore();
    for (const _ of [1, 2]) await callAll(app.memoize(echo, { name: 'stored', store, onError }));
    const cache = createCache({ store, kinds, onError });
    for (const _ of [1, 2]) await callAll((key) => cache.fetch(key, () => echo(key)));
    assert.equal(runs, 2 * expected.length);

    // What a recipe could not bring back whole stays compared by identity.
    const count = app.memoize(() => ++runs);
    for (const make of [
      () => new (Decimal.clone({ precision: 5 }))(1),
      () => dayjs(time).utcOffset(120),
      () => dayjs(time).tz('Asia/Tokyo'),
      () => dayjs(time).tz('Europe/London'),
      () => DateTime.invalid('why'),
    ])
      assert.notEqual(count(make()), count(make()), String(make));
    console.log(ObjectId.name, expected.length);
  }
  main(process.argv);
`;

const at = temporaryFolder();

async function run(role: string, minify: boolean) {
  const entries = ['cache', 'node', 'stores'].map((name) => [
    `memofold/${name}`,
    join(ROOT, `lib/${name}/index.ts`),
  ]);
  buildSync({
    stdin: { contents: recipes + PROGRAM, loader: 'ts', resolveDir: ROOT },
    alias: { memofold: join(ROOT, 'lib/index.ts'), ...Object.fromEntries(entries) },
    outfile: at(`${role}.cjs`),
    bundle: true,
    platform: 'node',
    minify,
  });
  const args = [at(`${role}.cjs`), role, at('snapshot.json')];
  return (await runNode(args, { env: { TZ: 'America/New_York' } })).stdout;
}

test('the recipes work through keys, copies, sizes, snapshots and stores, minified too', async () => {
  expect(await run('write', true)).toMatch(/^(?!.*ObjectId)\S+ 24\n$/);
  expect(await run('read', false)).toMatch(/ObjectId 24\n$/);
});
