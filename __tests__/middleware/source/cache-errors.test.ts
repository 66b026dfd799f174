import { abortable, cacheErrors, createMemoizer, memoize, memoized, memoOf } from 'memofold';
import { stampede, ttl, type Middleware } from 'memofold';
import { createScope } from 'memofold/node';
import { manualClock } from 'memofold/testing';
import { failure, faults, held, settled } from '../../support/calls';
import { moduleArgs, runNode } from '../../support/programs';
import { ordersOf, useFakeTimeouts, watched } from './support';

/** Fails with 'failure 1', 'failure 2' and so on, while it is down. */
function source() {
  const state = {
    runs: 0,
    isDown: true,
    async fn(...args: unknown[]) {
      state.runs++;
      if (state.isDown) throw `failure ${state.runs}`;
      return `value ${state.runs} of ${args[0]}`;
    },
  };
  return state;
}

const errorOf = (answer: unknown) => Promise.resolve(answer).then(() => 'no error', String);

describe('in memory', () => {
  test('an outage costs one try for each lifetime and key', async () => {
    const [down, clock] = [source(), manualClock()];
    const get = memoize(down.fn, { use: [cacheErrors(100)], clock });
    for (let call = 0; call < 100; call++) {
      expect(await errorOf(get(1))).toBe('failure 1');
      clock.advance(1);
    }
    expect([await errorOf(get(1)), await errorOf(get(2))]).toEqual(['failure 2', 'failure 3']);
    expect(get.stats()).toMatchObject({ hits: 99, misses: 3, errors: 3, size: 0, pending: 0 });
    down.isDown = false;
    clock.advance(100);
    expect(await get(1)).toBe('value 4 of 1');
  });

  test('calls get the same rejected promise, and there is no entry', async () => {
    const get = memoize(source().fn, { use: [cacheErrors(1_000), abortable()] });
    await errorOf(get({ id: 1 }));
    expect(get({ id: 1 })).toBe(get({ id: 1 }, new AbortController().signal));
    expect([get.has({ id: 1 }), get.peek({ id: 1 })]).toEqual([false, undefined]);
  });

  test('a synchronous function throws the same error', () => {
    const parse = jest.fn((text: string) => JSON.parse(text));
    const get = memoize(parse, { use: [cacheErrors(1_000)] });
    for (let call = 0; call < 2; call++) expect(() => get('{')).toThrow(/JSON/);
    expect(parse).toHaveBeenCalledTimes(1);
  });

  test('a function gives each error its lifetime, and 0 forgets it', async () => {
    const [down, clock] = [source(), manualClock()];
    const lifetime = jest.fn((_error: unknown, id: unknown) => id as number);
    const get = memoize(down.fn, { use: [cacheErrors(lifetime)], clock });
    const errors = async () => [
      await errorOf(get(0)),
      await errorOf(get(5)),
      await errorOf(get(9)),
    ];
    await errors();
    clock.advance(5);
    expect(await errors()).toEqual(['failure 4', 'failure 5', 'failure 3']);
    expect(lifetime.mock.calls[1]).toEqual(['failure 2', 5]);
  });

  test('a bad lifetime is reported, and the caller gets the error of the function', async () => {
    const { onError, seen } = faults();
    const get = memoize(source().fn, { use: [cacheErrors(() => NaN)], onError });
    expect([await errorOf(get(1)), await errorOf(get(1))]).toEqual(['failure 1', 'failure 2']);
    expect(seen[0]).toMatchObject({ code: 'INVALID_RESULT', source: 'policy', key: [1] });
  });

  test('a reset forgets the failure of its own key, also one that is still to come', async () => {
    const { fn, runs } = held();
    const get = memoize(fn, { use: [cacheErrors(1_000)] });
    [1, 2, 3].forEach((id) => watched(get(id)));
    get.reset(1);
    runs.forEach((run) => run.reject('down'));
    await settled();
    get.reset(2);
    [1, 2, 3].forEach((id) => watched(get(id)));
    expect(runs.slice(3).map(({ args }) => args)).toEqual([[1], [2]]);
  });

  test.each([
    ['staleIfError', { staleIfError: 1_000 }],
    ['staleWhileRevalidate', { staleWhileRevalidate: 1_000 }],
  ])(
    'with %s in any order, callers get the stale value and one try is reported',
    async (_, grace) => {
      for (const use of ordersOf([cacheErrors(600), ttl(10), stampede({ ...grace, beta: 0 })])) {
        const [api, clock, { onError, seen }] = [source(), manualClock(), faults()];
        const get = memoize(api.fn, { use, clock, onError });
        api.isDown = false;
        await get(1);
        api.isDown = true;
        for (let call = 0; call < 100; call++) {
          clock.advance(10);
          expect(await get(1)).toBe('value 1 of 1');
          await settled();
        }
        expect(seen.map(({ error }) => error)).toEqual(['failure 2', 'failure 3']);
        clock.advance(10);
        expect([await errorOf(get(1)), api.runs]).toEqual(['failure 3', 3]);
      }
    },
  );

  test('a value that another layer has ruled out is not served in the place of a failure', async () => {
    const once: Middleware = () => ({ isFresh: () => false });
    const api = source();
    const get = memoize(api.fn, { use: [cacheErrors(1_000), once] });
    api.isDown = false;
    await get(1);
    api.isDown = true;
    expect([await errorOf(get(1)), await errorOf(get(1))]).toEqual(['failure 2', 'failure 2']);
  });

  test('in any order, an abort is not a failure', async () => {
    for (const use of ordersOf([cacheErrors(1_000), abortable()])) {
      const { fn, runs } = held();
      const get = memoize(fn, { use });
      const controller = new AbortController();
      watched(get(1, controller.signal));
      controller.abort('mine');
      runs[0].reject(new Error('socket hang up'));
      await settled();
      watched(get(1));
      runs[1].reject(new DOMException('By a signal of its own', 'AbortError'));
      await settled();
      watched(get(1));
      expect(runs).toHaveLength(3);
    }
  });

  test('a failure that lies in the future of the clock is forgotten', async () => {
    let now = 1_000;
    const get = memoize(source().fn, { use: [cacheErrors(10)], clock: () => now });
    await errorOf(get(1));
    now = 0;
    expect(await errorOf(get(1))).toBe('failure 2');
  });

  test('beyond 10,000 failures, the oldest is forgotten', async () => {
    const down = source();
    const get = memoize(down.fn, { use: [cacheErrors(Infinity)] });
    await Promise.allSettled(Array.from({ length: 10_001 }, (_, id) => get(id)));
    expect([await errorOf(get(1)), await errorOf(get(0))]).toEqual(['failure 2', 'failure 10002']);
  });
});

