import { AsyncLocalStorage } from 'node:async_hooks';
import { batched, memoize } from 'memofold';
import { createScope } from 'memofold/node';
import { manualClock } from 'memofold/testing';
import { failure, held, settled } from '../../support/calls';
import { watched } from './support';

const range = (length: number) => Array.from({ length }, (_, index) => index);

/** A `loadMany` that gives its keys back, and keeps the batches that it gets. */
function echo() {
  const batches: number[][] = [];
  return { batches, loadMany: (ids: number[]) => (batches.push([...ids]), ids) };
}

describe("Jest's fake timers", () => {
  afterEach(() => void jest.useRealTimers());

  describe.each([
    ['modern', {}],
    ['legacy', { legacyFakeTimers: true }],
  ])('%s', (_, config) => {
    test.each(['before', 'after'])(
      'installed %s memoize() need no advancing, and real ones work afterwards',
      async (when) => {
        const { batches, loadMany } = echo();
        if (when === 'before') jest.useFakeTimers(config);
        const get = memoize(batched(loadMany));
        if (when === 'after') jest.useFakeTimers(config);
        expect(await Promise.all([get(1), get(2)])).toEqual([1, 2]);
        jest.useRealTimers();
        expect(await Promise.all([get(3), get(4)])).toEqual([3, 4]);
        expect(batches).toEqual([
          [1, 2],
          [3, 4],
        ]);
      },
    );
  });

  test('leave callers at different depths of await in one batch', async () => {
    jest.useFakeTimers();
    const { batches, loadMany } = echo();
    const get = memoize(batched(loadMany));
    async function after(depth: number) {
      for (let left = depth; left > 0; left--) await null;
      return get(depth);
    }
    await Promise.all([0, 3, 200].map(after));
    expect(batches).toEqual([[0, 3, 200]]);
  });

  test('decide when a `wait` ends', async () => {
    jest.useFakeTimers();
    const { batches, loadMany } = echo();
    const answer = memoize(batched(loadMany, { wait: 10 }))(1);
    await jest.advanceTimersByTimeAsync(9);
    expect(batches).toEqual([]);
    await jest.advanceTimersByTimeAsync(1);
    expect(await answer).toBe(1);
  });

  test.each([
    ['another key', 2, 0],
    ['the same key', 1, 0],
    ['another key, long after', 2, 60_000],
  ])('that drop the timer of a `wait` do not swallow a call for %s', async (_, id, delay) => {
    const clock = manualClock();
    const get = memoize(batched(echo().loadMany, { wait: 10 }), { clock });
    jest.useFakeTimers();
    const first = get(1);
    jest.clearAllTimers();
    clock.advance(delay);
    const answers = watched(Promise.all([first, get(id)]));
    await jest.advanceTimersByTimeAsync(10);
    expect(answers).toEqual({ value: [1, id] });
  });
});

describe('tenants that a `key` function tells apart', () => {
  function tenants(count: number, options = {}) {
    const tenant = new AsyncLocalStorage<number>();
    const { fn, runs } = held<void>();
    const key = jest.fn((id: string) => [tenant.getStore(), id]);
    async function loadMany(ids: string[]) {
      await fn(tenant.getStore(), ids);
      return ids.map((id) => `${tenant.getStore()}${id}`);
    }
    const get = memoize(batched(loadMany, options), { key });
    const calls = ['a', 'b'].flatMap((id) => range(count).map((name) => ({ name, id })));
    const answers = Promise.all(calls.map(({ name, id }) => tenant.run(name, get, id)));
    return { runs, key, answers, expected: calls.map(({ name, id }) => `${name}${id}`) };
  }

  test.each([20, 200])('%i are loaded side by side, with a few keyings a call', async (count) => {
    const { runs, key, answers, expected } = tenants(count);
    await settled();
    expect(runs.map(({ args }) => args)).toEqual(range(count).map((name) => [name, ['a', 'b']]));
    for (const { resolve } of runs) resolve();
    expect(await answers).toEqual(expected);
    expect(key.mock.calls.length).toBeLessThanOrEqual(4 * expected.length);
  });

  test('each keep their async context while they wait for a slot', async () => {
    const { runs, answers, expected } = tenants(3, { concurrency: 1 });
    for (const name of range(3)) {
      await settled();
      expect(runs.slice(name).map(({ args }) => args)).toEqual([[name, ['a', 'b']]]);
      runs[name].resolve();
    }
    expect(await answers).toEqual(expected);
  });
});

describe('concurrency', () => {
  test('bounds the batches in flight, which start in order as others end', async () => {
    const { fn, runs } = held<unknown[]>();
    const get = memoize(batched(fn, { maxSize: 100, concurrency: 4 }));
    const answers = Promise.all(range(1_000).map((id) => get(id)));
    for (const ended of range(10)) {
      await settled();
      expect(runs).toHaveLength(Math.min(ended + 4, 10));
      runs[ended].resolve(runs[ended].args[0] as unknown[]);
    }
    expect(await answers).toEqual(range(1_000));
    expect(runs.flatMap(({ args }) => args[0])).toEqual(range(1_000));
  });

  test.each([undefined, Infinity])('of %p sets no bound', async (concurrency) => {
    const { fn, runs } = held<number[]>();
    const get = memoize(batched(fn, { maxSize: 1, concurrency }));
    const answers = Promise.all(range(10).map((id) => get(id)));
    await settled();
    expect(runs).toHaveLength(10);
    for (const { resolve } of runs) resolve([0]);
    await answers;
  });

  test('gets its slot back from a batch that throws, rejects or is malformed', async () => {
    const error = new Error('down');
    function loadMany([id]: number[]) {
      if (id === 0) throw error;
      return id === 1 ? Promise.reject(error) : id === 2 ? [] : [id];
    }
    const get = memoize(batched(loadMany, { maxSize: 1, concurrency: 1 }));
    const answers = range(4).map((id) => watched(get(id)));
    await settled();
    expect(answers).toEqual([
      { error },
      { error },
      { error: failure('INVALID_RESULT') },
      { value: 3 },
    ]);
  });

  test("is one bound over a scope's runs, and the calls outside any", async () => {
    const scope = createScope();
    const { fn, runs } = held<string[]>();
    const get = memoize(batched(fn, { concurrency: 1 }), { scope });
    const answers = Promise.all([scope.run(() => get(1)), scope.run(() => get(1)), get(1)]);
    for (const ended of range(3)) {
      await settled();
      expect(runs).toHaveLength(ended + 1);
      runs[ended].resolve(['row']);
    }
    expect(await answers).toEqual(['row', 'row', 'row']);
  });

  test("does not count a key's promise, which may so await a later batch", async () => {
    const loadMany = (ids: number[]) => ids.map(async (id) => id && 1 + (await depth(id - 1)));
    const depth = memoize(batched(loadMany, { concurrency: 1 }));
    expect(await depth(3)).toBe(3);
  });

  test.each([0, -1, 1.5, NaN, '4', null])('refuses %p', (concurrency) => {
    expect(() => batched(echo().loadMany, { concurrency } as never)).toThrow(
      failure('INVALID_OPTION', /concurrency/),
    );
  });
});
