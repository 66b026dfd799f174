import { memoize } from 'memofold';
import { createCache, type CacheOptions } from 'memofold/cache';
import { memoryStore, type StoreOptions } from 'memofold/stores';
import { counter, failure, faults, throwing } from '../support/calls';
import { createFleet, eventually, isCommit, tick } from '../support/simulated-fleet';
import { gate, HOUR, never, range } from './behaviour/subject';

let fleet: ReturnType<typeof createFleet>;
beforeEach(() => {
  jest.useFakeTimers();
  fleet = createFleet();
});
afterEach(() => jest.useRealTimers());

/** One process, with or without a memory tier of its own. */
function join(
  { hasTier = false, ...options }: CacheOptions & { hasTier?: boolean } = {},
  storeOptions?: StoreOptions,
) {
  const link = fleet.connect(storeOptions);
  const { onError, seen } = faults();
  const store = hasTier ? [memoryStore(), link.store] : link.store;
  return { link, seen, cache: createCache({ store, onError, ...options }) };
}

const isDelete = (request) => request.changes?.some(({ op }) => op === 'delete');

describe('lifetimes', () => {
  test('an entry ends at exactly its ttl, however often it changes', async () => {
    const { cache } = join();
    for (const count of range(10)) {
      expect(await cache.increment('key', 1, { ttl: 1_000 })).toBe(count + 1);
      await tick(count < 9 ? 100 : 99);
    }
    expect(await cache.readEntry('key')).toMatchObject({ value: 10, ttlRemaining: 1 });
    await tick(1);
    expect(await cache.increment('key')).toBe(1);
  });

  test('a touch keeps an entry and its tag alive, long past their first lifetime', async () => {
    const { cache } = join();
    await cache.write('key', 'value', { ttl: 1_000, tags: ['tag'] });
    for (let round = 0; round < 50; round++) {
      await tick(900);
      expect(await cache.touch('key')).toBe(true);
    }
    await tick(1_000);
    expect(await cache.touch('key')).toBe(false);
  });

  test('a ttl counts from the end of the computation, and an expiresAt does not move', async () => {
    const [{ cache }, run] = [join(), gate()];
    const fetches = [
      cache.fetch('timed', run.compute, { ttl: 30_000 }),
      cache.fetch('dated', run.compute, { expiresAt: Date.now() + 30_000 }),
      cache.fetch('late', run.compute, { expiresAt: Date.now() + 10_000 }),
    ];
    await tick(20_000);
    run.resolve('value');
    expect(await Promise.all(fetches)).toEqual(['value', 'value', 'value']);
    expect(await cache.readEntry('timed')).toMatchObject({ ttlRemaining: 30_000 });
    expect(await cache.readEntry('dated')).toMatchObject({ ttlRemaining: 10_000 });
    expect(await cache.has('late')).toBe(false);
  });

  test('an entry that a slow update creates has its whole lifetime', async () => {
    const [{ cache }, run] = [join({ ttl: 10_000 }), gate()];
    await cache.write('other', 1);
    const updating = cache.update('key', run.compute);
    await tick(60_000);
    run.resolve('value');
    await updating;
    await tick(9_999);
    expect(await cache.read('key')).toBe('value');
  });

  test('a lifetime that is shortened during a refresh stays short when that fails', async () => {
    const [{ cache }, run] = [join(), gate()];
    await cache.write('key', 'old', { ttl: HOUR });
    const forced = cache.fetch('key', run.compute, { force: true });
    await run.begun;
    await cache.touch('key', { ttl: 1_000 });
    run.reject(new Error('down'));
    await expect(forced).rejects.toThrow('down');
    await tick(1_000);
    expect(await cache.has('key')).toBe(false);
  });

  test('a stale value is served for its window, and no longer', async () => {
    const { cache } = join({ ttl: 1_000, stampede: { beta: 0, staleIfError: 500 } });
    await cache.fetch('key', () => 'old', { stampede: { staleIfError: HOUR } });
    await tick(1_499);
    expect(await cache.fetch('key', throwing(new Error('down')))).toBe('old');
    await tick(1);
    await expect(cache.fetch('key', throwing(new Error('down')))).rejects.toThrow('down');
  });

  test('past staleWhileRevalidate a fetch waits, though the old value is kept for errors', async () => {
    const stampede = { beta: 0, staleWhileRevalidate: 500, staleIfError: HOUR };
    const { cache } = join({ ttl: 1_000, stampede });
    await cache.fetchMany(['early', 'late'], () => ['old', 'old']);
    await tick(1_499);
    expect(await cache.fetch('early', () => 'new')).toBe('old');
    await tick(1);
    expect(await cache.fetch('late', () => 'new')).toBe('new');
  });

  test('a value that was slow to compute is refreshed before it expires', async () => {
    const [{ cache }, run] = [join({ ttl: 1_000, stampede: 1e12 }), gate()];
    const first = cache.fetch('key', run.compute);
    await tick(100);
    run.resolve('old');
    await first;
    expect(await cache.fetch('key', () => 'new')).toBe('old');
    await tick();
    expect(await cache.read('key')).toBe('new');
  });

  test('a lock lasts 30 s unless told, and withLock waits as long', async () => {
    const { cache } = join();
    await cache.lock('key');
    await cache.lock('held', { ttl: HOUR });
    const waiting = cache.withLock('held', never).catch((error) => error);
    await tick(29_999);
    expect(await cache.lock('key')).toBeUndefined();
    await tick(1);
    expect(await cache.lock('key')).toBeDefined();
    expect(await eventually(waiting, 100)).toEqual(failure('LOCKED', /30000 ms/));
  });

  test.each([
    ['is stored', () => 'new'],
    ['fails', never],
    ['is not kept', () => null],
    ['cannot be serialized', () => never],
  ])('nothing goes on after a computation that %s', async (_, compute) => {
    const { cache } = join();
    await cache.write('key', 'old');
    await cache.fetch('key', compute as never, { force: true, skipNull: true }).catch(() => {});
    await tick();
    expect(jest.getTimerCount()).toBe(0);
    expect(cache.stats().pending).toBe(0);
  });
});

