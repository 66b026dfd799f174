import { getEventListeners } from 'node:events';
import { abortable, cacheErrors, copyOnRead, createMemoizer, memoize, softTimeout } from 'memofold';
import { stampede, ttl, type Middleware } from 'memofold';
import { manualClock } from 'memofold/testing';
import { counter, failure, faults, held, settled } from '../../support/calls';
import { ordersOf, useFakeTimeouts, watched } from './support';

useFakeTimeouts();
const pass = async (time: number) => (jest.advanceTimersByTime(time), settled());
const policies = () => [softTimeout(50), ttl(10), stampede({ staleIfError: 1_000, beta: 0 })];

describe('in memory', () => {
  /** A function whose value for the key 1 has just turned stale. */
  async function stale(use: Middleware[] = policies()) {
    const [{ fn, runs }, clock, { onError, seen }] = [held<unknown>(), manualClock(), faults()];
    const get = memoize(fn, { use, clock, onError });
    void get(1);
    runs.pop()!.resolve(['old']);
    await settled();
    clock.advance(10);
    return { get, runs, clock, seen };
  }

  test('in any order, each caller gets the stale value after its own wait, and the run is stored', async () => {
    for (const use of ordersOf(policies())) {
      const { get, runs } = await stale(use);
      const first = watched(get(1));
      await pass(49);
      const second = watched(get(1));
      expect(first).toEqual({});
      await pass(1);
      expect([first, second]).toEqual([{ value: ['old'] }, {}]);
      runs[0].resolve('new');
      await settled();
      expect([second, get.peek(1), runs.length]).toEqual([{ value: 'new' }, 'new', 1]);
      expect(jest.getTimerCount()).toBe(0);
    }
  });

  test('in any order, a failure after the callers have left is reported once', async () => {
    for (const use of ordersOf([...policies(), cacheErrors(100)])) {
      const { get, runs, seen } = await stale(use);
      [get(1), get(1)].forEach(watched);
      await pass(50);
      runs[0].reject('down');
      await settled();
      expect([await get(1), runs.length]).toEqual([['old'], 1]);
      expect(seen).toMatchObject([{ error: 'down', source: 'refresh', key: [1] }]);
    }
  });

  test.each(['is another key', 'is reset', 'passes staleIfError'])(
    'the caller waits if the stale value %s',
    async (what) => {
      const { get, runs, clock } = await stale();
      const answer = watched(get(what === 'is another key' ? 2 : 1));
      if (what === 'is reset') get.reset(1);
      if (what === 'passes staleIfError') clock.advance(1_000);
      await pass(5_000);
      expect(answer).toEqual({});
      runs[0].reject('down');
      await settled();
      expect(answer).toEqual({ error: 'down' });
    },
  );

  test('the stale value is copied for each caller', async () => {
    const { get } = await stale([...policies(), copyOnRead()]);
    const answers = [get(1), get(1)];
    await pass(50);
    const [first, second] = await Promise.all(answers);
    expect([first, first === second]).toEqual([['old'], false]);
  });

  test('a caller who has had the stale value no longer aborts the run', async () => {
    for (const use of ordersOf([...policies(), abortable()])) {
      const { get, runs } = await stale(use);
      const controller = new AbortController();
      watched(get(1, controller.signal));
      await pass(50);
      expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
      controller.abort();
      runs[0].resolve('new');
      await settled();
      expect(get.peek(1)).toBe('new');
    }
  });

  test('while staleWhileRevalidate serves, calls get one promise and start no timer', async () => {
    const early = stampede({ staleWhileRevalidate: 100, staleIfError: 1_000, beta: 0 });
    const { get } = await stale([softTimeout(50), ttl(10), early]);
    expect(get(1)).toBe(get(1));
    expect(jest.getTimerCount()).toBe(0);
  });

  test('a synchronous function is left as it is', () => {
    const clock = manualClock();
    const get = memoize(counter(), { use: policies(), clock });
    expect([get(), clock.advance(10), get()]).toEqual([1, undefined, 2]);
  });

  test('without staleIfError it is refused', () => {
    const refusal = failure('INVALID_OPTION', /softTimeout\(\).*`staleIfError`/);
    for (const rest of [[], [ttl(10), stampede({ staleWhileRevalidate: 100 })]])
      expect(() => memoize(String, { use: [softTimeout(50), ...rest] })).toThrow(refusal);
  });
});

test('a memoizer may give staleIfError, and `timeout` still ends the run', async () => {
  const [{ fn }, clock, { onError, seen }] = [held(), manualClock(), faults()];
  const app = createMemoizer({ ttl: 10, stampede: { staleIfError: 1_000 }, clock, onError });
  const get = app.memoize(fn, { use: [softTimeout(50)], timeout: 200, async: true });
  get.warm([1], 'old');
  clock.advance(10);
  const answer = watched(get(1));
  await pass(50);
  expect([answer, get.stats().pending]).toEqual([{ value: 'old' }, 1]);
  await pass(150);
  expect([seen.map(({ code }) => code), get.stats().pending]).toEqual([['TIMEOUT'], 0]);
});

test('refresh waits for its result', async () => {
  const get = memoize(held().fn, { use: policies(), async: true });
  get.warm([1], 'old');
  const answer = watched(get.refresh(1));
  await pass(100);
  expect(answer).toEqual({});
});

test.each([undefined, -1, NaN, '50'])('the limit %p is refused', (limit) => {
  expect(() => softTimeout(limit as never)).toThrow(failure('INVALID_ARGUMENT', /softTimeout\(\)/));
});
