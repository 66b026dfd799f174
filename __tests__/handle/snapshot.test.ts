import { readFileSync } from 'node:fs';
import * as devalue from 'devalue';
import fc from 'fast-check';
import { cacheKey, memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import superjson from 'superjson';
import { counter, eventsOf, failure, faults, held, throwing } from '../support/calls';
import { runs } from '../support/property';
import { anyValue, fingerprint } from '../support/values';

const viaText = <T>(data: T): T => JSON.parse(JSON.stringify(data));
const never = throwing(new Error('must not run')) as (...args: unknown[]) => unknown;
const snapshotOf = (...entries: unknown[]) => ({
  format: 'memofold',
  version: 1,
  name: '',
  entries,
});

function restore(value: unknown, options = {}) {
  const source = memoize(() => value, { onError: 'throw' });
  source();
  const target = memoize(never);
  target.load(viaText(source.dump(options)), options);
  return target();
}

class User {
  constructor(readonly id: number) {}
  [cacheKey]() {
    return this.id;
  }
}

beforeEach(() => jest.useFakeTimers({ now: 1_000_000, doNotFake: ['setImmediate'] }));
afterEach(() => jest.useRealTimers());

describe('values', () => {
  test('any supported value round-trips', () => {
    const unusual = fc.oneof(
      fc.double(),
      fc.bigInt(),
      fc.string({ unit: 'binary' }),
      fc.date(),
      fc.jsonValue(),
    );
    fc.assert(
      fc.property(
        fc.oneof(anyValue, unusual),
        (value) => fingerprint(restore(value)) === fingerprint(value),
      ),
      runs(2_000),
    );
  });

  test('the miss, the hit and a restored snapshot are deeply equal', () => {
    const value = {
      at: new Date(5),
      map: new Map([[1n, /a/g]]),
      lookalike: { $memofold: 'Date', state: 1 },
    };
    expect(restore(value)).toStrictEqual(value);
  });

  test('ordinary JSON stays as it is, and a view gives only its own bytes', () => {
    const fn = memoize((key: unknown) =>
      key === 'view' ? Buffer.from('secret!').subarray(6) : key,
    );
    fn.preload([[{ a: [1, 'b', null] }], ['view']]);
    expect(fn.dump().entries).toMatchObject([
      { key: [{ a: [1, 'b', null] }], value: { a: [1, 'b', null] } },
      { value: { $memofold: 'Buffer', state: btoa('!') } },
    ]);
  });

  test('a snapshot shares nothing with either cache', () => {
    const source = memoize(() => ({ list: [1] }));
    source();
    const [snapshot, target] = [source.dump(), memoize(never)];
    target.load(snapshot);
    (snapshot.entries[0].value as { list: number[] }).list.push(2);
    expect([source(), target()]).toEqual([{ list: [1] }, { list: [1] }]);
  });

  const cyclic: unknown[] = [];
  cyclic.push({ back: cyclic });
  test.each<[unknown, unknown, RegExp]>([
    [1, { rows: [0, { user: new User(1) }] }, /value\.rows\[1\]\.user: it is an instance of User/],
    [1, { run() {} }, /value\.run: it is a function/],
    [1, [Symbol('s')], /value\[0\]: it is a symbol/],
    [1, { [Symbol('s')]: 1 }, /it is a symbol/],
    [1, cyclic, /value\[0\]\.back: it is cyclic/],
    [{ error: new Error() }, 1, /key\[0\]\.error: it is an instance of Error/],
  ])(
    'what cannot be carried is left out, and reported with its path: %#',
    (key, value, message) => {
      const { onError, seen } = faults();
      const fn = memoize(never, { onError });
      fn.warm([key], value);
      fn.warm(['fine'], 1);
      expect(fn.dump().entries).toMatchObject([{ key: ['fine'] }]);
      expect(seen).toMatchObject([
        { source: 'snapshot', error: failure('UNSERIALIZABLE', message) },
      ]);
    },
  );

  test.each([
    ['superjson', superjson],
    ['devalue', devalue],
  ])('%s fits as a serializer', (_, serializer) => {
    const shared = { at: new Date(1) };
    const restored = restore([shared, shared], { serializer }) as unknown[];
    expect([restored, restored[0] === restored[1]]).toEqual([[shared, shared], true]);
  });
});

describe('keys', () => {
  test('an object compared by identity is never flattened', () => {
    const { onError, seen } = faults();
    const fn = memoize(counter(), { key: 'identity', onError });
    fn.preload([[{}], [1]]);
    expect([fn.dump().entries.length, seen[0].error]).toEqual([
      1,
      failure('UNSERIALIZABLE', /identity/),
    ]);
  });

  test('the order of an ordered key survives a tool that sorts JSON', () => {
    const [source, target] = [
      memoize(counter(), { key: 'ordered' }),
      memoize(never, { key: 'ordered' }),
    ];
    source({ b: 1, a: 1 });
    const sort = (_: string, part: unknown) =>
      part?.constructor === Object
        ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)))
        : part;
    target.load(JSON.parse(JSON.stringify(source.dump(), sort)));
    expect([target.has({ b: 1, a: 1 }), target.has({ a: 1, b: 1 })]).toEqual([true, false]);
  });

  describe('under another comparison', () => {
    const comparisons = [undefined, 'ordered', 'identity'] as const;
    const taken = (written: (typeof comparisons)[number], argument: unknown) => {
      const source = memoize(counter(), { key: written });
      source(argument);
      return comparisons.map((key) => memoize(never, { key }).load(viaText(source.dump())));
    };

    test("a call in the other order misses, and does not get the first order's result", () => {
      const namesOf = (object: object) => Object.keys(object).join();
      const [source, target] = [memoize(namesOf), memoize(namesOf, { key: 'ordered' })];
      source({ b: 1, a: 1 });
      expect([target.load(viaText(source.dump())), target({ a: 1, b: 1 })]).toEqual([0, 'a,b']);
    });

    test.each([
      [{ b: 1, a: 1 }],
      [[new Map([[1, { b: 1, a: 1 }]])]],
      [{ $memofold: 1, inner: { b: 1, a: 1 } }],
      [new User(1)].map((user) => ({ user })),
    ])('a key with a plain object is skipped: %#', (argument) => {
      expect(taken(undefined, argument)).toEqual([1, 0, 0]);
      expect(taken('ordered', argument)).toEqual([0, 1, 0]);
    });

    test('a key that both would write alike is taken', () => {
      expect(comparisons.map((written) => taken(written, -0)).flat()).toEqual(Array(9).fill(1));
      expect(taken(undefined, [new Date(1), '"$memofold":"Object"'])).toEqual([1, 1, 0]);
    });

    test("a value's objects say nothing of the key", () => {
      const source = memoize((a: number) => ({ a }), { key: 'ordered' });
      source(1);
      expect(memoize(never, { key: 'ordered' }).load(source.dump())).toBe(1);
    });
  });

  test('entries of another namespace, or with no version to check, are skipped', () => {
    const source = memoize(counter(), { namespace: 'v1' });
    source();
    const taken = (options: object) => memoize(never, options).load(source.dump());
    expect([{ namespace: 'v1' }, { namespace: () => 'any' }].map(taken)).toEqual([1, 1]);
    expect([{}, { namespace: 'v2' }, { namespace: 'v1', version: () => 1 }].map(taken)).toEqual([
      0, 0, 0,
    ]);
  });
});