describe('races', () => {
  test('a read that ends a lifetime takes one write, and loses none', async () => {
    const [slow, other] = [join(), join()];
    await other.cache.write('code', 'first');
    const held = slow.link.hold(isDelete, 'request');
    const taking = slow.cache.read('code', { ttl: 0 });
    await tick();
    expect(await other.cache.read('code', { ttl: 0 })).toBe('first');
    await other.cache.write('code', 'second');
    held.release();
    expect([await taking, await other.cache.has('code')]).toEqual(['second', false]);
  });

  test('a fetch that starts after a delete does not share a read from before it', async () => {
    const [own, other] = [join(), join()];
    await other.cache.write('key', 'old');
    const held = own.link.hold(({ type }) => type === 'read', 'reply');
    const early = own.cache.fetch('key', never);
    await tick();
    await other.cache.delete('key');
    const late = own.cache.fetch('key', () => 'new');
    held.release();
    expect([await early, await late]).toEqual(['old', 'new']);
  });

  test.each([
    ['delete', (cache) => cache.delete('key')],
    ['write', (cache) => cache.write('key', 'lost')],
  ])('with the store down, a fetch after a %s shares no older computation', async (_, change) => {
    const [{ cache, link }, run] = [join({}, { circuitBreaker: false }), gate()];
    link.refuse();
    const early = [cache.fetch('key', run.compute)];
    await run.begun;
    early.push(cache.fetch('key', never));
    await tick();
    await expect(change(cache)).rejects.toEqual(failure('STORE_FAILED'));
    expect(await eventually(cache.fetch('key', () => 'new'))).toBe('new');
    run.resolve('old');
    expect(await Promise.all(early)).toEqual(['old', 'old']);
  });

  test.each([5, 1])(
    'once the store is back, a fetch shares no computation from the outage (errorThreshold %d)',
    async (errorThreshold) => {
      const [{ cache, link }, run] = [join({}, { circuitBreaker: { errorThreshold } }), gate()];
      link.refuse();
      const early = cache.fetch('key', run.compute);
      await run.begun;
      link.mend();
      await tick(5_000);
      await join().cache.delete('key');
      expect(await eventually(cache.fetch('key', () => 'new'))).toBe('new');
      run.resolve('old');
      expect([await early, await cache.read('key')]).toEqual(['old', 'new']);
    },
  );

  test('a result that is not kept leaves a newer write alone', async () => {
    const [{ cache }, run] = [join({ skipNull: true }), gate()];
    await cache.write('key', 'old');
    const forced = cache.fetch('key', run.compute, { force: true });
    await run.begun;
    await cache.write('key', 'newer');
    run.resolve(null);
    expect([await forced, await cache.read('key')]).toEqual([null, 'newer']);
  });

  test('a failed fetch is not answered by another version, nor a forced one by the old value', async () => {
    const [{ cache }, run] = [join({ ttl: 1_000, stampede: { staleIfError: HOUR } }), gate()];
    await cache.fetch('key', () => 'old');
    await expect(cache.fetch('key', never, { force: true })).rejects.toThrow('to be a hit');
    await tick(1_000);
    const failing = cache.fetch('key', run.compute);
    await run.begun;
    await cache.write('key', 'of version 2', { version: 2 });
    run.reject(new Error('down'));
    await expect(failing).rejects.toThrow('down');
  });

  test('a value that another process has just refreshed is not refreshed again', async () => {
    const options = { ttl: 1_000, stampede: { beta: 0, staleWhileRevalidate: HOUR } };
    const [slow, other] = [join(options), join(options)];
    await other.cache.fetch('key', () => 'old');
    await tick(1_000);
    const held = slow.link.hold(({ type }) => type === 'read', 'reply');
    const fetching = slow.cache.fetch('key', () => 'needless');
    await other.cache.fetch('key', () => 'new');
    await tick();
    held.release();
    expect(await fetching).toBe('old');
    await tick();
    expect(await other.cache.read('key')).toBe('new');
  });

  test('counts and updates of one cache object apply in the order of the calls', async () => {
    const { cache } = join();
    const timesTen = () => cache.update<number>('key', (count) => count! * 10);
    const calls = [cache.increment('key'), timesTen(), cache.increment('key')];
    expect(await Promise.all(calls)).toEqual([1, 10, 11]);
  });

  test('changes that wait their turn at a frozen store share one timeout', async () => {
    const { cache, link } = join({}, { circuitBreaker: false });
    link.freeze();
    const calls = Promise.allSettled(range(5).map(() => cache.update('key', never)));
    const timedOut = { reason: { code: 'STORE_TIMEOUT' } };
    expect(await eventually(calls, 1_100)).toMatchObject(Array(5).fill(timedOut));
  });

  test('fetches of one key in two namespaces or versions share nothing', async () => {
    const { cache } = join();
    const ways = [{}, { namespace: 'a' }, { namespace: 'b' }, { version: 1 }];
    const fetches = ways.map((options, at) => cache.fetch('key', () => at, options));
    expect(await eventually(Promise.all(fetches))).toEqual(range(4));
    const counts = ways.slice(0, 3).map((options) => cache.increment('count', 1, options));
    expect(await Promise.all(counts)).toEqual([1, 1, 1]);
  });

  test('an update that always loses gives up', async () => {
    const { cache } = join({}, { waitInterval: 1 });
    const losing = cache.update('key', () => cache.write('key', 'other').then(() => 'own'));
    await expect(eventually(losing, 60_000, 100)).rejects.toEqual(failure('CONFLICT'));
    expect(await cache.read('key')).toBe('other');
  });

  test('an update that hangs holds up the next change for one timeout', async () => {
    const { cache } = join();
    void cache.update('key', gate().compute);
    expect(await eventually(cache.increment('key'), 1_100)).toBe(1);
  });

  test('a lock whose answer is lost is not left behind', async () => {
    const { cache, link } = join();
    link.hold(({ type }) => type === 'write', 'reply');
    await expect(eventually(cache.lock('key'))).rejects.toEqual(failure('STORE_TIMEOUT'));
    expect(await cache.lock('key')).toBeDefined();
  });

  test('a counter whose write times out is not written again', async () => {
    const { cache, link } = join();
    await cache.write('key', 5);
    link.hold(isCommit, 'reply');
    await expect(eventually(cache.increment('key'))).rejects.toEqual(failure('STORE_TIMEOUT'));
    await tick(60_000);
    expect(await cache.read('key')).toBe(6);
  });
});

