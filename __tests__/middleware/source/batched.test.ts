import { AsyncLocalStorage } from 'node:async_hooks';
import { runInNewContext } from 'node:vm';
import { abortable, batched, cacheErrors, createMemoizer, lru, memoize } from 'memofold';
import { memoizeMethod, memoOf, ttl } from 'memofold';
import { createScope } from 'memofold/node';
import { memoryStore } from 'memofold/stores';
import { manualClock } from 'memofold/testing';
import { failure, held, settled } from '../../support/calls';
import { useFakeTimeouts, watched } from './support';

/** A `loadMany` that keeps the batches that it gets. */
function source<Key = number>(valueOf: (key: Key) => unknown = (key) => `value ${key}`) {
  const batches: Key[][] = [];
  const loadMany = async (keys: Key[]) => (batches.push([...keys]), keys.map(valueOf));
  return { batches, loadMany };
}

describe('in memory', () => {
  test('the misses of one turn make one call, and hits make none', async () => {
    const { batches, loadMany } = source();
    const get = memoize(batched(loadMany));
    expect(await Promise.all([get(1), get(2), get(1)])).toEqual(['value 1', 'value 2', 'value 1']);
    expect(await Promise.all([get(2), get(3)])).toEqual(['value 2', 'value 3']);
    expect(batches).toEqual([[1, 2], [3]]);
    expect(get.stats()).toMatchObject({ hits: 2, misses: 3, size: 3 });
  });

  test('callers at any depth of await share a batch, and the next turn has its own', async () => {
    const { batches, loadMany } = source();
    const get = memoize(batched(loadMany));
    async function after(depth: number) {
      for (let left = depth; left > 0; left--) await null;
      return get(depth);
    }
    await Promise.all([after(0), after(3), after(200), settled().then(() => get(-1))]);
    expect(batches).toEqual([[0, 3, 200], [-1]]);
  });

  test('maxSize splits a batch', async () => {
    const { batches, loadMany } = source();
    const get = memoize(batched(loadMany, { maxSize: 2 }));
    expect((await Promise.all([1, 2, 3, 4, 5].map((id) => get(id))))[4]).toBe('value 5');
    expect(batches).toEqual([[1, 2], [3, 4], [5]]);
  });

  test('lifetimes and limits apply to each key', async () => {
    const { batches, loadMany } = source();
    const clock = manualClock();
    const get = memoize(batched(loadMany), { use: [ttl(10), lru(2)], clock });
    await Promise.all([get(1), get(2), get(3)]);
    await Promise.all([get(3), get(1)]);
    clock.advance(10);
    await get(3);
    expect(batches).toEqual([[1, 2, 3], [1], [3]]);
  });

  test('an error in the place of a key, of any realm, rejects that key alone', async () => {
    const results = ['one', new RangeError('two'), runInNewContext('new Error("three")')];
    const lookalike = { name: 'Error', message: 'data', stack: 'data' };
    const get = memoize(batched((ids: number[]) => ids.map((id) => results[id] ?? lookalike)));
    const answers = [0, 1, 2, 3].map((id) => watched(get(id)));
    await settled();
    expect(answers).toEqual([
      { value: 'one' },
      { error: results[1] },
      { error: results[2] },
      { value: lookalike },
    ]);
    expect([0, 1, 2, 3].map((id) => get.has(id))).toEqual([true, false, false, true]);
  });

  test('a Map is read by value, and a missing key gives undefined', async () => {
    const error = new Error('gone');
    const map = new Map<unknown, unknown>([
      [{ b: [2], a: 1 }, 'object'],
      [new Date(5), 'date'],
      [1, 'number'],
      ['2', error],
    ]);
    const get = memoize(batched(async () => map));
    const keys = [{ a: 1, b: [2] }, new Date(5), 1, '1', { a: 1 }, '2'];
    const answers = keys.map((key) => watched(get(key)));
    await settled();
    expect(answers).toStrictEqual([
      ...['object', 'date', 'number', undefined, undefined].map((value) => ({ value })),
      { error },
    ]);
    expect(get.has('1')).toBe(true);
  });

  test.each([
    ['a short array', () => ['one'], /array of 1 for 2 keys/],
    ['a long array', () => [1, 2, 3], /array of 3 for 2 keys/],
    ['nothing', () => undefined, /returned undefined.*Map/],
    ['a plain object', () => ({ 1: 'one', 2: 'two' }), /returned an object/],
    ['keys sorted in place', (ids: number[]) => ids.sort().map(String), /order of its keys/],
  ])('%s rejects the whole batch', async (_, loadMany, message) => {
    const get = memoize(batched(loadMany as () => []));
    const answers = [watched(get(2)), watched(get(1))];
    await settled();
    expect(answers).toEqual(Array(2).fill({ error: failure('INVALID_RESULT', message) }));
    expect(get.stats()).toMatchObject({ size: 0, pending: 0 });
  });

  test('a throw rejects the whole batch, and the next call tries again', async () => {
    const loadMany = jest.fn((ids: number[]) => ids);
    loadMany.mockImplementationOnce(() => {
      throw 'down';
    });
    const get = memoize(batched(loadMany));
    const answers = [watched(get(1)), watched(get(2))];
    await settled();
    expect([answers, await get(1)]).toEqual([[{ error: 'down' }, { error: 'down' }], 1]);
  });

  test('loadMany may use its array up', async () => {
    const get = memoize(batched((ids: number[]) => [...ids.splice(0, 1), ...ids.splice(0, 1)]));
    expect(await Promise.all([get(1), get(2)])).toEqual([1, 2]);
  });

  test.each(['before', 'after'])(
    'a reset %s the batch is sent beats its own key alone',
    async (when) => {
      const { fn, runs } = held<string[]>();
      const get = memoize(batched(fn));
      const answers = Promise.all([get(1), get(2)]);
      if (when === 'after') await settled();
      get.reset(1);
      await settled();
      runs[0].resolve(['old', 'two']);
      expect([await answers, get.has(1), get.peek(2)]).toEqual([['old', 'two'], false, 'two']);
    },
  );

  test('a key that its caller changes is loaded as it was', async () => {
    const { batches, loadMany } = source<{ page: number }>(({ page }) => page);
    const get = memoize(batched(loadMany));
    const answers = [];
    for (const query = { page: 1 }; query.page < 3; query.page++) answers.push(get(query));
    expect([await Promise.all(answers), get.peek({ page: 1 })]).toEqual([[1, 2], 1]);
    expect(batches).toEqual([[{ page: 1 }, { page: 2 }]]);
  });

  test('a key that cannot be copied is not cached if it has changed', async () => {
    class Cursor {
      page = 1;
    }
    const { loadMany } = source<Cursor>(({ page }) => page);
    const get = memoize(batched(loadMany), { key: (cursor) => cursor.page });
    const cursor = new Cursor();
    const answer = get(cursor);
    cursor.page++;
    await answer;
    expect(await get(new Cursor())).toBe(1);
  });

  test('loadMany may call the function for keys outside its batch', async () => {
    const batches: number[][] = [];
    const depth: (id: number) => Promise<number> = memoize(
      batched((ids: number[]) => {
        batches.push(ids);
        return ids.map(async (id) => (id < 10 ? 0 : 1 + (await depth(Math.floor(id / 10)))));
      }),
    );
    expect(await Promise.all([depth(123), depth(124), depth(456)])).toEqual([2, 2, 2]);
    expect(batches).toEqual([
      [123, 124, 456],
      [12, 45],
      [1, 4],
    ]);
  });

  test('called any other way, it throws', () => {
    const load = batched(source().loadMany);
    const refusal = failure('UNSUPPORTED', /memoize\(batched\(loadMany\)\)/);
    memoize(load);
    expect(() => load(1)).toThrow(refusal);
    expect(() => memoize((id: number) => load(id))(1)).toThrow(refusal);
  });

  test('with cacheErrors, a key that failed stays out of later batches', async () => {
    const { batches, loadMany } = source((id) => (id === 2 ? new Error('two') : id));
    const get = memoize(batched(loadMany), { use: [cacheErrors(1_000)] });
    await Promise.allSettled([get(1), get(2)]);
    await Promise.allSettled([get(2), get(3)]);
    expect(batches).toEqual([[1, 2], [3]]);
  });

  test('with abortable, the signal of loadMany aborts when every key has', async () => {
    const { fn, runs } = held<string[]>();
    const load = batched((ids: number[], signal?: AbortSignal) => fn(ids, signal));
    const get = memoize(load, { use: [abortable()] });
    const [first, second] = [new AbortController(), new AbortController()];
    const answers = [watched(get(1, first.signal)), watched(get(2, second.signal))];
    await settled();
    const [ids, signal] = runs[0].args as [number[], AbortSignal];
    first.abort('first');
    await settled();
    expect([ids, signal.aborted, answers]).toEqual([[1, 2], false, [{ error: 'first' }, {}]]);
    second.abort('second');
    expect(signal.aborted).toBe(true);
  });

  test('that signal still aborts while the promises that loadMany returned are pending', async () => {
    const [{ fn, runs }, caller] = [held(), new AbortController()];
    const load = batched((ids: number[], signal?: AbortSignal) => ids.map(() => fn(signal)));
    watched(memoize(load, { use: [abortable()] })(1, caller.signal));
    await settled();
    caller.abort();
    expect(runs[0].args).toMatchObject([{ aborted: true }]);
  });
});

