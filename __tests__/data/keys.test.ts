import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { cacheKey, memoize } from 'memofold';
import { Hasher } from '../../lib/table/hash';
import { counter, failure, faults, throwing } from '../support/calls';
import { runs } from '../support/property';
import { anyValue, fingerprint } from '../support/values';

const shareAnEntry = (first: unknown[], second: unknown[], options = {}) => {
  const fn = memoize(counter(), { onError: 'throw', ...options });
  return fn(...first) === fn(...second);
};

class Point {
  x = 1;
}
class User {
  constructor(readonly id: unknown) {}
  [cacheKey]() {
    return this.id;
  }
}
class Order extends User {}
const [gt, lt, twinOfGt] = [Symbol('gt'), Symbol('lt'), Symbol('gt')];
const long = 'x'.repeat(40_000);
const nest = (levels: number) =>
  Array.from({ length: levels }).reduce<unknown>((inner) => [inner], 0);

describe('arguments that differ never share an entry', () => {
  const distinct = (): unknown[] => [
    ...[
      0,
      -0,
      1,
      '1',
      1n,
      2n ** 64n + 1n,
      1.5,
      2 ** 32 + 1,
      NaN,
      Infinity,
      -Infinity,
      true,
      'true',
    ],
    ...[null, 'null', undefined, 'undefined', '', long, `${long}y`, `y${long}`, gt, twinOfGt],
    ...[[], [undefined], new Array(1), [[]], [1, 2], [2, 1], [[1], 2], [[1, 2]], ['1,2']],
    ...[Object.assign([], { a: 1 }), Object.assign([], { [gt]: 1 }), { length: 0 }],
    ...[
      {},
      Object.create(null),
      { a: undefined },
      { a: null },
      { a: 1 },
      { b: 1 },
      { a: { b: 1 } },
    ],
    ...[{ [gt]: 1 }, { [gt]: 2 }, { [lt]: 1 }, { [twinOfGt]: 1 }, JSON.parse('{"__proto__":1}')],
    ...[new Date(0), new Date(1), new Date(NaN), new Date(0).toISOString()],
    Object.assign(new Date(0), { zone: 'UTC' }),
    ...[/a/, /a/g, /b/, /a/y, Object.assign(/a/y, { lastIndex: 1 })],
    ...[
      new Set(),
      new Set([1, 2]),
      new Set([2, 1]),
      new Map(),
      new Map([[1, 2]]),
      new Map([[2, 1]]),
    ],
    ...[
      new URL('https://example.com/a'),
      new URL('https://example.com/b'),
      'https://example.com/a',
    ],
    ...[new URLSearchParams('a=1&b=2'), new URLSearchParams('b=2&a=1')],
    ...[Uint8Array.of(1), Int8Array.of(1), Buffer.of(1), Uint8Array.of(1).buffer, Uint8Array.of(2)],
    ...[Float64Array.of(0), Float64Array.of(-0), Object.assign(Uint8Array.of(1), { a: 1 })],
    ...[new User(1), new User('1'), new Order(1), { className: 'User', value: 1 }],
    ...[Math, JSON, Point.prototype, Point, Object.prototype],
  ];

  test.each([
    ['alone', (value: unknown) => [value]],
    ['after another', (value: unknown) => [1, value]],
    ['inside an object', (value: unknown) => [{ value }]],
  ])('%s, and an equal one is a hit', (_, place) => {
    const fn = memoize(counter(), { onError: 'throw' });
    const expected = distinct().map((_, index) => index + 1);
    expect(distinct().map((value) => fn(...place(value)))).toEqual(expected);
    expect(distinct().map((value) => fn(...place(value)))).toEqual(expected);
    expect(fn.entries().map(({ key }) => fn(...key))).toEqual(expected);
  });

  test('every argument counts, however many the function declares', () => {
    const add = memoize((a: number, b = 5) => a + b);
    expect([add(1, 2), add(1, 3), add(1), add(1, 6)]).toEqual([3, 4, 6, 7]);

    const fn = memoize(counter());
    const calls = [
      ['a', 'b'],
      ['a', 'b', 'c', 'd'],
      ['a', 'b'],
      [],
      [],
      [1],
      [1, undefined],
      [undefined],
    ];
    expect(calls.map((args) => fn(...args))).toEqual([1, 2, 1, 3, 3, 4, 5, 6]);
  });

  test.each<[string, () => unknown]>([
    ['a function', () => () => 1],
    ['a class instance', () => new Point()],
    ['an error', () => new Error('same')],
    ['a promise', () => Promise.resolve()],
    ['a WeakMap', () => new WeakMap()],
    ['a DataView', () => new DataView(new ArrayBuffer(1))],
    ['an object that inherits data', () => Object.create({ a: 1 })],
    ['an heir of a null object', () => Object.create(Object.create(null))],
    ['a subclass of Array', () => new (class extends Array {})()],
    ['a subclass of Date', () => new (class extends Date {})(0)],
    ['a subclass that is called Map', () => new (class Map extends globalThis.Map {})()],
    ['a class that is called Set', () => new (class Set {})()],
    ['a class that is called URL', () => new (class URL {})()],
    ['a class that is called Object', () => new (class Object {})()],
    ['a proxy of a Map', () => new Proxy(new Map(), {})],
  ])('%s is compared by identity', (_, make) => {
    const value = make();
    expect(shareAnEntry([value], [value])).toBe(true);
    expect(shareAnEntry([{ value }], [{ value }])).toBe(true);
    expect(shareAnEntry([make()], [make()])).toBe(false);
  });
});

