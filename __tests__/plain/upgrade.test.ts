import fc from 'fast-check';
import { memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import { counter, eventsOf, faults, held, settled } from '../support/calls';
import { runs as propertyRuns } from '../support/property';

const upgrade = (fn) => fn.on('hit', () => {})();

test('both parts agree on keys of every form, as a table grows, widens and shrinks', () => {
  class Point {}
  const shared = [new Point(), new Point(), () => {}, Symbol(), [1], 'x'.repeat(20_000)];
  const value = fc.oneof(
    fc.integer({ min: -3, max: 300 }),
    fc.constantFrom(0, -0, NaN, 0.5, '', 'a', '0', true, null, undefined, 1n, ...shared),
    fc.nat(3).map((id) => ({ id })),
  );
  const step = fc.tuple(
    fc.constantFrom('call', 'call', 'call', 'again', 'delete', 'warm', 'tick', 'fill', 'thin'),
    fc.array(value, { maxLength: 4 }),
  );
  const options = fc.record(
    {
      key: fc.constantFrom('identity', 'ordered'),
      maxArgs: fc.nat(3),
      maxSize: fc.constantFrom(1, 3, 7, 400),
      ttl: fc.constantFrom(5, 50),
    },
    { requiredKeys: [] },
  );

  function play(given, length, steps, upgradeAt) {
    const clock = manualClock();
    const count = Object.defineProperty(counter(), 'length', { value: length });
    const fn = memoize(count, { ...given, clock, onError: () => {} });
    const log = steps.map(([action, args], at) => {
      if (at === upgradeAt) upgrade(fn);
      if (action === 'tick') clock.advance(3);
      if (action === 'warm') fn.warm(args, -at);
      for (let id = 0; id < 300; id++) {
        if (action === 'fill') fn(id, ...args.slice(1));
        if (action === 'thin' && id % 10) fn.delete(id, ...args.slice(1));
      }
      const called = action === 'again' ? steps[at >> 1][1] : args;
      const result = action === 'delete' ? fn.delete(...args) : fn(...called);
      return [result, fn.inspect(...called), fn.stats()];
    });
    return [log, fn.entries()];
  }

  fc.assert(
    fc.property(
      options,
      fc.nat(2),
      fc.array(step, { size: 'medium', maxLength: 25 }),
      fc.nat(40),
      (...drawn) => {
        const [given, length, steps] = drawn;
        expect(play(...drawn)).toEqual(play(given, length, steps, 0));
      },
    ),
    propertyRuns(60),
  );
});

test('runs on the stack carry on, are told of, and are still beaten by a reset', () => {
  let events: string[] = [];
  const sum = memoize((n: number): number => {
    if (n > 0) return n + sum(n - 1);
    sum.reset(3);
    events = eventsOf(sum);
    sum.reset(1);
    return 0;
  });
  expect(sum(4)).toBe(10);
  expect(events).toEqual(['store 0', 'store 2', 'store 4']);
});

test('a pending run keeps its joiners, is joined again, and is stored before any caller goes on', async () => {
  const { fn: source, runs } = held();
  const fn = memoize(source);
  const calls = [fn({ id: 1 }), fn({ id: 1 })];
  upgrade(fn);
  calls.push(fn({ id: 1 }));
  const seen = calls.map((call) => call.then(() => fn.inspect({ id: 1 })?.hits));
  runs[0].resolve('value');
  expect([await Promise.all(seen), runs.length]).toEqual([[2, 2, 2], 1]);
  expect(fn.stats()).toMatchObject({ stores: 1, pending: 0 });
});

test('a pending run that fails is forgotten before its callers hear, and counts once', async () => {
  const { fn: source, runs } = held();
  const fn = memoize(source);
  const retried = fn().catch(() => fn());
  upgrade(fn);
  runs[0].reject('down');
  await settled();
  runs[1].resolve('up');
  expect([await retried, fn.stats().errors]).toEqual(['up', 1]);
});

test('a hit gives the same promise, and a borrowed argument is still watched', async () => {
  const fn = memoize(async (query: { page: number }) => ({ query }));
  const mine = { page: 1 };
  await fn(mine);
  const before = fn({ page: 1 });
  upgrade(fn);
  expect(fn({ page: 1 })).toBe(before);
  mine.page = 2;
  expect(await fn({ page: 1 })).toEqual({ query: { page: 1 } });
});

test.each(['key', 'clock', 'getter', 'then'])('it may come from the %s of a call', (place) => {
  for (let turn = 1; turn <= 6; turn++) {
    let visits = 0;
    const visit = (here: string) => void (here === place && ++visits === turn && upgrade(fn));
    const fn = memoize(
      (query) => Object.defineProperty({ query }, 'then', { get: () => visit('then') }),
      {
        ttl: 10,
        maxSize: 2,
        key: (query) => (visit('key'), query),
        clock: () => (visit('clock'), 0),
      },
    );
    const query = (id: number) =>
      Object.defineProperty({}, 'id', { enumerable: true, get: () => (visit('getter'), id) });
    const ids = [1, 1, 2, 3, 1, 3, 4, 5, 5];
    expect(ids.map((id) => fn(query(id)).query.id)).toEqual(ids);
    expect([fn.stats().size, fn.has(query(5))]).toEqual([2, true]);
  }
});

describe.each([
  ['the plain cache', {}],
  ['the engine', { tags: ['any'] }],
])('on %s', (_, options) => {
  test('a function that calls its own key leaves one entry: the outer result', () => {
    for (const others of [0, 20]) {
      for (const args of [[], [1], ['a'], [1, 'a'], [{ id: 1 }]]) {
        let [depth, isOther] = [0, true];
        const fn = memoize(
          (...own) => (isOther || depth++ > 0 ? 'inner' : (fn(...own), 'outer')),
          options,
        );
        for (let id = 0; id < others; id++) fn(-1 - id);
        isOther = false;
        expect([fn(...args), fn(...args), fn.stats().size]).toEqual(['outer', 'outer', others + 1]);
        expect([fn.delete(...args), fn.has(...args)]).toEqual([1, false]);
      }
    }
  });

  test('a write clears the entries that the clock has gone back past', () => {
    let now = 100;
    const fn = memoize(counter(), { ...options, ttl: 1_000, clock: () => now });
    fn('early');
    now = 500;
    fn('late');
    now = 200;
    fn('next');
    expect(fn.entries().map(({ key }) => key)).toEqual([['early'], ['next']]);
    expect(fn.stats()).toMatchObject({ size: 2, expirations: 1 });
  });

  test("an array callback draws advice under `key: 'identity'` too", () => {
    const { onError, seen } = faults();
    [1, 2].map(memoize((id) => id, { ...options, key: 'identity', onError }));
    expect(seen).toMatchObject([{ code: 'ARRAY_CALLBACK' }]);
  });
});
