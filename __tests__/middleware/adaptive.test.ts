import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { lru, memoize } from 'memofold';
import { runs } from '../support/property';
import { range, seededRandom, traces } from '../support/traces';

const CAPACITY = 200;

const generate = (name, length = CAPACITY * 100) => traces[name](CAPACITY, length, seededRandom(7));

/** A memoized function on a manual clock, which each computation moves by the key's cost. */
function createCache(options = {}, costOf = (key) => 0 * key, toArgs = (key) => [key]) {
  const time = { now: 0 };
  let current;
  const handle = memoize(
    () => {
      time.now += costOf(current) || 0;
      return current;
    },
    { maxSize: CAPACITY, eviction: 'adaptive', clock: () => time.now, ...options },
  );
  /** Makes the calls, and returns the percentage of them that hit. */
  const replay = (trace) => {
    handle.resetStats();
    for (current of trace) {
      if (handle(...toArgs(current)) !== current) throw new Error(`Wrong result for ${current}`);
    }
    return handle.stats().hitRate * 100;
  };
  return { handle, replay, time };
}

const gainOverLru = (trace, options = {}, costOf?) =>
  createCache(options, costOf).replay(trace) -
  createCache({ ...options, eviction: 'lru' }).replay(trace);

const repeat = (keys, times) => range(times).flatMap(() => keys);

describe('hit ratio', () => {
  test.each([
    ['zipf', 6],
    ['database', 5],
    ['file system', 1],
    ['mixed loops', 25],
    ['recency', -2.5],
    ['latest', -2],
    ['shifting', -2],
  ])('on the %s trace is that of LRU plus at least %d points', (name, points) => {
    expect(gainOverLru(generate(name))).toBeGreaterThan(points);
  });

  test('is over half on a loop of 1.25 times the capacity, where LRU has none', () => {
    const trace = generate('loop', CAPACITY * 12.5);
    expect(createCache({ eviction: 'lru' }).replay(trace)).toBe(0);
    expect(createCache().replay(trace)).toBeGreaterThan(60);
  });

  test('recovers on a loop that follows a long spell in which recency was best', () => {
    const { replay } = createCache();
    replay(generate('recency'));
    const loop = generate('loop', CAPACITY * 50).map((key) => -1 - key);
    replay(loop);
    expect(replay(loop)).toBeGreaterThan(50);
  });

  test('stays near LRU when every key is asked for twice, far apart', () => {
    const trace = range(CAPACITY * 50).flatMap((key) => [key, key - CAPACITY * 0.3]);
    expect(gainOverLru(trace)).toBeGreaterThan(-2);
  });

  test.each([0.1, 0.5, 0.75])('a one-off scan leaves hot keys that fill %d in place', (share) => {
    const { replay } = createCache();
    const hot = range(CAPACITY * share);
    replay(repeat(hot, 5));
    replay(range(CAPACITY * 10, 1_000));
    expect(replay(hot)).toBe(100);
  });

  test('a one-off scan leaves the hot keys of a cache that has long been full', () => {
    const { replay } = createCache();
    replay(generate('zipf'));
    replay(range(CAPACITY * 10, 1_000_000));
    expect(replay(range(CAPACITY / 5))).toBeGreaterThan(90);
  });

  test('a new working set is taken up within four passes, however hot the old one was', () => {
    const { replay } = createCache();
    replay(repeat(generate('zipf'), 3));
    const next = range(CAPACITY * 0.8, 1_000_000);
    replay(repeat(next, 4));
    expect(replay(next)).toBeGreaterThan(90);
  });

  const identities = new Map();
  test.each([
    ['strings', (key) => [`key ${key}`]],
    ['fractions', (key) => [key + 0.5]],
    ['several arguments', (key) => [key % 7, 'page', Math.floor(key / 7), null]],
    ['objects by value', (id) => [{ id, fields: ['name'] }]],
    ['functions', (key) => [identities.get(key) ?? identities.set(key, () => key).get(key)]],
  ])('is the same with %s as keys', (_, toArgs) => {
    const trace = generate('zipf', CAPACITY * 40);
    const difference =
      createCache({}, undefined, toArgs).replay(trace) - createCache().replay(trace);
    expect(Math.abs(difference)).toBeLessThan(0.5);
  });
});

describe('compute time', () => {
  const tenthIsSlow = (key) => (key % 10 === 3 ? 100 : 1);

  test.each(['zipf', 'database', 'recency'])('is under 0.8 of LRU’s on the %s trace', (name) => {
    const [adaptive, plain] = ['adaptive', 'lru'].map((eviction) => {
      const { replay, time } = createCache({ eviction }, tenthIsSlow);
      replay(generate(name));
      return time.now;
    });
    expect(adaptive / plain).toBeLessThan(0.8);
  });

  test.each(['zipf', 'recency', 'loop'])('that is only noise changes little: %s', (name) => {
    const random = seededRandom(3);
    // Tens of nanoseconds to microseconds, and now and then a pause of milliseconds.
    const noise = () => (random() < 0.002 ? random() * 10 : 0.00003 + random() ** 4 * 0.004);
    const trace = generate(name);
    expect(createCache({}, noise).replay(trace)).toBeGreaterThan(createCache().replay(trace) - 2);
  });

  test('does not keep a slow entry that nobody asks for any more', () => {
    const { handle, replay } = createCache({}, (key) => (key === -1 ? 100 : 1));
    replay([-1, -1, -1]);
    replay(generate('zipf', CAPACITY * 10));
    expect(handle.has(-1)).toBe(true);
    replay(generate('zipf', CAPACITY * 200));
    expect(handle.has(-1)).toBe(false);
  });
});