describe('with `wait`', () => {
  useFakeTimeouts();

  test('a batch gathers for that long, unless it fills', async () => {
    const { batches, loadMany } = source();
    const get = memoize(batched(loadMany, { wait: 10, maxSize: 3 }));
    void get(1);
    await jest.advanceTimersByTimeAsync(9);
    void get(2);
    expect(batches).toEqual([]);
    await jest.advanceTimersByTimeAsync(1);
    await Promise.all([get(3), get(4), get(5)]);
    expect([batches, jest.getTimerCount()]).toEqual([
      [
        [1, 2],
        [3, 4, 5],
      ],
      0,
    ]);
  });

  test('a batch whose timer the platform has dropped is not joined for good', async () => {
    const clock = manualClock();
    const get = memoize(batched(source().loadMany, { wait: 10 }), { clock });
    void get(1);
    jest.clearAllTimers();
    clock.advance(2_000);
    const answer = watched(get(2));
    await jest.advanceTimersByTimeAsync(10);
    expect(answer).toEqual({ value: 'value 2' });
  });
});

test.each([{}, { maxSize: 2 }, { wait: 1, maxSize: 2 }])(
  'with %j, a batch has one namespace, and runs in the context of one of its callers',
  async (options) => {
    const storage = new AsyncLocalStorage<{ tenant: string; id: number }>();
    const seen: { id: number; ids: number[] }[] = [];
    const load = batched((ids: number[]) => {
      const { tenant, id } = storage.getStore()!;
      seen.push({ id, ids });
      return ids.map((each) => `${tenant} ${each}`);
    }, options);
    const get = memoize(load, { namespace: () => storage.getStore()!.tenant });
    const calls = [1, 2, 3, 4].flatMap((id) => ['a', 'b'].map((tenant) => ({ tenant, id })));
    const answers = await Promise.all(calls.map((call) => storage.run(call, get, call.id)));
    expect(answers).toEqual(calls.map(({ tenant, id }) => `${tenant} ${id}`));
    expect(seen).toHaveLength('maxSize' in options ? 4 : 2);
    for (const { id, ids } of seen) expect(ids).toContain(id);
  },
);

