import { memoize, type Middleware } from 'memofold';
import { createScope } from 'memofold/node';
import { manualClock } from 'memofold/testing';
import { counter, eventsOf, failure, faults, held, settled, throwing } from '../support/calls';

describe('results', () => {
  test.each([0, false, '', null, undefined, NaN])('%p is a hit', async (result) => {
    const source = jest.fn(() => result);
    const [plain, promised] = [memoize(source), memoize(async () => source())];
    expect([plain(), plain(), await promised(), await promised()]).toEqual(Array(4).fill(result));
    expect([source.mock.calls.length, plain.has(), promised.has()]).toEqual([2, true, true]);
    expect(promised()).toBeInstanceOf(Promise);
  });

  test('a throw reaches the caller as the same object, and is not kept', () => {
    const errors: Error[] = [];
    const div = memoize((a: number, b: number) => {
      if (b === 0) throw errors[errors.push(new Error('zero')) - 1];
      return a / b;
    });
    const attempt = () => {
      try {
        return div(4, 0);
      } catch (error) {
        return error;
      }
    };
    expect(div(4, 2)).toBe(2);
    expect(attempt()).toBe(errors[0]);
    expect(attempt()).toBe(errors[1]);
  });

  test('a function may recurse through its handle', () => {
    const fib = memoize((n: number): bigint => (n < 2 ? BigInt(n) : fib(n - 1) + fib(n - 2)));
    expect(fib(90)).toBe(2_880_067_194_370_816_120n);
    expect(fib.stats().misses).toBe(91);
  });

  test('the cache still works after a stack overflow', () => {
    const depth = memoize((n: number): number => (n === 0 ? 0 : depth(n - 1) + 1), { maxSize: 5 });
    expect(() => depth(1e6)).toThrow(/call stack/);
    expect([depth(10), depth.reset()]).toEqual([10, 5]);
  });
});

describe('async functions', () => {
  test('concurrent calls share one run, and those that join are hits', async () => {
    const { fn: source, runs } = held();
    const fn = memoize(source);
    const calls = Array.from({ length: 10 }, () => fn({ id: 1 }));
    expect(fn.stats()).toMatchObject({ hits: 9, misses: 1, pending: 1, size: 0 });
    expect(fn.has({ id: 1 })).toBe(false);
    runs[0].resolve('value');
    expect(await Promise.all(calls)).toEqual(Array(10).fill('value'));
    expect([runs.length, fn.inspect({ id: 1 })?.hits, fn.stats().pending]).toEqual([1, 9, 0]);
  });

  test('a thenable is async, and is run once', async () => {
    const then = jest.fn((resolve) => resolve(5));
    const fn = memoize(() => ({ then }));
    expect([await fn(), await fn(), fn.peek(), then.mock.calls.length]).toEqual([5, 5, 5, 1]);
  });

  test('a retry inside catch runs the function again, for a joined caller too', async () => {
    const source = jest.fn().mockRejectedValueOnce(new Error('once')).mockResolvedValue('value');
    const fn = memoize(source);
    expect(await Promise.all([fn().catch(() => fn()), fn().catch(() => fn())])).toEqual([
      'value',
      'value',
    ]);
    expect(source).toHaveBeenCalledTimes(2);
  });

  test('eviction never harms a pending call', async () => {
    const { fn: source, runs } = held();
    const fn = memoize(source, { maxSize: 2 });
    const calls = ['a', 'b', 'c'].map((key) => fn(key));
    runs.forEach((run) => run.resolve(`${run.args}!`));
    expect([await Promise.all(calls), fn.stats().size]).toEqual([['a!', 'b!', 'c!'], 2]);
  });

  test('with `async: true`, every outcome is a promise', async () => {
    const error = new Error('sync');
    const fn = memoize(
      (fails: boolean) => (fails ? throwing(error)() : 1) as never as Promise<number>,
      { async: true },
    );
    await expect(fn(false)).resolves.toBe(1);
    await expect(fn(false)).resolves.toBe(1);
    await expect(fn(true)).rejects.toBe(error);
  });
});

