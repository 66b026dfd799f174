import { createMemoizer, memoize } from 'memofold';
import { createCache } from 'memofold/cache';
import { memoryStore } from 'memofold/stores';
import { held } from '../support/calls';
import { createFleet, deferred, eventually, tick } from '../support/simulated-fleet';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

/** A store whose requests take different times, so that only the library can keep them in order. */
function unevenStore(fleet = createFleet()) {
  const link = fleet.connect();
  let count = 0;
  link.wire = async (_, send) => {
    await new Promise((resolve) => setTimeout(resolve, [9, 1, 5][count++ % 3]));
    return send();
  };
  return link.store;
}

describe.each([undefined, 60_000])('a memoized function, with localTtl %s', (localTtl) => {
  const UNRELATED = {
    resetTag: (call) => call.resetTag('other'),
    resetWhere: (call) => call.resetWhere(({ value }) => value === 'other'),
  };
  const rows = ['refresh', 'warm'].flatMap((how) => Object.keys(UNRELATED).map((by) => [how, by]));

  test.each(rows)('keeps a %s that met an unrelated %s and a plain call', async (how, by) => {
    const { fn, runs } = held();
    const store = createFleet().connect().store;
    const call = memoize(fn, { name: 'f', store, localTtl, tags: () => ['mine'] });
    await call.warm([1], 'old');
    const replacing = how === 'refresh' ? call.refresh(1) : call.warm([1], fn(1));
    await tick();
    await UNRELATED[by](call);
    const plain = call(1);
    await tick();
    runs[0].resolve('new');
    await eventually<unknown>(replacing);
    expect(await eventually(plain)).toBe(how === 'refresh' ? 'old' : 'new');
    expect(await call(1)).toBe('new');
    expect(runs).toHaveLength(1);
  });

  test('lists and resets a member of a named cache that has no namespace', async () => {
    const caches = { orders: { store: memoryStore(), namespace: 'eu', localTtl } };
    let count = 0;
    const next = async (id: number) => id + ++count;
    const member = createMemoizer({ caches }).memoize(next, { cache: 'orders', namespace: null });
    expect(await member(10)).toBe(11);
    expect((await member.entries()).map(({ key, value }) => [key, value])).toEqual([[[10], 11]]);
    await member.reset();
    expect(await member(10)).toBe(12);
  });

  test('starts a reset, a call, a warm and a peek of one tick in their order', async () => {
    const call = memoize(async (id) => `new ${id}`, { name: 'f', store: unevenStore(), localTtl });
    await eventually(call.warm([1], 'old'));
    expect((await eventually(Promise.all([call.reset(1), call(1)])))[1]).toBe('new 1');
    await eventually(Promise.all([call.warm([1], 'warm'), call.reset(1)]));
    expect(await eventually(call.peek(1))).toBeUndefined();
    expect((await eventually(Promise.all([call.warm([1], 'warm'), call(1)])))[1]).toBe('warm');
  });

  test("leaves another process's newer value when `if` refuses a slow refresh", async () => {
    const fleet = createFleet();
    const { fn, runs } = held();
    const [slow, other] = [1, 2].map(() =>
      memoize(fn, { name: 'f', store: fleet.connect().store, localTtl, if: (one) => one !== 'no' }),
    );
    await slow.warm([1], 'old');
    const refreshing = slow.refresh(1);
    await tick();
    await other.warm([1], 'newer');
    runs[0].resolve('no');
    await eventually(refreshing);
    expect([await slow.peek(1), await other.peek(1)]).toEqual(['newer', 'newer']);
  });
});

describe('the key-value cache', () => {
  const CHANGES = {
    write: (cache) => cache.write('n', 1),
    add: (cache) => cache.add('n', 1),
    increment: (cache) => cache.increment('n'),
    append: (cache) => cache.append('n', 'text'),
    update: (cache) => cache.update('n', () => 1),
    fetch: (cache) => cache.fetch('n', () => 1),
  };
  const REMOVALS = {
    delete: (cache) => cache.delete('n'),
    deleteMatched: (cache) => cache.deleteMatched('*'),
    clear: (cache) => cache.clear(),
  };
  const rows = Object.keys(CHANGES).flatMap((one) => Object.keys(REMOVALS).map((by) => [one, by]));

  test.each(rows)('%s and then %s, in one tick, leave nothing', async (change, removal) => {
    const cache = createCache({ store: unevenStore() });
    await eventually(Promise.all([CHANGES[change](cache), REMOVALS[removal](cache)]));
    expect(await eventually(cache.has('n'))).toBe(false);
  });

  test.each(rows)('%s after %s, in one tick, starts from nothing', async (change, removal) => {
    const cache = createCache({ store: unevenStore() });
    await eventually(cache.write('n', change === 'append' ? 'old' : 41));
    await eventually(Promise.all([REMOVALS[removal](cache), CHANGES[change](cache)]));
    expect(await eventually(cache.read('n'))).toBe(change === 'append' ? 'text' : 1);
  });

  test('applies the writes and reads of one tick in their order', async () => {
    const { write, increment, update, read } = createCache<number>({ store: unevenStore() });
    const calls = [write('n', 1), increment('n'), update('n', (n) => n! * 10), read('n')];
    const all = Promise.all([...calls, write('n', 7), read('n')]);
    expect(await eventually(all)).toEqual([undefined, 2, 20, 20, undefined, 7]);
  });

  test('lets a removal and a write pass a slow update', async () => {
    const cache = createCache({ store: unevenStore() });
    const gate = deferred();
    const updating = cache.update('n', () => gate.promise.then(() => 'late'));
    await tick(50);
    await eventually(cache.write('n', 'written'), 200);
    await eventually(cache.delete('n'), 200);
    gate.resolve();
    await eventually(updating);
    expect(await eventually(cache.has('n'))).toBe(false);
  });

  test("leaves another process's newer value when a slow forced fetch is not kept", async () => {
    const fleet = createFleet();
    const [slow, other] = [1, 2].map(() => createCache({ store: fleet.connect().store }));
    const gate = deferred<null>();
    await slow.write('k', 'old');
    const forcing = slow.fetch('k', () => gate.promise, { force: true, skipNull: true });
    await tick();
    await other.write('k', 'newer');
    gate.resolve(null);
    await eventually(forcing);
    expect(await slow.read('k')).toBe('newer');
  });
});
