import { cacheKey, memoize, ttl } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { held } from '../support/calls';
import { createFleet, eventually, tick } from '../support/simulated-fleet';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

describe.each([
  ['no local tier', {}],
  ['a local tier', { localTtl: 600_000 }],
])('with a store and %s', (_, tier) => {
  /** Two processes that memoize `fn`. By default it gives the number of its run. */
  function pair(options = {}, fn?) {
    const fleet = createFleet();
    let count = 0;
    const run = jest.fn(fn ?? (async () => ++count));
    const onError = jest.fn();
    const [a, b] = [0, 1].map(() =>
      memoize(run, { name: 'f', store: fleet.connect().store, onError, ...tier, ...options }),
    );
    const codes = () => onError.mock.calls.map(([error]) => error.code ?? error.message);
    return { a, b, run, fleet, onError, codes };
  }

  describe('values and keys', () => {
    const rich = { at: new Date(5), prices: new Map([['a', 1n]]), none: undefined };

    test.each([0, -0, NaN, false, '', null, undefined, '\0\ud800', rich])(
      '%p is a hit',
      async (value) => {
        const { a, b, run } = pair({}, async () => value);
        expect([await a(), await a(), await b()]).toStrictEqual([value, value, value]);
        expect(run).toHaveBeenCalledTimes(1);
      },
    );

    test('a value that cannot be stored is returned, reported, and holds nobody up', async () => {
      const value = new (class Account {})();
      const { a, b, run, codes } = pair({}, async () => value);
      expect(await a()).toBe(value);
      expect(await b()).toBe(value);
      expect(run).toHaveBeenCalledTimes(2);
      expect(codes()).toEqual(['UNSERIALIZABLE', 'UNSERIALIZABLE']);
    });

    test.each([
      ['a function', {}, () => {}],
      ['an instance', {}, new (class Account {})()],
      ['a symbol', {}, Symbol('a')],
      ["an object with key: 'identity'", { key: 'identity' }, {}],
    ])('%s as an argument runs uncached, and is reported', async (_, options, argument) => {
      const { a, fleet, codes } = pair(options);
      expect(await Promise.all([a(argument), a(argument)])).toEqual([1, 2]);
      expect(codes()).toEqual(['UNKEYABLE', 'UNKEYABLE']);
      expect(await a.has(argument)).toBe(false);
      expect(await a.reset(argument)).toBeUndefined();
      expect(await fleet.keys()).toEqual([]);
    });

    test('an object with a cacheKey method is shared', async () => {
      class User {
        constructor(readonly id: number) {}
        [cacheKey]() {
          return this.id;
        }
      }
      const { a, b } = pair();
      expect([await a(new User(1)), await b(new User(1)), await b(new User(2))]).toEqual([1, 1, 2]);
      await a.reset(new User(1));
      expect(await b(new User(1))).toBe(3);
    });

    test.each([{}, { maxArgs: 1 }])(
      'with %j, an argument that changes right after the call does not change its answer',
      async (options) => {
        const { a, b } = pair(options, async ({ page }) => `page ${page}`);
        const query = { page: 1 };
        const calls = [a(query), a(query)];
        query.page = 2;
        calls.push(a(query));
        expect(await Promise.all(calls)).toEqual(['page 1', 'page 1', 'page 2']);
        expect(await b.peek({ page: 1 })).toBe('page 1');
      },
    );

    test('where a `key` hides such a change, the result is neither stored nor shared', async () => {
      const { a, b } = pair({ key: ({ page }) => page }, async ({ page }) => `page ${page}`);
      const query = { page: 1 };
      const calls = [a(query), a({ page: 1 })];
      query.page = 2;
      expect((await eventually(Promise.all(calls)))[1]).toBe('page 1');
      expect(await b({ page: 1 })).toBe('page 1');
    });

    test("the function gets its caller's own arguments and `this`", async () => {
      const { a, run } = pair();
      const [self, argument] = [{}, { id: 1 }];
      await a.call(self, argument);
      expect(run.mock.contexts[0]).toBe(self);
      expect(run.mock.calls[0][0]).toBe(argument);
    });
  });

  test('key and maxArgs', async () => {
    const keyed = pair({ key: ({ id }) => id });
    expect([await keyed.a({ id: 1, x: 1 }), await keyed.b({ id: 1, x: 2 })]).toEqual([1, 1]);
    const short = pair({ maxArgs: 1 });
    expect([await short.a(1, 2), await short.b(1, 3)]).toEqual([1, 1]);
    const ordered = pair({ key: 'ordered' });
    const [xy, yx] = [JSON.parse('{"x":1,"y":1}'), JSON.parse('{"y":1,"x":1}')];
    expect([await ordered.a(xy), await ordered.b(yx), await ordered.b(xy)]).toEqual([1, 2, 1]);
  });

  test('version: a changed token is a miss, and a reset removes every version', async () => {
    let token: unknown = 1;
    const { a, b } = pair({ version: () => token });
    expect([await a('x'), await b('x')]).toEqual([1, 1]);
    token = '1';
    expect([await a.has('x'), await b('x'), await a('x')]).toEqual([false, 2, 2]);
    expect(await a.entries()).toMatchObject([{ key: ['x'], version: '1' }]);
    token = 3;
    await a.reset('x');
    token = '1';
    expect(await b('x')).toBe(3);
  });

  test('version: a call does not wait for the computation of another version', async () => {
    let token = 1;
    const { fn, runs } = held();
    const { a, b } = pair({ version: () => token }, fn);
    const old = a();
    await tick();
    token = 2;
    const fresh = b();
    await tick();
    runs[1].resolve('new');
    runs[0].resolve('old');
    expect([await old, await fresh, await a()]).toEqual(['old', 'new', 'new']);
  });

  test('a namespace function: a call is reset in its own, everything in all', async () => {
    let tenant = 'acme';
    const { a, b } = pair({ namespace: () => tenant });
    expect(await a('x')).toBe(1);
    tenant = 'acme",';
    expect([await a('x'), await b('x')]).toEqual([2, 2]);
    expect((await b.entries()).map(({ namespace }) => namespace).sort()).toEqual([
      'acme',
      'acme",',
    ]);
    await a.reset('x');
    expect(await b.has('x')).toBe(false);
    tenant = 'acme';
    expect(await b('x')).toBe(1);
    tenant = 'other';
    await a.reset();
    tenant = 'acme';
    expect(await b('x')).toBe(3);
  });

  test('ttl counts from fulfilment, and ends at exactly that time in every process', async () => {
    const { fn, runs } = held();
    const { a, b } = pair({ ttl: (value) => value.length * 100 }, fn);
    const first = a();
    await tick(700);
    runs[0].resolve('old');
    await first;
    await tick(299);
    expect([await a(), await b()]).toEqual(['old', 'old']);
    await tick(1);
    expect([await a.has(), await b.has()]).toEqual([false, false]);
  });

  test('a ttl of 0 shares only pending calls, and 30 days and 1e300 work', async () => {
    const none = pair({ ttl: 0 });
    expect([...(await Promise.all([none.a(), none.a()])), await none.a()]).toEqual([1, 1, 2]);
    expect(await none.fleet.keys('memofold:@f:e')).toEqual([]);
    // A month of heartbeats would take a while.
    jest.clearAllTimers();

    const [month, ever] = [30 * 86_400_000, 1e300].map((ttl) => pair({ ttl, localTtl: undefined }));
    await Promise.all([month.a(), ever.a()]);
    await tick(29 * 86_400_000);
    expect(await month.b()).toBe(1);
    await tick(2 * 86_400_000);
    expect([await month.b(), await ever.b()]).toEqual([2, 1]);
  });

  test.each([
    ['the option', { ttl: 1_000, sliding: true }],
    ['middleware', { use: [ttl(1_000, { sliding: true })] }],
  ])('sliding, as %s: hits in one process keep an entry for all', async (_, options) => {
    const { a, b } = pair({ ...options, tags: ['t'] });
    for (let step = 0; step < 40; step++) {
      expect(await a()).toBe(1);
      await tick(600);
    }
    expect(await b.peek()).toBe(1);
    await tick(400);
    expect([await a.has(), await b.has()]).toEqual([false, false]);
  });

  test('if and unless: a refused result is stored nowhere, and takes the old one with it', async () => {
    const { a, b } = pair({ unless: (value) => value % 2 === 1 });
    expect([await a(), await b(), await a()]).toEqual([1, 2, 2]);
    expect(await b.refresh()).toBe(3);
    expect(await a.has()).toBe(false);
  });

  test('tags: a reset removes exactly the entries that have one', async () => {
    const { a, b } = pair({ tags: (_, id) => [`user:${id}`, 'users'] });
    await Promise.all([a(1), a(2), a(12)]);
    await b.resetTag('user:1', 'unknown');
    expect([await a.has(1), await a.has(2), await a.has(12)]).toEqual([false, true, true]);
    await b.resetTag('users');
    expect(await a.entries()).toEqual([]);
  });

  test('copyOnRead: the first caller, a joined one and a hit each get their own', async () => {
    const { a } = pair({ copyOnRead: true }, async () => ({ list: [1] }));
    const results = [...(await Promise.all([a(), a()])), ...(await Promise.all([a(), a()]))];
    results.forEach(({ list }) => list.push(2));
    expect(results).toEqual(Array(4).fill({ list: [1, 2] }));
    expect(await a()).toEqual({ list: [1] });
  });

  test("the function's error is shared, is the same object, and is gone by the catch", async () => {
    const error = new Error('down');
    const { a, run } = pair();
    run.mockRejectedValueOnce(error);
    const [retried, joined] = await Promise.all([a().catch(() => a()), a().catch((e) => e)]);
    expect(retried).toBe(1);
    expect(joined).toBe(error);
  });

  test('retryWaiters: only the first caller gets the error', async () => {
    const { a, run } = pair({ retryWaiters: true });
    run.mockRejectedValueOnce(new Error('down'));
    const outcomes = await eventually(Promise.allSettled([a(), a(), a()]));
    expect(outcomes.map((one) => one.value ?? one.reason.message)).toEqual(['down', 1, 1]);
  });

  test('timeout: a run that never settles gives up its lease', async () => {
    const { fn, runs } = held();
    const { a, b } = pair({ timeout: 1_000 }, fn);
    const stuck = a().catch(({ code }) => code);
    await tick(500);
    const waiting = b();
    await tick(560);
    expect(await stuck).toBe('TIMEOUT');
    runs[0].resolve('old');
    runs[1].resolve('new');
    expect([await waiting, await a()]).toEqual(['new', 'new']);
  });

  test('timeout: a call that only waits stops asking, and never computes', async () => {
    const fleet = createFleet();
    const { fn, runs } = held();
    const link = fleet.connect();
    const holding = memoize(fn, { name: 'f', store: fleet.connect().store })().catch(() => {});
    await tick();
    const waiting = memoize(fn, { name: 'f', store: link.store, timeout: 300, ...tier })();
    await expect(eventually(waiting)).rejects.toMatchObject({ code: 'TIMEOUT' });
    link.requests.length = 0;
    runs[0].reject(new Error('down'));
    await holding;
    await tick(500);
    expect(link.requests).toEqual([]);
    expect(runs).toHaveLength(1);
  });

  describe('stampede', () => {
    async function stale(stampede, options = {}) {
      const { fn, runs } = held();
      const both = pair({ ttl: 1_000, stampede: { beta: 0, ...stampede }, ...options }, fn);
      const first = both.a();
      await tick();
      runs[0].resolve('old');
      await first;
      await tick(1_000);
      return { ...both, runs };
    }

    test('a stale value is served while one process refreshes it', async () => {
      const { a, b, runs } = await stale({ staleWhileRevalidate: 60_000 });
      for (let round = 0; round < 3; round++) {
        expect(await Promise.all([a(), b(), a(), b()])).toEqual(Array(4).fill('old'));
        await tick(4_000);
      }
      expect(await b.inspect()).toMatchObject({ stale: true, ttlRemaining: 0 });
      runs[1].resolve('new');
      await tick(60);
      expect([await a(), await b()]).toEqual(['new', 'new']);
      expect(runs).toHaveLength(2);
    });

    test('a refresh that outlasts the window is waited for, and stored', async () => {
      const { a, b, runs } = await stale({ staleWhileRevalidate: 500 });
      expect(await a()).toBe('old');
      await tick(500);
      const waiting = Promise.all([a(), b()]);
      await tick(20_000);
      runs[1].resolve('new');
      expect(await eventually(waiting)).toEqual(['new', 'new']);
      expect(runs).toHaveLength(2);
    });

    test('a refresh whose process died is taken over', async () => {
      const { b, runs, fleet } = await stale({ staleWhileRevalidate: 60_000 });
      const link = fleet.connect();
      const stampede = { staleWhileRevalidate: 60_000 };
      const onError = () => {};
      await memoize(held().fn, { name: 'f', store: link.store, ttl: 1, stampede, onError })();
      await tick();
      link.freeze();
      expect(await b()).toBe('old');
      await tick(4_990);
      expect(runs).toHaveLength(1);
      await tick(70);
      expect(runs).toHaveLength(2);
    });

    test('a background refresh that fails is reported, and leaves the old value its time', async () => {
      const { a, b, runs, codes } = await stale({ staleWhileRevalidate: 2_000 });
      await a();
      await tick(1_000);
      runs[1].reject(new Error('down'));
      await tick(999);
      expect(codes()).toEqual(['down']);
      expect(await b.peek()).toBe('old');
      await tick(1);
      expect(await b.has()).toBe(false);
    });

    test('a slow value is refreshed early, once', async () => {
      const { fn, runs } = held();
      const { a, b } = pair({ ttl: 10_000, stampede: true }, fn);
      const random = jest.spyOn(Math, 'random').mockReturnValue(Math.exp(-1));
      const first = a();
      await tick(2_000);
      runs[0].resolve('old');
      await first;
      await tick(7_900);
      await b();
      await tick(200);
      expect(runs).toHaveLength(1);
      expect(await Promise.all([a(), b()])).toEqual(['old', 'old']);
      await tick(100);
      runs[1].resolve('new');
      await tick(100);
      random.mockRestore();
      expect([await a.peek(), await b.peek(), runs.length]).toEqual(['new', 'new', 2]);
    });

    test.each(['fails', 'times out'])('staleIfError serves when the run %s', async (fate) => {
      const { b, runs, codes } = await stale({ staleIfError: 5_000 }, { timeout: 1_000 });
      const calls = Promise.all([b(), b()]);
      await tick();
      if (fate === 'fails') runs[1].reject(new Error('down'));
      expect(await eventually(calls)).toEqual(['old', 'old']);
      expect(codes()).toEqual([fate === 'fails' ? 'down' : 'TIMEOUT']);
    });

    test.each(['its time is up', 'it was reset'])('staleIfError does not when %s', async (fate) => {
      const { a, b, runs } = await stale({ staleIfError: 2_000 });
      const call = a();
      await tick();
      await (fate === 'it was reset' ? b.reset() : tick(2_000));
      runs[1].reject(new Error('down'));
      await expect(eventually(call)).rejects.toThrow('down');
    });
  });

  test('stats and events count a store hit and a joined call as hits', async () => {
    const { a, b } = pair();
    const events = [];
    a.on('*', ({ type, key }) => events.push(`${type} ${key}`));
    await Promise.all([a('x'), a('x')]);
    await Promise.all([a('x'), a('x'), b('x')]);
    expect(events).toEqual(['miss x', 'store x', 'hit x', 'hit x', 'hit x']);
    expect(a.stats()).toMatchObject({ hits: 3, misses: 1, stores: 1, pending: 0 });
    expect(b.stats()).toMatchObject({ hits: 1, misses: 0 });
  });

  test("onError: 'throw' gives a fault to the caller, and leaves no lease behind", async () => {
    const { a, b, run } = pair({ onError: 'throw' });
    run.mockResolvedValueOnce(() => {});
    await expect(a()).rejects.toMatchObject({ code: 'UNSERIALIZABLE' });
    expect(await b()).toBe(1);
  });

  test('a callback that throws costs the entry, and not the call', async () => {
    const { a, b, codes } = pair({ ttl: () => JSON.parse('{') });
    expect([await a(), await b()]).toEqual([1, 2]);
    expect(codes()).toHaveLength(2);
  });
});

