import { getEventListeners } from 'node:events';
import { abortable, createMemoizer, memoize, memoized, stampede, ttl } from 'memofold';
import { createScope } from 'memofold/node';
import { manualClock } from 'memofold/testing';
import { counter, failure, faults, held, settled } from '../../support/calls';
import { ordersOf, useFakeTimeouts, watched } from './support';

const newSignal = () => new AbortController().signal;
const listenersOn = (signal: AbortSignal) => getEventListeners(signal, 'abort').length;

/** Makes a call with a signal of its own after the key. */
function caller(call: (...args: unknown[]) => unknown, key: unknown = 1) {
  const controller = new AbortController();
  const answer = watched(call(key, controller.signal));
  return { answer, signal: controller.signal, abort: (why?: unknown) => controller.abort(why) };
}

const signalOf = (run: { args: unknown[] }) => run.args[1] as AbortSignal;

describe('in memory', () => {
  function setUp() {
    const { fn, runs } = held();
    return { get: memoize(fn, { use: [abortable()] }), runs };
  }

  test('calls that differ only in their signals share an entry, and no others do', () => {
    const get = memoize(counter(), { use: [abortable()] });
    const signal = newSignal();
    const bare = (properties: object) => Object.assign(Object.create(null), properties);
    const groups = [
      [[], [signal], [undefined], [{ signal }]],
      [[1], [1, signal], [1, { signal }], [1, undefined, newSignal()], [1, { signal: undefined }]],
      [
        [undefined, 1],
        [signal, 1],
        [newSignal(), 1, signal],
      ],
      [
        [1, { page: 2 }],
        [1, { page: 2, signal }],
        [1, { signal: undefined, page: 2 }],
      ],
      [
        [1, bare({ page: 2 })],
        [1, bare({ page: 2, signal })],
      ],
      [
        [{}, 1],
        [{ signal }, 1],
      ],
      [[1, {}]],
      [[1, null]],
      [[1, { signal: 'SIGINT' }]],
      [[1, { signal: 'SIGTERM' }]],
      [[1, { signal, [Symbol.for('note')]: 1 }]],
      [[1, [signal]]],
      [
        [
          1,
          new (class Request {
            signal = signal;
          })(),
        ],
      ],
    ];
    expect(groups.map((group) => group.map((args) => get(...args)))).toEqual(
      groups.map((group, at) => group.map(() => at + 1)),
    );
    expect([get.peek(1, signal), get.delete(1, { signal }), get.has(1)]).toEqual([2, 1, false]);
  });

  test('the function gets the signal of the run in each place, and the caller keeps its object', () => {
    const { get, runs } = setUp();
    const signal = newSignal();
    const options = Object.freeze({ page: 2, signal });
    void get(signal, 1, options);
    const [own, key, given] = runs[0].args as [AbortSignal, number, typeof options];
    expect(own).toBeInstanceOf(AbortSignal);
    expect([own === signal, key, given.page, given.signal === own]).toEqual([false, 1, 2, true]);
  });

  test('a caller who aborts is rejected at once with its reason, and the others wait', async () => {
    const { get, runs } = setUp();
    const [first, second] = [caller(get), caller(get)];
    first.abort('mine');
    await settled();
    expect([first.answer, second.answer]).toEqual([{ error: 'mine' }, {}]);
    runs[0].resolve('value');
    await settled();
    expect([second.answer, get.peek(1)]).toEqual([{ value: 'value' }, 'value']);
    expect([runs.length, signalOf(runs[0]).aborted]).toEqual([1, false]);
  });

  test('the last caller aborts the run, which is then neither joined nor stored', async () => {
    const { get, runs } = setUp();
    const callers = [caller(get), caller(get)];
    callers[1].abort('second');
    callers[0].abort('first');
    expect(signalOf(runs[0]).reason.name).toBe('AbortError');
    const later = caller(get);
    runs[0].resolve('abandoned');
    await settled();
    expect(callers.map(({ answer }) => answer)).toEqual([{ error: 'first' }, { error: 'second' }]);
    expect([runs.length, later.answer, get.has(1)]).toEqual([2, {}, false]);
  });

  test('a caller with no signal keeps the run alive', async () => {
    const { get, runs } = setUp();
    const first = caller(get);
    const second = get(1);
    first.abort();
    runs[0].resolve('value');
    expect([await second, signalOf(runs[0]).aborted]).toEqual(['value', false]);
  });

  test('a signal that is already aborted rejects, on a miss, a pending run and a hit', async () => {
    const { get, runs } = setUp();
    const aborted = AbortSignal.abort('gone');
    await expect(get(1, aborted)).rejects.toBe('gone');
    expect(runs).toHaveLength(0);
    const answer = get(1);
    await expect(get(1, { signal: aborted })).rejects.toBe('gone');
    runs[0].resolve('value');
    await answer;
    await expect(get(1, newSignal(), aborted)).rejects.toBe('gone');
  });

  test('an abort while the function is still on the stack is not missed', async () => {
    const controller = new AbortController();
    const { fn, runs } = held();
    const get = memoize((...args: unknown[]) => (controller.abort('early'), fn(...args)), {
      use: [abortable()],
    });
    await expect(get(1, controller.signal)).rejects.toBe('early');
    expect(signalOf(runs[0]).aborted).toBe(true);
  });

  test('a caller can abort a run that has reset its own key while on the stack', async () => {
    const [{ fn, runs }, caller] = [held(), new AbortController()];
    const get = memoize((...args: unknown[]) => (get.reset(1), fn(...args)), {
      use: [abortable()],
    });
    const answer = watched(get(1, caller.signal));
    caller.abort('left');
    await settled();
    expect([answer, signalOf(runs[0]).aborted]).toEqual([{ error: 'left' }, true]);
  });

  test('a reset aborts nothing, and the callers of the beaten run can still abort it', async () => {
    const { get, runs } = setUp();
    const older = caller(get);
    get.reset();
    const newer = caller(get);
    expect(signalOf(runs[0]).aborted).toBe(false);
    older.abort();
    expect(runs.map((run) => signalOf(run).aborted)).toEqual([true, false]);
    runs[1].resolve('new');
    await settled();
    expect([newer.answer, get.peek(1)]).toEqual([{ value: 'new' }, 'new']);
  });

  test('whenever the caller aborts, a result is never stored with an aborted signal', async () => {
    const outcomes = new Set<string>();
    for (let jobs = 0; jobs < 20; jobs++) {
      const { get, runs } = setUp();
      const { abort } = caller(get);
      runs[0].resolve('value');
      for (let left = jobs; left > 0; left--) await null;
      abort();
      await settled();
      outcomes.add(`aborted ${signalOf(runs[0]).aborted}, stored ${get.has(1)}`);
    }
    expect([...outcomes]).toEqual(['aborted true, stored false', 'aborted false, stored true']);
  });

  test('a hit with a signal returns the same promise as any other', async () => {
    const get = memoize(async (...args: unknown[]) => args[0], { use: [abortable()] });
    await get(1);
    expect(get(1, newSignal())).toBe(get(1));
  });

  test('many calls put one listener on a signal, and none stays when they have settled', async () => {
    const { get, runs } = setUp();
    const [signal, other] = [newSignal(), new AbortController()];
    const answers = Array.from({ length: 50 }, (_, id) => get(id % 25, signal));
    const aborted = get(99, signal, other.signal);
    expect(listenersOn(signal)).toBe(1);
    other.abort('other');
    await expect(aborted).rejects.toBe('other');
    runs.slice(0, 25).forEach((run, at) => (at % 2 ? run.resolve('value') : run.reject('down')));
    await Promise.allSettled(answers);
    expect([listenersOn(signal), listenersOn(other.signal)]).toEqual([0, 0]);
  });

  test('in any order, an abort is no failure that the stale value stands in for', async () => {
    for (const use of ordersOf([abortable(), ttl(10), stampede({ staleIfError: 100, beta: 0 })])) {
      const [{ fn, runs }, clock, { onError, seen }] = [held(), manualClock(), faults()];
      const get = memoize(fn, { use, clock, onError });
      void get(1);
      runs[0].resolve('old');
      await settled();
      clock.advance(10);
      const { answer, abort } = caller(get);
      abort('mine');
      await settled();
      expect([answer, signalOf(runs[1]).aborted, seen]).toEqual([{ error: 'mine' }, true, []]);
    }
  });

  test('in any order, no caller aborts a refresh in the background', async () => {
    const early = stampede({ staleWhileRevalidate: 100, beta: 0 });
    for (const use of ordersOf([abortable(), ttl(10), early])) {
      const [{ fn, runs }, clock] = [held(), manualClock()];
      const get = memoize(fn, { use, clock });
      void get(1);
      runs[0].resolve('old');
      await settled();
      clock.advance(10);
      const served = caller(get);
      served.abort();
      clock.advance(100);
      caller(get).abort();
      runs[1].resolve('new');
      await settled();
      expect([served.answer, signalOf(runs[1]).aborted]).toEqual([{ value: 'old' }, false]);
      expect(get.peek(1)).toBe('new');
    }
  });
});

