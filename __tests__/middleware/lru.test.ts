import { lru, memoize, ttl, type Middleware } from 'memofold';
import { manualClock } from 'memofold/testing';
import { eventsOf } from '../support/calls';

const same = (text: string) => text;
const sizeOf = (text: string) => text.length;
const isUpper = (text: string) => text === text.toUpperCase();

function after(calls: string, options: object) {
  const fn = memoize(same, { onError: 'throw', ...options });
  calls.split(' ').forEach((text) => fn(text));
  return fn
    .entries()
    .map(({ value }) => value)
    .join(' ');
}

test('the exact least recently used entry goes', () => {
  expect(after('a b c a d b', { maxSize: 3 })).toBe('a d b');
});

test('past maxBytes it evicts down to minBytes, but never the new entry', () => {
  expect(after('aaa bbb ccc dd', { maxBytes: 10, sizeOf })).toBe('bbb ccc dd');
  expect(after('aaa bbb ccc d', { maxBytes: 10, minBytes: 5, sizeOf })).toBe('aaa bbb ccc d');
  expect(after('aaa bbb ccc dd', { maxBytes: 10, minBytes: 5, sizeOf })).toBe('ccc dd');
  expect(after('aaa bbbbbbbb', { maxBytes: 10, minBytes: 5, sizeOf })).toBe('bbbbbbbb');
});

test('an entry too large to fit is not stored, and evicts nothing', () => {
  expect(after('a b cccccc', { maxBytes: 5, sizeOf })).toBe('a b');
  expect(after('AAA b ccc', { maxBytes: 5, sizeOf, permanent: isUpper })).toBe('AAA b');
});

test('the default size counts the key and the value, cycles and binary data too', () => {
  const cyclic: Record<string, unknown> = { text: 'x'.repeat(100) };
  cyclic.self = cyclic;
  const fits = (key: unknown, value: unknown) => {
    const fn = memoize((given: unknown) => (void given, value), {
      maxBytes: 1_000,
      onError: 'throw',
    });
    fn(key);
    return fn.has(key);
  };
  const large = [
    'x'.repeat(500),
    Buffer.alloc(1_000),
    new Map([[1, { a: new Set(['x'.repeat(500)]) }]]),
  ];
  expect(large.flatMap((item) => [fits(item, 1), fits(1, item)])).toEqual(Array(6).fill(false));
  expect([fits(1, cyclic), fits('x'.repeat(400), 1), fits(1, Buffer.alloc(900))]).toEqual([
    true,
    true,
    true,
  ]);
});

describe('permanent entries', () => {
  test('are counted, and never evicted', () => {
    expect(after('A b B c A d e', { maxSize: 3, permanent: isUpper })).toBe('B A e');
    expect(after('A b c A d b', { maxSize: 2, permanent: isUpper })).toBe('A b');
    expect(after('a b c', { maxSize: 2, permanent: true })).toBe('a b');
  });

  test('still expire, which makes room', () => {
    const clock = manualClock();
    const fn = memoize(same, { maxSize: 1, permanent: true, ttl: 10, clock });
    fn('a');
    clock.advance(10);
    const events = eventsOf(fn);
    fn('b');
    expect(events).toEqual(['miss b', 'expire a', 'store b']);
  });
});

test('the limit holds when other middleware promotes a permanent entry', () => {
  const promoting: Middleware = (next, cache) => ({
    hit(entry) {
      cache.entries.promote(entry);
      next.hit(entry);
    },
  });
  const options = { maxSize: 3, permanent: isUpper, use: [promoting] };
  expect(after('A b c d A e f', options)).toBe('A e f');
});

test.each([
  ['outside', [lru({ maxSize: 1, permanent: true }), ttl(0)]],
  ['inside', [ttl(0), lru({ maxSize: 1, permanent: true })]],
])('a result that is dead on arrival clears nothing, with lru %s ttl', (_, use) => {
  const clock = manualClock();
  const fn = memoize(same, { use, clock });
  fn.warm(['a'], 'a', { ttl: 10 });
  clock.advance(10);
  expect(fn('b')).toBe('b');
  expect(fn.stats()).toMatchObject({ size: 1, expirations: 0 });
});