describe('a reset wins', () => {
  const resets: [string, (fn: ReturnType<typeof tagged>) => unknown][] = [
    ['reset()', (fn) => fn.reset()],
    ['reset(key)', (fn) => fn.reset('k')],
    ['delete', (fn) => fn.delete('k')],
    ['resetTag', (fn) => fn.resetTag('old')],
    ['resetWhere', (fn) => fn.resetWhere(({ value }) => value === 'old')],
  ];
  const tagged = (source: (key: string) => Promise<string>) =>
    memoize(source, { tags: (value) => [value] });

  test.each(resets)(
    '%s: the older run answers its caller, and is never joined',
    async (_, reset) => {
      const { fn: source, runs } = held();
      const fn = tagged(source);
      const before = fn('k');
      reset(fn);
      const after = fn('k');
      runs[1].resolve('new');
      await after;
      runs[0].resolve('old');
      expect([await before, await after, await fn('k')]).toEqual(['old', 'new', 'new']);
    },
  );

  test.each(resets)('%s: the older run is not stored', async (_, reset) => {
    const { fn: source, runs } = held();
    const fn = tagged(source);
    const before = fn('k');
    reset(fn);
    runs[0].resolve('old');
    expect([await before, fn.has('k')]).toEqual(['old', false]);
  });

  test.each(resets)('%s from inside the function beats its own run', async (_, reset) => {
    const sync = tagged((() => (reset(sync), 'old')) as never);
    const promised = tagged(async () => (reset(promised), 'old'));
    expect([sync('k'), await promised('k'), sync.has('k'), promised.has('k')]).toEqual([
      'old',
      'old',
      false,
      false,
    ]);
  });

  test('a reset from a policy callback beats the run too', () => {
    const fn = memoize(counter(), { if: (): boolean => fn.reset() === 0 });
    expect([fn(), fn.has()]).toEqual([1, false]);
  });

  test('a pending result that turns out not to match is stored', async () => {
    const { fn: source, runs } = held();
    const fn = tagged(source);
    const call = fn('k');
    fn.resetTag('other');
    fn.resetWhere(({ value }) => value === 'other');
    runs[0].resolve('mine');
    expect([await call, fn.peek('k')]).toEqual(['mine', 'mine']);
  });

  test('a predicate that throws on a pending result beats its run', async () => {
    const { fn: source, runs } = held();
    const { onError, seen } = faults();
    const fn = memoize(source, { onError });
    const call = fn();
    fn.resetWhere(throwing('undecided'));
    runs[0].resolve('old');
    expect([await call, fn.has(), seen[0].error]).toEqual(['old', false, 'undecided']);
  });

  test('a run that never settles does not collect resets for ever', () => {
    const fn = tagged(held().fn);
    fn('k');
    for (let count = 0; count < 100; count++) fn.resetTag('other');
    expect(fn.stats().pending).toBe(1);
    fn.resetTag('other');
    expect(fn.stats().pending).toBe(0);
  });

  test('of a run and the one that it starts for its own arguments, only the outer is kept', async () => {
    const { fn: source, runs } = held();
    let depth = 0;
    const fn = memoize((): Promise<string> => (depth++ === 0 && fn(), source()));
    const call = fn();
    expect(fn.stats().pending).toBe(1);
    runs[1].resolve('outer');
    runs[0].resolve('inner');
    await settled();
    expect([await call, fn.peek()]).toEqual(['outer', 'outer']);
  });

  test('resetTag beats a warmed promise that has the tag', async () => {
    const { fn: source, runs } = held();
    const fn = memoize(source);
    const warming = fn.warm([], source(), { tags: ['users'] });
    fn.resetTag('users');
    runs[0].resolve('old');
    await warming;
    expect(fn.has()).toBe(false);
  });

  test("resetTag finds what a user's middleware tagged before the first tagged `warm`", () => {
    const tagging: Middleware = (next) => ({
      admit: (entry, args) => (entry.tag(['mine']), next.admit(entry, args)),
    });
    const fn = memoize(counter(), { use: [tagging] });
    fn('computed');
    fn.warm(['warmed'], 0, { tags: ['other'] });
    expect(fn.resetTag('mine')).toBe(2);
  });

  test('a run with other fixed tags is still joined', () => {
    const { fn: source, runs } = held();
    const fn = memoize(source, { tags: ['users'] });
    fn();
    fn.resetTag('orders');
    fn();
    expect(runs).toHaveLength(1);
  });

  test("a beaten run's failure leaves the newer run alone", async () => {
    const { fn: source, runs } = held();
    const fn = memoize(source);
    const before = fn();
    fn.reset();
    fn();
    runs[0].reject('old');
    await expect(before).rejects.toBe('old');
    fn();
    expect(runs).toHaveLength(2);
  });
});

