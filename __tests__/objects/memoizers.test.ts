import { conditional, createMemoizer, lru, stampede, ttl } from 'memofold';
import type { Middleware } from 'memofold';
import { manualClock } from 'memofold/testing';
import { failure } from '../support/calls';

const box = (id: unknown) => ({ id });

/** How long an entry lives, and how many of five are kept. */
function limitsOf(fn) {
  for (const id of [1, 2, 3, 4, 5]) fn(id);
  return [fn.inspect(5)?.ttlRemaining, fn.stats().size];
}

const noting =
  (log: string[], text: string): Middleware =>
  (next) => ({ compute: (call) => (log.push(text), next.compute(call)) });

describe('defaults', () => {
  const clock = () => 0;

  test.each([
    [{ ttl: 1, maxSize: 2 }, { ttl: 2 }, {}, [2, 2]],
    [{ ttl: 1 }, { ttl: 2 }, { ttl: 3 }, [3, 5]],
    [{ ttl: 1 }, {}, { ttl: undefined }, [1, 5]],
    [{ ttl: 1, maxSize: 2 }, { maxSize: null }, { ttl: null }, [Infinity, 5]],
    [{ ttl: 1 }, { ttl: null }, { ttl: 3 }, [3, 5]],
    [{ ttl: 1, maxSize: 2 }, {}, { use: [ttl(3), lru(3)] }, [3, 3]],
    [{ use: [ttl(1), lru(1)] }, { maxSize: 2 }, { ttl: 3 }, [3, 2]],
    [{ use: [ttl(1), lru(1)] }, { use: [ttl(2)] }, {}, [2, 1]],
    [{ use: [ttl(1), lru(1)] }, {}, { ttl: null }, [Infinity, 1]],
    [{ use: [ttl(1), lru(1)] }, { use: null }, {}, [Infinity, 5]],
    [{ use: [conditional({ if: () => false })] }, {}, { if: () => true }, [Infinity, 5]],
    [{ ttl: 1, sliding: true, stampede: true }, {}, { ttl: null }, [Infinity, 5]],
    [{ use: [ttl(1), stampede()] }, {}, { ttl: null }, [Infinity, 5]],
    [{ maxSize: 1, eviction: 'adaptive', permanent: true }, {}, { maxSize: null }, [Infinity, 5]],
    [{ maxBytes: 90, minBytes: 50, sizeOf: () => 1 }, {}, { maxBytes: 3 }, [Infinity, 3]],
  ])('%j, then %j, then %j', (parent, child, own, limits) => {
    const memoizer = createMemoizer({ clock, ...parent }).extend(child);
    expect(limitsOf(memoizer.memoize(box, own))).toEqual(limits);
  });

  test("`use` lists add up, a parent's outermost", () => {
    const log: string[] = [];
    const app = createMemoizer({ use: [noting(log, 'parent')] });
    app.extend({ use: [noting(log, 'child')] }).memoize(box, { use: [noting(log, 'own')] })(1);
    expect(log).toEqual(['parent', 'child', 'own']);
  });

  test('neither a child nor a later change to the options reaches a memoizer', () => {
    const options = { clock, ttl: 1, use: [] };
    const app = createMemoizer(options);
    app.extend({ maxSize: 1 });
    options.ttl = 2;
    options.use.push(lru(1));
    expect(limitsOf(app.memoize(box))).toEqual([1, 5]);
  });

  test.each([
    [() => createMemoizer({ maxAge: 1 }), /Did you mean `ttl`/],
    [() => createMemoizer({ ttl: '5m' }), /milliseconds/],
    [() => createMemoizer({ name: 'all' }), /Give each function its own/],
    [() => createMemoizer(null), /an object of options/],
    [() => createMemoizer().extend({ gruop: null }), /Did you mean `group`/],
    [() => createMemoizer().memoize(box, { shared: true }), /no option of memoize/],
    [() => createMemoizer().memoize(box, { sliding: true }), /needs the option `ttl`/],
    [() => createMemoizer().memoize(box, { ttl: 1, use: [ttl(1)] }), /given twice/],
    [() => createMemoizer({ ttl: 1, use: [ttl(1)] }), /given twice/],
  ])('a wrong use throws at once: %#', (use, message) => {
    expect(use).toThrow(failure('INVALID_OPTION', message));
  });
});