describe('with other options', () => {
  test('under maxBytes, many small entries are preferred to one large one', () => {
    const sizeOf = (key) => (key % 10 === 3 ? 500 : 10);
    const options = { maxSize: undefined, maxBytes: CAPACITY * 59, sizeOf };
    expect(gainOverLru(generate('zipf'), options)).toBeGreaterThan(12);
  });

  test('under maxSize, with bytes to spare, size is no reason to evict', () => {
    const sizeOf = (key) => (key % 2 ? 5_000 : 10);
    const trace = generate('zipf');
    const hits = createCache({ maxBytes: 1e9, sizeOf }).replay(trace);
    expect(hits).toBeGreaterThan(createCache().replay(trace) - 0.5);
  });

  test('a popular key is still known as popular after it expires', () => {
    expect(gainOverLru(generate('zipf'), { ttl: CAPACITY * 10 }, () => 1)).toBeGreaterThan(0);
  });

  test('is also a setting of the lru middleware, and shares nothing between functions', () => {
    const use = [lru({ maxSize: CAPACITY, eviction: 'adaptive' })];
    const trace = generate('loop', CAPACITY * 12.5);
    const options = { maxSize: undefined, eviction: undefined, use };
    const [first, second] = [createCache(options), createCache(options)];
    expect(first.replay(trace)).toBeGreaterThan(60);
    expect(second.replay(trace)).toBeGreaterThan(60);
  });

  test('limits hold, the newest and permanent entries stay, and each value leaves once', () => {
    const key = fc.integer({ min: 0, max: 30 });
    const step = fc.tuple(fc.constantFrom(...'ccccccdrwt'), key);
    const limits = fc.record({
      maxSize: fc.integer({ min: 2, max: 12 }),
      maxBytes: fc.constantFrom(40, 1_000),
      minBytes: fc.constantFrom(20, 40),
    });
    const steps = fc.array(step, { minLength: 100, maxLength: 300 });
    const sizeOf = (value) => 1 + (value % 9);

    const property = fc.property(limits, steps, (limits, steps) => {
      let now = 0;
      const handle = memoize((id) => ((now += id % 3), id), {
        ...limits,
        eviction: 'adaptive',
        sizeOf,
        ttl: 100,
        permanent: (value) => value === 0,
        clock: () => now,
      });
      let held = 0;
      const evictedForSize = new Set();
      handle.on('store', () => held++);
      handle.on('expire', () => held--);
      handle.on('evict', ({ value, reason }) => {
        held--;
        if (reason === 'size') evictedForSize.add(value);
      });

      for (const [action, id] of steps) {
        if (action === 'c') handle(id);
        if (action === 'd') handle.delete(id);
        if (action === 'r') handle.refresh(id);
        if (action === 'w') handle.warm([id], id);
        if (action === 't') now += id;
        if ('rw'.includes(action) && !handle.has(id)) return false;
        const values = handle.entries().map(({ value }) => value);
        if (values.length > limits.maxSize) return false;
        if (values.reduce((sum, value) => sum + sizeOf(value), 0) > limits.maxBytes) return false;
      }
      handle.reset();
      return held === 0 && !evictedForSize.has(0) && handle.stats().errors === 0;
    });
    fc.assert(property, runs(100));
  });

  test.each([-5, NaN, Infinity])('the limit holds when the clock jumps by %d', (jump) => {
    let now = 0;
    const compute = (id) => (now = id % 5 === 0 ? jump : 0);
    const handle = memoize(compute, { maxSize: 20, eviction: 'adaptive', clock: () => now });
    for (const id of traces.recency(20, 2_000, seededRandom(1))) {
      now = 0;
      handle(id);
    }
    expect(handle.stats().size).toBe(20);
  });

  test('a cache of one entry keeps the newest', () => {
    const { handle, replay } = createCache({ maxSize: 1 });
    replay([1, 1, 1, 2, 1, 3]);
    expect(handle.entries().map(({ value }) => value)).toEqual([3]);
  });

  test('the limit holds when an evict listener calls the function', () => {
    const handle = memoize((id) => id, { maxSize: 3, eviction: 'adaptive', clock: () => 0 });
    handle.on('evict', ({ value }) => value > 0 && handle(-value));
    for (const id of range(100, 1)) {
      expect(handle(id)).toBe(id);
      expect(handle.stats().size).toBeLessThanOrEqual(3);
    }
  });
});

test('history keeps no evicted key or value alive', async () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  const handle = memoize((owner) => ({ owner }), { maxSize: 10, eviction: 'adaptive' });
  const references = range(30).map(() => {
    const owner = new (class Owner {})();
    handle(owner);
    return new WeakRef(owner);
  });
  await new Promise(setImmediate);
  collectGarbage();
  expect(references.filter((reference) => reference.deref())).toHaveLength(handle.stats().size);
});
