import {
  coarseClock,
  conditional,
  copyOnRead,
  lru,
  memoize,
  MemoizeError,
  stampede,
  ttl,
} from 'memofold';
import { counter, failure } from '../support/calls';

const create =
  (options: unknown, fn: unknown = counter()) =>
  () =>
    memoize(fn as never, options as never);

test.each<[unknown, RegExp]>([
  [{ ttl: '5m' }, /`ttl` must be a number of milliseconds.*but got "5m"/],
  [{ ttl: -1 }, /`ttl`.*got -1/],
  [{ ttl: NaN }, /`ttl`.*got NaN/],
  [{ ttl: null }, /`ttl`.*got null/],
  [{ maxSize: 0 }, /`maxSize` must be a whole number, 1 or more, but got 0/],
  [{ maxSize: 1.5 }, /`maxSize`/],
  [{ maxBytes: 0 }, /`maxBytes`/],
  [{ maxArgs: -1 }, /`maxArgs`/],
  [{ timeout: 0 }, /`timeout`/],
  [{ name: '' }, /`name`/],
  [{ namespace: '' }, /`namespace`/],
  [{ key: 'deep' }, /"identity" or "ordered"/],
  [{ key: async () => 1 }, /synchronous/],
  [{ if: async () => true }, /synchronous/],
  [{ tags: 'users' }, /array of strings/],
  [{ onError: 'ignore' }, /"throw"/],
  [{ eviction: 'lfu', maxSize: 1 }, /"lru" or "adaptive"/],
  [{ use: ttl(1) }, /array of middleware/],
  [{ use: [ttl] }, /`ttl`|middleware/],
  [{ use: [() => undefined] }, /middleware returns/],
  [{ use: [() => ({ comptue() {} })] }, /Did you mean `compute`/],
  [{ store: new Map(), name: 'a' }, /memofold\/stores/],
  [{ sliding: true }, /`sliding` needs.*`ttl`/],
  [{ stampede: true }, /`stampede` needs `ttl`/],
  [{ use: [stampede()] }, /`stampede` needs `ttl`/],
  [{ ttl: 1, stampede: { staleIfEror: 1 } }, /Did you mean `staleIfError`/],
  [{ minBytes: 1 }, /need `maxBytes`/],
  [{ maxSize: 1, sizeOf: () => 1 }, /need `maxBytes`/],
  [{ maxBytes: 1, minBytes: 2 }, /at most `maxBytes`/],
  [{ permanent: true }, /add `maxSize` or `maxBytes`/],
  [{ eviction: 'adaptive' }, /add `maxSize` or `maxBytes`/],
  [{ localTtl: 1 }, /needs `store`/],
  [{ ttl: 1, use: [ttl(2)] }, /`ttl` is given twice/],
  [{ use: [lru(1), lru(2)] }, /`lru` is given twice/],
  [{ maxAge: 1 }, /Did you mean `ttl`/],
  [{ max: 1 }, /Did you mean `maxSize`/],
  [{ resolver: String }, /Did you mean `key`/],
  [{ TTL: 1 }, /Did you mean `ttl`/],
  [{ maxsize: 1 }, /Did you mean `maxSize`/],
  [{ namspace: 'a' }, /Did you mean `namespace`/],
  [{ constructor: 1 }, /no option.*It takes name, key/],
  [1000, /object of options, but got 1000/],
  [String, /must be an object.*`{ key }`/],
  [{ if: async () => true }, /synchronous function, but got an async function/],
  [{ sliding: true, use: [ttl(1)] }, /ttl\(ms, { sliding }\)/],
])('%p is refused at creation', (options, message) => {
  expect(create(options)).toThrow(failure('INVALID_OPTION', message));
});

test('only a function can be memoized, and no generator', () => {
  expect(create({}, 'fetch')).toThrow(failure('INVALID_ARGUMENT', /must be a function/));
  expect(create({}, function* () {})).toThrow(/generator.*returns an array/);
  expect(create({}, async function* () {})).toThrow(MemoizeError);
});

test('the factories check their own options', () => {
  expect(() => ttl('1s' as never)).toThrow(failure('INVALID_OPTION', /`ttl`/));
  expect(() => lru(0)).toThrow(failure('INVALID_OPTION', /`maxSize`/));
  expect(() => lru({})).toThrow(failure('INVALID_OPTION', /need a limit/));
  expect(() => conditional({})).toThrow(failure('INVALID_OPTION', /`if` or `unless`/));
  expect(() => stampede(-1)).toThrow(failure('INVALID_OPTION', /`beta`/));
  expect(() => copyOnRead(1 as never)).toThrow(failure('INVALID_OPTION', /function/));
  expect(() => coarseClock(0)).toThrow(failure('INVALID_ARGUMENT', /above 0/));
});

test('`undefined` and `false` mean not set, and `Infinity` no limit', () => {
  const off = {
    sliding: false,
    stampede: false,
    copyOnRead: false,
    permanent: false,
    key: undefined,
  };
  const endless = { ttl: Infinity, maxSize: Infinity, maxBytes: Infinity, timeout: Infinity };
  for (const options of [off, endless]) {
    const fn = memoize(counter(), options);
    expect([fn(), fn()]).toEqual([1, 1]);
  }
});
