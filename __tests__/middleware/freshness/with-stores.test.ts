import { batched, dependencies, memoize } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { redisStore } from 'memofold/stores/redis';
import { manualClock } from 'memofold/testing';
import { counter, faults, held, settled } from '../../support/calls';
import { until } from '../../support/processes';
import { connectRedis, describeWith, startRedis, useServer } from '../../support/servers';

let store;
beforeEach(() => void (store = memoryStore()));
afterEach(() => store.close());

describe.each([undefined, 1_000])('dependencies on a store (localTtl: %s)', (localTtl) => {
  /** `price` and `elsewhere` are one function in two processes. Only the first is in the graph. */
  function fleet(options = {}) {
    const { onError, seen } = faults();
    const inGraph = { use: [dependencies()], onError };
    const count = counter();
    const load = async (id) => count(id);
    const stored = { name: 'price', store, tags: (_, id) => [`tag ${id[0]}`], ...options };
    const price = memoize(load, { ...stored, ...inGraph, localTtl });
    const total = memoize(async (id) => await price(id), { ...inGraph, clock: options.clock });
    return { price, total, elsewhere: memoize(load, stored), inGraph, seen };
  }

  const resets = {
    reset: (price, id) => price.reset(id),
    'reset()': (price) => price.reset(),
    resetTag: (price, id) => price.resetTag(`tag ${id[0]}`),
    resetWhere: (price, id) => price.resetWhere(({ key }) => key[0] === id),
    refresh: (price, id) => price.refresh(id),
    warm: (price, id) => price.warm([id], 9),
  };

  describe.each(['price', 'elsewhere'])('a reset by %s', (who) => {
    describe.each(Object.entries(resets))('with %s', (name, reset) => {
      test.each([
        ['a miss', 'a'],
        ['a hit', 'a'],
        ['a hit', 'a'.repeat(2_000)],
      ])('removes what read %s (%#)', async (kind, id) => {
        const handles = fleet();
        const { total, elsewhere, seen } = handles;
        if (kind === 'a hit') await elsewhere(id);
        expect([await total(id), await total('b')]).toEqual([1, 2]);
        await settled();
        expect(total.stats().size).toBe(2);

        await reset(handles[who], id);
        if (who === 'elsewhere') await settled();
        expect(total.has(id)).toBe(false);
        // Here, a predicate has no entry in memory to judge.
        if (name !== 'resetWhere') expect(total.has('b')).toBe(name !== 'reset()');
        expect([await total(id), seen]).toEqual([await elsewhere(id), []]);
      });
    });
  });

  test("another process's reset beats a run in flight", async () => {
    const { price, elsewhere, inGraph } = fleet();
    const { fn, runs } = held();
    const slow = memoize(async () => fn(await price('a')), inGraph);
    const call = slow();
    await until(() => runs.length > 0);
    await elsewhere.reset('a');
    await settled();
    runs[0].resolve('old');
    expect([await call, slow.has()]).toEqual(['old', false]);
  });

  test("a reader takes on a stored entry's deadline and tags", async () => {
    const clock = manualClock();
    const { total, elsewhere } = fleet({ ttl: 60_000, clock });
    await elsewhere('a');
    await total('a');
    expect(total.inspect('a').tags).toEqual(['tag a']);
    clock.advance(50_000);
    expect(total.has('a')).toBe(true);
    clock.advance(10_000);
    expect(total.has('a')).toBe(false);
  });

  describe('a result that read the graph is given, reported and not written', () => {
    function dependent(wrap = (fn) => fn) {
      const { onError, seen } = faults();
      const use = [dependencies()];
      const rate = memoize(counter(), { use });
      const fn = wrap(async (id) => (await null, id === 'alone' ? 0 : rate()));
      const total = memoize(fn, { name: 'total', store, localTtl, use, onError });
      const elsewhere = memoize(async () => -1, { name: 'total', store });
      return { rate, total, elsewhere, use, seen };
    }

    test('on a miss, while its neighbour that read nothing is', async () => {
      const { rate, total, elsewhere, seen } = dependent();
      expect(await Promise.all([total('a'), total('a'), total('alone')])).toEqual([1, 1, 0]);
      expect([await elsewhere.has('a'), await elsewhere.has('alone')]).toEqual([false, true]);
      expect(seen).toMatchObject([{ code: 'DEPENDENT_RESULT', key: ['a'] }]);
      expect(seen[0].error.message).toMatch(/tags/);
      rate.reset();
      expect(await total('a')).toBe(2);
    });

    test('and a reset still passes through it', async () => {
      const { rate, total, use } = dependent();
      const page = memoize(async () => await total('a'), { use });
      expect([await page(), page.has(), rate.reset(), await page()]).toEqual([1, true, 1, 2]);
    });

    test("after a wait for another process's run, which failed", async () => {
      const { total, elsewhere, seen } = dependent();
      const { fn, runs } = held();
      const failing = memoize(fn, { name: 'total', store })('a').catch(String);
      await until(() => runs.length > 0);
      const waiting = total('a');
      await settled();
      runs[0].reject(new Error('down'));
      expect([await waiting, await failing]).toEqual([1, 'Error: down']);
      expect([await elsewhere.has('a'), seen.length]).toEqual([false, 1]);
    });

    test('on a refresh', async () => {
      const { total, elsewhere } = dependent();
      await elsewhere('a');
      expect([await total.refresh('a'), await elsewhere.peek('a')]).toEqual([1, undefined]);
    });

    test('for any key of a batch', async () => {
      const { total, elsewhere } = dependent((fn) => batched((ids) => Promise.all(ids.map(fn))));
      expect(await Promise.all([total('alone'), total('a')])).toEqual([0, 1]);
      expect(await elsewhere.entries()).toEqual([]);
    });
  });

  test('a value that a run warms is written, though the run has read the graph', async () => {
    const { price, elsewhere, inGraph, seen } = fleet();
    await memoize(async () => (await price('a'), price.warm(['b'], 9)), inGraph)();
    expect([await elsewhere.peek('b'), seen]).toEqual([9, []]);
  });

  test('a call that waits for itself is a cycle', async () => {
    const { inGraph } = fleet();
    const loop = memoize(async () => await loop(), { ...inGraph, name: 'loop', store, localTtl });
    await expect(loop()).rejects.toMatchObject({ code: 'CYCLE' });
  });
});