describe('load', () => {
  test('keeps recency, applies the limits and fires `store`', () => {
    const source = memoize(counter(), { maxSize: 3 });
    source.preload([['a'], ['b'], ['c'], ['a']]);
    const target = memoize(never, { maxSize: 2 });
    const events = eventsOf(target);
    expect([target.load(source.dump()), events]).toEqual([
      3,
      ['store b', 'store c', 'store a', 'evict b size'],
    ]);
  });

  test('lets live and pending entries win', async () => {
    const { fn: source, runs } = held();
    const fn = memoize(source, { async: true });
    fn.warm(['live'], 'mine');
    const pending = fn('pending');
    expect(
      fn.load(
        snapshotOf(...['live', 'pending', 'free'].map((key) => ({ key: [key], value: 'theirs' }))),
      ),
    ).toBe(1);
    runs[0].resolve('mine');
    await pending;
    expect(await Promise.all([fn('live'), fn('pending'), fn('free')])).toEqual([
      'mine',
      'mine',
      'theirs',
    ]);
  });

  test('calls no callback, and keeps what the callbacks decided', async () => {
    const source = memoize(async () => 1, {
      ttl: () => 50,
      tags: () => ['t'],
      maxBytes: 9,
      sizeOf: () => 9,
      permanent: () => true,
    });
    await source();
    const callbacks = {
      key: undefined,
      ttl: never,
      tags: never,
      sizeOf: never,
      permanent: never,
      if: never,
    };
    const target = memoize(never, { ...callbacks, maxBytes: 9, onError: 'throw' } as never);
    target.load(source.dump());
    expect(target.dump().entries).toEqual(source.dump().entries);
    await expect(target()).resolves.toBe(1);
  });

  test('gives an entry its remaining lifetime, or the fixed ttl, or the option', () => {
    const source = memoize(counter());
    source.warm(['short'], 0, { ttl: 30 });
    source.warm(['long'], 0, { ttl: 100 });
    source('endless');
    const snapshot = source.dump();
    jest.advanceTimersByTime(30);
    const remaining = (options: object, loadOptions = {}) => {
      const target = memoize(never, { ...options, clock: manualClock() });
      target.load(snapshot, loadOptions);
      return target.entries().map(({ ttlRemaining }) => ttlRemaining);
    };
    expect(remaining({})).toEqual([70, Infinity]);
    expect(remaining({ ttl: 500 })).toEqual([70, 500]);
    expect(remaining({ ttl: 500 }, { ttl: 5 })).toEqual([5, 5]);
    jest.setSystemTime(0);
    expect(remaining({})).toEqual([30, 100, Infinity]);
  });

  test('a loaded deadline holds on a function with no ttl', () => {
    const fn = memoize(() => 'new');
    fn.load(snapshotOf({ key: [], value: 'old', expiresAt: Date.now() + 10 }));
    expect(fn()).toBe('old');
    jest.advanceTimersByTime(10);
    expect(fn()).toBe('new');
  });

  test('compares names only where both are explicit', () => {
    const named = memoize(counter(), { name: 'a' }).dump();
    expect(() => memoize(never, { name: 'b' }).load(named)).toThrow(
      failure('SNAPSHOT_NAME', /"a", not "b"/),
    );
    expect(memoize(function b() {}).load(named)).toBe(0);
    expect(memoize(never, { name: 'b' }).load(memoize(function a() {}).dump())).toBe(0);
  });

  const good = { key: [1], value: 1 };
  test.each<[unknown, string, RegExp]>([
    [null, 'SNAPSHOT_INVALID', /must be an object/],
    [JSON.stringify(snapshotOf()), 'SNAPSHOT_INVALID', /must be an object/],
    [{ ...snapshotOf(), format: 'other' }, 'SNAPSHOT_INVALID', /format/],
    [{ ...snapshotOf(), version: 2 }, 'SNAPSHOT_VERSION', /Upgrade/],
    [{ ...snapshotOf(), version: '1' }, 'SNAPSHOT_INVALID', /version/],
    [{ ...snapshotOf(), entries: {} }, 'SNAPSHOT_INVALID', /entries/],
    [snapshotOf(good, { key: 1, value: 1 }), 'SNAPSHOT_INVALID', /entries\[1\]\.key/],
    [snapshotOf(good, { key: [2] }), 'SNAPSHOT_INVALID', /entries\[1\] has no value/],
    [
      snapshotOf(good, { ...good, expiresAt: 'soon' }),
      'SNAPSHOT_INVALID',
      /entries\[1\]\.expiresAt/,
    ],
    [
      snapshotOf(good, { key: [2], value: { $memofold: 'Function' } }),
      'SNAPSHOT_INVALID',
      /"Function"/,
    ],
    [
      snapshotOf(good, { key: [2], value: { $memofold: 'Date', state: 'x' } }),
      'SNAPSHOT_INVALID',
      /"Date"/,
    ],
    [snapshotOf(good, { key: [2], serialized: '1' }), 'INVALID_OPTION', /`serializer`/],
  ])('refuses a bad snapshot, and changes nothing: %#', (snapshot, code, message) => {
    const fn = memoize(never);
    expect(() => fn.load(snapshot)).toThrow(failure(code, message));
    expect(fn.stats().size).toBe(0);
  });

  test('answers any tagged data with a value or a clear error, and pollutes no prototype', () => {
    const tag = fc.constantFrom(
      ...'Object NullObject Array SparseArray Map Set Date RegExp URL Buffer Float64Array BigInt Number Symbol CacheKey constructor'.split(
        ' ',
      ),
    );
    const word = fc.constantFrom<unknown>(
      '__proto__',
      'constructor',
      'prototype',
      'length',
      'polluted',
      'then',
      '0',
      'AAAA',
      '/a/g',
      '/(/',
      4e9,
      3e7,
      -1,
      0.5,
      null,
    );
    const { json } = fc.letrec((tie) => ({
      json: fc.oneof(
        { maxDepth: 4 },
        word,
        fc.array(tie('json'), { maxLength: 3 }),
        fc.array(fc.tuple(word, tie('json')), { maxLength: 2 }).map(Object.fromEntries),
        fc.record(
          {
            $memofold: tag,
            state: word,
            items: fc.array(tie('json'), { maxLength: 3 }),
            properties: fc.array(fc.tuple(word, tie('json')), { maxLength: 2 }),
          },
          { requiredKeys: ['$memofold'] },
        ),
      ),
    }));
    const prototypes = () =>
      [Object, Array, Map].map(({ prototype }) => Reflect.ownKeys(prototype));
    const before = prototypes();
    fc.assert(
      fc.property(json, json, (key, value) => {
        try {
          const snapshot = viaText(snapshotOf({ key: [key], value }));
          // A key in the form that `key: 'ordered'` writes is skipped by any other function.
          const isOrdered = JSON.stringify(key).includes('"$memofold":"Object"');
          const loaded = memoize(never).load(snapshot);
          return loaded === 1 || (isOrdered && loaded === 0);
        } catch (error) {
          return (error as { code: string }).code === 'SNAPSHOT_INVALID';
        }
      }),
      runs(3_000),
    );
    expect(prototypes()).toEqual(before);
    const deep = JSON.parse('['.repeat(100_000) + ']'.repeat(100_000));
    expect(() => memoize(never).load(snapshotOf({ key: [], value: deep }))).toThrow(
      /nested too deeply/,
    );
  });
});

