import { brotliCompressSync, brotliDecompressSync } from 'node:zlib';
import Keyv from 'keyv';
import { memoize } from 'memofold';
import { defineStore, keyvStore, memoryStore, tiered } from 'memofold/stores';
import superjson from 'superjson';
import { counter, failure, faults, held } from '../support/calls';
import { createFleet, eventually, isEntryRead, tick } from '../support/simulated-fleet';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

/** Makes handles of one counting function, each on the store that it is given. */
function handles(options = {}) {
  const count = counter();
  return (store, more = {}) =>
    memoize(async (...args) => count(args), {
      name: 'f',
      store,
      onError: 'throw',
      ...options,
      ...more,
    });
}

describe('options', () => {
  test.each([
    [{ timeout: 0 }, /`timeout` must be a number of milliseconds/],
    [{ timeout: Infinity }, /`timeout`/],
    [{ leaseTtl: '5s' }, /`leaseTtl`.*"5s"/],
    [{ prefix: '' }, /`prefix`/],
    [{ timout: 5 }, /Did you mean `timeout`/],
    [{ circuitBreaker: { errorThreshold: 0 } }, /`errorThreshold`/],
    [{ circuitBreaker: { threshold: 1 } }, /no option of `circuitBreaker`/],
    [{ compress: { compressor: {} } }, /`compressor`/],
    [{ serializer: {} }, /`serializer`/],
    [{ maxSize: 0 }, /`maxSize`/],
    [null, /options/],
  ])('%j is refused', (options, message) => {
    expect(() => memoryStore(options)).toThrow(failure('INVALID_OPTION', message));
  });

  test('what is no driver, store or Keyv is refused', () => {
    const store = memoryStore();
    for (const driver of [undefined, {}, { get() {} }, { shards: new Map(), locate() {} }]) {
      expect(() => defineStore(driver)).toThrow(failure('INVALID_ARGUMENT', /`read` and `write`/));
    }
    expect(() => keyvStore('redis://')).toThrow(failure('INVALID_ARGUMENT'));
    expect(() => keyvStore(new Keyv(), { serializer: false })).toThrow(failure('INVALID_OPTION'));
    for (const tiers of [[], store, [store, store], [store, new Map()]]) {
      expect(() => tiered(tiers)).toThrow(failure('INVALID_OPTION'));
    }
    expect(() => tiered([store], { promoteTtl: 0 })).toThrow(failure('INVALID_OPTION'));
  });

  test('a serializer carries what the default cannot', async () => {
    const store = memoryStore({ serializer: superjson });
    const call = memoize(async () => new Error('kept'), { name: 'f', store, onError: 'throw' });
    await call();
    expect(await call.peek()).toMatchObject({ name: 'Error', message: 'kept' });
  });

  const brotli = {
    name: 'brotli',
    compress: async (bytes) => brotliCompressSync(bytes),
    decompress: (bytes, maxOutputLength) => brotliDecompressSync(bytes, { maxOutputLength }),
  };

  test.each([
    ['under the threshold', 1_021, undefined, undefined],
    ['at the threshold', 1_022, undefined, 'zlib'],
    ['large', 500_000, undefined, 'zlib'],
    ['with compression off', 5_000, false, undefined],
    ['that would not shrink', 5, { threshold: 0 }, undefined],
    ['that could not be inflated again', 5_000, { maxInflatedBytes: 4_000 }, undefined],
    ['with a compressor', 100, { threshold: 10, compressor: brotli }, 'brotli'],
  ])('compression: a value %s', async (_, length, compress, zip) => {
    const fleet = createFleet();
    const value = Array.from({ length }, (_, at) => (at < 2_000 ? 0 : (at * at) % 9973) % 10).join(
      '',
    );
    const call = memoize(async () => value, {
      name: 'f',
      store: fleet.connect({ compress }).store,
    });
    await call();
    expect(/"zip":"(\w+)"/.exec(await fleet.contents())?.[1]).toBe(zip);
    expect((await call.peek()) === value).toBe(true);
  });

  test('a store with compression off, or another compressor, still reads zlib', async () => {
    const fleet = createFleet();
    const [a, b, c] = [true, false, { compressor: brotli }].map((compress) =>
      memoize(async () => 'x'.repeat(2_000), {
        name: 'f',
        store: fleet.connect({ compress }).store,
      }),
    );
    await a();
    expect([await b.has(), await c.has()]).toEqual([true, true]);
  });
});