describe('timeout', () => {
  afterEach(() => jest.useRealTimers());

  test('rejects every caller, and a later call runs afresh', async () => {
    jest.useFakeTimers();
    const { fn: source, runs } = held();
    const fn = memoize(source, { timeout: 100 });
    const outcomes = Promise.all([fn(), fn()].map((call) => call.catch((error) => error)));
    jest.advanceTimersByTime(100);
    const later = fn();
    runs[0].resolve('late');
    runs[1].resolve('fresh');
    expect(await outcomes).toEqual(Array(2).fill(failure('TIMEOUT', /100 ms/)));
    expect([await later, await fn()]).toEqual(['fresh', 'fresh']);
    expect(jest.getTimerCount()).toBe(0);
  });

  test('follows the clock too', async () => {
    const clock = manualClock();
    const { fn: source, runs } = held();
    const fn = memoize(source, { timeout: 3_600_000, clock });
    const first = fn();
    clock.advance(3_600_000);
    const second = fn();
    runs[1].resolve('fresh');
    await expect(first).rejects.toEqual(failure('TIMEOUT'));
    expect(await second).toBe('fresh');
  });

  test('may be longer than a timer', async () => {
    jest.useFakeTimers();
    const fn = memoize(held().fn, { timeout: 2 ** 32 });
    const call = fn();
    await jest.advanceTimersByTimeAsync(2 ** 32 - 1);
    expect(fn.stats().pending).toBe(1);
    jest.advanceTimersByTime(1);
    await expect(call).rejects.toEqual(failure('TIMEOUT'));
  });
});

describe('waiters of a failed run', () => {
  test('share the error by default', async () => {
    const { fn: source, runs } = held();
    const fn = memoize(source);
    const calls = Promise.allSettled([fn(), fn()]);
    runs[0].reject('down');
    expect(await calls).toEqual(Array(2).fill({ status: 'rejected', reason: 'down' }));
  });

  test('try again, one at a time, with `retryWaiters`', async () => {
    const { fn: source, runs } = held();
    const fn = memoize(source, { retryWaiters: true });
    const calls = Promise.all([fn(), fn(), fn(), fn()].map((call) => call.catch((error) => error)));
    runs[0].reject('first');
    await settled();
    runs[1].reject('second');
    await settled();
    runs[2].resolve('value');
    expect([await calls, runs.length]).toEqual([['first', 'second', 'value', 'value'], 3]);
  });

  test('a waiter whose argument has changed does not store under the old key', async () => {
    let isDown = true;
    const fn = memoize(async (query: { n: number }) => (isDown ? throwing('down')() : query.n), {
      retryWaiters: true,
    });
    const query = { n: 1 };
    const calls = Promise.allSettled([fn({ n: 1 }), fn(query)]);
    query.n = 2;
    isDown = false;
    await calls;
    expect(await fn({ n: 1 })).toBe(1);
  });
});

test('a handle refuses `new`, since a hit could not set up the new object', () => {
  const Point = memoize(function (this: { x: number }, x: number) {
    this.x = x;
  });
  expect(() => Reflect.construct(Point, [1])).toThrow(/not a constructor/);
});

test('a waiter that tries again after its scope has ended stores nothing', async () => {
  const scope = createScope();
  const { fn, runs } = held();
  const cached = memoize(fn, { scope, retryWaiters: true });
  const events = eventsOf(cached);
  const [first, waiter] = scope.run(() => [cached(), cached()]);
  runs[0].reject(new Error('down'));
  await expect(first).rejects.toThrow('down');
  await settled();
  runs[1].resolve('up');
  expect(await waiter).toBe('up');
  expect(events).toEqual(['miss', 'hit', 'miss']);
});
