import { memoize } from 'memofold';
import { moduleArgs, runNode } from '../support/programs';

afterEach(() => jest.restoreAllMocks());

describe.each([
  ['the plain cache', {}],
  ['the engine', { tags: ['any'] }],
])('on %s', (_, options) => {
  const padding = 'x'.repeat(20_000);

  test.each<[string, (id: number) => unknown[]]>([
    ['strings that end alike', (id) => [`/users/${1e5 + id}/profile/avatar`, 1]],
    ['very long strings of one length', (id) => [`${1e5 + id}${padding}`]],
    ['BigInts with the same low bits', (id) => [BigInt(id) << 200n]],
    ['objects that differ in a name alone', (id) => [{ [`name ${id}`]: true }]],
    ['lists of NaN and -0', (id) => [[...(id + 512).toString(2)].map((bit) => (+bit ? NaN : -0))]],
  ])('%s make it draw a seed and hash in full, once', (_, argsOf) => {
    const fn = memoize((...args) => args.length, options);
    const random = jest.spyOn(Math, 'random');
    for (let id = 0; id < 1_000; id++) fn(...argsOf(id % 500));
    expect(fn.stats()).toMatchObject({ hits: 500, misses: 500 });
    // The first seed comes with the index.
    expect(random).toHaveBeenCalledTimes(2);
  });

  test('a long BigInt is never turned into text', () => {
    const fn = memoize((value: bigint) => value > 0n, options);
    const long = 1n << 1_000_000n;
    for (let id = 0n; id < 10n; id++) fn(long + id);
    const toText = [jest.spyOn(globalThis, 'String'), jest.spyOn(BigInt.prototype, 'toString')];
    const results = [fn(long), fn(-long), fn(long + 1n)];
    const conversions = toText.map((spy) => spy.mock.calls.length);
    expect([results, fn.stats().hits, conversions]).toEqual([[true, false, true], 2, [0, 0]]);
  });

  test('nothing grows with live instances that have passed through', async () => {
    const source = `import { memoize } from 'memofold';
      const used = () => (gc(), process.memoryUsage().heapUsed);
      const fn = memoize((instance, id) => id, { maxSize: 100, ...${JSON.stringify(options)} });
      class Account {}
      const live = Array.from({ length: 200_000 }, () => new Account());
      const before = used();
      for (const instance of live) fn(instance, 1), fn([instance], 1), fn.has(instance, 2);
      console.log((used() - before) / live.length);`;
    const { stdout } = await runNode(['--expose-gc', ...moduleArgs(source)]);
    // Any table of them would take at least 16 bytes for each.
    expect(Number(stdout)).toBeLessThan(8);
  });
});

test('a full LRU reuses its rows, so churn takes no more room', async () => {
  const source = `import { memoize } from 'memofold';
    async function used() {
      for (let i = 0; i < 3; i++) { await new Promise(setImmediate); gc(); }
      return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
    }
    const fn = memoize((id) => id, { maxSize: 100_000 });
    const sizes = [];
    for (let id = 0; id < 1_000_000; id++) {
      fn(id, 1);
      if (id % 100_000 === 99_999) sizes.push(await used());
    }
    console.log(Math.max(...sizes) / Math.min(...sizes));`;
  expect(Number((await runNode(['--expose-gc', ...moduleArgs(source)])).stdout)).toBeLessThan(1.1);
});
