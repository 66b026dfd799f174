import { memoize, type Middleware } from 'memofold';
import { counter, failure, faults, held, settled, throwing } from '../support/calls';

const error = new Error('broken');
const broken = throwing(error);

afterEach(() => jest.restoreAllMocks());

describe('the cache never fails a call', () => {
  const policies = {
    ttl: { ttl: broken },
    if: { if: broken },
    unless: { unless: broken },
    tags: { tags: broken },
    sizeOf: { sizeOf: broken, maxBytes: 10 },
    permanent: { permanent: broken, maxSize: 1 },
  };

  test.each(Object.entries(policies))(
    'a throwing `%s` only keeps the result out',
    async (_, options) => {
      const { onError, seen } = faults();
      const next = counter();
      const fn = memoize(next, { ...options, onError, name: 'count' });
      const promised = memoize(async () => next(), { ...options, onError });
      expect([fn(7), fn(7), await promised(), await promised()]).toEqual([1, 2, 3, 4]);
      expect(seen).toHaveLength(4);
      expect(seen[0]).toEqual({ error, source: 'policy', name: 'count', key: [7] });
    },
  );

  test.each([
    { ttl: () => '5m' },
    { ttl: () => NaN },
    { tags: () => 'a' },
    { if: () => Promise.resolve(false) },
    { sizeOf: () => -1, maxBytes: 1 },
  ])('so does a callback with a senseless result: %p', (options) => {
    const { onError, seen } = faults();
    const fn = memoize(counter(), { ...options, onError } as never);
    expect([fn(), fn(), seen[0].error]).toEqual([1, 2, failure('INVALID_RESULT')]);
  });

  test.each(['isFresh', 'isLive', 'hit', 'deliver', 'admit', 'write', 'trim', 'remove', 'observe'])(
    'a throwing step `%s` leaves answers right and resets whole',
    (step) => {
      const { onError, seen } = faults();
      const faulty: Middleware = () => ({ [step]: broken });
      const fn = memoize((n: number) => n * 2, { use: [faulty], maxSize: 2, ttl: 1e6, onError });
      expect([1, 1, 2, 3, 4, 1].map((n) => fn(n))).toEqual([2, 2, 4, 6, 8, 2]);
      fn.reset();
      expect([fn.stats().size, seen[0].error]).toEqual([0, error]);
    },
  );

  test('nor does a throwing clock or copier', () => {
    const { onError, seen } = faults();
    expect(memoize(() => 1, { ttl: 1, clock: broken, onError })()).toBe(1);
    expect(memoize(() => 2, { copyOnRead: broken, onError })()).toBe(2);
    expect(new Set(seen.map(({ source }) => source))).toEqual(new Set(['clock', 'copy']));
  });

  test.each([broken, () => Promise.reject(error)])(
    'nor does a failing `onError`',
    async (onError) => {
      const warn = jest.spyOn(console, 'warn').mockImplementation();
      expect(memoize(() => 1, { if: broken, onError })()).toBe(1);
      await settled();
      expect(warn.mock.calls).toEqual([[expect.stringMatching(/onError.*broken/)]]);
    },
  );
});

test('by default a fault warns, once a cause and handle', () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation();
  const create = () =>
    memoize(counter(), { name: 'count', if: (_, cause) => throwing(new Error(`${cause}`))() });
  const fn = create();
  ['a', 'a', 'b'].forEach((cause) => fn(cause));
  create()('a');
  expect(warn.mock.calls.flat()).toEqual(
    ['a', 'b', 'a'].map((cause) => `memofold: count (policy): ${cause}`),
  );
  expect(fn.stats().errors).toBe(3);
});

describe("onError: 'throw'", () => {
  test('throws a fault to the caller, and leaves nothing pending', async () => {
    expect(memoize(counter(), { if: broken, onError: 'throw' })).toThrow(error);
    const fn = memoize(async () => 1, { if: broken, onError: 'throw' });
    await expect(fn()).rejects.toBe(error);
    expect(fn.stats()).toMatchObject({ pending: 0, errors: 1 });
  });

  test("throws a listener's fault only after the other listeners have run", () => {
    const fn = memoize(counter(), { onError: 'throw' });
    const other = jest.fn();
    fn.on('store', broken);
    fn.on('store', other);
    expect(fn).toThrow(error);
    expect([other.mock.calls.length, fn()]).toEqual([1, 1]);
  });

  test('warns of a fault that has no caller', async () => {
    const warn = jest.spyOn(console, 'warn').mockImplementation();
    const { fn: source, runs } = held();
    const fn = memoize(source, { onError: 'throw' });
    fn.on('miss', () => Promise.reject(error));
    const call = fn();
    runs[0].resolve('value');
    expect(await call).toBe('value');
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('broken'));
  });
});

test('a result that throws when it is asked for `then` is returned and kept', () => {
  const strict = new Proxy({}, { get: broken });
  const fn = memoize(() => strict, { ttl: 1_000, stampede: true, onError: 'throw' });
  expect([fn() === strict, fn() === strict, fn.stats().hits]).toEqual([true, true, 1]);
});
