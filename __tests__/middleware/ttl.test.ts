import fc from 'fast-check';
import { coarseClock, memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import { counter, held } from '../support/calls';
import { runs } from '../support/property';

const DAY = 86_400_000;

afterEach(() => jest.useRealTimers());

test.each([100, 30 * DAY])('an entry expires at exactly a ttl of %d', (ttl) => {
  const clock = manualClock();
  const fn = memoize(counter(), { ttl, clock });
  fn();
  clock.advance(ttl - 1);
  expect(fn()).toBe(1);
  clock.advance(1);
  expect([fn.has(), fn.entries(), fn()]).toEqual([false, [], 2]);
});

test('the lifetime counts from fulfilment', async () => {
  const clock = manualClock();
  const { fn: source, runs } = held();
  const fn = memoize(source, { ttl: 100, clock });
  fn();
  clock.advance(150);
  const joined = fn();
  clock.advance(50);
  runs[0].resolve('value');
  await joined;
  clock.advance(50);
  expect([await fn(), runs.length]).toEqual(['value', 1]);
});

test('a ttl of 0 shares only pending calls', async () => {
  const next = counter();
  const fn = memoize(async () => next(), { ttl: 0 });
  expect([await Promise.all([fn(), fn()]), await fn(), fn.stats().stores]).toEqual([[1, 1], 2, 0]);
});

test('a function gets the resolved value, then the arguments', async () => {
  const fn = memoize(async (n: number) => n * 10, {
    ttl: (value, n) => value + n,
    clock: manualClock(),
  });
  await fn(3);
  expect(fn.inspect(3)?.ttlRemaining).toBe(33);
});

test('with `sliding` a hit restarts the lifetime, and writes leave that entry', () => {
  const clock = manualClock();
  const fn = memoize(counter(), { ttl: 100, sliding: true, clock });
  fn('a');
  for (let step = 0; step < 5; step++) {
    clock.advance(99);
    fn(step);
    expect(fn('a')).toBe(1);
  }
  clock.advance(100);
  fn('b');
  expect(fn.stats().size).toBe(1);
});

test('each write clears exactly the entries that have expired, whatever their lifetimes', () => {
  const step = fc.tuple(fc.nat(3), fc.integer({ min: 1, max: 60 }), fc.nat(40));
  fc.assert(
    fc.property(fc.array(step, { minLength: 100, maxLength: 300 }), (steps) => {
      const clock = manualClock();
      const fn = memoize((key: number, ttl: number) => ttl + key * 0, {
        ttl: (ttl) => ttl,
        maxArgs: 1,
        clock,
      });
      const deadlines = new Map<number, number>();
      return steps.every(([wait, ttl, key]) => {
        clock.advance(wait);
        fn.refresh(key, ttl);
        deadlines.set(key, clock() + ttl);
        return fn.stats().size === [...deadlines.values()].filter((due) => due > clock()).length;
      });
    }),
    runs(100),
  );
});

test('fake timers installed later work, and the wall clock changes nothing', () => {
  const fn = memoize(counter(), { ttl: 100 });
  jest.useFakeTimers({ now: 0 });
  fn();
  jest.setSystemTime(DAY);
  expect(fn()).toBe(1);
  jest.advanceTimersByTime(100);
  expect([fn(), jest.getTimerCount()]).toEqual([2, 0]);
});

test('a coarse clock moves in steps, and runs a timer only after a read', () => {
  jest.useFakeTimers();
  const clock = coarseClock(50);
  expect(jest.getTimerCount()).toBe(0);
  const start = clock();
  jest.advanceTimersByTime(49);
  expect(clock()).toBe(start);
  jest.advanceTimersByTime(1000);
  expect([jest.getTimerCount(), clock() - start]).toEqual([0, 1049]);
});
