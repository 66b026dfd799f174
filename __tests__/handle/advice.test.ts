import { memoize, weakKeys } from 'memofold';
import { manualClock } from 'memofold/testing';
import { BehaviorSubject, defer, of, shareReplay, Subject } from 'rxjs';
import { failure, faults } from '../support/calls';
import { MEMORY_DOORS, through } from '../support/doors';

afterEach(() => jest.restoreAllMocks());

/** The codes that `onError` is told over a miss and two hits. */
async function adviceFor(fn: () => unknown, options = {}) {
  const { onError, seen } = faults();
  const memoized = memoize(fn, { ...options, onError });
  for (let call = 0; call < 3; call++) await memoized();
  return seen.map(({ code }) => code);
}

/** An SDK's stream, which is async iterable but has no `next`. */
class Completion {
  async *[Symbol.asyncIterator]() {
    yield 'token';
  }
}

describe.each([
  ['REPEATED_WORK', () => defer(() => of('row')), /^subject\b.*shareReplay/],
  ['READ_ONCE', () => new Completion(), /^subject\b.*streamed\(\)/],
])('%s is told once, on the first hit, and changes no result', (code, make, message) => {
  through(MEMORY_DOORS, async (memoize) => {
    const { onError, seen } = faults();
    const get = memoize(make, { name: 'subject', onError });
    const first = await get(1);
    expect(seen).toEqual([]);
    expect(await get(1)).toBe(first);
    expect(seen).toMatchObject([{ source: 'advice', error: failure(code, message) }]);
    for (const id of [1, 2, 2]) await get(id);
    expect([seen.length, get.stats().errors]).toEqual([1, 0]);
  });
});

test.each([
  ['an Observable that ends in shareReplay', () => defer(() => of('row')).pipe(shareReplay(1))],
  ['a Subject', () => new Subject()],
  ["a Subject's Observable", () => new BehaviorSubject(1).asObservable()],
  ['data with the names of an Observable', () => ({ subscribe: true, pipe: 'copper' })],
])('%s draws no advice', async (_, make) => {
  expect(await adviceFor(make)).toEqual([]);
});

describe('LOST_METHODS', () => {
  const request = () => Object.assign(Promise.resolve('response'), { json: async () => 'body' });

  test.each([
    ['no options', {}],
    ['a middleware', { use: [() => ({})] }],
  ])('names the method and the remedy once, with %s', async (_, options) => {
    const { onError, seen } = faults();
    const get = memoize((id: number) => (void id, request()), { ...options, onError });
    for (const id of [1, 1, 2]) expect(await get(id)).toBe('response');
    expect(seen).toMatchObject([
      { source: 'advice', error: failure('LOST_METHODS', /json\(\).*`awaitResult: false`/) },
    ]);
    expect(get.stats().errors).toBe(0);
  });

  test('is not told under `awaitResult: false`, which keeps the method', async () => {
    const { onError, seen } = faults();
    const get = memoize(request, { awaitResult: false, onError });
    expect([await get().json(), await get().json(), seen]).toEqual(['body', 'body', []]);
  });

  test.each([
    ['a plain promise', () => Promise.resolve(1)],
    ['a promise with data on it', () => Object.assign(Promise.resolve(1), { status: 'pending' })],
    ['an async function, whose promise never had the method', async () => request()],
  ])('is not told of %s', async (_, fn) => {
    expect(await adviceFor(fn)).toEqual([]);
  });
});

describe('SLOW_KEY', () => {
  /** Calls with a state tree. Time passes only in a read of that, and in a run. */
  function select({ rows = 1_000, keyTime = 5, runTime = 1, options = {} }) {
    const clock = manualClock();
    jest.spyOn(performance, 'now').mockImplementation(clock);
    const state = {
      rows: Array.from({ length: rows }, (_, id) => ({ id, done: false })),
      get filter() {
        return (clock.advance(keyTime), 'all');
      },
    };
    const { onError, seen } = faults();
    const count = memoize(({ rows }) => (clock.advance(runTime), rows.length), {
      ...options,
      name: 'count',
      onError,
    });
    for (let call = 0; call < 10; call++) expect(count(state)).toBe(rows);
    expect(count.stats()).toMatchObject({ hits: 9, errors: 0 });
    return seen;
  }

  test.each([
    ['no options', {}],
    ['a middleware', { use: [() => ({})] }],
  ])('is told once where a large key takes longer than a run, with %s', (_, options) => {
    expect(select({ options })).toMatchObject([
      { source: 'key', error: failure('SLOW_KEY', /^count .*weakKeys\(\).*`key`/) },
    ]);
  });

  test.each([
    ['the run takes longer', { runTime: 50 }],
    ['the key is small', { rows: 10 }],
    ['a `clock` hides how long runs take', { options: { clock: manualClock() } }],
    ['weakKeys() is used', { options: { use: [weakKeys()] } }],
    ['a `key` function is used', { options: { key: ({ filter }) => filter } }],
  ])('is not told where %s', (_, setup) => {
    expect(select(setup)).toEqual([]);
  });
});