describe('disable', () => {
  test('bypasses all that a memoizer and its descendants have made or will make', () => {
    const root = createMemoizer();
    const app = root.extend();
    const object = { box };
    app.memoizeMethod(object, 'box');
    const sibling = root.memoize(box, { cache: 'boxes' });
    const calls = [app.memoize(box), app.memoize(box, { cache: 'boxes' }), (id) => object.box(id)];
    const before = calls.map((call) => call(1));

    app.disable();
    for (const call of [...calls, app.extend().memoize(box)]) {
      expect(call(1)).not.toBe(call(1));
      expect(call(2)).toEqual({ id: 2 });
    }
    expect(sibling(1)).toBe(before[1]);
    expect(root.stats().size).toBe(3);

    app.enable();
    calls.forEach((call, index) => expect(call(1)).toBe(before[index]));
  });

  test("a child's `enable` does not undo its parent's `disable`, and no run is joined", async () => {
    const root = createMemoizer();
    const child = root.extend();
    const run = jest.fn(async () => 1);
    const fn = child.memoize(run);
    root.disable();
    child.enable();
    await Promise.all([fn(), fn()]);
    expect(run).toHaveBeenCalledTimes(2);
  });
});

describe('named caches', () => {
  test('functions share entries and pending calls, unless their namespace differs', async () => {
    const app = createMemoizer({ namespace: 'v1' });
    const from = (source: string) => async (id: number) => `${source} ${id}`;
    const a = app.memoize(from('a'), { cache: 'orders' });
    const b = app.extend().memoize(from('b'), { cache: 'orders' });
    const apart = app.memoize(from('c'), { cache: 'orders', namespace: 'v2' });
    const foreign = createMemoizer().memoize(from('d'), { cache: 'orders' });
    expect(await Promise.all([a(1), b(1), b(2), a(2), apart(1), foreign(1)])).toEqual([
      'a 1',
      'a 1',
      'b 2',
      'b 2',
      'c 1',
      'd 1',
    ]);
    expect(app.cache('orders').peek(2)).toBe('b 2');
    expect(
      app
        .cache('orders')
        .entries()
        .map((entry) => entry.namespace),
    ).toEqual(['v1', 'v1', 'v2']);
    expect(app.stats()).toMatchObject({ hits: 2, size: 3, byName: { orders: { misses: 3 } } });
    expect(a.reset()).toBe(2);
    expect(app.cache('orders').reset()).toBe(1);
  });

  test("`caches` gives a cache its options, over the memoizer's", () => {
    const clock = manualClock();
    const app = createMemoizer({
      clock,
      ttl: 7,
      maxSize: 1,
      caches: { orders: { maxSize: 2, maxArgs: 1 } },
    });
    const fn = app.extend({ maxSize: 4 }).memoize(box, { cache: 'orders' });
    expect(limitsOf(fn)).toEqual([7, 2]);
    expect(fn(5, 'ignored')).toBe(fn(5));
  });

  test('an undeclared cache takes the options of its first function, and no key of it', () => {
    const app = createMemoizer({ clock: () => 0 });
    const byOrder = app.memoize(box, { cache: 'orders', ttl: 7, key: (order) => order.id });
    const byId = app.memoize(box, { cache: 'orders', ttl: 7 });
    expect(byOrder({ id: 1 })).toBe(byId(1));
    expect(app.cache('orders').inspect(1).ttlRemaining).toBe(7);
  });

  test("a reset by one of the cache's tags beats a pending call", async () => {
    const app = createMemoizer({ caches: { orders: { tags: ['db'] } } });
    const order = app.memoize(async (id: number) => id, { cache: 'orders' });
    const pending = order(1);
    order.resetTag('db');
    expect([await pending, order.has(1)]).toEqual([1, false]);
  });

  test('an async function gives a promise for a value that was warmed', async () => {
    const app = createMemoizer();
    const order = app.memoize(async (id: number) => `run ${id}`, { cache: 'orders' });
    order.warm([1], 'own');
    app.cache('orders').warm([2], 'shared');
    await expect(order(1)).resolves.toBe('own');
    await expect(order(2)).resolves.toBe('shared');
  });

  test("a snapshot keeps the entries of a function's `version`", () => {
    let revision = 1;
    const app = createMemoizer();
    const order = app.memoize(box, { cache: 'orders', version: () => revision });
    order(1);
    const snapshot = app.dump();
    app.reset();
    expect([app.load(snapshot), order.peek(1)]).toEqual([1, { id: 1 }]);
    revision++;
    expect(order.has(1)).toBe(false);
  });

  test('what a cache would have to ignore, or could mix up, is refused', () => {
    const app = createMemoizer({ caches: { orders: { ttl: 1 } } });
    const scope = { slot: () => () => undefined };
    const join = (options: object) => () => app.memoize(box, { cache: 'orders', ...options });
    expect(join({ ttl: 2 })).toThrow(/`ttl` differs from that of the cache "orders"/);
    expect(join({ ttl: null })).toThrow(/`ttl` differs/);
    expect(join({ use: [lru(1)] })).toThrow(/`use` differs/);
    expect(join({ key: 'ordered' })).toThrow(/compare arguments alike/);
    expect(() => app.extend({ scope }).memoize(box, { cache: 'orders' })).toThrow(/`scope`/);
    expect(() => app.memoizeMethod({ box }, 'box', { cache: 'orders' })).toThrow(/`shared: true`/);
    expect(() => app.extend({ caches: { carts: {}, orders: {} } })).toThrow(/Declare it once/);
    expect(() => app.memoize(1, { cache: 'carts' })).toThrow(/must be a function/);
    expect(() => app.cache('order')).toThrow(failure('INVALID_ARGUMENT', /Did you mean `orders`/));
    expect(app.caches()).toEqual(['orders']);
  });

  test('a dropped cache is empty and unlisted, until one of its functions runs', () => {
    const app = createMemoizer({ caches: { carts: { maxSize: 1 } } });
    const old = app.memoize(box, { cache: 'orders' });
    old(1);
    expect(['orders', 'orders', 'carts', 'none'].map(app.dropCache)).toEqual([1, 0, 0, 0]);
    expect([app.caches(), old.has(1)]).toEqual([[], false]);

    const result = old(2);
    expect(app.caches()).toEqual(['orders']);
    app.memoize(box, { cache: 'orders' });
    expect(app.cache('orders').peek(2)).toBe(result);
    expect(limitsOf(app.memoize(box, { cache: 'carts' }))).toEqual([Infinity, 1]);
    expect(app.stats().size).toBe(2);
  });
});

