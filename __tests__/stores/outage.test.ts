import { memoize } from 'memofold';
import { defineStore } from 'memofold/stores';
import { memoryDriver } from '../../lib/stores/drivers/memory';
import { held } from '../support/calls';
import { Connection, createFleet, isCommit, eventually, tick } from '../support/simulated-fleet';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

function setUp(options = {}, storeOptions = {}) {
  const fleet = createFleet();
  const link = fleet.connect(storeOptions);
  let count = 0;
  const run = jest.fn(async () => ++count);
  const faults: string[] = [];
  const onError = (error, { source }) => faults.push(`${source} ${error.code}`);
  const call = memoize(run, { name: 'f', store: link.store, onError, ...options });
  async function openBreaker() {
    link.refuse();
    for (let n = 0; n < 5; n++) await call.has('other');
    faults.length = link.requests.length = 0;
  }
  return { fleet, link, run, call, faults, openBreaker, breaker: link.store.breaker };
}

async function timeOf(promise: Promise<unknown>) {
  const start = performance.now();
  await eventually(promise);
  return performance.now() - start;
}

test('the store rejects, then hangs, then recovers', async () => {
  const { link, call, faults } = setUp();
  link.refuse();
  expect(await call('x')).toBe(1);
  link.freeze();
  expect(await eventually(call('x'), 1_000)).toBe(2);
  link.mend();
  expect([await call('x'), await call('x')]).toEqual([3, 3]);
  expect(faults).toEqual(['store STORE_FAILED', 'store STORE_TIMEOUT']);
});

test.each([0, 1, 2, 3, 4, 5, 6, 7])(
  'frozen from request %i on, a call waits for one timeout',
  async (step) => {
    const { link, call, faults, run } = setUp({ tags: () => ['t'] });
    let count = 0;
    link.wire = (_, send) => (count++ < step ? send() : new Promise(() => {}));
    expect(await timeOf(Promise.all([call('x'), call('x')]))).toBe(1_000);
    expect(run).toHaveBeenCalledTimes(1);
    await tick(3_000);
    expect(faults).toEqual(['store STORE_TIMEOUT']);
  },
);

test('a driver that throws at once, or answers nonsense, fails no call', async () => {
  for (const read of [() => JSON.parse('{'), async () => undefined, async () => []]) {
    const onError = jest.fn();
    const store = defineStore({ read, write: async () => [] });
    expect(await memoize(async () => 1, { name: 'f', store, onError })()).toBe(1);
    expect(onError.mock.calls[0][0].code).toBe('STORE_FAILED');
  }
});

test('an answer that waited behind a blocked thread is no timeout', async () => {
  const { link, call, faults } = setUp();
  await call('x');
  const gate = link.hold(() => true, 'reply');
  const answer = call('x');
  await tick();
  const now = jest.spyOn(performance, 'now').mockReturnValue(5_000);
  await tick(1_000);
  now.mockRestore();
  gate.release();
  expect([await answer, faults]).toEqual([1, []]);
});

describe('a failed commit', () => {
  test('is tried once more in the background, and is no fault if that works', async () => {
    const { link, call, faults } = setUp();
    link.hold(isCommit, 'request').fail(new Error('reset by peer'));
    expect(await call('x')).toBe(1);
    await tick(50);
    expect([await call.peek('x'), faults]).toEqual([1, []]);
  });

  test('is reported after the second try, and its lease is released', async () => {
    const { fleet, link, call, faults } = setUp();
    link.wire = (request, send) => (isCommit(request) ? Promise.reject(new Error('full')) : send());
    expect(await call('x')).toBe(1);
    await tick(1_000);
    expect(link.requests.filter(isCommit)).toHaveLength(2);
    expect([faults, await fleet.keys('memofold:@f:e')]).toEqual([['store STORE_FAILED'], []]);
  });

  test('stores on its second try what the function gave, not what its caller made of it', async () => {
    const link = createFleet().connect();
    const call = memoize(async () => [1, 2], { name: 'f', store: link.store });
    link.hold(isCommit, 'request').fail(new Error('reset by peer'));
    (await call()).pop();
    await tick(50);
    expect(await call.peek()).toEqual([1, 2]);
  });

  test.each([
    ['a reset', (call) => call.reset('x')],
    ['resetWhere', (call) => call.resetWhere(({ value }) => value === 1)],
  ])('loses its second try to %s', async (_, reset) => {
    const { link, call } = setUp();
    link.hold(isCommit, 'request').fail(new Error('reset by peer'));
    await call('x');
    await reset(call);
    await tick(50);
    expect(await call.has('x')).toBe(false);
  });
});