describe('a remembered failure', () => {
  const failed = async () => {
    const get = memoize(source().fn, { use: [cacheErrors(1_000)], tags: ['tag'], maxSize: 1 });
    await errorOf(get(1));
    return get;
  };
  type Handle = Awaited<ReturnType<typeof failed>>;

  test.each<[string, (get: Handle) => unknown]>([
    ['reset()', (get) => get.reset()],
    ['delete', (get) => get.delete(1)],
    ['resetTag', (get) => get.resetTag('tag')],
    ['resetWhere', (get) => get.resetWhere(({ key }) => key[0] === 1)],
    ['refresh', (get) => errorOf(get.refresh(1))],
    ['warm', (get) => [1, 2].forEach((id) => get.warm([id], 'value' as never))],
  ])('is forgotten by %s', async (_, forget) => {
    const get = await failed();
    await forget(get);
    expect(await errorOf(get(1))).toBe('failure 2');
  });

  test('is neither listed, dumped nor counted by a reset', async () => {
    const get = await failed();
    expect([get.entries(), get.dump().entries, get.inspect(1)]).toEqual([[], [], undefined]);
    expect(get.reset()).toBe(0);
  });

  test('belongs to its version and its namespace', async () => {
    let [version, namespace] = [1, 'a'];
    const get = memoize(source().fn, {
      use: [cacheErrors(1_000)],
      version: () => version,
      namespace: () => namespace,
    });
    await errorOf(get(1));
    namespace = 'b';
    expect(await errorOf(get(1))).toBe('failure 2');
    namespace = 'a';
    expect(await errorOf(get(1))).toBe('failure 1');
    version++;
    expect(await errorOf(get(1))).toBe('failure 3');
  });

  test('answers the waiters that retry', async () => {
    const get = memoize(source().fn, { use: [cacheErrors(1_000)], retryWaiters: true });
    expect(await Promise.all([get(1), get(1)].map(errorOf))).toEqual(['failure 1', 'failure 1']);
  });

  test('holds neither the async context nor the arguments of its call, and is not unhandled', async () => {
    const program = `
      import { AsyncLocalStorage } from 'node:async_hooks';
      import { cacheErrors, memoize } from 'memofold';
      const storage = new AsyncLocalStorage();
      const get = memoize(async () => { throw 'down'; }, { use: [cacheErrors(60_000)], maxArgs: 1 });
      const refs = [1, 2, 3].map((id) => {
        const request = { id };
        storage.run(request, () => get(id, request).catch(() => {}));
        return new WeakRef(request);
      });
      await new Promise((resolve) => setTimeout(resolve, 10));
      gc();
      console.log(refs.filter((ref) => ref.deref()).length, await get(1).catch(String), get.stats().misses);`;
    expect((await runNode(['--expose-gc', ...moduleArgs(program)])).stdout).toBe('0 down 3\n');
  });
});

describe('with `timeout`', () => {
  useFakeTimeouts();

  test('a run that times out is a failure, with abortable in any order', async () => {
    for (const use of ordersOf([cacheErrors(1_000), abortable()])) {
      const { fn, runs } = held();
      const get = memoize(fn, { use, timeout: 50 });
      watched(get(1, new AbortController().signal));
      await jest.advanceTimersByTimeAsync(50);
      await expect(get(1)).rejects.toEqual(failure('TIMEOUT'));
      expect(runs).toHaveLength(1);
    }
  });
});

test('each instance, function of a memoizer and run of a scope has its own failures', async () => {
  const down = source();
  class Api {
    @memoized({ use: [cacheErrors(1_000)] }) get(id: number) {
      return down.fn(id);
    }
  }
  const [a, b] = [new Api(), new Api()];
  const app = createMemoizer({ use: [cacheErrors(1_000)] });
  const scope = createScope();
  const [plain, scoped] = [app.memoize(down.fn), app.memoize(down.fn, { scope })];
  const twice = async (call: () => unknown) => [await errorOf(call()), await errorOf(call())];
  const runs = [
    () => twice(() => a.get(1)),
    () => twice(() => b.get(1)),
    () => (memoOf(a, 'get').reset(), twice(() => a.get(1))),
    () => twice(() => plain(1)),
    () => (app.reset(), twice(() => plain(1))),
    () => scope.run(() => twice(() => scoped(1))),
    () => scope.run(() => twice(() => scoped(1))),
  ];
  for (const [at, run] of runs.entries())
    expect(await run()).toEqual(Array(2).fill(`failure ${at + 1}`));
});

test.each([undefined, -1, NaN, '5s', async () => 1])('the lifetime %p is refused', (lifetime) => {
  const refusal = failure('INVALID_ARGUMENT', /cacheErrors\(\) must be a number of milliseconds/);
  expect(() => cacheErrors(lifetime as never)).toThrow(refusal);
});