describe('extensions', () => {
  const lifetimes = { name: 'lifetimes', options: { seconds: (n: number) => ({ ttl: n * 1000 }) } };

  test.each([
    [{}, { seconds: 2 }, 2000],
    [{ seconds: 1 }, {}, 1000],
    [{ ttl: 5 }, { seconds: 2 }, 2000],
    [{ seconds: 1 }, { ttl: 5 }, 5],
    [{ seconds: 1 }, { seconds: null }, Infinity],
    [{}, { ttl: 5, seconds: 2 }, 5],
  ])('an option expands where it is given: %j, then %j', (defaults, own, lifetime) => {
    const app = createMemoizer({ clock: () => 0, extensions: [lifetimes], ...defaults });
    expect(limitsOf(app.extend().memoize(box, own))[0]).toBe(lifetime);
  });

  test('middleware and listeners reach descendants, and `off` leaves them', () => {
    const log: string[] = [];
    const on = { store: ({ name }) => log.push(name) };
    const root = createMemoizer();
    const app = root.extend({ extensions: [{ name: 'log', use: [noting(log, 'run')], on }] });
    app.off();
    app.extend().memoize(box)(1);
    root.memoize(box)(1);
    expect(log).toEqual(['run', 'box']);
  });

  test.each([
    [[lifetimes, { ...lifetimes, name: 'other' }], /"lifetimes" and "other" both claim `seconds`/],
    [[{ name: 'x', options: { ttl: box } }], /claims the built-in option `ttl`/],
    [[{ name: 'x', options: { brief: 1 } }], /must be a synchronous function/],
    [[{ name: 'x', on: { hti: box } }], /Did you mean `hit`/],
    [[{ options: {} }], /`name` must be/],
    [lifetimes, /must be an array/],
  ])('a bad one is refused: %#', (extensions, message) => {
    expect(() => createMemoizer({ extensions })).toThrow(failure('INVALID_OPTION', message));
  });

  test('an unclaimed option, or an expansion to one, still throws', () => {
    const broken = { name: 'broken', options: { brief: () => ({ maxAge: 1 }) } };
    const app = createMemoizer({ extensions: [lifetimes, broken] });
    expect(() => app.memoize(box, { second: 1 })).toThrow(/Did you mean `seconds`/);
    expect(() => app.memoize(box, { brief: true })).toThrow(/extension "broken".*`ttl`/);
    expect(() => app.extend({ extensions: [lifetimes] })).toThrow(/both claim/);
  });
});
