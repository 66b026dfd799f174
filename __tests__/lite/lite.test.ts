import * as full from 'memofold';
import * as lite from 'memofold/lite';
import { manualClock } from 'memofold/testing';
import { counter, eventsOf, failure, faults, held, throwing } from '../support/calls';

const { lru, memoize, ttl } = lite;

test('it exports `memoize` and five middleware', () => {
  expect(Object.keys(lite).sort().join()).toBe('conditional,copyOnRead,lru,memoize,stampede,ttl');
});

test('a handle has seven methods', () => {
  const fn = memoize(counter());
  const methodsOf = (handle) =>
    Object.keys(full.memoize(counter())).filter((name) => name in handle);
  expect(methodsOf(fn).sort().join()).toBe('delete,has,off,on,peek,reset,stats');
});

test.each(['ttl', 'maxSize', 'store', 'awaitResult', 'toString', 'unheardOf'])(
  'the option `%s` is an error that points to `memofold`',
  (name) => {
    expect(() => memoize(counter(), { [name]: 1 })).toThrow(
      failure('INVALID_OPTION', new RegExp(`\`${name}\`.*from 'memofold'`)),
    );
  },
);

test.each<[string, () => unknown, string, RegExp]>([
  ['no function', () => memoize(1 as never), 'INVALID_ARGUMENT', /function/],
  ['a generator', () => memoize(function* () {}), 'INVALID_OPTION', /generator/],
  ['a bad `key`', () => memoize(counter(), { key: 'id' as never }), 'INVALID_OPTION', /`key`/],
  ['a bad `use`', () => memoize(counter(), { use: ttl(1) as never }), 'INVALID_OPTION', /array/],
  [
    'one given twice',
    () => memoize(counter(), { use: [lru(1), lru(2)] }),
    'INVALID_OPTION',
    /twice/,
  ],
  ['options for `lru`', () => lru({ maxBytes: 1 } as never), 'INVALID_OPTION', /a count alone/],
])('%s is refused', (_, create, code, message) => {
  expect(create).toThrow(failure(code, message));
});

test('it reads the clock only where a middleware needs the time', () => {
  const readsWith = (use) => {
    const clock = jest.fn(() => 0);
    const fn = memoize(counter(), { use, clock });
    for (const id of [1, 1, 2, { id: 3 }]) fn(id);
    return clock.mock.calls.length;
  };
  expect([readsWith([]), readsWith([lru(1)])]).toEqual([0, 0]);
  expect(readsWith([ttl(1)])).toBeGreaterThan(0);
});

test("a user's middleware sees exact times", () => {
  const clock = manualClock();
  const times: number[][] = [];
  const note: lite.Middleware = (next) => ({
    write: (entry) => (times.push([entry.storedAt, entry.computeTime]), next.write(entry)),
  });
  clock.advance(5);
  memoize(() => clock.advance(2), { clock, use: [note] })();
  expect(times).toEqual([[7, 2]]);
});

test('middleware from `memofold` works on it', async () => {
  const sized = memoize(counter(), { use: [full.lru({ maxBytes: 2, sizeOf: () => 1 })] });
  expect([1, 2, 3, 3, 1].map((id) => sized(id))).toEqual([1, 2, 3, 3, 4]);

  const loadMany = jest.fn(async (ids: number[]) => ids.map(String));
  const load = memoize(full.batched(loadMany));
  expect(await Promise.all([load(1), load(2), load(1)])).toEqual(['1', '2', '1']);
  expect(loadMany.mock.calls.map(([ids]) => ids)).toEqual([[1, 2]]);

  const use = [full.dependencies()];
  const inner = memoize(counter(), { use });
  const outer = memoize(() => inner(), { use });
  outer();
  inner.reset();
  expect(outer()).toBe(2);
});

describe.each([
  ['memofold/lite', lite],
  ['memofold', full as unknown as typeof lite],
])('the same program on %s', (_, { conditional, copyOnRead, lru, memoize, stampede, ttl }) => {
  test('compares arguments by value, and instances by identity', () => {
    const fn = memoize(counter());
    const [one, other] = [0, 1].map(() => new (class {})());
    const calls = [
      [{ a: 1, b: [2] }],
      [{ b: [2], a: 1 }],
      [],
      [undefined],
      [1],
      ['1'],
      [one],
      [other],
    ];
    expect([...calls, [one]].map((args) => fn(...args))).toEqual([1, 1, 2, 3, 4, 5, 6, 7, 6]);
  });

  test.each([
    ['identity', [1, 2, 3]],
    ['ordered', [1, 1, 2]],
    [({ a }) => a, [1, 1, 1]],
  ] as const)('takes the key %p', (key, results) => {
    const fn = memoize(counter(), { key });
    expect([fn({ a: 1, b: 1 }), fn({ a: 1, b: 1 }), fn({ b: 1, a: 1 })]).toEqual(results);
  });

  test('shares a pending call, and keeps no failure', async () => {
    const { fn, runs } = held();
    const load = memoize(fn);
    const calls = Promise.allSettled([load(1), load(1)]);
    runs[0].reject('down');
    expect(await calls).toEqual([0, 1].map(() => ({ status: 'rejected', reason: 'down' })));
    void load(1);
    expect(runs).toHaveLength(2);
  });

  test.each(['reset', 'delete'])('lets %s beat a pending call', async (method) => {
    const { fn, runs } = held();
    const load = memoize(fn);
    const before = load(1);
    load[method](1);
    const after = load(1);
    runs[1].resolve('new');
    runs[0].resolve('old');
    expect([await before, await after, await load(1)]).toEqual(['old', 'new', 'new']);
  });

  test('fails no call for a fault of its own', () => {
    const { onError, seen } = faults();
    const fn = memoize(counter(), { name: 'count', onError });
    fn.on('store', throwing('deaf'));
    const cycle: unknown[] = [];
    cycle.push(cycle);
    expect([fn(1), fn(cycle)]).toEqual([1, 2]);
    expect(seen).toMatchObject([
      { name: 'count', source: 'listener', error: 'deaf' },
      { name: 'count', source: 'key', code: 'UNKEYABLE' },
    ]);
  });

  test('looks, counts, tells and resets, by methods that are detached', () => {
    const fn = memoize(counter(), { use: [lru(2)] });
    const { has, peek, reset, stats, off, delete: remove } = fn;
    const log = eventsOf(fn);
    for (const id of ['a', 'b', 'a', 'c']) fn(id);
    expect([has('a'), has('b'), peek('c'), remove('c'), remove('c')]).toEqual([
      true,
      false,
      3,
      1,
      0,
    ]);
    off();
    expect(reset()).toBe(1);
    expect(log.join()).toBe(
      'miss a,store a,miss b,store b,hit a,miss c,store c,evict b size,evict c reset',
    );
    expect(stats()).toMatchObject({ hits: 1, misses: 3, stores: 3, evictions: 3, size: 0 });
  });

  test('expires, serves stale values, refuses and copies', async () => {
    const clock = manualClock();
    const count = counter();
    const fn = memoize(async (keep: boolean) => ({ keep, count: count() }), {
      clock,
      use: [
        ttl(10),
        stampede({ beta: 0, staleWhileRevalidate: 5 }),
        conditional({ if: ({ keep }) => keep }),
        copyOnRead(),
      ],
    });
    (await fn(true)).count = 99;
    clock.advance(10);
    expect((await fn(true)).count).toBe(1);
    await fn(false);
    expect([fn.peek(true)?.count, fn.has(false)]).toEqual([2, false]);
  });
});
