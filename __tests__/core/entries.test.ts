// The plain cache keeps rows, and the engine keeps entries. The difference may not show.
import { Entry, memoize } from 'memofold';
import type { Cache, Middleware } from 'memofold';
import * as lite from 'memofold/lite';
import { manualClock } from 'memofold/testing';
import { counter } from '../support/calls';
import { DOORS, MEMORY_DOORS, syncOnly, through } from '../support/doors';
import { moduleArgs, runNode } from '../support/programs';

describe('middleware meets the same Entry in every step', () => {
  through(MEMORY_DOORS, async (memoize) => {
    const steps = ['admit', 'write', 'trim', 'isFresh', 'hit', 'isLive', 'remove'];
    const met = new Map<Entry, Set<string>>();
    const watch: Middleware = (next) =>
      Object.fromEntries(
        steps.map((step) => [
          step,
          (entry: Entry, ...rest) => {
            met.set(entry, (met.get(entry) ?? new Set<string>()).add(step));
            return next[step](entry, ...rest);
          },
        ]),
      );
    const fn = memoize(counter(), { use: [watch] });
    // Enough of them for the table to grow, and to shrink again.
    const calls = Array.from({ length: 300 }, (_, id) => [[id], [`${id}`, id], [{ id }]][id % 3]);
    for (const args of [...calls, ...calls]) await fn(...args);
    for (const args of calls) if (fn.has(...args)) fn.delete(...args);

    expect(met.size).toBe(300);
    expect([...met.keys()].every((entry) => entry instanceof Entry)).toBe(true);
    expect([...met.values()]).toEqual(calls.map(() => new Set(steps)));
  });
});

describe('middleware can walk `newer` and `older`', () => {
  through(MEMORY_DOORS, async (memoize) => {
    let memory!: Cache['entries'];
    const promoting: Middleware = (next, { entries }) => ({
      hit: (entry) => ((memory = entries).promote(entry), next.hit(entry)),
    });
    const fn = memoize((id) => id, { use: [promoting] });
    for (const id of ['a', 'b', 'c', 'd', 'b']) await fn(id);
    fn.delete('c');

    const walk = (entry: Entry | undefined, link: 'older' | 'newer') =>
      entry ? [entry.value, ...walk(entry[link], link)] : [];
    expect(walk(memory.oldest, 'newer')).toEqual(['a', 'd', 'b']);
    expect(walk(memory.all().at(-1), 'older')).toEqual(['b', 'd', 'a']);
  });
});

describe('`age`, `computeTime` and `hits` are exact', () => {
  describe.each<[string, (fn) => unknown]>([
    ['as they were stored', () => {}],
    ['after a listener is added', (fn) => fn.on('hit', () => {})],
    ['after a `warm` has brought in lifetimes', (fn) => fn.warm(['other'], 0, { ttl: 1e9 })],
  ])('%s', (_, change) =>
    through(MEMORY_DOORS, async (memoize) => {
      const clock = manualClock();
      clock.advance(2 ** 40 + 0.5);
      const fn = memoize((time: number) => clock.advance(time), { clock });
      for (const time of [0.25, 0.25, 86_400_000.5, 0.25]) await fn(time);
      await change(fn);
      await fn(0.25);
      clock.advance(0.125);
      expect([fn.inspect(0.25), fn.inspect(86_400_000.5)]).toMatchObject([
        { age: 86_400_000.625, computeTime: 0.25, hits: 3 },
        { age: 0.125, computeTime: 86_400_000.5, hits: 0 },
      ]);
      expect(fn.stats().averageComputeTime).toBe(43_200_000.375);
    }),
  );

  test('past 65,536 hits', () => {
    const fn = memoize(counter());
    for (let call = 0; call <= 70_000; call++) fn(1);
    expect(fn.inspect(1)?.hits).toBe(70_000);
  });
});

describe('a reset at the bottom of a recursive miss beats the runs above it', () => {
  const keptAfter = (memoize, reset: (fn) => unknown) => {
    const sum = memoize((n) => (n === 0 ? (reset(sum), 0) : n + sum(n - 1)));
    expect(sum(3)).toBe(6);
    return [0, 1, 2, 3].filter((n) => sum.has(n));
  };

  describe('of everything, or of one call', () =>
    through(syncOnly(DOORS), (memoize) => {
      expect(keptAfter(memoize, (sum) => sum.reset())).toEqual([]);
      expect(keptAfter(memoize, (sum) => sum.reset(2))).toEqual([0, 1, 3]);
    }));

  describe('by a predicate, a tag, or a newer value', () =>
    through(syncOnly(MEMORY_DOORS), (memoize) => {
      expect(keptAfter(memoize, (sum) => sum.resetWhere(({ value }) => value > 1))).toEqual([0, 1]);
      expect(keptAfter(memoize, (sum) => sum.resetTag('other'))).toEqual([0, 1, 2, 3]);
      const sum = memoize((n) => (n === 0 ? (sum.warm([2], 99), 0) : n + sum(n - 1)));
      expect([sum(3), sum(2)]).toEqual([6, 99]);
    }));
});

describe.each([
  ['memofold', memoize],
  ['memofold/lite', lite.memoize as typeof memoize],
])('on %s', (entryPoint, memoize) => {
  test('every method can be spied on, for one handle alone', () => {
    const [fn, other] = [memoize(counter()), memoize(counter())];
    for (const name of ['reset', 'delete', 'has', 'peek', 'stats', 'off'] as const) {
      if (name === 'off' && entryPoint === 'memofold/lite') continue;
      const spy = jest.spyOn(fn, name);
      fn(1);
      expect(fn[name]).toBe(fn[name]);
      fn[name]();
      other[name]();
      expect(spy).toHaveBeenCalledTimes(1);
      spy.mockRestore();
    }
    const { reset } = fn;
    expect([other(1), reset(), fn.has(1), other.has(1)]).toEqual([1, 1, false, true]);
  });

  async function run(script: string) {
    const source = `import { memoize } from '${entryPoint}';\n${script}`;
    return JSON.parse((await runNode(['--expose-gc', ...moduleArgs(source)])).stdout);
  }

  test('a function recurses 3,000 levels deep', async () => {
    const script = `const sum = memoize((n) => (n === 0 ? 0 : n + sum(n - 1))); console.log(sum(3000));`;
    expect(await run(script)).toBe(4_501_500);
  });

  test.each([
    ['reset()', '{}', 'fn.reset()'],
    ['deleting each', '{}', 'for (let id = 1; id < COUNT; id++) fn.delete(id, "a")'],
    ['reset() under a limit', '{ maxSize: COUNT }', 'fn.reset()'],
    ['evictions', '{ maxSize: 100 }', ''],
    [
      'deleting each, under a limit and a lifetime',
      '{ maxSize: COUNT, ttl: 1e9 }',
      'for (let id = 1; id < COUNT; id++) fn.delete(id, "a")',
    ],
  ])('the room that %s frees is given back', async (_, options, free) => {
    const script = `const COUNT = 150_000;
      async function used() {
        for (let i = 0; i < 3; i++) { await new Promise(setImmediate); gc(); }
        return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
      }
      const fn = memoize((id) => id, ${options});
      const before = await used();
      for (let id = 0; id < COUNT; id++) fn(id, 'a');
      ${free};
      console.log(((await used()) - before) / COUNT);
      fn(0, 'a');`;
    // Any column that stayed would take at least four bytes for each entry.
    expect(await run(script)).toBeLessThan(4);
  });
});