describe('with `timeout`', () => {
  useFakeTimeouts();

  test('the signal of the run aborts with the error that its callers get', async () => {
    const { fn, runs } = held();
    const get = memoize(fn, { use: [abortable()], timeout: 50 });
    const [first, second] = [caller(get), watched(get(1))];
    await jest.advanceTimersByTimeAsync(50);
    expect([first.answer, second]).toEqual(Array(2).fill({ error: failure('TIMEOUT') }));
    expect([signalOf(runs[0]).reason, listenersOn(first.signal)]).toEqual([second.error, 0]);
  });
});

test('a caller can abort a run that a reset by tag has met on the stack', async () => {
  const [{ fn, runs }, caller] = [held(), new AbortController()];
  const get = memoize(fn, { use: [abortable()], tags: ['user'] });
  get.on('miss', () => get.resetTag('user'));
  const answer = watched(get(1, caller.signal));
  caller.abort('left');
  await settled();
  expect([answer, signalOf(runs[0]).aborted]).toEqual([{ error: 'left' }, true]);
});

test('an eviction aborts nothing', async () => {
  const get = memoize(async (_id: number, signal: AbortSignal) => signal, {
    use: [abortable()],
    maxSize: 1,
  });
  const first = await get(1, newSignal());
  await get(2, newSignal());
  expect([get.stats().evictions, first.aborted]).toEqual([1, false]);
});

