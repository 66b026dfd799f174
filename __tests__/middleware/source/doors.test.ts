// Each middleware on methods, in memoizers and scopes, and on a store's local copies.
import { abortable, cacheErrors, keepAlive, softTimeout, stampede } from 'memofold';
import { faults, held, settled } from '../../support/calls';
import { asyncOnly, FULL_DOORS, through } from '../../support/doors';
import { useFakeTimeouts, watched } from './support';

const ASYNC_DOORS = asyncOnly(FULL_DOORS);

useFakeTimeouts();

describe('abortable: each caller leaves alone, and the last aborts the run', () => {
  through(ASYNC_DOORS, async (memoize) => {
    const { fn, runs } = held();
    const get = memoize(fn, { use: [abortable()] });
    const callers = [new AbortController(), new AbortController()];
    const answers = callers.map(({ signal }) => watched(get(1, signal)));
    await settled();
    const signal = runs[0].args[1] as AbortSignal;
    callers[0].abort('first');
    await settled();
    expect([answers, signal.aborted]).toEqual([[{ error: 'first' }, {}], false]);
    callers[1].abort('second');
    runs[0].resolve('late');
    await settled();
    expect([answers[1], signal.aborted]).toEqual([{ error: 'second' }, true]);
    expect([runs.length, await get.has(1)]).toEqual([1, false]);
  });
});

describe('cacheErrors: a failure is repeated until a reset', () => {
  through(FULL_DOORS, async (memoize) => {
    let runs = 0;
    const fail = () => {
      throw `failure ${++runs}`;
    };
    const get = memoize(fail, { use: [cacheErrors(60_000)] });
    const errorOf = () => (async () => get(1))().catch(String);
    expect([await errorOf(), await errorOf()]).toEqual(['failure 1', 'failure 1']);
    await get.reset(1);
    expect(await errorOf()).toBe('failure 2');
  });
});

describe('softTimeout: the stale value comes at the limit, and the run is stored', () => {
  through(ASYNC_DOORS, async (memoize) => {
    const [{ fn, runs }, { onError, seen }] = [held(), faults()];
    const use = [softTimeout(50), stampede({ staleIfError: 60_000, beta: 0 })];
    const get = memoize(fn, { ttl: 100, use, onError });
    void get(1);
    await settled();
    runs[0].resolve('old');
    await jest.advanceTimersByTimeAsync(100);
    const answer = watched(get(1));
    await jest.advanceTimersByTimeAsync(49);
    expect(answer).toEqual({});
    await jest.advanceTimersByTimeAsync(1);
    expect(answer).toEqual({ value: 'old' });
    runs[1].resolve('new');
    await settled();
    expect([await get(1), runs.length, seen]).toEqual(['new', 2, []]);
  });
});

describe('keepAlive: work is held until the result is stored', () => {
  through(ASYNC_DOORS, async (memoize) => {
    const [{ fn, runs }, handed] = [held(), [] as Promise<void>[]];
    const get = memoize(fn, { use: [keepAlive((work) => handed.push(work))] });
    void get(1);
    await settled();
    const all = watched(Promise.all(handed).then(() => get.peek(1)));
    await settled();
    expect(all).toEqual({});
    runs[0].resolve('value');
    await settled();
    expect(all).toEqual({ value: 'value' });
  });
});
