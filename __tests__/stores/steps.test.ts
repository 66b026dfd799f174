// What a store owes to the other middleware, and to the promises that hold in memory.
import { dependencies, memoize } from 'memofold';
import type { Middleware } from 'memofold';
import { memoryStore, tiered } from 'memofold/stores';
import { faults } from '../support/calls';
import { moduleArgs, runNode } from '../support/programs';
import { createFleet, eventually, isCommit, tick } from '../support/simulated-fleet';

const counting = () => {
  let count = 0;
  return async (...args: unknown[]) => (void args, ++count);
};

describe('the steps of other middleware', () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  test.each([false, true])('verify sees each value once (tiers: %s)', async (hasTiers) => {
    const far = createFleet().connect().store;
    const store = hasTiers ? tiered([memoryStore(), far]) : far;
    const seen: unknown[] = [];
    const aboveOne: Middleware = () => ({ verify: ({ value }) => (seen.push(value), value !== 1) });
    const call = memoize(counting(), { name: 'f', store, use: [aboveOne] });
    expect([await call(), await call(), await call()]).toEqual([1, 2, 2]);
    expect(seen).toEqual([1, 2]);
  });

  test('a value that fails verify is replaced, though a refresh of it never ended', async () => {
    const fleet = createFleet();
    const hangs = jest.fn(() => new Promise<number>(() => {})).mockResolvedValueOnce(1);
    const link = fleet.connect();
    const dying = memoize(hangs, { name: 'f', store: link.store });
    await dying();
    void dying.refresh();
    await tick(10);
    link.wire = () => new Promise(() => {});

    const aboveOne: Middleware = () => ({ verify: ({ value }) => value !== 1 });
    const { store } = fleet.connect();
    const call = memoize(async () => 2, { name: 'f', store, use: [aboveOne] });
    expect(await eventually(call(), 20_000, 100)).toBe(2);
  });

  test('background gets a write that is tried again, as a promise that never rejects', async () => {
    const link = createFleet().connect();
    const works: Promise<unknown>[] = [];
    const keep: Middleware = () => ({ background: (work) => void works.push(work) });
    const call = memoize(counting(), { name: 'f', store: link.store, use: [keep] });
    const gate = link.hold(isCommit, 'request');
    const answer = call();
    await tick();
    gate.fail(new Error('refused'));
    expect([await answer, await call.has()]).toEqual([1, false]);
    await eventually(Promise.all(works));
    expect(await call.peek()).toBe(1);
  });

  test('remoteReset hears of resets elsewhere, without a local tier', async () => {
    const fleet = createFleet();
    const heard: string[] = [];
    const listen: Middleware = () => ({ remoteReset: ({ type }) => void heard.push(type) });
    const links = [fleet.connect(), fleet.connect()];
    const here = memoize(counting(), { name: 'f', store: links[0].store, use: [listen] });
    const there = memoize(counting(), { name: 'f', store: links[1].store });
    await Promise.all([here(1), there(2)]);
    await here.reset(1);
    await there.reset(1);
    await there.resetTag('tag');
    await there.reset();
    expect(heard).toEqual(['call', 'tags', 'all']);
    expect(links.map((link) => link.subscriptionCount)).toEqual([1, 0]);
  });
});

test('a result that depends on a graph is never written to a store', async () => {
  const fleet = createFleet();
  const { onError, seen } = faults();
  const use = [dependencies()];
  const inner = memoize(async () => 'inner', { use });
  const { store } = fleet.connect();
  const outer = memoize(async () => `of ${await inner()}`, { name: 'f', store, use, onError });
  expect(await outer()).toBe('of inner');
  expect(await fleet.contents()).not.toContain('of inner');
  expect(seen).toHaveLength(1);
});

test.each([
  ['a local copy', {}, 60_000],
  ['a store of references', { serializer: false as const }, undefined],
])('%s does not answer once a borrowed argument has changed', async (_, options, localTtl) => {
  const store = memoryStore(options);
  const wrap = memoize(async (query) => ({ query }), { name: 'f', store, localTtl });
  const mine = { page: 1 };
  const first = await wrap(mine);
  expect(await wrap({ page: 1 })).toBe(first);
  mine.page = 2;
  expect(await wrap({ page: 1 })).toEqual({ query: { page: 1 } });
});

test('a local copy from later than the clock now reads has expired', async () => {
  const link = createFleet().connect();
  let now = 3_600_000;
  const options = { name: 'f', store: link.store, localTtl: 1_000, clock: () => now };
  const call = memoize(counting(), options);
  await call();
  link.requests.length = 0;
  await call();
  expect(link.requests).toHaveLength(0);
  now = 0;
  await call();
  expect(link.requests).toHaveLength(1);
  await link.store.close();
});

test('no copy, queue, timer or subscription holds the context of a request', async () => {
  const source = `
    import { AsyncLocalStorage } from 'node:async_hooks';
    import { memoize } from 'memofold';
    import { createCache } from 'memofold/cache';
    import { memoryStore, tiered } from 'memofold/stores';
    const requests = new AsyncLocalStorage();
    const tiers = () => tiered([memoryStore(), memoryStore()]);
    const caches = [createCache(), createCache({ store: tiers() })];
    const doors = [
      memoize(async (id) => id, { name: 'f', store: memoryStore(), localTtl: 1e9, tags: ['a'] }),
      memoize(async (id) => id, { name: 'f', store: tiers(), ttl: 1e9, sliding: true }),
      ...caches.map((cache) => (id) => cache.delete(id).then(() => cache.fetch(id, () => id))),
    ];
    const contexts = [];
    await (async () => {
      for (const get of doors) for (let id = 0; id < 5; id++) {
        const context = { id };
        contexts.push(new WeakRef(context));
        await requests.run(context, () => get(id).then(() => get(id)));
      }
    })();
    for (let round = 0; round < 3; round++) await new Promise(setImmediate).then(() => gc());
    console.log(contexts.filter((context) => context.deref()).length, doors.length);`;
  expect((await runNode(['--expose-gc', ...moduleArgs(source)])).stdout).toBe('0 4\n');
});
