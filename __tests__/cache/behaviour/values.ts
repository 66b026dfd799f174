import { failure } from '../../support/calls';
import { until } from '../../support/processes';
import { expectLifetime, HOUR, never, range, type Subject } from './subject';

export function values({ cache: open, byReference }: Subject) {
  test.each([null, undefined, 0, '', false, NaN])('a stored %p is a hit', async (value) => {
    const cache = open();
    await cache.write('key', value);
    expect(await cache.has('key')).toBe(true);
    expect(await cache.read('key')).toBe(value);
    expect(await cache.readEntry('key')).toMatchObject({ value });
    expect([...(await cache.readMany(['key', 'other']))]).toEqual([['key', value]]);
    expect(await cache.fetch('key', never)).toBe(value);
    expect([...(await cache.fetchMany(['key'], never))]).toEqual([['key', value]]);
    expect(cache.stats()).toMatchObject({ hits: 5, misses: 1 });
    expect(await cache.delete('key')).toBe(true);
  });

  test('a key that was never written is a miss', async () => {
    const cache = open();
    expect(await cache.has('key')).toBe(false);
    expect(await cache.read('key')).toBeUndefined();
    expect(await cache.read('key', { ttl: HOUR })).toBeUndefined();
    expect(await cache.readEntry('key')).toBeUndefined();
    expect(await cache.touch('key')).toBe(false);
    expect(await cache.delete('key')).toBe(false);
  });

  test('a value comes back with its types, compressed or not', async () => {
    const value = {
      at: new Date(1),
      map: new Map([[1n, undefined]]),
      text: '\0\ud800é'.repeat(999),
    };
    for (const compress of [true, false]) {
      await open().write('key', value, { compress, flags: 2 ** 32 - 1 });
      expect(await open().readEntry('key')).toEqual({
        value,
        flags: 2 ** 32 - 1,
        token: expect.any(String),
        ttlRemaining: Infinity,
      });
    }
  });

  test('keys that differ never meet, and equal ones do', async () => {
    const long = 'k'.repeat(5_000);
    const keys = () => [
      ...[1, '1', '"1"', 1n, [1], '[1]', true, '', ' ', 'a b', 'a\nb', '\0', '\ud800', '\ud801'],
      ...['{a}', '*', "'; --", '#', `${long}1`, `${long}2`, new Date(1), new Set([1]), { a: 1 }],
    ];
    const cache = open();
    await cache.writeMany(keys().map((key, at) => [key, at]));
    expect([...(await cache.readMany(keys())).values()]).toEqual(range(keys().length));
    await cache.write({ a: 1, b: 2 }, 'either order');
    expect(await cache.read({ b: 2, a: 1 })).toBe('either order');
  });

  test('another version is a miss, and a delete removes any', async () => {
    const cache = open();
    await cache.write('key', 'one', { version: { at: new Date(1) } });
    expect(await cache.read('key', { version: { at: new Date(1) } })).toBe('one');
    for (const options of [{ version: { at: new Date(2) } }, {}]) {
      expect(await cache.read('key', options)).toBeUndefined();
      expect(await cache.has('key', options)).toBe(false);
      expect(await cache.readEntry('key', options)).toBeUndefined();
      expect(await cache.touch('key', options)).toBe(false);
      expect((await cache.readMany(['key'], options)).size).toBe(0);
    }
    expect(await cache.fetch('key', () => 'two', { version: 2 })).toBe('two');
    expect(await open({ version: 2 }).read('key')).toBe('two');
    expect(await cache.delete('key')).toBe(true);
    expect(await cache.has('key', { version: 2 })).toBe(false);
  });

  test('an entry expires', async () => {
    const cache = open();
    await cache.write('brief', 1, { ttl: 40 });
    await cache.write('lasting', 1, { ttl: HOUR });
    await until(async () => !(await cache.has('brief')));
    expect(await cache.has('lasting')).toBe(true);
  });

  test("a lifetime is the call's, or else the cache's", async () => {
    const cache = open({ ttl: HOUR });
    await cache.write('default', 1);
    await cache.write('long', 1, { ttl: 24 * 45 * HOUR });
    await cache.write('dated', 1, { expiresAt: new Date(Date.now() + 2 * HOUR) });
    await cache.write('endless', 1, { ttl: Infinity });
    await expectLifetime(cache, 'default', HOUR);
    await expectLifetime(cache, 'long', 24 * 45 * HOUR);
    await expectLifetime(cache, 'dated', 2 * HOUR);
    expect(await cache.readEntry('endless')).toMatchObject({ ttlRemaining: Infinity });
  });

  test.each([{ ttl: 0 }, { expiresAt: 0 }])('%j leaves no value, old or new', async (over) => {
    const cache = open();
    await cache.writeMany(['written', 'touched', 'read'].map((key) => [key, 'old']));
    await cache.write('written', 'new', over);
    expect(await cache.touch('touched', over)).toBe(true);
    expect(await cache.read('read', over)).toBe('old');
    expect((await cache.readMany(['written', 'touched', 'read'])).size).toBe(0);
  });

  test('of racing reads that end a lifetime, one gets the value', async () => {
    await open().write('key', 'once');
    const answers = await Promise.all(range(8).map(() => open().read('key', { ttl: 0 })));
    expect(answers.filter(Boolean)).toEqual(['once']);
  });

  test('writes at once may each ask for a longer lifetime than the last', async () => {
    const cache = open();
    const keys = range(16);
    await Promise.all(keys.map((key) => cache.write(key, key, { ttl: 60_000 * 3 ** key })));
    expect([...(await cache.readMany(keys)).values()]).toEqual(keys);
  });

  test('touch and read change a lifetime, and nothing else', async () => {
    const cache = open({ ttl: 9 * HOUR });
    await cache.write('key', 'value', { ttl: HOUR, flags: 7, tags: ['tag'] });
    expect(await cache.read('key')).toBe('value');
    expect(await cache.touch('key')).toBe(true);
    await expectLifetime(cache, 'key', HOUR);
    expect(await cache.touch('key', { ttl: 5 * HOUR })).toBe(true);
    await expectLifetime(cache, 'key', 5 * HOUR);
    expect(await cache.read('key', { expiresAt: Date.now() + 2 * HOUR })).toBe('value');
    await expectLifetime(cache, 'key', 2 * HOUR);
    expect(await cache.readEntry('key')).toMatchObject({ value: 'value', flags: 7 });
    await cache.resetTag('tag');
    expect(await cache.has('key')).toBe(false);
  });

  test('batches take 1,000 keys', async () => {
    const cache = open();
    const pairs = range(1_000).map((id) => [`user:${id}`, { id }] as const);
    const keys = pairs.map(([key]) => key);
    await cache.writeMany(new Map(pairs));
    expect([...(await cache.readMany(['absent', ...keys]))]).toEqual(pairs);
    expect(await cache.deleteMany(['absent', ...keys.slice(1)])).toBe(999);
    expect([...(await cache.readMany(keys))]).toEqual([pairs[0]]);
  });

  test("batches may be empty or repeat a key, and answer by the caller's own keys", async () => {
    const cache = open();
    await cache.writeMany([]);
    expect((await cache.readMany([])).size).toBe(0);
    expect((await cache.fetchMany([], never)).size).toBe(0);
    expect(await cache.deleteMany([])).toBe(0);

    const [key, twin] = [['user', 1], ['user', 1]]; // prettier-ignore
    await cache.writeMany(new Map([[key, 'first']]).set(twin, 'last'));
    const found = await cache.readMany(new Set([key, twin]));
    expect([found.get(key), found.get(twin)]).toEqual(['last', 'last']);
    expect(await cache.deleteMany([key, twin])).toBe(1);
  });

  if (byReference) return;

  test('a value that cannot be serialized changes nothing, in a batch too', async () => {
    const cache = open();
    await cache.write('a', 'old');
    const refusal = failure('UNSERIALIZABLE');
    await expect(cache.write('a', () => {})).rejects.toEqual(refusal);
    const batch = new Map<string, unknown>().set('a', 'new').set('b', Symbol());
    await expect(cache.writeMany(batch)).rejects.toEqual(refusal);
    expect([...(await cache.readMany(['a', 'b']))]).toEqual([['a', 'old']]);
  });

  test('a value is taken when it is written', async () => {
    const value = { n: 1 };
    const writing = open().write('key', value);
    value.n = 2;
    await writing;
    expect(await open().read('key')).toEqual({ n: 1 });
  });
}