describe('format version 1', () => {
  const calls: [key: unknown, value: unknown][] = [
    ['json', { a: [1, 'b', null, true] }],
    [-0, [undefined, NaN, Infinity, -Infinity, -0, 10n ** 20n, '\ud800', Symbol.for('s')]],
    [
      { b: 1, a: new Date(5) },
      [
        new Date(0),
        Object.assign(/a\//gy, { lastIndex: 2 }),
        new URL('https://example.com/?a=1'),
        new URLSearchParams('a=1'),
      ],
    ],
    [
      new User(7),
      [
        new Map([[1, { a: 1 }]]),
        new Set(['a']),
        Object.assign(new Array(3), { 1: 'x' }),
        Object.assign([1], { note: 2 }),
      ],
    ],
    [
      new Set([1]),
      [Buffer.from('hi'), Int16Array.of(1, -2), Uint8Array.of(1).buffer, BigInt64Array.of(1n)],
    ],
    [
      [1n],
      [
        Object.assign(Object.create(null), { a: 1 }),
        JSON.parse('{"__proto__":1}'),
        { $memofold: 'Date' },
      ],
    ],
  ];
  const create = () =>
    memoize(
      async (key: unknown) => (
        jest.advanceTimersByTime(2),
        calls.find((call) => call[0] === key)![1]
      ),
      {
        name: 'fixture',
        namespace: 'shop',
        version: () => 3n,
        ttl: 60_000,
        tags: ['t'],
        maxBytes: 100,
        sizeOf: () => 1,
        permanent: true,
      },
    );
  const fixture = () => JSON.parse(readFileSync('__tests__/fixtures/snapshot-v1.json', 'utf8'));

  test('is what dump writes', async () => {
    const fn = create();
    for (const [key] of calls) await fn(key);
    expect(fn.dump()).toEqual(fixture());
  });

  test('opens whole', () => {
    const fn = create();
    expect(fn.load(fixture())).toBe(calls.length);
    expect(calls.map(([key]) => fingerprint(fn.peek(key)))).toEqual(
      calls.map(([, value]) => fingerprint(value)),
    );
  });
});

test.each([new Date(0), new Map([[1, 2]]), new (class Point {})()])(
  'a snapshot that holds %p as it is, untagged, is refused and not flattened',
  (object) => {
    const fn = memoize(counter());
    for (const entry of [
      { key: [object], value: 0 },
      { key: [{}], value: [object] },
    ]) {
      expect(() => fn.load(snapshotOf(entry))).toThrow(failure('SNAPSHOT_INVALID', /not JSON/));
    }
    expect(fn({})).toBe(1);
  },
);
