import { createCache } from 'memofold/cache';
import { memoryStore } from 'memofold/stores';
import { eventsOf, failure, faults, throwing } from '../support/calls';
import { gate, never } from './behaviour/subject';

describe('events', () => {
  test.each<[string, (cache) => Promise<unknown>, string[]]>([
    ['read', (cache) => cache.read('a'), ['hit a']],
    ['readEntry', (cache) => cache.readEntry('b'), ['miss b']],
    ['readMany', (cache) => cache.readMany(['a', 'b']), ['hit a', 'miss b']],
    ['has', (cache) => cache.has('a'), []],
    ['touch', (cache) => cache.touch('a'), []],
    ['writeMany', (cache) => cache.writeMany([['b', 1]]), ['store b']],
    ['a write that is over', (cache) => cache.write('a', 2, { ttl: 0 }), ['evict a reset']],
    ['a read that ends', (cache) => cache.read('a', { ttl: 0 }), ['evict a reset', 'hit a']],
    [
      'fetchMany',
      (cache) => cache.fetchMany(['a', 'b'], () => [2]),
      ['hit a', 'miss b', 'store b'],
    ],
    ['a forced fetch', (cache) => cache.fetch('a', () => 2, { force: true }), ['store a']],
    ['a fetch that is not kept', (cache) => cache.fetch('b', () => 2, { ttl: 0 }), ['miss b']],
    ['an add that loses', (cache) => cache.add('a', 2), []],
    ['an add that wins', (cache) => cache.add('b', 2), ['store b']],
    ['update', (cache) => cache.update('a', () => 2), ['store a']],
    ['increment', (cache) => cache.increment('a'), ['store a']],
    ['withLock', (cache) => cache.withLock('a', () => {}), []],
    ['deleteMany', (cache) => cache.deleteMany(['a', 'b']), ['evict a reset']],
    ['deleteMatched', (cache) => cache.deleteMatched('*'), ['evict a reset']],
    ['clear', (cache) => cache.clear(), []],
  ])('of %s', async (_, call, expected) => {
    const cache = createCache();
    await cache.write('a', 1);
    const events = eventsOf(cache);
    await call(cache);
    expect(events).toEqual(expected);
  });

  test('name the key, namespace, version and value', async () => {
    const [cache, listener] = [createCache({ namespace: 'shop', version: new Date(1) }), jest.fn()];
    cache.on('*', listener);
    await cache.fetch(['user', 1n], () => undefined);
    await cache.delete(['user', 1n]);
    const common = { name: 'cache', key: [['user', 1n]], namespace: 'shop', version: new Date(1) };
    expect(listener.mock.calls.flat()).toStrictEqual([
      { ...common, type: 'miss' },
      { ...common, type: 'store', value: undefined },
      { ...common, type: 'evict', value: undefined, reason: 'reset' },
    ]);
  });

  test('stop after off, and after the function that on gave', async () => {
    const [cache, listener] = [createCache(), jest.fn()];
    const stop = cache.on('miss', listener);
    cache.on('store', listener);
    stop();
    cache.off('store', listener);
    await cache.fetch('key', () => 1);
    expect(listener).not.toHaveBeenCalled();
  });

  test('a listener that throws, rejects or calls the cache harms nothing', async () => {
    const { onError, seen } = faults();
    const cache = createCache({ onError });
    let echo;
    cache.on('store', throwing(new Error('threw')));
    cache.on('store', () => Promise.reject(new Error('rejected')));
    cache.on('store', () => void (echo = cache.fetch('key', never)));
    expect([await cache.fetch('key', () => 1), await echo]).toEqual([1, 1]);
    expect(seen).toMatchObject(
      ['threw', 'rejected'].map((message) => ({ source: 'listener', error: { message } })),
    );
  });
});

test('stats count the calls of one cache object, joined fetches as hits', async () => {
  const store = memoryStore();
  const [cache, run] = [createCache({ store }), gate()];
  const fetches = [1, 2, 3].map(() => cache.fetch('key', run.compute));
  await run.begun;
  expect(cache.stats()).toMatchObject({ misses: 1, pending: 1 });
  run.resolve('value');
  await Promise.all(fetches);
  await cache.fetch('other', never).catch(() => {});
  await createCache({ store }).read('key');
  await cache.delete('key');
  expect(cache.stats()).toEqual({
    ...{ hits: 2, misses: 2, hitRate: 0.5, missRate: 0.5, stores: 1, evictions: 1 },
    ...{ expirations: 0, errors: 1, size: 0, pending: 0, averageComputeTime: expect.any(Number) },
  });
});

describe('faults', () => {
  const spoil = (entry) => ((entry.ttl = '5m'), 'value');

  test('a senseless entry option is reported, and the value is given but not kept', async () => {
    const { onError, seen } = faults();
    const cache = createCache({ onError });
    expect([await cache.fetch('key', spoil), await cache.has('key')]).toEqual(['value', false]);
    expect(seen).toMatchObject([{ code: 'INVALID_OPTION', source: 'policy', key: ['key'] }]);
  });

  test("onError: 'throw' passes a fault to the caller, and leaves no lease behind", async () => {
    const cache = createCache({ onError: 'throw' });
    await expect(cache.fetch('key', spoil)).rejects.toEqual(failure('INVALID_OPTION', /`ttl`/));
    expect(await cache.fetch('key', () => 'again')).toBe('again');
    cache.on('hit', throwing(new Error('listener')));
    await expect(cache.read('key')).rejects.toThrow('listener');
  });

  test('by default a cause is warned of once', async () => {
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    const cache = createCache();
    await cache.fetch('a', spoil);
    await cache.fetch('b', spoil);
    const warnings = warn.mock.calls.flat();
    warn.mockRestore();
    expect(warnings).toEqual([expect.stringMatching(/^memofold: cache \(policy\)/)]);
  });
});
