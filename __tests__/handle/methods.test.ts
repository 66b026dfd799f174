import { memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import { counter, eventsOf, failure, faults, held, settled, throwing } from '../support/calls';

test("a handle has the function's name, length and properties, and methods that work detached", () => {
  const add = Object.assign(
    function add(a: number, b: number) {
      return a + b;
    },
    { unit: 'cm' },
  );
  const fn = memoize(add, { name: 'other' });
  expect([fn.name, fn.length, fn.unit]).toEqual(['add', 2, 'cm']);
  const { has, reset, stats } = fn;
  fn(1, 2);
  expect([has(1, 2), reset(), stats().size]).toEqual([true, 1, 0]);
});

test('methods give callbacks no `this`', () => {
  const receivers: unknown[] = [];
  function note(this: unknown) {
    return receivers.push(this) && 'same';
  }
  const fn = memoize(note, { key: note, version: note, namespace: note });
  fn.refresh();
  fn.preload([[]]);
  fn.has();
  expect(new Set(receivers)).toEqual(new Set([undefined]));
});

describe('removing', () => {
  test('`delete` is always one call, and `reset()` is all', () => {
    const fn = memoize(counter());
    fn.preload([[], [undefined], [1], [2]]);
    expect([fn.delete(), fn.delete(), fn.reset(undefined), fn.reset()]).toEqual([1, 0, 1, 2]);
  });

  test('`resetWhere` sees what `entries` shows, and a throw from it changes nothing', () => {
    const fn = memoize((n: number) => n * 10, { clock: manualClock(), maxSize: 9 });
    fn.preload([[1], [2], [3]]);
    expect(() => fn.resetWhere(({ value }) => value < 30 || throwing(new Error('oops'))())).toThrow(
      'oops',
    );
    const shown: unknown[] = [];
    const all = fn.entries();
    expect(fn.resetWhere((entry) => shown.push(entry) !== 2)).toBe(2);
    expect([shown, all.length, fn.has(2)]).toEqual([all, 3, true]);
  });

  test('`resetTag` removes an entry with any of the tags, once', () => {
    const fn = memoize((id: number) => id, { tags: (_, id) => ['all', `id:${id}`] });
    fn.preload([[1], [2], [3]]);
    expect([
      fn.resetTag(),
      fn.resetTag('id:1', 'id:2', 'id:2'),
      fn.resetTag('all', 'id:3'),
    ]).toEqual([0, 2, 1]);
    expect(() => fn.resetTag(['all'] as never)).toThrow(
      failure('INVALID_ARGUMENT', /A tag must be a string, but got an array/),
    );
  });
});

describe('warm', () => {
  test('stores without calling or counting, within the limits', () => {
    const fn = memoize(counter(), { maxSize: 1, unless: (value) => value < 0 });
    const events = eventsOf(fn);
    fn.warm(['a'], 7);
    fn.warm(['a'], 8);
    fn.warm(['b'], 9);
    fn.warm(['c'], -1);
    expect(events).toEqual(['store a', 'evict a replace', 'store a', 'store b', 'evict a size']);
    expect([fn('b'), fn.stats().misses]).toEqual([9, 0]);
  });

  test('takes a lifetime and tags, even on a function that has neither', () => {
    const clock = manualClock();
    const fn = memoize(counter(), { clock });
    fn('plain');
    fn.warm(['short'], 7, { ttl: 10 });
    fn.warm(['tagged'], 8, { tags: ['t'] });
    expect([fn('short'), fn.resetTag('t')]).toEqual([7, 1]);
    clock.advance(10);
    expect([fn('short'), fn('plain')]).toEqual([2, 1]);
  });

  test('wins over a pending call', async () => {
    const { fn: source, runs } = held();
    const fn = memoize(source, { async: true });
    const pending = fn();
    fn.warm([], 'warm');
    runs[0].resolve('slow');
    expect([await pending, await fn()]).toEqual(['slow', 'warm']);
  });

  test('stores a plain value at once wherever the function is known to be async', async () => {
    const seen = memoize((n: number) => Promise.resolve(n));
    await seen(0);
    for (const fn of [
      seen,
      memoize(async (n: number) => n),
      memoize((n: number) => Promise.resolve(n), { async: true }),
    ]) {
      fn.warm([1], 7 as never);
      expect(fn.peek(1)).toBe(7);
      await expect(fn(1)).resolves.toBe(7);
    }
  });

  test('takes a promise, which later calls join, and reports its rejection', async () => {
    const { onError, seen } = faults();
    const fn = memoize(async () => 'computed', { onError });
    await fn();
    const warmed = fn.warm([], Promise.resolve('warm'));
    expect([await fn(), await warmed, fn.peek()]).toEqual(['warm', undefined, 'warm']);
    await fn.warm([], Promise.reject('bad'));
    expect([await fn(), seen[0].source, seen[0].error]).toEqual(['computed', 'warm', 'bad']);
  });

  test('keeps no hold on the list that it is given', () => {
    const fn = memoize(counter());
    const args = [1, 2];
    fn.warm(args, 7);
    args[1] = 3;
    expect([fn.peek(1, 2), fn.has(1, 3)]).toEqual([7, false]);
  });

  test('refuses arguments that are no list', () => {
    expect(() => memoize(counter()).warm('a' as never, 1)).toThrow(
      failure('INVALID_ARGUMENT', /array/),
    );
  });
});

describe('preload', () => {
  test('returns the results of a sync function at once', () => {
    const onProgress = jest.fn();
    expect(memoize((a: number) => -a).preload([[1], [2]], { onProgress })).toEqual([-1, -2]);
    expect(onProgress.mock.calls).toEqual([
      [1, 2],
      [2, 2],
    ]);
  });

  test('keeps to its concurrency, and to the order of the lists', async () => {
    const { fn: source, runs } = held();
    const results = memoize(source).preload([['a'], ['b'], ['c']], { concurrency: 2 });
    expect(runs).toHaveLength(2);
    runs[1].resolve('B');
    await settled();
    runs[2].resolve('C');
    runs[0].resolve('A');
    expect(await results).toEqual(['A', 'B', 'C']);
    await expect(memoize(async () => 1).preload([])).resolves.toEqual([]);
  });

  test('starts nothing after a failure', async () => {
    const { fn: source, runs } = held();
    const results = memoize(source).preload([[1], [2], [3]], { concurrency: 2 });
    runs[0].reject('down');
    await expect(results).rejects.toBe('down');
    runs[1].resolve('late');
    await settled();
    expect(runs).toHaveLength(2);
  });
});

describe('refresh', () => {
  test('joins no older call, and beats it', async () => {
    const { fn: source, runs } = held();
    const fn = memoize(source);
    const [older, refreshed] = [fn(), fn.refresh()];
    runs[1].resolve('new');
    runs[0].resolve('old');
    expect([await older, await refreshed, await fn()]).toEqual(['old', 'new', 'new']);
  });

  test('leaves the old value while it runs, and if it fails', async () => {
    const { fn: source, runs } = held();
    const fn = memoize(source, { async: true });
    fn.warm([], 'old');
    const refreshed = fn.refresh();
    expect(await fn()).toBe('old');
    runs[0].reject('down');
    await expect(refreshed).rejects.toBe('down');
    expect(await fn()).toBe('old');
  });

  test('removes the old value when the new one is not to be kept', () => {
    const fn = memoize(counter(), { if: (value) => value === 1 });
    expect([fn(), fn.refresh(), fn.has()]).toEqual([1, 2, false]);
  });
});

test('touch restarts a lifetime, or sets a new one', () => {
  const clock = manualClock();
  const fn = memoize(counter(), { ttl: 100, clock });
  fn.preload([['a'], ['b']]);
  clock.advance(60);
  expect([fn.touch(['a']), fn.touch(['b'], { ttl: 5 }), fn.touch(['c'])]).toEqual([
    true,
    true,
    false,
  ]);
  clock.advance(5);
  expect([fn.touch(['b']), fn.inspect('a')?.ttlRemaining]).toEqual([false, 95]);
  fn('c');
  expect(fn.stats()).toMatchObject({ size: 2, expirations: 1 });

  const endless = memoize(counter(), { clock });
  endless();
  endless.touch([], { ttl: 1 });
  clock.advance(1);
  expect(endless()).toBe(2);
});

describe('looking', () => {
  test('inspect tells all that is known of an entry', () => {
    const clock = manualClock();
    const fn = memoize((id: string) => (clock.advance(7), `${id}!`), {
      ttl: 100,
      maxSize: 5,
      tags: ['t'],
      clock,
    });
    fn.preload([['a'], ['a'], ['b']]);
    expect(fn.inspect('a')).toStrictEqual({
      key: ['a'],
      value: 'a!',
      hits: 1,
      age: 7,
      ttlRemaining: 93,
      stale: false,
      computeTime: 7,
      tags: ['t'],
      lruPosition: 1,
    });
    expect(fn.inspect('c')).toBeUndefined();
  });

  test('computes, counts and reorders nothing', () => {
    const fn = memoize(counter(), { maxSize: 2, ttl: 10, sliding: true, clock: manualClock() });
    fn.preload([['a'], ['b']]);
    const [stats, entries, events] = [fn.stats(), fn.entries(), eventsOf(fn)];
    for (const look of [fn.has, fn.peek, fn.inspect]) ['a', 'c'].forEach((key) => look(key));
    fn.dump();
    expect([fn.stats(), fn.entries(), events]).toEqual([stats, entries, []]);
  });

  test('stats count from creation, or from resetStats', () => {
    const clock = manualClock();
    const fn = memoize((n: number) => (n < 0 ? throwing('negative')() : clock.advance(n)), {
      maxSize: 1,
      clock,
    });
    expect(fn.stats()).toMatchObject({ hitRate: 0, missRate: 0, averageComputeTime: 0 });
    fn.preload([[2], [2], [4]]);
    expect(() => fn(-1)).toThrow();
    expect(fn.stats()).toStrictEqual({
      hits: 1,
      misses: 3,
      hitRate: 0.25,
      missRate: 0.75,
      stores: 2,
      evictions: 1,
      expirations: 0,
      errors: 1,
      size: 1,
      pending: 0,
      averageComputeTime: 3,
    });
    fn.resetStats();
    fn(4);
    expect(fn.stats()).toMatchObject({ hits: 1, misses: 0, errors: 0, size: 1 });
  });
});

test('a resetWhere during the run is not asked about a result that is refused', async () => {
  const onError = jest.fn();
  const find = memoize(async (): Promise<{ id: number } | null> => null, {
    unless: (user) => user === null,
    onError,
  });
  const pending = find();
  find.resetWhere(({ value }) => value!.id === 1);
  expect(await pending).toBeNull();
  expect(onError).not.toHaveBeenCalled();
  expect(find.stats()).toMatchObject({ size: 0, errors: 0 });
});