describe('tiers', () => {
  const REMOVALS = {
    delete: (cache) => cache.delete('key'),
    deleteMatched: (cache) => cache.deleteMatched('k*'),
    resetTag: (cache) => cache.resetTag('tag'),
    clear: (cache) => cache.clear(),
    'a touch to 0': (cache) => cache.touch('key', { ttl: 0 }),
  };

  async function withCopy() {
    const reader = join({ hasTier: true });
    await reader.cache.write('key', 1, { tags: ['tag'] });
    reader.link.requests.length = 0;
    expect(await reader.cache.read('key')).toBe(1);
    expect(reader.link.requests).toEqual([]);
    return reader.cache;
  }

  test.each(Object.entries(REMOVALS))(
    '%s from a cache without tiers reaches the copies',
    async (_, remove) => {
      const reader = await withCopy();
      await remove(join().cache);
      expect(await reader.has('key')).toBe(false);
    },
  );

  test.each([
    ['write', (cache) => cache.write('key', 2)],
    ['increment', (cache) => cache.increment('key')],
    ['a forced fetch', (cache) => cache.fetch('key', () => 2, { force: true })],
  ])('%s from a cache with tiers reaches the copies', async (_, change) => {
    const reader = await withCopy();
    await change(join({ hasTier: true }).cache);
    expect(await reader.read('key')).toBe(2);
  });

  test('readEntry and counters go by the last tier, whatever a copy says', async () => {
    const reader = await withCopy();
    await join().cache.write('key', 10);
    expect(await reader.readEntry('key')).toMatchObject({ value: 10 });
    expect([await reader.increment('key'), await reader.read('key')]).toEqual([11, 11]);
  });

  test('deleteMatched removes a copy whose original was evicted', async () => {
    const reader = await withCopy();
    await fleet.restart();
    await reader.deleteMatched('k*');
    expect(await reader.has('key')).toBe(false);
  });

  test('a counter that was changed does not fail with its broadcast', async () => {
    const { cache, link, seen } = join({ hasTier: true });
    link.wire = ({ type }, send) => (type === 'publish' ? Promise.reject(new Error('no')) : send());
    expect(await cache.increment('key')).toBe(1);
    expect(seen).toMatchObject([{ code: 'STORE_FAILED', source: 'store', key: ['key'] }]);
  });
});

test('a cache and a function with a local tier share a store, and nothing else', async () => {
  const { link, cache } = join({ namespace: 'shop' });
  const next = counter();
  const options = { name: 'shop', namespace: 'shop', tags: ['tag'], localTtl: HOUR };
  const quote = memoize(async (symbol: string) => next(symbol), { store: link.store, ...options });
  expect(await quote('key')).toBe(1);
  expect(await cache.has(['key'])).toBe(false);

  await cache.write(['key'], 'own', { tags: ['tag'] });
  await cache.delete(['key']);
  await cache.resetTag('tag');
  await cache.deleteMatched(/./);
  await cache.clear();
  link.requests.length = 0;
  expect(await quote('key')).toBe(1);
  expect(link.requests).toEqual([]);
  expect(await quote.entries()).toHaveLength(1);

  await cache.write(['key'], 'own', { tags: ['tag'] });
  await quote.resetTag('tag');
  await quote.reset();
  expect(await cache.read(['key'])).toBe('own');
});
