import { createMemoizer, memoize, memoizeMethod, memoOf } from 'memofold';
import { counter, settled } from '../support/calls';

afterEach(() => jest.restoreAllMocks());

let nextId = 0;

/** Puts a clock in the place of the default one that moves by `step` with each read. */
function tickingBy(step: number) {
  let time = 1_000;
  return jest.spyOn(performance, 'now').mockImplementation(() => (time += step));
}

/** How often 6,400 misses read the clock, once a cache is past its first runs. */
function readsOfBurst(call: (id: number) => unknown, now = tickingBy(0.001)) {
  for (let run = 0; run < 1_100; run++) call(nextId++);
  now.mockClear();
  for (let run = 0; run < 6_400; run++) call(nextId++);
  return now.mock.calls.length;
}

const [SAMPLED, EXACT] = [200, 12_800];

describe('in a burst, one run in 64 is timed', () => {
  test('and the others take its times', () => {
    const fn = memoize(counter());
    expect(readsOfBurst(fn)).toBe(SAMPLED);
    const { age, computeTime } = fn.inspect(nextId - 1)!;
    expect([computeTime, age < 0.01]).toEqual([0.001, true]);
    expect(fn.stats().averageComputeTime).toBeCloseTo(0.001, 6);
  });

  test('until the synchronous burst is over', async () => {
    const fn = memoize(counter());
    const now = tickingBy(0.001);
    readsOfBurst(fn, now);
    await settled();
    now.mockClear();
    fn('later');
    expect(now).toHaveBeenCalledTimes(2);
  });

  test("but not a cache's first 1,000", () => {
    const fn = memoize(counter());
    const now = tickingBy(0.001);
    for (let run = 0; run < 1_000; run++) fn(run);
    expect(now).toHaveBeenCalledTimes(2_000);
  });

  test.each([
    ['with `ttl`', { ttl: 1e9 }, 0.001],
    ["with a `clock` of the user's", { clock: () => performance.now() }, 0.001],
    ['on the engine', { tags: ['any'] }, 0.001],
    ['by a clock that stands still', {}, 0],
    ['under 100,000 runs a second', {}, 0.006],
  ])('and never %s', (_, options, step) => {
    expect(readsOfBurst(memoize(counter(), options), tickingBy(step))).toBe(EXACT);
  });

  test('though a promise always has its own', async () => {
    const now = tickingBy(0.001);
    const fn = memoize(async (id: number) => id);
    readsOfBurst(fn, now);
    now.mockReturnValue(5_000);
    await settled();
    expect(fn.inspect(nextId - 1)).toMatchObject({
      age: 0,
      computeTime: expect.closeTo(4_000, -2),
    });
  });
});

// Only a plain cache samples, so that is how these tell which part a cache is on.
describe('a cache stays plain', () => {
  const snapshotOf = (options) => {
    const source = memoize(counter(), options);
    source('saved');
    return source.dump();
  };

  test.each<[string, (fn) => unknown]>([
    ['looking', (fn) => [fn.has(1), fn.peek(1), fn.inspect(1), fn.entries()]],
    ['counting', (fn) => [fn.stats(), fn.resetStats()]],
    ['resets', (fn) => [fn.delete(1), fn.reset(), fn.resetTag('a'), fn.resetWhere(() => true)]],
    ['warm, preload and prune', (fn) => [fn.warm([2], 0), fn.preload([[3]]), fn.prune()]],
    ['dump and load', (fn) => [fn.dump(), fn.load(snapshotOf({}))]],
    ['off', (fn) => fn.off()],
  ])('through %s', (_, use) => {
    const fn = memoize(counter(), { maxSize: 100, name: 'count', onError: 'throw' });
    fn(1);
    use(fn);
    expect(readsOfBurst(fn)).toBe(SAMPLED);
  });

  test("as a memoizer's function, and as a method", () => {
    const app = createMemoizer({ maxSize: 100, namespace: 'app' });
    const fn = app.memoize(counter(), { name: 'count' });
    const object = { count: counter() };
    memoizeMethod(object, 'count');
    app.load(app.dump());
    app.resetTag('any');
    memoOf(object, 'count').reset();
    expect([app.stats().size, readsOfBurst(fn)]).toEqual([0, SAMPLED]);
    expect(readsOfBurst((id) => object.count(id))).toBe(SAMPLED);
  });

  test.each<[string, (fn) => unknown]>([
    ['a listener', (fn) => fn.on('evict', () => {})],
    ['a warm with tags', (fn) => fn.warm([2], 0, { tags: ['a'] })],
    ['a snapshot with tags', (fn) => fn.load(snapshotOf({ tags: ['a'] }))],
  ])('until %s needs the engine', (_, use) => {
    const fn = memoize(counter());
    use(fn);
    expect(readsOfBurst(fn)).toBe(EXACT);
  });
});