describe('memoryStore', () => {
  test('keeps the maxSize entries last used, and never twice as many', async () => {
    for (let count = 3; count < 12; count++) {
      const call = handles({ tags: (value) => [`${value}`] })(memoryStore({ maxSize: 3 }));
      for (let id = 1; id <= count; id++) await call(id);
      for (const id of [count - 2, count - 1, count]) expect(await call(id)).toBe(id);
      expect((await call.entries()).length).toBeLessThan(6);
    }
  });

  test('copies values, unless the serializer is off', async () => {
    const account = new (class Account {})();
    const plain = { a: 1 };
    const copying = memoize(async () => plain, { name: 'f', store: memoryStore() });
    const store = memoryStore({ serializer: false });
    const sharing = memoize(async () => account, { name: 'f', store, onError: 'throw' });
    await Promise.all([copying(), sharing(), sharing.refresh()]);
    expect(await copying()).not.toBe(plain);
    expect(await sharing.touch([], { ttl: 100 })).toBe(true);
    expect(await sharing.peek()).toBe(account);
  });

  test('clear() empties the store and the local tiers, and no timer ever runs', async () => {
    const store = memoryStore();
    const [a, b] = ['a', 'b'].map((name) => handles({ localTtl: 1_000 })(store, { name }));
    await Promise.all([a(), b()]);
    expect(jest.getTimerCount()).toBe(0);
    await store.clear();
    expect([await a(), await b()]).toEqual([2, 2]);
  });
});

describe.each([
  ['a synchronous basic driver', (map) => defineStore(basic(map))],
  ['keyvStore', (map) => keyvStore(new Keyv(map, { ttl: 5 }))],
])('%s', (_, storeOn) => {
  test('computes once, expires, and loses no race within a process', async () => {
    const store = storeOn(new Map());
    const { fn, runs } = held();
    const [a, b] = [0, 1].map(() => memoize(fn, { name: 'f', store, ttl: 1_000, tags: ['t'] }));
    const slow = a();
    await tick();
    await b.reset();
    const calls = Promise.all([slow, b(), a()]);
    await tick();
    runs[1].resolve('new');
    runs[0].resolve('old');
    await tick(999);
    expect(await calls).toEqual(['old', 'new', 'new']);
    expect([await a.peek(), runs.length]).toEqual(['new', 2]);
    await tick(1);
    expect(await a.has()).toBe(false);
  });

  test('shares entries and resets between stores, and touches no foreign key', async () => {
    const map = new Map([['foreign', '"kept"']]);
    const on = handles();
    const [a, b] = [on(storeOn(map)), on(storeOn(map))];
    await a('x');
    await tick(100_000);
    expect(await b('x')).toBe(1);
    await b.reset();
    expect([await a('x'), map.get('foreign')]).toEqual([2, '"kept"']);
  });
});

const basic = (map) => ({
  get: (key) => map.get(key),
  set: (key, value) => map.set(key, value),
  delete: (key) => map.delete(key),
  clear: () => map.clear(),
});

describe('a basic driver', () => {
  test('that ignores lifetimes has an expired key deleted when it is read', async () => {
    const map = new Map();
    const call = handles({ ttl: 100 })(defineStore(basic(map)));
    await call();
    await tick(100);
    await call.has();
    expect(map.has('memofold:@f:e:[]')).toBe(false);
  });

  test('has its clear called by store.clear() alone', async () => {
    const map = new Map([['foreign', 'kept']]);
    const store = defineStore(basic(map));
    await handles()(store).reset();
    expect(map.size).toBe(1);
    await store.clear();
    expect(map.size).toBe(0);
  });

  test('whose write hangs does not block that key for good', async () => {
    const driver = basic(new Map());
    jest.spyOn(driver, 'set').mockReturnValueOnce(new Promise(() => {}));
    const call = handles({ onError: () => {} })(defineStore(driver));
    expect([await eventually(call()), await eventually(call()), await call()]).toEqual([1, 2, 2]);
  });
});

describe('keyvStore', () => {
  test.each([
    {},
    { namespace: 'memofold' },
    { namespace: 'a:b' },
    { namespace: undefined },
    { useKeyPrefix: false },
  ])('lists its keys with the Keyv options %j', async (options) => {
    const call = handles()(keyvStore(new Keyv(options)));
    await call.preload(Array.from({ length: 150 }, (_, id) => [id]));
    expect(await call.entries()).toHaveLength(150);
  });

  test.each(['get', 'set'])('reports a failed %s, which Keyv would swallow', async (method) => {
    const backend = basic(new Map());
    const { onError, seen } = faults();
    const call = handles({ onError })(keyvStore(new Keyv(backend)));
    backend[method] = () => Promise.reject(new Error('down'));
    expect(await call()).toBe(1);
    expect(seen).toMatchObject([{ code: 'STORE_FAILED' }]);
  });

  test('rejects a reset whose delete failed', async () => {
    const backend = basic(new Map());
    const call = handles()(keyvStore(new Keyv(backend)));
    await call('x');
    backend.delete = () => Promise.reject(new Error('down'));
    await expect(call.reset('x')).rejects.toMatchObject({ code: 'STORE_FAILED' });
  });
});