describe('the local tier', () => {
  const setUp = (options) => {
    const link = createFleet().connect();
    const run = jest.fn(async (id) => `value ${id}`);
    return { link, run, call: memoize(run, { name: 'f', store: link.store, ...options }) };
  };

  test('without one, each hit is one request and memory stays empty', async () => {
    const { link, call } = setUp({ ttl: 1_000 });
    await call(1);
    link.requests.length = 0;
    await call(1);
    await Promise.all([call(1), call(1), call(1)]);
    const read = { type: 'read', keys: ['memofold:@f:e:[1]', 'memofold:@f:g'], timed: false };
    await tick();
    expect(link.requests).toEqual([read, read]);
    expect(call.stats().size).toBe(0);
  });

  test.each([
    ['maxSize', { maxSize: 2 }],
    ['adaptive eviction', { maxSize: 2, eviction: 'adaptive' }],
    ['maxBytes', { maxBytes: 250, sizeOf: () => 100 }],
  ])('is bounded by %s, and the store is not', async (_, limits) => {
    const { call, run } = setUp({ localTtl: 10_000, ...limits });
    for (const id of [1, 2, 3, 4]) await call(id);
    expect(call.stats()).toMatchObject({ size: 2, evictions: 2 });
    for (const id of [1, 2, 3, 4, 1, 2]) expect(await call(id)).toBe(`value ${id}`);
    expect(call.stats().size).toBe(2);
    expect(run).toHaveBeenCalledTimes(4);
  });

  test('sliding hits do not keep a copy past localTtl', async () => {
    const { link, call } = setUp({ localTtl: 1_000, ttl: 60_000, sliding: true });
    await call(1);
    link.requests.length = 0;
    await tick(999);
    await call(1);
    expect(link.requests).toEqual([]);
    await tick(1);
    await call(1);
    expect(link.requests[0]).toMatchObject({ type: 'read' });
  });

  test('a copy ends with its entry, also for a function without a ttl of its own', async () => {
    const { link, call } = setUp({ localTtl: 10_000 });
    await memoize(async () => '', { name: 'f', store: link.store }).warm([1], 'warm', { ttl: 500 });
    expect(await call(1)).toBe('warm');
    await tick(500);
    expect(await call(1)).toBe('value 1');
  });

  test('each copy leaves by one event', async () => {
    const { link, call } = setUp({ localTtl: 1_000 });
    const events = [];
    for (const type of ['store', 'evict', 'expire']) {
      call.on(type, ({ key, reason }) => events.push(`${reason ?? type} ${key}`));
    }
    await call(1);
    await tick(1_000);
    await call(2);
    await memoize(async () => '', { name: 'f', store: link.store }).reset(2);
    expect(events).toEqual(['store 1', 'store 2', 'expire 1', 'reset 2']);
  });

  test('a function without one subscribes to nothing, and close() ends a subscription', async () => {
    const { link, call } = setUp({});
    await call(1);
    expect(link.subscriptionCount).toBe(0);
    await memoize(async () => '', { name: 'g', store: link.store, localTtl: 100 })();
    expect(link.subscriptionCount).toBe(1);
    await link.store.close();
    expect([link.subscriptionCount, jest.getTimerCount()]).toEqual([0, 0]);
  });
});

test('a store demands a name', () => {
  expect(() => memoize(async () => 1, { store: memoryStore() })).toThrow(/needs a `name`/);
});
