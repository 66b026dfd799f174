import { failure, faults, throwing } from '../../support/calls';
import { HOUR, never, range, type Subject } from './subject';

export function locks({ cache: open, isAtomic }: Subject) {
  if (!isAtomic) {
    test('locks are unsupported', async () => {
      const unsupported = failure('UNSUPPORTED', /atomic/);
      await expect(open().lock('key')).rejects.toEqual(unsupported);
      await expect(open().unlock('key', 'token')).rejects.toEqual(unsupported);
      await expect(open().withLock('key', never)).rejects.toEqual(unsupported);
    });
    return;
  }

  test('a lock has one holder, and only its token frees it', async () => {
    const cache = open();
    const tokens = await Promise.all(range(10).map(() => open().lock('key', { ttl: HOUR })));
    expect(tokens.filter(Boolean)).toHaveLength(1);
    const token = tokens.find(Boolean)!;
    for (const wrong of [token.slice(0, 4), `${token}x`, (await cache.lock('other'))!, '\0 é']) {
      expect(await cache.unlock('key', wrong)).toBe(false);
    }
    expect(await cache.lock('key', { wait: 20 })).toBeUndefined();
    expect(await cache.unlock('key', token)).toBe(true);
    expect(await cache.unlock('key', token)).toBe(false);
    expect(await cache.lock('key')).toEqual(expect.any(String));
  });

  test('a lock frees itself, and its earlier holder cannot release the next', async () => {
    const cache = open();
    const earlier = await cache.lock('key', { ttl: 30 });
    const later = await cache.lock('key', { ttl: HOUR, wait: Infinity });
    expect(await cache.unlock('key', earlier!)).toBe(false);
    expect(await cache.lock('key')).toBeUndefined();
    expect(await cache.unlock('key', later!)).toBe(true);
  });

  test("a lock is apart from its key's value, and from other namespaces", async () => {
    const cache = open();
    const token = await cache.lock('key', { ttl: HOUR });
    expect(await cache.has('key')).toBe(false);
    await cache.write('key', 1);
    await cache.delete('key');
    await cache.clear();
    expect(await cache.lock('key', { namespace: 'other' })).toBeDefined();
    expect(await cache.unlock('key', token!, { namespace: 'other' })).toBe(false);
    expect(await cache.unlock('key', token!)).toBe(true);
  });

  test('withLock runs one at a time', async () => {
    const work = async (cache) => {
      const count = (await cache.readEntry('count'))?.value ?? 0;
      await cache.write('count', count + 1);
      return count;
    };
    const caches = range(6).map(() => open());
    const seen = await Promise.all(caches.map((one) => one.withLock('key', () => work(one))));
    expect(seen.sort()).toEqual(range(6));
  });

  test('withLock frees the lock after a throw, and does not run without it', async () => {
    const [cache, error] = [open(), new Error('no')];
    await expect(cache.withLock('key', throwing(error))).rejects.toBe(error);
    expect(await cache.lock('key', { ttl: HOUR })).toBeDefined();
    await expect(cache.withLock('key', never, { wait: 10 })).rejects.toEqual(
      failure('LOCKED', /"key" was not free within 10 ms/),
    );
  });

  test('withLock reports work that outlasted its lock, and leaves the next holder alone', async () => {
    const { onError, seen } = faults();
    const takeOver = () => open().lock('key', { ttl: HOUR, wait: Infinity });
    const token = await open({ onError }).withLock('key', takeOver, { ttl: 30 });
    expect(seen).toMatchObject([{ code: 'LOCK_LOST', source: 'lock', key: ['key'] }]);
    expect(await open().unlock('key', token!)).toBe(true);
  });
}