test.each<[string, typeof memoize, object]>([
  ['memofold', memoize, {}],
  ['a named cache', createMemoizer().memoize as typeof memoize, { cache: 'users' }],
  ['a store', memoize, { name: 'users', store: memoryStore() }],
])(
  'on %s, tenants that only a `key` function tells apart have their own batches',
  async (_, memoize, options) => {
    const tenant = new AsyncLocalStorage<string>();
    const { fn, runs } = held<void>();
    const load = batched(async (ids: number[]) => {
      await fn(tenant.getStore(), ids);
      return ids.map((id) => `${tenant.getStore()} ${id}`);
    });
    // One tenant's keys are the bare arguments.
    const key = (id: number) => (tenant.getStore() === 'b' ? id : [tenant.getStore(), id]);
    const get = memoize(load, { ...options, key });
    const calls = [1, 2].flatMap((id) => ['a', 'b', 'c'].map((name) => ({ name, id })));
    const callAll = () => Promise.all(calls.map(({ name, id }) => tenant.run(name, get, id)));
    const answers = callAll();
    await settled();
    expect(runs.map(({ args }) => args)).toEqual(['a', 'b', 'c'].map((name) => [name, [1, 2]]));
    runs.forEach(({ resolve }) => resolve());
    const expected = calls.map(({ name, id }) => `${name} ${id}`);
    expect([await answers, await callAll(), runs.length]).toEqual([expected, expected, 3]);
  },
);