test('a lease whose reply was lost holds nobody up', async () => {
  const { link, call } = setUp();
  const isLease = ({ changes }) => changes?.[0].value?.includes('"lease"');
  link.hold(isLease, 'reply');
  await eventually(call('x'));
  expect(await timeOf(call('x'))).toBe(0);
});

describe('the breaker', () => {
  test('opens after failures in a row, and a success starts the count again', async () => {
    const { link, call, breaker } = setUp({}, { circuitBreaker: { errorThreshold: 3 } });
    const states = [];
    for (const works of [false, false, true, false, false, false]) {
      link[works ? 'mend' : 'refuse']();
      await call.has('x');
      states.push(`${breaker.state} ${breaker.errorCount}`);
    }
    expect(states).toEqual(['closed 1', 'closed 2', 'closed 0', 'closed 1', 'closed 2', 'open 3']);
  });

  test('lets one probe through after the interval, which closes it or opens it again', async () => {
    const { link, call, breaker, openBreaker } = setUp();
    await openBreaker();
    link.freeze();
    await tick(4_999);
    await call('a');
    expect([breaker.state, link.requests.length]).toEqual(['open', 0]);
    await tick(1);
    const calls = Promise.all([call('b'), call('c'), call('d')]);
    await tick();
    expect([breaker.state, link.requests.length]).toEqual(['half-open', 1]);
    await eventually(calls);
    expect(breaker.state).toBe('open');

    link.mend();
    await tick(5_000);
    const value = await call('e');
    expect([breaker.state, await call.peek('e')]).toEqual(['closed', value]);
  });

  test('can be reset, and switched off', async () => {
    const on = setUp();
    await on.openBreaker();
    on.breaker.reset();
    expect(on.breaker).toMatchObject({ state: 'closed', errorCount: 0 });

    const off = setUp({}, { circuitBreaker: false });
    await off.openBreaker();
    expect([await off.call('x'), await off.call('x'), off.breaker.state]).toEqual([1, 2, 'closed']);
  });

  test.each([
    [undefined, 1_000],
    [3_000, 3_000],
  ])(
    'while open, with localTtl %p, the fallback keeps values for %i ms',
    async (localTtl, life) => {
      const { call, faults, openBreaker } = setUp({ localTtl });
      await openBreaker();
      expect(await Promise.all([call('x'), call('x')])).toEqual([1, 1]);
      faults.length = 0;
      await tick(life - 1);
      expect(await call('x')).toBe(1);
      await tick(1);
      expect([await call('x'), faults]).toEqual([2, []]);
    },
  );

  test('the fallback is not served once the store is back', async () => {
    const { link, call, breaker, openBreaker } = setUp({ localTtl: 60_000 });
    await call('subscribe');
    await openBreaker();
    expect([await call('x'), await call('x')]).toEqual([2, 2]);
    link.mend();
    breaker.reset();
    expect(await call('x')).toBe(3);
  });

  test('the fallback of one outage does not serve in the next', async () => {
    const { link, call, openBreaker } = setUp({ localTtl: Infinity });
    await openBreaker();
    expect([await call('x'), await call('x')]).toEqual([1, 1]);
    link.mend();
    await tick(5_000);
    await call.has('probe');
    await openBreaker();
    expect(await call('x')).toBe(2);
  });
});

