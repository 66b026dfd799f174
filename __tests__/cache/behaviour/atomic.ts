import { failure, throwing } from '../../support/calls';
import { until } from '../../support/processes';
import { expectLifetime, gate, HOUR, range, type Subject } from './subject';

/** The changes that keep a lifetime, each with a value that it can change. */
const CHANGES: [string, unknown, (cache, options?) => Promise<unknown>][] = [
  ['increment', 1, (cache, options) => cache.increment('key', 1, options)],
  ['decrement', 1, (cache, options) => cache.decrement('key', 1, options)],
  ['append', 'a', (cache, options) => cache.append('key', 'b', options)],
  ['prepend', 'a', (cache, options) => cache.prepend('key', 'b', options)],
  ['update', 1, (cache, options) => cache.update('key', () => 2, options)],
];

export function atomic({ cache: open, isAtomic }: Subject) {
  if (!isAtomic) {
    test.each([
      ...CHANGES.map(([name, , change]) => [name, change]),
      ['add', (cache) => cache.add('key', 1)],
      ['replace', (cache) => cache.replace('key', 1)],
      ['getOrAdd', (cache) => cache.getOrAdd('key', 1)],
      ['compareAndSet', (cache) => cache.compareAndSet('key', 1, 'token')],
    ])('%s is unsupported', async (_, change) => {
      await expect(change(open())).rejects.toEqual(failure('UNSUPPORTED', /atomic/));
      expect(await open().has('key')).toBe(false);
    });
    return;
  }

  test('add needs a miss, and replace a hit', async () => {
    const cache = open();
    expect(await cache.replace('key', 1)).toBe(false);
    expect(await cache.add('key', undefined, { ttl: HOUR })).toBe(true);
    expect(await cache.add('key', 2)).toBe(false);
    expect(await cache.getOrAdd('key', 3)).toBeUndefined();
    expect(await cache.replace('key', 4, { ttl: 2 * HOUR })).toBe(true);
    expect(await cache.read('key')).toBe(4);
    await expectLifetime(cache, 'key', 2 * HOUR);
  });

  test('what has expired, was reset or is of another version counts as absent', async () => {
    const cache = open();
    await cache.write('cleared', 5);
    await cache.clear();
    await cache.write('expired', 5, { ttl: 1 });
    await cache.fetch('stale', () => 5, { ttl: 1, stampede: { staleIfError: HOUR } });
    await cache.write('tagged', 5, { tags: ['tag'] });
    await cache.write('older', 5, { version: 1 });
    await cache.resetTag('tag');
    const keys = ['cleared', 'expired', 'stale', 'tagged', 'older'];
    await until(async () => (await cache.readMany(keys)).size === 0);
    for (const key of keys) {
      expect(await cache.replace(key, 9)).toBe(false);
      expect(await cache.increment(key, 1, { ttl: HOUR })).toBe(1);
      await expectLifetime(cache, key, HOUR);
    }
  });

  test('of racing adds, getOrAdds and compareAndSets, exactly one wins', async () => {
    const race = (call) => Promise.all(range(12).map((n) => call(open(), n)));
    const added = await race((cache, n) => cache.add('key', n));
    expect(added.filter(Boolean)).toHaveLength(1);
    const { value, token } = (await open().readEntry('key'))!;
    expect(value).toBe(added.indexOf(true));

    const set = await race((cache, n) => cache.compareAndSet('key', n + 100, token));
    expect(set.filter(Boolean)).toHaveLength(1);
    expect(await open().read('key')).toBe(set.indexOf(true) + 100);

    const got = await race((cache, n) => cache.getOrAdd('other', n));
    expect([...new Set(got)]).toEqual([await open().read('other')]);
  });

  test('a token fits one write of one key', async () => {
    const cache = open();
    await cache.write('key', 'same');
    await cache.write('other', 'same');
    const { token } = (await cache.readEntry('key'))!;
    expect(await cache.compareAndSet('other', 'new', token)).toBe(false);
    expect(await cache.compareAndSet('key', 'new', token.slice(0, -1))).toBe(false);
    await cache.write('key', 'same');
    expect(await cache.compareAndSet('key', 'new', token)).toBe(false);

    const fresh = (await cache.readEntry('key'))!.token;
    await cache.delete('key');
    expect(await cache.compareAndSet('key', 'new', fresh)).toBe(false);
    expect(await cache.has('key')).toBe(false);
  });

  test('a conditional write whose lifetime is over leaves no value', async () => {
    const cache = open();
    await cache.write('key', 'old');
    const { token } = (await cache.readEntry('key'))!;
    expect(await cache.compareAndSet('key', 'new', token, { expiresAt: 0 })).toBe(true);
    expect(await cache.has('key')).toBe(false);
    expect(await cache.add('key', 1, { ttl: 0 })).toBe(true);
    expect(await cache.delete('key')).toBe(false);
    const counts = range(2).map(() => cache.increment('key', 1, { ttl: 0 }));
    expect(await Promise.all(counts)).toEqual([1, 1]);
    expect(await cache.has('key')).toBe(false);
  });

  test('counters start from 0, and texts from nothing', async () => {
    const cache = open();
    expect(await cache.increment('count')).toBe(1);
    expect(await cache.increment('count', 2.5)).toBe(3.5);
    expect(await cache.decrement('count', 5)).toBe(-1.5);
    expect(await cache.decrement('debt')).toBe(-1);
    expect(await cache.append('text', 'b')).toBe('b');
    expect(await cache.append('text', 'c')).toBe('bc');
    expect(await cache.prepend('text', 'a')).toBe('abc');
    expect(await cache.update('list', (list) => [list])).toEqual([undefined]);
    expect([...(await cache.readMany(['count', 'text'])).values()]).toEqual([-1.5, 'abc']);
  });

  test.each(CHANGES)('%s keeps the lifetime, flags and tags', async (_, value, change) => {
    const cache = open({ ttl: 9 * HOUR });
    await cache.write('key', value, { ttl: HOUR, flags: 3, tags: ['first'] });
    const changed = await change(cache, { ttl: 5 * HOUR });
    expect(await cache.readEntry('key')).toMatchObject({ value: changed, flags: 3 });
    await expectLifetime(cache, 'key', HOUR);
    await cache.resetTag('first');
    expect(await cache.has('key')).toBe(false);

    await change(cache, { ttl: 5 * HOUR });
    await change(cache, { tags: ['second'] });
    await expectLifetime(cache, 'key', 5 * HOUR);
    await cache.resetTag('second');
    expect(await cache.has('key')).toBe(false);
  });

  test('a counter that is always busy still expires', async () => {
    const cache = open();
    await cache.write('key', 1_000_000, { ttl: 150 });
    await until(async () => (await cache.increment('key', 1, { ttl: HOUR })) === 1);
  });

  test.each([
    ['increment', '12', 1, 'WRONG_TYPE'],
    ['increment', null, 1, 'WRONG_TYPE'],
    ['increment', undefined, 1, 'WRONG_TYPE'],
    ['decrement', 1n, 1, 'WRONG_TYPE'],
    ['append', 12, '3', 'WRONG_TYPE'],
    ['prepend', ['a'], 'b', 'WRONG_TYPE'],
    ['increment', Number.MAX_SAFE_INTEGER, 1, 'INVALID_ARGUMENT'],
  ])('%s on %p is refused, and changes nothing', async (method, value, operand, code) => {
    const cache = open();
    await cache.write('key', value);
    const before = await cache.readEntry('key');
    await expect(cache[method]('key', operand)).rejects.toEqual(failure(code, /Use `update`/));
    expect(await cache.readEntry('key')).toEqual(before);
  });

  test('of calls that share a write, only the wrong one fails', async () => {
    const cache = open();
    const calls = [cache.increment('key'), cache.append('key', 'x'), cache.increment('key', 2)];
    expect(await Promise.allSettled(calls)).toMatchObject([
      { value: 1 },
      { reason: { code: 'WRONG_TYPE' } },
      { value: 3 },
    ]);
  });

  test('changes at once lose nothing, and each count is given once', async () => {
    const caches = [open(), open(), open()];
    const counts = await Promise.all(
      range(90).map((n) =>
        n % 2
          ? caches[n % 3].increment('key')
          : caches[n % 3].update<number>('key', async (count = 0) => count + 1),
      ),
    );
    expect(counts.sort((a, b) => a - b)).toEqual(range(90).map((n) => n + 1));
  });

  test('an update that throws changes nothing, and holds nobody up', async () => {
    const [cache, error] = [open(), new Error('no')];
    await cache.write('key', 1);
    const calls = [cache.update('key', throwing(error)), cache.increment('key')];
    expect(await Promise.allSettled(calls)).toMatchObject([{ reason: error }, { value: 2 }]);
  });

  test('an update may change the value that it is given, and still counts once or not at all', async () => {
    await open().write('key', { list: [] });
    const push = (item) => async (value) => (value.list.push(item), value);
    const spoil = (value) => push('spoilt')(value).then(throwing(new Error('no')));
    await expect(open().update('key', spoil)).rejects.toThrow('no');
    await Promise.all(range(4).map((n) => open().update('key', push(n))));
    expect((await open().read<{ list: number[] }>('key'))!.list.sort()).toEqual(range(4));
  });

  test.each(['add', 'getOrAdd'])('a delete wins over an %s that began before it', async (add) => {
    const cache = open();
    await Promise.all([cache[add]('key', 'x'.repeat(50_000)), cache.delete('key')]);
    expect(await cache.has('key')).toBe(false);
  });

  test.each([
    ['delete', (cache) => cache.delete('key')],
    ['clear', (cache) => cache.clear()],
    ['resetTag', (cache) => cache.resetTag('tag')],
  ])('an update does not carry a value past a %s', async (_, reset) => {
    const [cache, run] = [open(), gate()];
    await cache.write('key', 'old', { tags: ['tag'] });
    const updating = cache.update('key', (value) => run.compute().then(() => `after ${value}`));
    await run.begun;
    await reset(cache);
    run.resolve(undefined);
    await updating;
    expect(await cache.read('key')).not.toBe('after old');
  });
}
