import { manualClock } from 'memofold/testing';
import { counter, failure, held, settled } from '../support/calls';
import { asyncOnly, DOORS, FULL_DOORS, MEMORY_DOORS, through } from '../support/doors';

const HOUR = 3_600_000;

afterEach(() => {
  jest.useRealTimers();
  jest.restoreAllMocks();
});

/** Runs `work` under fake timers that are an hour ahead, and brings the real ones back. */
async function anHourAhead(work: () => unknown) {
  const now = performance.now();
  jest.useFakeTimers({ doNotFake: ['nextTick', 'queueMicrotask', 'setImmediate'] });
  jest.advanceTimersByTime(now + HOUR);
  await work();
  jest.useRealTimers();
}

describe('an entry with a lifetime has expired if it was stored later than the clock reads', () => {
  through(DOORS, async (memoize) => {
    const fn = memoize(counter(), { ttl: 60_000 });
    await anHourAhead(fn);
    expect([await fn.has(), await fn(), await fn()]).toEqual([false, 2, 2]);
  });
});

describe.each([
  ['warmed', {}, (fn) => fn.warm([], 0, { ttl: 60_000 })],
  ['touched', {}, (fn) => fn.touch([])],
  ['renewed by a hit', { sliding: true }, (fn) => fn()],
  ['loaded', {}, (fn) => fn.load(((dump) => (fn.reset(), dump))(fn.dump()))],
])('so has one that was %s then', (_, options, renew) => {
  through(MEMORY_DOORS, async (memoize) => {
    const fn = memoize(counter(), { ...options, ttl: 2 * HOUR });
    await fn();
    await anHourAhead(async () => {
      await renew(fn);
      expect(fn.has()).toBe(true);
    });
    expect(await fn()).toBe(2);
  });
});

describe('it is no stale value either', () => {
  through(MEMORY_DOORS, async (memoize) => {
    const stampede = { staleWhileRevalidate: HOUR, staleIfError: HOUR };
    const fn = memoize(counter(), { ttl: 60_000, stampede });
    await anHourAhead(fn);
    expect(await fn()).toBe(2);
  });
});

describe('an entry without a lifetime stays', () => {
  through(MEMORY_DOORS, async (memoize) => {
    const fn = memoize(counter(), { ttl: () => Infinity });
    await anHourAhead(fn);
    expect(await fn()).toBe(1);
  });
});

describe('where timers are dropped, a call that finds a run older than `timeout` starts afresh', () => {
  through(asyncOnly(FULL_DOORS), async (memoize) => {
    const clock = manualClock();
    const { fn, runs } = held();
    const load = memoize(fn, { timeout: HOUR, clock });
    const realSetTimeout = setTimeout;
    jest
      .spyOn(globalThis, 'setTimeout')
      .mockImplementation(((callback, delay) =>
        delay === HOUR ? 0 : realSetTimeout(callback, delay)) as never);

    const first = load().catch((error) => error);
    await settled();
    clock.advance(HOUR - 1);
    const joined = load().catch((error) => error);
    await settled();
    expect(runs).toHaveLength(1);

    clock.advance(1);
    const fresh = load();
    expect(await Promise.all([first, joined])).toEqual([failure('TIMEOUT'), failure('TIMEOUT')]);
    while (runs.length < 2) await settled();
    runs[1].resolve('new');
    runs[0].resolve('old');
    expect([await fresh, await load()]).toEqual(['new', 'new']);
  });
});
