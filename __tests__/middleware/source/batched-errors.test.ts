import { runInNewContext } from 'node:vm';
import { batched, cacheErrors, isKeyError, memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import { failure, faults, held, settled } from '../../support/calls';
import { watched } from './support';

describe('a promise in the place of a key', () => {
  test.each<[string, () => unknown]>([
    ['an Error', () => new Error('down')],
    ['an Error of another realm', () => runInNewContext('new Error("down")')],
  ])('that gives %s rejects that key, which is forgotten', async (_, makeError) => {
    const error = makeError();
    let isDown = true;
    const load = (id: number) => (isDown && id === 2 ? Promise.reject(error) : Promise.resolve(id));
    const get = memoize(batched((ids: number[]) => ids.map((id) => load(id).catch((e) => e))));
    const answers = [1, 2].map((id) => watched(get(id)));
    await settled();
    expect(answers).toEqual([{ value: 1 }, { error }]);
    expect([get.has(1), get.has(2)]).toEqual([true, false]);
    isDown = false;
    expect(await get(2)).toBe(2);
  });

  test('that is a lazy query runs once, though the calls have signals', async () => {
    const then = jest.fn((resolve) => resolve('row'));
    const get = memoize(
      batched((ids: number[], signal?: AbortSignal) => ids.map(() => signal && { then })),
      {
        maxArgs: 1,
      },
    );
    expect(await get(1, new AbortController().signal)).toBe('row');
    expect(then).toHaveBeenCalledTimes(1);
  });

  test('that gives an Error rejects from a Map too', async () => {
    const error = new Error('down');
    const get = memoize(batched(() => new Map([[1, Promise.resolve(error)]])));
    await expect(get(1)).rejects.toBe(error);
  });

  test('that gives data with the fields of an Error is a value', async () => {
    const row = { name: 'Error', message: 'data', stack: 'data' };
    const get = memoize(batched(() => [Promise.resolve(row)]));
    expect([await get(1), get.has(1)]).toEqual([row, true]);
  });
});

describe('isKeyError', () => {
  const keepingKeyErrors = () => [cacheErrors((error) => (isKeyError(error) ? Infinity : 0))];

  test.each<[string, (error: Error) => unknown]>([
    ['given', (error) => error],
    ['promised', (error) => Promise.resolve(error)],
    ["as a promise's rejection", (error) => Promise.reject(error)],
  ])("lets cacheErrors keep a key's error that is %s", async (_, resultOf) => {
    const clock = manualClock();
    const missing = new Error('no such user');
    const loadMany = jest.fn((ids: number[]) => ids.map(() => resultOf(missing)));
    const get = memoize(batched(loadMany), { use: keepingKeyErrors(), clock });
    await expect(get(1)).rejects.toBe(missing);
    clock.advance(1e9);
    await expect(get(1)).rejects.toBe(missing);
    expect(loadMany).toHaveBeenCalledTimes(1);
  });

  test.each<[string, () => unknown]>([
    ['rejects', () => Promise.reject(new Error('outage'))],
    ['gives too few results', () => [new Error('no such user')]],
  ])('lets cacheErrors forget a batch that %s', async (_, fail) => {
    const loadMany = jest.fn((ids: number[]) => ids).mockImplementationOnce(fail as never);
    const get = memoize(batched(loadMany), { use: keepingKeyErrors() });
    const errors = await Promise.all([1, 2].map((id) => get(id).catch((error) => error)));
    expect(errors).toMatchObject([expect.any(Error), expect.any(Error)]);
    expect(errors.map(isKeyError)).toEqual([false, false]);
    expect(await Promise.all([get(1), get(2)])).toEqual([1, 2]);
  });

  test("is false once a key's error has failed a whole batch of another function", async () => {
    const missing = new Error('no such team');
    const getTeam = memoize(batched(() => [missing]));
    const loadUsers = jest.fn(async (ids: number[]) => (await getTeam('a'), ids));
    const getUser = memoize(batched(loadUsers), { use: keepingKeyErrors() });
    await expect(getUser(1)).rejects.toBe(missing);
    await expect(getUser(1)).rejects.toBe(missing);
    expect([isKeyError(missing), loadUsers.mock.calls.length]).toEqual([false, 2]);
  });

  test.each([undefined, null, 'text', {}, new Error('unrelated')])('is false for %p', (value) => {
    expect(isKeyError(value)).toBe(false);
  });
});

describe('a Map with a key that nobody asked for', () => {
  test('draws advice once if another is missing, and changes no result', async () => {
    const { onError, seen } = faults();
    const load = batched((ids: unknown[]) => new Map(ids.map((id) => [Number(id), 'row'])));
    const get = memoize(load, { name: 'getUser', onError });
    expect([await get('1'), await get('2')]).toEqual([undefined, undefined]);
    expect(seen).toMatchObject([
      { source: 'advice', error: failure('UNASKED_KEY', /^getUser .*type string.*type number/) },
    ]);
    expect(get.stats().errors).toBe(0);
  });

  test.each<[string, unknown[], unknown[]]>([
    ['every key is found', [1], [1, 2]],
    ['a key is merely missing', [1, 2], [1]],
    ['the Map is empty', [1], []],
    ['its keys are equal copies', [{ id: 1 }, { id: 2 }], [{ id: 1 }]],
  ])('draws none where %s', async (_, asked, given) => {
    const { onError, seen } = faults();
    const load = batched(() => new Map(given.map((key) => [key, 'row'])));
    const get = memoize(load, { onError });
    await Promise.all(asked.map((key) => get(key)));
    expect(seen).toEqual([]);
  });
});

describe('a batch that is stuck', () => {
  beforeEach(() => void jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] }));
  afterEach(() => void jest.useRealTimers());

  test('on its own keys draws advice after 30 s, though no later call comes', async () => {
    const { onError, seen } = faults();
    const load = batched((ids: number[]) => Promise.all(ids.map((id) => id && path(id - 1))));
    const path = memoize(load, { name: 'path', onError });
    const answers = [0, 1].map((id) => watched(path(id)));
    await settled();
    jest.advanceTimersByTime(29_999);
    expect(seen).toEqual([]);
    jest.advanceTimersByTime(1);
    expect(seen).toMatchObject([
      { source: 'advice', error: failure('STUCK_RUN', /^path .*a promise for each key/) },
    ]);
    expect(answers).toEqual([{}, {}]);
  });

  test('is told of once, whatever else is stuck or joins, and may still answer', async () => {
    const { onError, seen } = faults();
    const { fn, runs } = held<string[]>();
    const get = memoize(batched(fn, { maxSize: 1 }), { onError });
    const calls = [get(1), get(2)];
    await settled();
    jest.advanceTimersByTime(30_000);
    calls.push(get(1));
    for (const { resolve } of runs) resolve(['late']);
    expect(await Promise.all(calls)).toEqual(['late', 'late', 'late']);
    expect(seen).toMatchObject([{ code: 'STUCK_RUN' }]);
  });

  test("on its keys' promises, which await each other, draws advice too", async () => {
    const { onError, seen } = faults();
    const load = batched((ids: number[]) => ids.map(async (id) => (await null, get(1 - id))));
    const get = memoize(load, { onError });
    void Promise.all([get(0), get(1)]);
    await settled();
    jest.advanceTimersByTime(30_000);
    expect(seen).toMatchObject([{ error: failure('STUCK_RUN', /await each other/) }]);
  });

  test('is not one that waits its turn under `concurrency`', async () => {
    const { onError, seen } = faults();
    const { fn, runs } = held<string[]>();
    const get = memoize(batched(fn, { maxSize: 1, concurrency: 1 }), { onError });
    const calls = Promise.all([get(0), get(1), get(2)]);
    for (const turn of [0, 1, 2]) {
      await settled();
      jest.advanceTimersByTime(20_000);
      runs[turn].resolve(['row']);
    }
    await calls;
    expect(seen).toEqual([]);
  });

  test('draws none under a `timeout`', async () => {
    const { onError, seen } = faults();
    const get = memoize(batched(held<string[]>().fn), { timeout: 60_000, onError });
    const answer = watched(get(1));
    await settled();
    jest.advanceTimersByTime(60_000);
    await settled();
    expect([answer, seen]).toEqual([{ error: failure('TIMEOUT') }, []]);
  });

  test('is not watched for once it has answered or failed', async () => {
    const { fn, runs } = held<string[]>();
    const get = memoize(batched(fn, { maxSize: 1 }));
    const calls = Promise.allSettled([get(1), get(2)]);
    await settled();
    runs[0].resolve([Promise.resolve('one')] as never);
    runs[1].reject(new Error('down'));
    await calls;
    await settled();
    expect(jest.getTimerCount()).toBe(0);
  });
});
