import { cacheErrors, createMemoizer, dependencies, memoize } from 'memofold';
import { createCache } from 'memofold/cache';
import { defineStore, memoryStore, tiered } from 'memofold/stores';
import { counter, failure, faults, held } from '../support/calls';
import { createFleet, eventually, isCommit, tick } from '../support/simulated-fleet';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

let fleet: ReturnType<typeof createFleet>;
beforeEach(() => void (fleet = createFleet()));

const byId = (_, id) => [`user:${id}`];

/** A function that counts its runs, in a process of its own unless it is given a store. */
function reader(options = {}, count = counter()) {
  const { store } = fleet.connect();
  return memoize(async (id) => count(id), { name: 'f', store, tags: byId, ...options });
}

/** A reset from a process that has loaded no function. */
const resetTag = (...tags: string[]) => fleet.connect().store.resetTag(...tags);

describe('a reset of a tag in the whole store', () => {
  test('reaches every function and namespace, and only the entries with the tag', async () => {
    const calls = [
      reader(),
      reader({ name: 'g', tags: (_, id) => ['other', `user:${id}`] }),
      reader({ namespace: 'acme' }),
      reader({ namespace: () => 'acme' }),
      reader({ name: '~all', localTtl: 60_000 }),
    ];
    for (const call of calls) expect([await call(1), await call(2)]).toEqual([1, 2]);
    await resetTag('user:1', 'unused');
    for (const call of calls) expect([await call(1), await call(2)]).toEqual([3, 2]);
  });

  test('reaches what was warmed, loaded or touched', async () => {
    const [warmed, loaded, touched] = ['a', 'b', 'c'].map((name) =>
      reader({ name, tags: undefined, ttl: 1_000 }),
    );
    const source = memoize(async (id) => id, { name: 'b', tags: byId });
    await source(1);
    await loaded.load(source.dump());
    for (const call of [warmed, touched]) await call.warm([1], 1, { tags: ['user:1'] });
    await touched.touch([1], { ttl: 1e6 });
    const have = () => Promise.all([warmed, loaded, touched].map((call) => call.has(1)));
    expect(await have()).toEqual([true, true, true]);
    await resetTag('user:1');
    expect(await have()).toEqual([false, false, false]);
  });

  test('an entry that is touched keeps the markers that it needs', async () => {
    const call = reader({ ttl: 1_000 });
    await call(1);
    await call.touch([1], { ttl: 1e6 });
    await tick(999_000);
    expect(await call(1)).toBe(1);
  });

  test("leaves other prefixes and the key-value cache, and a function's own stays its own", async () => {
    const { store } = fleet.connect();
    const caches = [undefined, 'f'].flatMap((namespace) =>
      [store, tiered([memoryStore({ prefix: 'near' }), store])].map((store) =>
        createCache({ store, namespace }),
      ),
    );
    for (const cache of caches) await cache.write('key', 'only copy', { tags: ['user:1'] });
    const elsewhere = reader({ store: fleet.connect({ prefix: 'other' }).store });
    await elsewhere(1);
    await store.resetTag('user:1');
    for (const cache of caches) expect(await cache.read('key')).toBe('only copy');
    expect(await elsewhere(1)).toBe(1);

    const [f, g] = [reader(), reader({ name: 'g' })];
    await Promise.all([f(1), g(1)]);
    await f.resetTag('user:1');
    await f.reset();
    await f.prune();
    await caches[0].resetTag('user:1');
    expect(await g(1)).toBe(1);
  });

  describe.each([
    ['fixed', ['user:1']],
    ['from the result', byId],
  ])('with tags that are %s', (_, tags) => {
    function running() {
      const { fn, runs } = held();
      const link = fleet.connect();
      return { runs, link, call: memoize(fn, { name: 'f', store: link.store, tags }) };
    }

    test('beats a run in flight, which a later call does not share', async () => {
      const { call, runs } = running();
      const first = call(1);
      await tick();
      await resetTag('user:1');
      const second = call(1);
      await tick();
      runs[0].resolve('old');
      await tick(100);
      expect(await call.has(1)).toBe(false);
      runs[1].resolve('new');
      expect([await first, await second, await call(1)]).toEqual(['old', 'new', 'new']);
    });

    test('spares a run with other tags, however long it takes', async () => {
      const { call, runs } = running();
      const first = call(1);
      await tick(60_000);
      await resetTag('user:2');
      runs[0].resolve('kept');
      expect([await first, await call.peek(1)]).toEqual(['kept', 'kept']);
    });

    test('beats a commit that is on its way', async () => {
      const { call, runs, link } = running();
      const gate = link.hold(isCommit, 'request');
      const first = call(1);
      await tick();
      runs[0].resolve('old');
      await tick();
      expect(gate.isReached).toBe(true);
      await resetTag('user:1');
      gate.release();
      expect([await first, await call.has(1)]).toEqual(['old', false]);
    });

    test('beats the refresh of a value that had no tag', async () => {
      const { call, runs } = running();
      await reader({ tags: undefined })(1);
      const refreshing = call.refresh(1);
      await tick();
      await resetTag('user:1');
      runs[0].resolve('old');
      await refreshing;
      expect(await call.peek(1)).not.toBe('old');
    });

    test.each(['before', 'after'])('is not lost with any key that goes %s it', async (when) => {
      for (const suffix of ['f:g', 'f:r', 'f:t:user%3a1', '~all:r', '~all:t:user%3a1']) {
        const evict = () => fleet.server.write([{ op: 'delete', key: `memofold:@${suffix}` }]);
        await fleet.restart();
        const { call, runs } = running();
        await call.warm([1], 'old');

        const late = call.refresh(1);
        await tick();
        if (when === 'before') await evict();
        await resetTag('user:1');
        if (when === 'after') await evict();
        runs[0].resolve('old');
        await late;
        expect([suffix, await call.has(1)]).toEqual([suffix, false]);
      }
    });
  });

  test('ends a remembered failure, and what depends on an entry', async () => {
    const use = [dependencies()];
    const inner = reader({ use });
    const outer = memoize(async () => `of ${await inner(1)}`, { use });
    const fn = jest.fn().mockRejectedValueOnce(new Error('down')).mockResolvedValue('up');
    const { store } = fleet.connect();
    const failing = memoize(fn, { name: 'g', store, tags: byId, use: [cacheErrors(1e6)] });
    await expect(failing(1)).rejects.toThrow('down');
    await expect(failing(1)).rejects.toThrow('down');
    expect(await outer()).toBe('of 1');
    await resetTag('user:1');
    expect([await outer(), await failing(1)]).toEqual(['of 2', 'up']);
  });

  test("reaches this process's local copies where there is no broadcast", async () => {
    fleet = createFleet({ broadcast: false, listing: false });
    const { store } = fleet.connect();
    const call = reader({ store, localTtl: 60_000 });
    await call(1);
    await store.resetTag('user:1');
    expect(await call(1)).toBe(2);
  });

  describe.each(['memofold', 'near'])('with a near tier under the prefix %s', (prefix) => {
    test.each([
      ['short', 'user:1'],
      ['too long to broadcast', 'é'.repeat(2_000)],
    ])("reaches the copies in another process's memory, by a tag that is %s", async (_, tag) => {
      const store = tiered([memoryStore({ prefix }), fleet.connect().store]);
      const call = reader({ store, tags: [tag] });
      expect([await call(1), await call(1)]).toEqual([1, 1]);
      await resetTag(tag);
      expect(await call(1)).toBe(2);
    });

    test('reaches the copies in a shared one, from a store or a memoizer', async () => {
      const nearFleet = createFleet();
      const tiers = () => [nearFleet.connect({ prefix }).store, fleet.connect().store];
      const call = reader({ store: tiers() });
      expect([await call(1), await call(2)]).toEqual([1, 2]);
      await tiered(tiers()).resetTag('user:1');
      expect([await call(1), await call(2)]).toEqual([3, 2]);
      await createMemoizer({ store: tiers() }).resetTag('user:2');
      expect([await call(1), await call(2)]).toEqual([3, 4]);
    });
  });

  test('works on a basic driver', async () => {
    const map = new Map<string, string>();
    const open = () =>
      defineStore({
        get: (key) => map.get(key),
        set: (key, value) => map.set(key, value),
        delete: (key) => map.delete(key),
      });
    const call = reader({ store: open() });
    await call(1);
    await open().resetTag('user:1');
    expect(await call(1)).toBe(2);
  });

  test('rejects while the store is down, and still reaches what the process keeps meanwhile', async () => {
    const link = fleet.connect({ circuitBreaker: { errorThreshold: 1 } });
    const call = reader({ store: link.store, onError: () => {} });
    link.refuse();
    await call(1);
    const kept = await call(1);
    expect(await call(1)).toBe(kept);
    await expect(link.store.resetTag('user:1')).rejects.toEqual(failure('STORE_FAILED'));
    expect(await call(1)).toBe(kept + 1);
    link.mend();
    await expect(link.store.resetTag('user:1')).resolves.toBeUndefined();
  });

  test('refuses what is no tag, and sends nothing for none', async () => {
    const link = fleet.connect();
    await expect(link.store.resetTag(['a'] as never)).rejects.toEqual(failure('INVALID_ARGUMENT'));
    await link.store.resetTag();
    expect(link.requests).toEqual([]);
  });

  test('a hit takes one round trip, or two with tags, and no tags need no shared key', async () => {
    const link = fleet.connect();
    const plain = reader({ store: link.store, tags: undefined });
    await plain(1);
    expect(await fleet.keys('memofold:@~')).toEqual([]);
    const tagged = reader({ store: link.store, name: 'g' });
    await tagged(1);
    for (const [call, trips] of [
      [plain, 1],
      [tagged, 2],
    ] as const) {
      link.requests.length = 0;
      await call(1);
      expect(link.requests).toHaveLength(trips);
    }
  });

  test('many at once go together, and cost no unrelated run its result', async () => {
    const { fn, runs } = held();
    const call = memoize(fn, { name: 'f', store: fleet.connect().store, tags: byId });
    const first = call('spared');
    const link = fleet.connect();
    link.wire = (_, send) => new Promise((resolve) => setTimeout(resolve, 50)).then(send);
    const resets = [];
    for (let id = 0; id < 200; id++) {
      await tick(1);
      resets.push(link.store.resetTag(`user:${id}`));
    }
    await eventually(Promise.all(resets));
    runs[0].resolve('kept');
    await first;
    expect(await call.has('spared')).toBe(true);
    expect(link.requests.length).toBeLessThanOrEqual(12);
  });

  test('prune frees the shared markers that no function needs', async () => {
    const [f, g] = [reader(), reader({ name: 'g' })];
    await Promise.all([f(1), f(2), f(3), g(2)]);
    await f.resetTag('user:1', 'user:2');
    await f.prune();
    expect(await fleet.keys('memofold:@~all:t:')).toEqual([
      'memofold:@~all:t:user%3a2',
      'memofold:@~all:t:user%3a3',
    ]);
  });
});