test('a `key` function that throws once its argument has changed fails no other key', async () => {
  class Cursor {
    at?: { page: number } = { page: 1 };
  }
  const load = batched((cursors: Cursor[]) => cursors.map(({ at }) => at?.page));
  const get = memoize(load, { key: (cursor) => cursor.at!.page });
  const [kept, changed] = [new Cursor(), new Cursor()];
  changed.at!.page = 2;
  const answers = Promise.all([get(kept), get(changed)]);
  changed.at = undefined;
  expect([await answers, get.stats().size]).toEqual([[1, undefined], 1]);
});

test('each run of a scope has its own batches, and outside any a key is loaded alone', async () => {
  const scope = createScope();
  const { batches, loadMany } = source();
  const get = memoize(batched(loadMany), { scope });
  const request = (ids: number[]) => scope.run(() => Promise.all(ids.map((id) => get(id))));
  await Promise.all([request([1, 2]), request([2, 3])]);
  expect(await get(4)).toBe('value 4');
  expect(batches).toEqual([[1, 2], [2, 3], [4]]);
});

test('a memoizer batches it, and loads each key alone while it is disabled', async () => {
  const app = createMemoizer({ ttl: 1_000 });
  const { batches, loadMany } = source();
  const get = app.memoize(batched(loadMany));
  await Promise.all([get(1), get(2)]);
  app.disable();
  expect(await get(1)).toBe('value 1');
  expect(batches).toEqual([[1, 2], [1]]);
});

test('the functions of a named cache have their own batches', async () => {
  const app = createMemoizer({ caches: { users: { maxSize: 10 } } });
  const [byId, byName] = [source(), source<string>()];
  const getById = app.memoize(batched(byId.loadMany), { cache: 'users' });
  const getByName = app.memoize(batched(byName.loadMany), { cache: 'users' });
  await Promise.all([getById(1), getByName('a'), getById(2), getByName('b')]);
  expect([byId.batches, byName.batches]).toEqual([[[1, 2]], [['a', 'b']]]);
});

test('as a method, each instance has its own batches and is their `this`', async () => {
  class Repo {
    batches: number[][] = [];
    declare find: (id: number) => Promise<number>;
  }
  Repo.prototype.find = batched(function (this: Repo, ids: number[]) {
    this.batches.push(ids);
    return ids;
  });
  memoizeMethod(Repo.prototype, 'find');
  const [a, b] = [new Repo(), new Repo()];
  await Promise.all([a.find(1), b.find(2), a.find(3)]);
  expect([a.batches, b.batches, memoOf(a, 'find').peek(3)]).toEqual([[[1, 3]], [[2]], 3]);
});

test('refresh and preload join the batch, and the handle has the name of loadMany', async () => {
  const { batches, loadMany } = source();
  const get = memoize(batched(loadMany));
  await get(1);
  await Promise.all([get.refresh(1), get.preload([[2], [3]])]);
  expect([batches, get.name, get.length]).toEqual([[[1], [1, 2, 3]], 'loadMany', 1]);
});

test('keys that are compared by identity reach loadMany as they are', async () => {
  const key = { id: 1 };
  const get = memoize(
    batched((keys: object[]) => keys),
    { key: 'identity' },
  );
  expect(await get(key)).toBe(key);
});

test('a handle of it can be memoized again', async () => {
  const { batches, loadMany } = source();
  const inner = memoize(batched(loadMany));
  const outer = memoize(inner);
  await Promise.all([outer(1), outer(2)]);
  expect([batches, inner.stats().size]).toEqual([[[1, 2]], 2]);
});

test.each([
  [[undefined], 'INVALID_ARGUMENT', /batched\(\).*must be a function/],
  [[String, 5], 'INVALID_OPTION', /object of options/],
  [[String, { maxSize: 0 }], 'INVALID_OPTION', /`maxSize` must be a whole number/],
  [[String, { wait: -1 }], 'INVALID_OPTION', /`wait` must be/],
  [[String, { wait: Infinity }], 'INVALID_OPTION', /`wait` must be/],
  [[String, { maxBatchSize: 5 }], 'INVALID_OPTION', /Did you mean `maxSize`/],
])('batched(...%p) is refused', (args, code, message) => {
  expect(() => batched(...(args as [never]))).toThrow(failure(code, message));
});

test('given in `use`, it says where it belongs', () => {
  const use = [batched(source().loadMany) as never];
  expect(() => memoize(String, { use })).toThrow(failure('UNSUPPORTED', /memoize\(batched/));
});