describe('tiered', () => {
  function setUp(features?, tierOptions?, options?) {
    const fleet = createFleet(features);
    const on = handles({ ttl: 10_000, tags: ['t'], ...options });
    const [near, link] = [memoryStore(), fleet.connect()];
    const store = tiered([near, link.store], tierOptions);
    return { link, store, call: on(store), inNear: on(near), elsewhere: on(fleet.connect().store) };
  }
  const RESETS = [
    ['a call', (call) => call.reset('x')],
    ['a tag', (call) => call.resetTag('t')],
    ['everything', (call) => call.reset()],
  ];

  test('promotes with the remaining lifetime, and then spares the far tier', async () => {
    const { link, call, inNear, elsewhere } = setUp();
    await elsewhere('x');
    await tick(4_000);
    expect(await call('x')).toBe(1);
    expect(await inNear.inspect('x')).toMatchObject({ ttlRemaining: 6_000, tags: ['t'] });
    link.requests.length = 0;
    expect([await call('x'), link.requests]).toEqual([1, []]);
  });

  test('a computed, refreshed or warmed value reaches every tier', async () => {
    const { call, inNear, elsewhere } = setUp();
    const both = () => Promise.all([inNear.peek('x'), elsewhere.peek('x')]);
    await call('x');
    expect(await both()).toEqual([1, 1]);
    await call.refresh('x');
    expect(await both()).toEqual([2, 2]);
    await call.warm(['x'], 9);
    expect(await both()).toEqual([9, 9]);
  });

  describe.each(RESETS)('a reset of %s', (_, reset) => {
    test.each([true, false])('reaches every tier (broadcast: %p)', async (broadcast) => {
      const { call, inNear, elsewhere } = setUp({ broadcast });
      await call('x');
      await reset(call);
      expect([await inNear.has('x'), await elsewhere.has('x')]).toEqual([false, false]);
    });

    test('elsewhere reaches the near tier and the local one by broadcast', async () => {
      const { call, elsewhere } = setUp(undefined, undefined, { localTtl: 5_000 });
      await call('x');
      await reset(elsewhere);
      expect(await call('x')).toBe(2);
    });

    test('during a promotion leaves no copy', async () => {
      const { link, call, inNear, elsewhere } = setUp();
      await elsewhere('x');
      let count = 0;
      const gate = link.hold(({ keys }) => keys?.[0].includes(':t:') && ++count === 2, 'reply');
      const early = call('x');
      await tick();
      await reset(elsewhere);
      gate.release();
      expect([await early, gate.isReached, await inNear.has('x')]).toEqual([1, true, false]);
    });
  });

  test.each([...RESETS, ['a refresh', (call) => call.refresh('x')]])(
    'a local copy made of a shared near tier, just before %s reaches that, goes too',
    async (_, change) => {
      const [near, far] = [createFleet(), createFleet()];
      const on = handles({ tags: ['t'], localTtl: 600_000 });
      const link = near.connect();
      const [a, b] = [link, near.connect()].map(({ store }) => on([store, far.connect().store]));
      await a('x');
      const gate = link.hold(({ changes }) => changes?.[0].op === 'delete', 'request');
      const changing = change(a);
      await tick();
      expect(await b('x')).toBe(1);
      gate.release();
      await changing;
      expect(await b('x')).toBe(2);
    },
  );

  test('far stores with different prefixes do not meet in one near store', async () => {
    const [near, fleet, on] = [memoryStore(), createFleet(), handles()];
    const [a, b] = ['a', 'b'].map((prefix) => on([near, fleet.connect({ prefix }).store]));
    expect([await a('x'), await b('x'), await a('x')]).toEqual([1, 2, 1]);
    await on(fleet.connect({ prefix: 'a' }).store).reset('x');
    expect([await a('x'), await b('x')]).toEqual([3, 2]);
  });

  test('without a broadcast, promoteTtl bounds a copy', async () => {
    const { call, elsewhere } = setUp({ broadcast: false }, { promoteTtl: 500 });
    await call('x');
    await elsewhere.reset('x');
    await tick(499);
    expect(await call('x')).toBe(1);
    await tick(1);
    expect(await call('x')).toBe(2);
  });

  test('a near tier in memory is emptied and bypassed while the subscription is down', async () => {
    const { link, call, elsewhere } = setUp();
    await call('x');
    link.cutSubscription();
    await elsewhere.reset('x');
    expect(await call('x')).toBe(2);
    await elsewhere.reset('x');
    await tick(200);
    expect(await call('x')).toBe(3);
  });

  test('an array is shorthand; the last tier holds the leases; a dead one is passed over', async () => {
    const [middle, far] = [createFleet(), createFleet()];
    const { fn, runs } = held();
    const links = [middle.connect(), middle.connect()];
    const [a, b] = links.map(({ store }) =>
      memoize(fn, { name: 'f', store: [memoryStore(), store, far.connect().store], onError() {} }),
    );
    links[1].refuse();
    const calls = Promise.all([a(), b()]);
    await tick(100);
    expect([await middle.contents(), await far.contents()]).toEqual([
      '',
      expect.stringMatching('lease'),
    ]);
    runs[0].resolve('once');
    expect(await eventually(calls)).toEqual(['once', 'once']);
    expect(await middle.contents()).toContain('"once"');
    expect(links[0].requests.some(isEntryRead)).toBe(true);
  });

  test('close() closes every tier', async () => {
    const { store, link, call, inNear } = setUp();
    await call('x');
    await store.close();
    await expect(inNear.reset()).rejects.toMatchObject({ code: 'STORE_CLOSED' });
    expect(link.subscriptionCount).toBe(0);
  });
});