describe('equal arguments', () => {
  test('properties may come in any order, symbols too', () => {
    const many = Array.from({ length: 30 }, (_, index) => [`p${index}`, index]);
    expect(shareAnEntry([{ a: 1, b: 2 }], [{ b: 2, a: 1 }])).toBe(true);
    expect(shareAnEntry([Object.fromEntries(many)], [Object.fromEntries(many.reverse())])).toBe(
      true,
    );
    expect(
      shareAnEntry([{ [gt]: 1, [lt]: 2, [twinOfGt]: 3 }], [{ [twinOfGt]: 3, [lt]: 2, [gt]: 1 }]),
    ).toBe(true);
  });

  test('may come from another realm', () => {
    const source =
      '[{ a: [1] }, new Date(1), /a/g, new Map([[1, new Set([2])]]), Int16Array.of(1), new ArrayBuffer(1)]';
    const own = [
      { a: [1] },
      new Date(1),
      /a/g,
      new Map([[1, new Set([2])]]),
      Int16Array.of(1),
      new ArrayBuffer(1),
    ];
    expect(shareAnEntry(runInNewContext(source), own)).toBe(true);
    expect(shareAnEntry(structuredClone(own), own)).toBe(true);
  });

  test('a view counts its own bytes only', () => {
    expect(shareAnEntry([Uint8Array.of(9, 1, 8).subarray(1, 2)], [Uint8Array.of(1)])).toBe(true);
  });

  test('a NaN of any bit pattern is NaN', () => {
    const [odd] = new Float64Array(Uint32Array.of(7, 0xfff80000).buffer);
    expect(shareAnEntry([odd], [NaN])).toBe(true);
  });

  test('dates made under fake timers are dates', () => {
    const real = new Date(5);
    jest.useFakeTimers();
    try {
      expect(shareAnEntry([new Date(5)], [real])).toBe(true);
    } finally {
      jest.useRealTimers();
    }
  });

  test('exactly when an independent comparison says so, also after a snapshot', () => {
    const lists = fc.array(fc.array(anyValue, { maxLength: 2 }), { minLength: 30, maxLength: 60 });
    fc.assert(
      fc.property(lists, (calls) => {
        const describe = (...args: unknown[]) => fingerprint(args);
        const fn = memoize(describe, { onError: 'throw' });
        const expected = calls.map(fingerprint);
        expect(calls.map((args) => fn(...args))).toEqual(expected);
        expect(fn.stats().misses).toBe(new Set(expected).size);

        const restored = memoize(describe, { onError: 'throw' });
        restored.load(JSON.parse(JSON.stringify(fn.dump())));
        expect(calls.map((args) => restored.peek(...args))).toEqual(expected);
      }),
      runs(150),
    );
  });
});

describe('the key is a private copy', () => {
  test('mutating an argument later corrupts nothing', () => {
    const fn = memoize((query: { n: number }) => query.n);
    const query = { n: 1 };
    fn(query);
    query.n = 2;
    expect([fn({ n: 2 }), fn({ n: 1 }), fn.stats().misses]).toEqual([2, 1, 2]);
  });

  test("the function gets the caller's own arguments, and may mutate them", () => {
    const fn = memoize((list: number[], bytes: Uint8Array) => (bytes.fill(0), list.sort()));
    const list = [2, 1];
    expect(fn(list, Uint8Array.of(1))).toBe(list);
    expect([fn.has([2, 1], Uint8Array.of(1)), fn.has([1, 2], Uint8Array.of(0))]).toEqual([
      true,
      false,
    ]);
  });

  test('changing the key of an entry or an event corrupts nothing', () => {
    const fn = memoize(counter());
    fn.on('*', ({ key }) => key.fill('spoilt'));
    fn(1, 2);
    fn({ a: 1 });
    for (const { key } of fn.entries()) Object.assign(key.pop()!, { a: 2 });
    expect(fn.entries().map(({ key }) => key)).toEqual([[1, 2], [{ a: 1 }]]);
  });
});