test('the caller of refresh can abort it, and the old value stays', async () => {
  const { fn, runs } = held();
  const get = memoize(fn, { use: [abortable()], async: true });
  get.warm([1], 'old');
  const { answer, abort, signal } = caller(get.refresh);
  abort('mine');
  await settled();
  expect([answer, signalOf(runs[0]).aborted]).toEqual([{ error: 'mine' }, true]);
  expect([get.peek(1), listenersOn(signal)]).toEqual(['old', 0]);
});

test('with retryWaiters, a waiter who has aborted does not run the function again', async () => {
  const { fn, runs } = held();
  const get = memoize(fn, { use: [abortable()], retryWaiters: true });
  const [, gone, staying] = [caller(get), caller(get), caller(get)];
  gone.abort('gone');
  runs[0].reject('down');
  await settled();
  staying.abort('later');
  await settled();
  expect([gone.answer, staying.answer]).toEqual([{ error: 'gone' }, { error: 'later' }]);
  expect(runs.map((run) => signalOf(run).aborted)).toEqual([false, true]);
});

test('callbacks get the options object, and keys show no signal', async () => {
  const get = memoize(async (...args: [id: number, options: { signal: AbortSignal }]) => args[0], {
    use: [abortable()],
    tags: (_value, _id, options) => Object.keys(options),
  });
  await get(1, { signal: newSignal() });
  expect(get.entries()).toMatchObject([{ key: [1], tags: ['signal'] }]);
});

test('a function that has shown itself to be synchronous throws for an aborted signal', () => {
  const get = memoize(counter(), { use: [abortable()] });
  get(1, newSignal());
  expect(() => get(1, AbortSignal.abort(new RangeError()))).toThrow(RangeError);
});

test('it works on methods, from a memoizer, in named caches and in scopes', async () => {
  const { fn, runs } = held();
  const scope = createScope();
  const app = createMemoizer({ use: [abortable()] });
  class Api {
    @memoized({ use: [abortable()] }) get(...args: unknown[]) {
      return fn(...args);
    }
  }
  const api = new Api();
  const doors = [api.get.bind(api), app.memoize(fn), app.memoize(fn, { cache: 'named' })];
  await scope.run(async () => {
    for (const get of [...doors, app.memoize(fn, { scope })]) {
      const callers = [caller(get), caller(get)];
      callers.forEach(({ abort }, at) => abort(at));
      await settled();
      expect(callers.map(({ answer }) => answer)).toEqual([{ error: 0 }, { error: 1 }]);
    }
  });
  expect(runs.map((run) => signalOf(run).aborted)).toEqual([true, true, true, true]);
});

test('mistakes are refused at creation', () => {
  const refusal = failure('INVALID_OPTION', /use: \[abortable\(\)\]/);
  expect(() => (abortable as (signal: unknown) => unknown)(newSignal())).toThrow(refusal);
  expect(() => memoize(String, { use: [abortable as never] })).toThrow(refusal);
  expect(() => memoize(String, { use: [abortable(), abortable()] })).toThrow(/given twice/);
});