describe('a memoizer with a store', () => {
  test('resets a tag in functions that it has not loaded, and in its members anywhere', async () => {
    const app = createMemoizer({ store: fleet.connect().store, tags: byId });
    const [inMemory, elsewhere] = [null, memoryStore()].map((store) => {
      const count = counter();
      return app.memoize(async (id) => count(id), { name: 'g', store });
    });
    const calls = [reader(), inMemory, elsewhere];
    for (const call of calls) await call(1);
    await expect(app.extend({ group: 'child' }).resetTag('user:1')).resolves.toBeUndefined();
    expect(await Promise.all(calls.map((call) => call(1)))).toEqual([2, 1, 1]);
    await app.resetTag('user:1');
    expect(await Promise.all(calls.map((call) => call(1)))).toEqual([3, 2, 2]);
  });

  test('rejects when the store fails, with no function loaded', async () => {
    const link = fleet.connect();
    link.refuse();
    const app = createMemoizer({ store: link.store });
    await expect(app.resetTag('user:1')).rejects.toEqual(failure('STORE_FAILED'));
  });

  test.each([
    ['reset()', (app) => app.reset()],
    ['resetGroup("api")', (app) => app.resetGroup('api')],
  ])('advises once that %s reaches no function', async (method, reset) => {
    const { onError, seen } = faults();
    const { store } = fleet.connect();
    const loaded = createMemoizer({ store, onError });
    const call = loaded.memoize(async () => 1, { name: 'f', group: 'api' });
    await reset(loaded);
    await reset(createMemoizer({ onError }));
    expect([seen, await call()]).toEqual([[], 1]);

    const empty = createMemoizer({ store, onError });
    await reset(empty);
    await reset(empty);
    expect(seen).toMatchObject([{ source: 'advice', code: 'NOTHING_LOADED' }]);
    expect((seen[0].error as Error).message).toContain(method);
  });
});