describe('an argument that cannot be keyed runs uncached and is reported', () => {
  const cyclic: Record<string, unknown> = {};
  cyclic.left = cyclic.right = cyclic;
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();

  test.each<[string, () => unknown]>([
    ['cyclic', () => cyclic],
    ['501 levels deep', () => nest(501)],
    ['1,000,001 values', () => new Array(1_000_001).fill(0)],
    [
      '2 ** 60 values, shared',
      () => Array.from({ length: 60 }).reduce<unknown>((half) => [half, half], 0),
    ],
    ['the longest sparse array', () => new Array(2 ** 32 - 1)],
    ['one long string, many times over', () => new Array(10_000).fill('x'.repeat(1_000_000))],
    ['over 64 MB of bytes', () => new Uint8Array(64_000_001)],
    [
      'a getter that throws',
      () => Object.defineProperty({}, 'a', { enumerable: true, get: throwing('no') }),
    ],
    [
      'a cacheKey that returns its object',
      () => ({
        [cacheKey]: function () {
          return this;
        },
      }),
    ],
    ['a revoked proxy', () => revoked.proxy],
  ])('%s', (_, make) => {
    const { onError, seen } = faults();
    const fn = memoize(counter(), { onError });
    const value = make();
    expect([fn(value), fn(value), fn.has(value), fn.reset(value)]).toEqual([1, 2, false, 0]);
    expect(seen.map(({ error }) => error)).toEqual(Array(2).fill(failure('UNKEYABLE', /`key`/)));
    expect(fn.stats()).toMatchObject({ size: 0, misses: 2, errors: 2 });
  });

  test('a cycle is noticed within a few rounds', () => {
    let rounds = 0;
    const parent = {
      get child() {
        return { round: ++rounds, parent };
      },
    };
    memoize(counter(), { onError: () => {} })(parent);
    expect(rounds).toBeLessThan(15);
  });

  test('an object that is met at many depths is no cycle', () => {
    const shared = {};
    const chain = () =>
      Array.from({ length: 100 }).reduce<unknown>((rest) => [shared, rest, shared], 0);
    expect(shareAnEntry([chain()], [chain()])).toBe(true);
  });

  test('at the limits it is still cached', () => {
    expect(shareAnEntry([nest(500)], [nest(500)])).toBe(true);
    expect(shareAnEntry([new Array(1_000_000).fill(0)], [new Array(1_000_000).fill(0)])).toBe(true);
  });
});

test('keys can be added and deleted in any order', () => {
  const token = fc.oneof(
    fc.integer({ min: -40, max: 40 }),
    fc.constantFrom('a', 0.5, true, undefined),
  );
  const step = fc.tuple(fc.boolean(), fc.oneof(fc.array(token, { maxLength: 3 }), fc.tuple(token)));
  fc.assert(
    fc.property(fc.array(step, { minLength: 200, maxLength: 400 }), (steps) => {
      const fn = memoize((...args: unknown[]) => fingerprint(args));
      const present = new Set<string>();
      for (const [adds, args] of steps) {
        const print = fingerprint(args);
        const right =
          fn.has(...args) === present.has(print) &&
          (adds
            ? fn(...args) === print && present.add(print)
            : fn.delete(...args) === Number(present.delete(print)));
        if (!right) return false;
      }
      return fn.reset() === present.size;
    }),
    runs(100),
  );
});

test('integers that an outsider makes collide are all found, through growth and shrinking', () => {
  // With a seed of zero, the hashes of all these end in ten zeros.
  const random = jest.spyOn(Math, 'random').mockReturnValueOnce(0);
  const hasher = new Hasher(false, { idOf: () => 0 });
  const ids: number[] = [];
  for (let id = 0; ids.length < 2_000; id++) if ((hasher.ofLone(id) & 1023) === 0) ids.push(id);
  random.mockClear().mockReturnValueOnce(0);
  const fn = memoize((id: number) => id);
  ids.forEach((id) => fn(id));
  expect(random.mock.calls.length).toBeGreaterThan(1);
  random.mockRestore();

  ids.slice(10).forEach((id) => fn.delete(id));
  expect(ids.filter((id) => fn.has(id))).toEqual(ids.slice(0, 10));
});

test.each<[string, (id: number) => string]>([
  ['differ at the end', (id) => `user:${id}`],
  ['all end alike', (id) => `/users/${id}/profile`],
  ['end alike in pairs, now and then', (id) => (id % 8 ? `a:${1e5 + id}` : `b:${1e5 + id + 1}`)],
  ['are short, or empty', (id) => (id ? id.toString(36) : '')],
])('strings that %s are found until they go, through growth and shrinking', (_, keyOf) => {
  const fn = memoize((key: string) => `of ${key}`);
  const keys = Array.from({ length: 20_000 }, (_, id) => keyOf(id));
  const held = new Set<string>();
  for (const size of [10, 40, 1_000, 700, 20_000, 300, 1_000, 5, 0, 100]) {
    for (const [id, key] of keys.entries()) {
      if (id < size && (id + size) % 7 !== 0) held.add(fn(key).slice(3));
      else if (held.delete(key)) fn.delete(key);
    }
    const isWrong = (key: string) => fn.peek(key) !== (held.has(key) ? `of ${key}` : undefined);
    expect(keys.filter(isWrong)).toEqual([]);
  }
});
