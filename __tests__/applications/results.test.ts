import { createBudget, memoize } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { failure, faults, settled } from '../support/calls';
import { asyncOnly, FULL_DOORS, MEMORY_DOORS, syncOnly, through } from '../support/doors';

const MEGABYTE = 1_000_000;

describe('`maxBytes` counts binary data', () => {
  class Pixels extends Uint8Array {}
  const bytes = () => new Uint8Array(MEGABYTE);

  describe.each([
    ['a Blob', () => new Blob([bytes()])],
    ['a File', () => new File([bytes()], 'photo')],
    ['a Blob inside an object', () => ({ parts: [new Blob([bytes()])] })],
    ['a DataView', () => new DataView(bytes().buffer)],
    ['a SharedArrayBuffer', () => new SharedArrayBuffer(MEGABYTE)],
    ['a subclass of a typed array', () => new Pixels(MEGABYTE)],
  ])('in %s', (_, make) => {
    through(MEMORY_DOORS, async (memoize) => {
      const { onError, seen } = faults();
      const fn = memoize(make, { maxBytes: 5.5 * MEGABYTE, onError });
      for (let id = 0; id < 8; id++) await fn(id);
      expect([fn.stats().size, seen]).toEqual([5, []]);
    });
  });

  test('that is warmed, and against a budget', () => {
    const budget = createBudget({ maxBytes: 5.5 * MEGABYTE });
    const fn = memoize((id: number) => new Blob([String(id)]), { budget });
    for (let id = 0; id < 20; id++) fn.warm([id], new Blob([bytes()]));
    expect(fn.stats().size).toBe(5);
  });
});

describe('a query builder', () => {
  const builder = () => ({ where: () => 'narrowed', then: jest.fn((resolve) => resolve('rows')) });

  describe('is run by default, as any thenable is', () => {
    through(syncOnly(MEMORY_DOORS), async (memoize) => {
      const users = memoize(builder);
      expect([await users(), await users(), users.peek()]).toEqual(['rows', 'rows', 'rows']);
    });
  });

  describe.each([
    ['alone', {}],
    ['beside other options', { ttl: 1e9, timeout: 1e9, retryWaiters: true, stampede: { beta: 0 } }],
  ])('is kept as it is with `awaitResult: false`, %s', (_, options) => {
    through(syncOnly(MEMORY_DOORS), async (memoize) => {
      const make = jest.fn(builder);
      const users = memoize(() => make(), { ...options, awaitResult: false });
      const query = users(1);
      expect(query.where()).toBe('narrowed');
      for (const found of [users(1), users.peek(1), users.preload([[1]])[0]])
        expect(found).toBe(query);
      expect(users.refresh(1)).toBe(users(1));

      const warmed = make();
      expect(users.warm([2], warmed)).toBeUndefined();
      expect(users(2)).toBe(warmed);
      await settled();
      expect(make.mock.results.map(({ value }) => value.then.mock.calls)).toEqual([[], [], []]);
    });
  });

  test('a promise is then a value too, even one that rejects', async () => {
    const fn = memoize(async () => Promise.reject(new Error('kept')), { awaitResult: false });
    const promise = fn();
    await expect(promise).rejects.toThrow('kept');
    expect(fn()).toBe(promise);
  });

  test.each([{ async: true }, { name: 'users', store: memoryStore() }])(
    '`awaitResult: false` is refused beside what needs a promise',
    (options) => {
      expect(() => memoize(builder, { ...options, awaitResult: false })).toThrow(
        failure('INVALID_OPTION', /awaitResult/),
      );
    },
  );
});

describe('callers who wait with `retryWaiters` on a failing function take linear work', () => {
  through(asyncOnly(FULL_DOORS), async (memoize) => {
    async function callsFor(callers: number) {
      let runs = 0;
      const fn = memoize(() => Promise.reject(++runs), { retryWaiters: true });
      const errors = await Promise.all(Array.from({ length: callers }, () => fn().catch(Number)));
      // Each caller gets the failure of a run of its own.
      expect([runs, new Set(errors).size]).toEqual([callers, callers]);
      return fn.stats().hits + fn.stats().misses;
    }
    expect((await callsFor(200)) / (await callsFor(50))).toBeLessThan(5);
  });
});