describe.each([
  ['a call', (call) => call.reset('x')],
  ['a tag', (call) => call.resetTag('t')],
  ['everything', (call) => call.reset()],
])('a reset of %s', (_, reset) => {
  test('tries the store although the breaker is open', async () => {
    const { link, call, openBreaker } = setUp({ tags: ['t'] });
    await call('x');
    await openBreaker();
    link.mend();
    await reset(call);
    expect(await call('x')).toBe(2);
  });

  test('rejects if the store failed, and still clears the fallback', async () => {
    const { call, openBreaker } = setUp({ tags: ['t'] });
    await openBreaker();
    await call('x');
    await expect(reset(call)).rejects.toMatchObject({
      code: 'STORE_FAILED',
      cause: { message: 'connection refused' },
    });
    expect(await call('x')).toBe(2);
  });

  test('clears the fallback for a call in the same tick', async () => {
    const { call, openBreaker } = setUp({ tags: ['t'] });
    await openBreaker();
    await call('x');
    expect((await Promise.all([reset(call).catch(() => {}), call('x')]))[1]).toBe(2);
  });

  test('rejects after one timeout if the store hangs', async () => {
    const { link, call } = setUp();
    link.freeze();
    await expect(eventually(reset(call), 1_000)).rejects.toMatchObject({ code: 'STORE_TIMEOUT' });
  });

  test('rejects if the others could not be told', async () => {
    const { link, call } = setUp();
    link.hold(({ type }) => type === 'publish', 'request').fail(new Error('no permission'));
    await expect(reset(call)).rejects.toThrow(/broadcast failed: no permission/);
  });
});

test.each([
  ['resetWhere', (call) => call.resetWhere(() => true)],
  ['store.clear()', (_, store) => store.clear()],
])('%s tries the store although the breaker is open', async (_, reset) => {
  const { link, call, openBreaker } = setUp();
  await call('x');
  await openBreaker();
  link.mend();
  await reset(call, link.store);
  expect(await call('x')).toBe(2);
});

test('a waiter computes by itself when the store goes down', async () => {
  const { fleet, link, call } = setUp();
  void memoize(held().fn, { name: 'f', store: fleet.connect().store })('x');
  await tick();
  const waiting = call('x');
  await tick(500);
  link.freeze();
  expect(await eventually(waiting, 1_100)).toBe(1);
});

test('after close(), calls run uncached and say why', async () => {
  const { link, call, faults } = setUp({ localTtl: 10_000 });
  await call('x');
  await Promise.all([link.store.close(), link.store.close()]);
  expect([await call('x'), faults]).toEqual([2, ['store STORE_CLOSED']]);
  await expect(call.reset()).rejects.toMatchObject({ code: 'STORE_CLOSED' });
});

describe('with several servers', () => {
  function sharded() {
    const links = { even: new Connection(memoryDriver()), odd: new Connection(memoryDriver()) };
    const store = defineStore({
      shards: new Map(Object.entries(links).map(([name, { driver }]) => [name, driver])),
      locate: (key) => (/[13579]\]$/.test(key) ? 'odd' : 'even'),
    });
    const run = jest.fn(async (n) => n);
    const onError = jest.fn();
    return {
      ...links,
      store,
      run,
      onError,
      call: memoize(run, { name: 'f', store, tags: ['t'], onError }),
    };
  }
  const ALL = Array.from({ length: 20 }, (_, n) => [n]);

  test.each(['even', 'odd'])('the %s one dies, and costs only its own keys', async (name) => {
    const { call, run, store, onError, ...links } = sharded();
    await call.preload(ALL);
    run.mockClear();
    links[name].refuse();
    for (const [n] of ALL) expect(await call(n)).toBe(n);
    expect(run.mock.calls).toEqual(ALL.filter(([n]) => n % 2 === (name === 'odd' ? 1 : 0)));
    expect(store.breaker.state).toBe('open');
    expect(onError.mock.calls[0][0].message).toContain(`at ${name}`);
  });

  test('a reset that one server refuses rejects, and has reached the other', async () => {
    const { call, even } = sharded();
    await call.preload(ALL);
    even.refuse();
    await expect(call.resetTag('t')).rejects.toMatchObject({ code: 'STORE_FAILED' });
    expect(await call.has(1)).toBe(false);
  });

  test('a `locate` that fails costs the caching, and not the call', async () => {
    const onError = jest.fn();
    const shards = new Map(['a', 'b'].map((name) => [name, memoryDriver()]));
    const store = defineStore({ shards, locate: () => 'c' });
    const call = memoize(async () => 1, { name: 'f', store, onError });
    expect([await call(), await call.has()]).toEqual([1, false]);
    expect(onError.mock.calls[0][0].message).toMatch(/located on c/);
  });
});
