import { failure, faults, throwing } from '../../support/calls';
import { until } from '../../support/processes';
import { expectLifetime, gate, HOUR, never, range, type Subject } from './subject';

export function fetching({ cache: open, canList, byReference }: Subject) {
  test('fetches at once compute once, across caches', async () => {
    const caches = [open(), open(), open()];
    const compute = jest.fn(async () => 'value');
    const answers = await Promise.all(range(30).map((n) => caches[n % 3].fetch('key', compute)));
    expect(answers).toEqual(Array(30).fill('value'));
    expect(compute).toHaveBeenCalledTimes(1);
  });

  test('a fetch that comes during a computation takes its value', async () => {
    const [cache, run] = [open(), gate()];
    const first = cache.fetch('key', run.compute);
    await run.begun;
    const later = [cache.fetch('key', never), open().fetch('key', never)];
    expect(await cache.has('key')).toBe(false);
    run.resolve('value');
    expect(await Promise.all([first, ...later])).toEqual(['value', 'value', 'value']);
  });

  test('an error reaches those who shared the run, and is not kept', async () => {
    const [cache, error] = [open(), new Error('no')];
    const compute = jest.fn(throwing(error));
    const outcomes = await Promise.allSettled(range(5).map(() => cache.fetch('key', compute)));
    outcomes.forEach((outcome) => expect(outcome['reason']).toBe(error));
    expect(compute).toHaveBeenCalledTimes(1);
    expect(await open().fetch('key', () => 'again')).toBe('again');
  });

  test('when the holder fails, a waiter elsewhere takes over', async () => {
    const run = gate();
    const holder = open().fetch('key', run.compute);
    await run.begun;
    const waiter = open().fetch('key', () => 'own');
    run.reject(new Error('no'));
    await expect(holder).rejects.toThrow('no');
    expect(await waiter).toBe('own');
  });

  test("compute sets the entry's options", async () => {
    const cache = open({ ttl: HOUR });
    const settings = { expiresAt: new Date(Date.now() + 3 * HOUR), flags: 5 };
    await cache.fetch('dated', (entry) => void Object.assign(entry, settings), { ttl: 2 * HOUR });
    await cache.fetch('timed', (entry) => (entry.ttl = 4 * HOUR), { expiresAt: Date.now() + HOUR });
    await cache.fetch('both', (entry) => void Object.assign(entry, settings, { ttl: 2 * HOUR }));
    await cache.fetch('tagged', (entry) => void (entry.tags = ['late']));
    await cache.fetch('unkept', (entry) => (entry.ttl = 0));
    await expectLifetime(cache, 'dated', 3 * HOUR);
    await expectLifetime(cache, 'timed', 4 * HOUR);
    await expectLifetime(cache, 'both', 2 * HOUR);
    await expectLifetime(cache, 'tagged', HOUR);
    expect(await cache.readEntry('dated')).toMatchObject({ flags: 5 });
    await cache.resetTag('late');
    expect((await cache.readMany(['tagged', 'unkept'])).size).toBe(0);
  });

  test('force computes again, while the old value is served, and keeps it on failure', async () => {
    const [cache, run] = [open(), gate()];
    await cache.write('key', 'old', { ttl: HOUR });
    await expect(cache.fetch('key', never, { force: true })).rejects.toThrow('to be a hit');
    await expectLifetime(cache, 'key', HOUR);
    const forced = cache.fetch('key', run.compute, { force: true });
    await run.begun;
    expect(await cache.fetch('key', never)).toBe('old');
    run.resolve('new');
    expect([await forced, await cache.read('key')]).toEqual(['new', 'new']);
  });

  test('skipNull stores no null or undefined, and drops what they outdate', async () => {
    const cache = open({ skipNull: true });
    const values = await cache.fetchMany(['a', 'b', 'c'], () => [null, undefined, 0]);
    expect([...values.values()]).toEqual([null, undefined, 0]);
    expect([...(await cache.readMany(['a', 'b', 'c'])).keys()]).toEqual(['c']);
    expect(await cache.fetch('c', () => null, { force: true })).toBeNull();
    expect(await cache.has('c')).toBe(false);
    await cache.fetch('a', () => null, { skipNull: false });
    expect(await cache.has('a')).toBe(true);
  });

  const RESETS = {
    delete: (cache) => cache.delete('key'),
    deleteMany: (cache) => cache.deleteMany(['key']),
    resetTag: (cache) => cache.resetTag('tag'),
    clear: (cache) => cache.clear(),
    ...(canList && { deleteMatched: (cache) => cache.deleteMatched('k*') }),
  };

  test.each(Object.entries(RESETS))('%s wins over a computation', async (_, reset) => {
    const [cache, run] = [open(), gate()];
    const slow = cache.fetch('key', run.compute, { tags: ['tag'] });
    await run.begun;
    await reset(open());
    expect(await cache.fetch('key', () => 'new')).toBe('new');
    run.resolve('old');
    expect([await slow, await cache.read('key')]).toEqual(['old', 'new']);
  });

  if (canList) {
    test('deleteMatched wins over the computation of a hashed key, and spares the others', async () => {
      const [cache, run] = [open(), gate()];
      const keys = ['user: é', 'post: é'];
      const slow = cache.fetchMany(keys, run.compute as never);
      await run.begun;
      expect(await open().deleteMatched('user:*')).toBe(0);
      run.resolve(['old', 'kept']);
      await slow;
      expect([...(await cache.readMany(keys))]).toEqual([['post: é', 'kept']]);
    });
  }

  test('resetTag wins over a computation that learns of the tag later', async () => {
    const [cache, run] = [open(), gate()];
    const slow = cache.fetch('key', (entry) => run.compute().finally(() => (entry.tags = ['tag'])));
    await run.begun;
    await open().resetTag('tag');
    const later = cache.fetch('key', () => 'new');
    run.resolve('old');
    expect([await slow, await later, await cache.read('key')]).toEqual(['old', 'new', 'new']);
  });

  test('a write wins over a computation', async () => {
    const [cache, run] = [open(), gate()];
    const slow = cache.fetch('key', run.compute);
    await run.begun;
    await open().write('key', 'written');
    expect(await cache.fetch('key', never)).toBe('written');
    run.resolve('computed');
    expect([await slow, await cache.read('key')]).toEqual(['computed', 'written']);
  });

  test('staleWhileRevalidate serves the old value during one refresh', async () => {
    const options = { stampede: { beta: 0, staleWhileRevalidate: HOUR } };
    const [cache, other, run] = [open(options), open(options), gate()];
    await cache.fetch('key', () => 'old', { ttl: 1 });
    await until(async () => !(await cache.has('key')));
    const answers = range(10).map((n) => (n % 2 ? cache : other).fetch('key', run.compute));
    expect(await Promise.all(answers)).toEqual(Array(10).fill('old'));
    await run.begun;
    run.resolve('new');
    await until(async () => (await cache.read('key')) === 'new');
    expect(run.compute).toHaveBeenCalledTimes(1);
  });

  test('a fetch that allows no stale value does not share one that does', async () => {
    const [cache, stampede] = [open(), { beta: 0, staleWhileRevalidate: HOUR }];
    await cache.fetch('key', () => 'old', { ttl: 1, stampede });
    await until(async () => !(await cache.has('key')));
    const [lenient, strict] = [{ stampede }, {}].map((how) => cache.fetch('key', () => 'new', how));
    expect(await strict).toBe('new');
    await lenient;
  });

  test('staleIfError serves the old value, unless it was deleted meanwhile', async () => {
    const { onError, seen } = faults();
    const [cache, run] = [open({ stampede: { staleIfError: HOUR }, onError }), gate()];
    await cache.fetch('key', () => 'old', { ttl: 1 });
    await until(async () => !(await cache.has('key')));
    expect(await cache.fetch('key', throwing(new Error('down')))).toBe('old');
    expect(seen).toMatchObject([{ source: 'refresh', key: ['key'] }]);

    const failing = cache.fetch('key', run.compute);
    await run.begun;
    expect(await open().delete('key')).toBe(false);
    run.reject(new Error('down'));
    await expect(failing).rejects.toThrow('down');
  });

  test('fetchMany computes all that is missing in one call', async () => {
    const cache = open();
    await cache.write(2, 'stored');
    const ids = range(700);
    const compute = jest.fn((missing, entries) => {
      entries[0].ttl = HOUR;
      return missing.map(async (id) => `computed ${id}`);
    });
    const expected = ids.map((id) => [id, id === 2 ? 'stored' : `computed ${id}`]);
    expect([...(await cache.fetchMany([...ids, 0], compute))]).toEqual(expected);
    expect(compute.mock.calls.map(([missing]) => missing)).toEqual([ids.filter((id) => id !== 2)]);
    expect([...(await open().fetchMany(ids, never))]).toEqual(expected);
    expect((await cache.readEntry(0))!.ttlRemaining).toBeLessThan(2 * HOUR);
    expect((await cache.readEntry(1))!.ttlRemaining).toBe(Infinity);
  });

  test('batches that overlap compute each key once', async () => {
    const computed: number[] = [];
    const compute = async (ids) => (computed.push(...ids), ids.map((id) => -id));
    const [cache, ids] = [open(), range(40)];
    const answers = await Promise.all([
      cache.fetchMany(ids.slice(0, 30), compute),
      cache.fetchMany(ids.slice(10), compute),
      open().fetchMany(ids.toReversed(), compute),
    ]);
    expect(answers.map(({ size }) => size)).toEqual([30, 30, 40]);
    answers.forEach((answer) => answer.forEach((value, id) => expect(value).toBe(-id)));
    expect(computed.sort((a, b) => a - b)).toEqual(ids);
  });

  test('computeMissing may fetch a key of its batch that another cache computes', async () => {
    const [cache, run] = [open(), gate()];
    const elsewhere = open().fetch('b', run.compute);
    await run.begun;
    const values = await cache.fetchMany(['a', 'b'], () => {
      run.resolve('b');
      return [cache.fetch('b', never)];
    });
    expect([...values.values(), await elsewhere]).toEqual(['b', 'b', 'b']);
  });

  test.each([
    ['too few values', [1], /1 values for 2 keys/],
    ['too many values', [1, 2, 3], /3 values for 2 keys/],
    ['a hole', Object.assign([], { 1: 2 }), /1 values for 2 keys/],
    ['a Map', new Map(), /must be an array/],
    ['nothing', undefined, /must be an array/],
  ])('a computeMissing that gives %s changes nothing', async (_, result, message) => {
    const cache = open();
    await cache.write('c', 'old');
    const keys = ['a', 'b', 'c'];
    await expect(cache.fetchMany(keys, () => result as never)).rejects.toEqual(
      failure('INVALID_RESULT', message),
    );
    expect([...(await cache.readMany(keys))]).toEqual([['c', 'old']]);
    expect([...(await open().fetchMany(keys, () => [1, 2])).values()]).toEqual([1, 2, 'old']);
  });

  if (byReference) return;

  test('a result that cannot be serialized is given, and reported', async () => {
    const { onError, seen } = faults();
    const cache = open({ onError });
    const values = await cache.fetchMany(['bad', 'good'], () => [never, 1]);
    expect([...values.values()]).toEqual([never, 1]);
    expect(seen).toMatchObject([{ code: 'UNSERIALIZABLE', source: 'store' }]);
    expect([...(await cache.fetchMany(['bad', 'good'], () => [2])).values()]).toEqual([2, 1]);
    expect(await cache.fetch('good', () => never, { force: true })).toBe(never);
    expect(await cache.has('good')).toBe(false);
  });
}