describe("another process's resetWhere", () => {
  test.each([
    ['matches nothing', () => false],
    ['matches another key', () => true],
  ])('ends a remembered failure when it %s in the store', async (_, predicate) => {
    const fn = jest.fn().mockRejectedValueOnce(new Error('down')).mockResolvedValue('up');
    const { store } = fleet.connect();
    const call = memoize(fn, { name: 'f', store, use: [cacheErrors(1e6)] });
    await expect(call(1)).rejects.toThrow('down');
    await expect(call(1)).rejects.toThrow('down');
    await call(2);
    await reader().resetWhere(predicate);
    expect(await call(1)).toBe('up');
  });

  test('leaves the local copies that it does not match', async () => {
    const call = reader({ localTtl: 60_000 });
    await Promise.all([call(1), call(2)]);
    await reader().resetWhere(({ key }) => key[0] === 1);
    expect(call.stats().size).toBe(1);
  });
});

describe('a lease beside a value that never expires', () => {
  async function refreshing() {
    const { fn, runs } = held<number>();
    const [link, own] = [fleet.connect(), fleet.connect()];
    const call = reader({ store: own.store, tags: undefined });
    await call(1);
    const refresh = memoize(fn, { name: 'f', store: link.store, onError: () => {} }).refresh(1);
    await tick();
    expect(await fleet.contents()).toContain('"lease"');
    return { call, own, link, refresh, runs };
  }

  test('is cleared by the next reader when its holder has died', async () => {
    const { call, own, link } = await refreshing();
    link.freeze();
    expect(await call(1)).toBe(1);
    await tick(60_000);
    own.requests.length = 0;
    expect([await call(1), own.requests.length]).toEqual([1, 1]);
  });

  test('is still good for a commit when its holder lives', async () => {
    const { call, refresh, runs } = await refreshing();
    await call(1);
    await tick();
    runs[0].resolve(7);
    expect([await refresh, await call(1)]).toEqual([7, 7]);
  });

  test('cannot undo a touch that came after it was cleared', async () => {
    const { call } = await refreshing();
    await call(1);
    await tick();
    await call.touch([1], { ttl: 10_000 });
    await tick(10_001);
    expect(await call.has(1)).toBe(false);
  });
});
