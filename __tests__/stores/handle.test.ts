import { memoize } from 'memofold';
import { held } from '../support/calls';
import { createFleet, deferred, isCommit, eventually, tick } from '../support/simulated-fleet';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

describe.each([
  ['no local tier', {}],
  ['a local tier', { localTtl: 600_000 }],
])('the handle, with a store and %s', (_, tier) => {
  function pair(options = {}, fn?, features?) {
    const fleet = createFleet(features);
    let count = 0;
    const run = jest.fn(fn ?? (async () => ++count));
    const link = fleet.connect();
    const [a, b] = [link, fleet.connect()].map(({ store }) =>
      memoize(run, { name: 'f', store, onError: 'throw', ...tier, ...options }),
    );
    return { a, b, run, fleet, link };
  }

  const RESETS = [
    ['reset(...args)', (call) => call.reset('x')],
    ['delete', (call) => call.delete('x')],
    ['reset()', (call) => call.reset()],
    ['resetTag', (call) => call.resetTag('t')],
  ];
  const WHERE = ['resetWhere', (call) => call.resetWhere(({ key }) => key[0] === 'x')];

  test.each([...RESETS, WHERE])(
    '%s resolves to nothing, and reaches the others',
    async (_, reset) => {
      const { a, b } = pair({ tags: ['t'] });
      expect([await a('x'), await b('x')]).toEqual([1, 1]);
      expect(await reset(a)).toBeUndefined();
      expect([await b('x'), await a('x')]).toEqual([2, 2]);
    },
  );

  test.each(RESETS)(
    'a call and %s in one tick give a real value, in either order',
    async (_, reset) => {
      const { a, link } = pair({ tags: ['t'] });
      await a('x');
      expect([1, 2]).toContain((await Promise.all([a('x'), reset(a)]))[0]);
      const before = await a('x');
      // On a pool of connections, a later request can overtake an earlier one.
      const gate = link.hold(({ type }) => type === 'write', 'request');
      const both = Promise.all([reset(a), a('x'), a.peek('x')]);
      await tick();
      gate.release();
      const [, after, peeked] = await eventually(both);
      expect(after).toBe(before + 1);
      expect(peeked).not.toBe(before);
    },
  );

  describe.each([['t'], () => ['t']].map((tags) => ({ tags })))('tags: $tags', ({ tags }) => {
    test.each([...RESETS, WHERE])('after %s, a new call overtakes a slow one', async (_, reset) => {
      const { fn, runs } = held();
      const { a, b } = pair({ tags }, fn);
      const slow = a('x');
      await tick();
      await reset(a);
      const fresh = a('x');
      await tick();
      runs[1].resolve('new');
      expect(await fresh).toBe('new');
      runs[0].resolve('old');
      expect([await slow, await a('x'), await b('x')]).toEqual(['old', 'new', 'new']);
    });
  });

  test.each(RESETS)('after %s elsewhere, a new call overtakes a slow one too', async (_, reset) => {
    const { fn, runs } = held();
    const { a, b } = pair({ tags: ['t'] }, fn);
    const slow = a('x');
    await tick();
    const joined = a('x');
    await tick();
    await reset(b);
    const fresh = Promise.all([a('x'), a('x'), b('x')]);
    await tick();
    runs[1].resolve('new');
    expect(await eventually(fresh)).toEqual(['new', 'new', 'new']);
    runs[0].resolve('old');
    expect([await slow, await joined, await a('x'), runs.length]).toEqual(['old', 'old', 'new', 2]);
  });

  test('resetWhere removes what matches, and beats a run and a commit that turn out to', async () => {
    const { fn, runs } = held();
    const { a, b, link } = pair({}, fn);
    await Promise.all([a.warm([1], 'bad'), a.warm([2], 'good')]);
    const calls = Promise.all([a(3), a(4), a(5)]);
    await tick();
    const gate = link.hold(isCommit, 'request');
    runs[0].resolve('bad');
    await tick();
    const resetting = a.resetWhere(({ value }) => value === 'bad');
    await tick();
    gate.release();
    await resetting;
    runs[1].resolve('bad');
    runs[2].resolve('good');
    await calls;
    expect((await b.entries()).map(({ key }) => key[0]).sort()).toEqual([2, 5]);
    expect(await a.has(3)).toBe(false);
  });

  test('warm stores for all, with its own lifetime and tags', async () => {
    const { a, b, run } = pair({ ttl: 60_000 });
    await b('x');
    await a.warm(['x'], 'warm', { ttl: 500, tags: ['t'] });
    await a.warm(['y'], Promise.resolve('later'));
    expect([await b('x'), await b('y'), run.mock.calls.length]).toEqual(['warm', 'later', 1]);
    expect(await b.inspect('x')).toMatchObject({ ttlRemaining: 500, tags: ['t'] });
    await b.resetTag('t');
    expect([await a.has('x'), await b.has('x')]).toEqual([false, false]);
  });

  test('warm wins over a pending call anywhere, and the last of two wins', async () => {
    const { fn, runs } = held();
    const { a, b } = pair({}, fn);
    const slow = b('x');
    await tick();
    const warming = [a.warm(['x'], 'first'), a.warm(['x'], 'second'), a('x')];
    expect((await eventually(Promise.all(warming)))[2]).toBe('second');
    runs[0].resolve('old');
    expect([await slow, await b('x')]).toEqual(['old', 'second']);
  });

  test('a reset beats a warm whose promise is pending', async () => {
    const { a, b } = pair();
    const value = deferred();
    const warming = a.warm(['x'], value.promise);
    await tick();
    await b.reset('x');
    value.resolve('old');
    await warming;
    expect(await a.has('x')).toBe(false);
  });

  test('refresh serves the old value meanwhile, and keeps it on failure', async () => {
    const { fn, runs } = held();
    const { a, b } = pair({ ttl: 60_000 }, fn);
    await a.warm(['x'], 'old');
    const failing = a.refresh('x');
    await tick(10_000);
    expect([await a('x'), await b('x')]).toEqual(['old', 'old']);
    runs[0].reject(new Error('down'));
    await expect(failing).rejects.toThrow('down');
    expect(await b.entries()).toMatchObject([{ value: 'old', ttlRemaining: 50_000 }]);

    const refreshing = a.refresh('x');
    await tick();
    runs[1].resolve('new');
    expect([await refreshing, await b('x')]).toEqual(['new', 'new']);
  });

  test.each(['refresh', 'warm'])(
    'a value of %s that cannot be stored takes the old one with it',
    async (method) => {
      const unfit = new (class Account {})();
      const { a, b } = pair({ onError() {} }, async () => unfit);
      await a.warm(['x'], 'old');
      expect(await b('x')).toBe('old');
      await (method === 'warm' ? a.warm(['x'], unfit) : a.refresh('x'));
      expect([await a.has('x'), await b.has('x')]).toEqual([false, false]);
    },
  );

  test('what warm outdates is gone, though a refresh elsewhere beats it and fails', async () => {
    const { fn, runs } = held();
    const { a, b, link } = pair({}, fn);
    await a.warm(['x'], 'old');
    const gate = link.hold(isCommit, 'request');
    const warming = a.warm(['x'], 'new');
    await tick();
    const refreshing = b.refresh('x');
    await tick();
    gate.release();
    await warming;
    runs[0].reject(new Error('down'));
    await expect(refreshing).rejects.toThrow('down');
    expect([await a.peek('x'), await b.peek('x')]).toEqual([undefined, undefined]);
  });

  test.each(['has ended', 'is on its way'])(
    'a tag that only warm gave beats a read, when its reset %s',
    async (state) => {
      const { a, b, link } = pair();
      await b.warm(['x'], 'old', { tags: ['t'] });
      const reply = link.hold(({ keys }) => keys?.[0].includes(':t:'), 'reply');
      const early = a('x');
      await tick();
      const write = link.hold(({ type }) => type === 'write', 'request');
      const resetting = a.resetTag('t');
      if (state === 'has ended') await (write.release(), resetting);
      const late = a('x');
      reply.release();
      expect(await early).toBe('old');
      write.release();
      expect([await eventually(late), await a('x')]).toEqual([1, 1]);
    },
  );

  test('a call that waits for another process also waits for a reset made meanwhile', async () => {
    const { a, b, link } = pair();
    const value = deferred<string>();
    const warming = b.warm(['x'], value.promise, { tags: ['t'] });
    await tick();
    const early = a('x');
    await tick(100);
    const write = link.hold(({ type }) => type === 'write', 'request');
    const resetting = a.resetTag('t');
    const late = a('x');
    value.resolve('old');
    await warming;
    await tick(200);
    write.release();
    await eventually(Promise.all([resetting, early]));
    expect([await eventually(late), await a('x')]).toEqual([1, 1]);
  });

  test.each([...RESETS, WHERE])('%s wins over a load that nobody waited for', async (_, reset) => {
    const source = pair({ tags: ['t'] });
    await source.a('x');
    const snapshot = await source.a.dump();
    const { a, b, link } = pair({ tags: ['t'] });
    const gate = link.hold(({ type }) => type === 'read', 'request');
    const both = Promise.all([a.load(snapshot), reset(a)]);
    await tick();
    gate.release();
    await both;
    expect(await b.has('x')).toBe(false);
  });

  test('a refresh does not make the old value outlive its ttl', async () => {
    const { a, b } = pair({ ttl: 1_000 }, held().fn);
    await a.warm(['x'], 'old');
    void a.refresh('x');
    await tick(999);
    expect(await b('x')).toBe('old');
    await tick(1);
    let answer;
    void b('x').then((value) => (answer = value));
    await tick(100);
    expect([answer, await b.has('x')]).toEqual([undefined, false]);
  });

  test('touch restarts, lengthens, shortens and ends a lifetime for all', async () => {
    const { a, b } = pair({ ttl: 1_000, tags: ['t'] });
    await a('x');
    await tick(900);
    expect([await a.touch(['x']), await a.touch(['y'])]).toEqual([true, false]);
    await tick(900);
    await a.touch(['x'], { ttl: 100_000 });
    await tick(90_000);
    expect(await b('x')).toBe(1);
    await a.touch(['x'], { ttl: 10 });
    await tick(10);
    expect([await b.has('x'), await b.touch(['x']), await b('x')]).toEqual([false, false, 2]);
    expect([await a.touch(['x'], { ttl: 0 }), await b.has('x')]).toEqual([true, false]);
  });

  test('looking shows an entry from another process, and changes nothing', async () => {
    const slow = (id) => new Promise((resolve) => setTimeout(resolve, 30, `value ${id.n}`));
    const { a, b, link } = pair({ ttl: 1_000, tags: ['t'] }, slow);
    await eventually(b({ n: 1 }));
    await tick(400);
    const info = { key: [{ n: 1 }], value: 'value 1', age: 400, ttlRemaining: 600, stale: false };
    expect(await a.inspect({ n: 1 })).toMatchObject({ ...info, computeTime: 30, tags: ['t'] });
    expect(await a.entries()).toMatchObject([info]);
    expect([await a.has({ n: 1 }), await a.peek({ n: 1 })]).toEqual([true, 'value 1']);
    expect([await a.has(2), await a.peek(2), await a.inspect(2)]).toEqual([
      false,
      undefined,
      undefined,
    ]);
    expect(a.stats()).toMatchObject({ hits: 0, misses: 0, size: 0 });
    expect(link.requests.filter(({ type }) => type === 'write')).toEqual([]);
  });

  test('preload gives the results in order', async () => {
    const { a, b } = pair({}, async (n) => n * 2);
    expect(await a.preload([[1], [2], [1]], { concurrency: 2 })).toEqual([2, 4, 2]);
    expect(await b.peek(2)).toBe(4);
  });

  test('dump and load carry entries between stores; live and pending ones win', async () => {
    const source = pair({ ttl: 1_000, tags: ['t'] }, async (n) => new Date(n));
    await source.a.preload(Array.from({ length: 600 }, (_, n) => [n]));
    await tick(300);
    const snapshot = JSON.parse(JSON.stringify(await source.b.dump()));

    const { a, b } = pair({ ttl: 1_000 }, held().fn);
    await b.warm([0], 'live');
    void b(1);
    await tick();
    expect(await a.load(snapshot)).toBe(598);
    expect([await b.peek(0), await b.has(1), a.stats().stores]).toEqual(['live', false, 598]);
    expect(await b.inspect(2)).toMatchObject({
      value: new Date(2),
      ttlRemaining: 700,
      tags: ['t'],
    });
  });

  test('what needs a list of keys is UNSUPPORTED on a store that has none', async () => {
    const { a, link } = pair({}, undefined, { listing: false });
    await a('x');
    const attempts = [
      a.entries(),
      a.dump(),
      a.prune(),
      a.resetWhere(() => true),
      link.store.clear(),
    ];
    const codes = (await Promise.allSettled(attempts)).map(({ reason }) => reason?.code);
    expect(codes).toEqual(Array(5).fill('UNSUPPORTED'));
    expect(link.store.breaker.errorCount).toBe(0);
  });

  describe('nothing piles up', () => {
    const tags = (_, id) => [`user:${id}`];
    const fill = (call) => call.preload(Array.from({ length: 20 }, (_, id) => [id]));

    test('markers expire soon after their entries', async () => {
      const { a, fleet } = pair({ ttl: 10_000, tags });
      await fill(a);
      await a.resetTag('user:1', 'never used');
      await tick(9_999);
      expect(await a.entries()).toHaveLength(19);
      await tick(12_001);
      expect(await fleet.keys()).toEqual([]);
    });

    test('a marker outlives its longest entry, whichever is written last', async () => {
      const { a, b } = pair({ ttl: (_, lifetime) => lifetime, tags: ['t'] });
      await eventually(Promise.all([a(1_000_000), b(20_000), a(100)]));
      await tick(999_000);
      expect(await b.has(1_000_000)).toBe(true);
    });

    test('reset() frees entries that never expire, and their tags', async () => {
      const { a, b, fleet } = pair({ tags });
      await fill(a);
      await b.reset();
      await tick(12_000);
      expect(await fleet.keys()).toEqual([]);
    });

    test('prune frees what a tag reset ended, and the tags that nothing has', async () => {
      const { a, b, fleet } = pair({ tags });
      await fill(a);
      await b.resetTag('user:1', 'user:2');
      await b.reset(3);
      expect(await b.prune()).toBe(2);
      expect(await fleet.keys('memofold:@f:e:')).toHaveLength(17);
      expect(await fleet.keys('memofold:@f:t:')).toHaveLength(17);
      expect(await b.entries()).toHaveLength(17);
    });

    test('the sweep after reset() spares what was stored since', async () => {
      const { a, b, link } = pair();
      await b('x');
      const isSweep = ({ type, changes }) => type === 'write' && changes[0].key.includes(':e:');
      const gate = link.hold(isSweep, 'request');
      const resetting = a.reset();
      await tick();
      expect([gate.isReached, await b('x'), await a('x')]).toEqual([true, 2, 2]);
      gate.release();
      await resetting;
      expect(await a.entries()).toMatchObject([{ value: 2 }]);
    });
  });
});
