import * as full from 'memofold';
import * as lite from 'memofold/lite';
import { counter, failure, held } from '../support/calls';

const { memoize } = lite;

afterEach(() => jest.restoreAllMocks());

test('it exports `memoize` alone, whose handle has five methods', () => {
  expect(Object.keys(lite)).toEqual(['memoize']);
  expect(Object.keys(memoize(counter())).sort().join()).toBe('delete,has,peek,reset,stats');
});

test.each(['use', 'name', 'clock', 'onError', 'store', 'awaitResult', 'toString', 'unheardOf'])(
  'the option `%s` is an error that points to `memofold`',
  (name) => {
    expect(() => memoize(counter(), { [name]: 1 })).toThrow(
      failure('INVALID_OPTION', new RegExp(`\`${name}\`.*from 'memofold'`)),
    );
  },
);

test.each<[string, unknown, object | undefined, string, RegExp]>([
  ['no function', 1, undefined, 'INVALID_ARGUMENT', /function/],
  ['a generator', function* () {}, undefined, 'INVALID_OPTION', /generator/],
  [
    'a batched function',
    full.batched((ids) => ids),
    undefined,
    'INVALID_OPTION',
    /from 'memofold'/,
  ],
  ['a bad `key`', counter(), { key: 'id' }, 'INVALID_OPTION', /`key`/],
  ['a bad `maxSize`', counter(), { maxSize: 0 }, 'INVALID_OPTION', /`maxSize`/],
  ['a bad `ttl`', counter(), { ttl: '5m' }, 'INVALID_OPTION', /milliseconds/],
  ['a callback for `ttl`', counter(), { ttl: () => 1 }, 'INVALID_OPTION', /from 'memofold'/],
])('%s is refused', (_, fn, options, code, message) => {
  expect(() => memoize(fn as never, options)).toThrow(failure(code, message));
});

describe.each([
  ['memofold/lite', lite],
  ['memofold', full as unknown as typeof lite],
])('the same program on %s', (_, { memoize }) => {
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

  test('runs a call that it cannot key, and warns once', () => {
    const warn = jest.spyOn(console, 'warn').mockImplementation();
    const fn = memoize(counter());
    const cycle: unknown[] = [];
    cycle.push(cycle);
    expect([fn(cycle), fn(cycle), fn.has(cycle), fn.delete(cycle)]).toEqual([1, 2, false, 0]);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/cyclic.*`key`/)]]);
    expect(fn.stats()).toMatchObject({ misses: 2, errors: 2, size: 0 });
  });

  test('looks, counts and resets, by methods that are detached', () => {
    const fn = memoize(counter(), { maxSize: 2 });
    const { has, peek, reset, stats, delete: remove } = fn;
    for (const id of ['a', 'b', 'a', 'c']) fn(id);
    expect([has('a'), has('b'), peek('c')]).toEqual([true, false, 3]);
    expect([remove('c'), remove('c'), reset()]).toEqual([1, 0, 1]);
    expect(stats()).toMatchObject({ hits: 1, misses: 3, stores: 3, evictions: 3, size: 0 });
  });

  test('expires at exactly `ttl`, and keys by `maxArgs` arguments', () => {
    const now = jest.spyOn(performance, 'now').mockReturnValue(100);
    const fn = memoize(counter(), { ttl: 10, maxArgs: 1 });
    const resultAt = (time: number) => (now.mockReturnValue(time), fn('key', time));
    expect([100, 109.9, 110].map(resultAt)).toEqual([1, 1, 2]);
  });
});