describeWith('redis', 'dependencies on Redis', () => {
  const server = useServer(startRedis);
  const cleanups = [];
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });

  async function connected() {
    const { client, end } = await connectRedis('redis', [server().port]);
    const own = redisStore(client, { timeout: 20_000 });
    cleanups.push(end, () => own.close());
    return own;
  }

  test("calls that share requests keep their own edges, and hear another client's reset", async () => {
    const { onError, seen } = faults();
    const inGraph = { use: [dependencies()], onError };
    const ids = [...Array(20).keys()];
    const elsewhere = memoize(async (id) => id, { name: 'price', store: await connected() });
    const stored = { ...inGraph, store: await connected() };
    const price = memoize(async (id) => id, { ...stored, name: 'price' });
    const total = memoize(async (id) => await price(id), inGraph);
    const mixed = memoize(async (id) => id % 2 || (await price(id)), { ...stored, name: 'mixed' });

    await Promise.all(ids.map((id) => total(id)));
    await elsewhere.reset(7);
    await until(() => !total.has(7));
    expect(total.stats().size).toBe(19);

    await Promise.all(ids.map((id) => mixed(id)));
    const written = await Promise.all(ids.map((id) => mixed.has(id)));
    expect(written).toEqual(ids.map((id) => id % 2 === 1));
    expect(seen.map(({ code }) => code)).toEqual(Array(10).fill('DEPENDENT_RESULT'));
  });
});
