import {
  abortable,
  audit,
  batched,
  cacheErrors,
  createMemoizer,
  dependencies,
  keepAlive,
  memoize,
  softTimeout,
} from 'memofold';
import { createScope } from 'memofold/node';
import { manualClock } from 'memofold/testing';
import { counter, failure, faults, held, settled } from '../../support/calls';

function graph() {
  const clock = manualClock();
  const { onError, seen } = faults();
  return { app: createMemoizer({ use: [dependencies()], clock, onError }), clock, seen };
}

describe('dependencies with batched', () => {
  test('every key of a batch depends on what the batch read, and no other batch does', async () => {
    const { app, clock } = graph();
    const rate = app.memoize(counter(), { ttl: 100, tags: ['rates'] });
    const price = app.memoize(
      batched(async (ids) => {
        const factor = (await null, rate(ids[0]));
        return ids.map((id) => id * factor);
      }),
    );
    await Promise.all([price(1), price(2)]);
    await Promise.all([price(3), price(4)]);
    const kept = () => [1, 2, 3, 4].filter((id) => price.has(id));

    rate.reset(1);
    expect(kept()).toEqual([3, 4]);
    price.reset(3);
    expect([kept(), price.inspect(4).tags]).toEqual([[4], ['rates']]);
    clock.advance(100);
    expect(kept()).toEqual([]);
  });

  test('that holds when a reset has beaten the key that opened the batch', async () => {
    const { app } = graph();
    const rate = app.memoize(counter());
    const price = app.memoize(batched((ids) => ids.map((id) => id * rate())));
    const calls = [price(1), price(2)];
    price.reset(1);
    await Promise.all(calls);
    expect(price.has(2)).toBe(true);
    rate.reset();
    expect(price.has(2)).toBe(false);
  });

  test('a reset of what a batch read beats all of its keys in flight', async () => {
    const { app } = graph();
    const { fn, runs } = held();
    const rate = app.memoize(counter());
    const price = app.memoize(batched((ids) => fn(ids, rate())));
    const calls = [price(1), price(2)];
    await settled();
    rate.reset();
    runs[0].resolve(['old', 'old']);
    expect([await Promise.all(calls), price.stats().size]).toEqual([['old', 'old'], 0]);
  });

  test('runs that share a batch depend on their own keys alone', async () => {
    const { app } = graph();
    const loadMany = jest.fn((ids) => ids);
    const user = app.memoize(batched(loadMany));
    const page = app.memoize(async (id) => await user(id));
    await Promise.all([page(1), page(2)]);
    user.reset(2);
    expect([page.has(1), page.has(2), loadMany.mock.calls.length]).toEqual([true, false, 1]);
  });

  test('a batch that reads another passes its resets on', async () => {
    const { app } = graph();
    const team = app.memoize(batched((ids) => ids));
    const user = app.memoize(batched((ids) => Promise.all(ids.map((id) => team(id % 2)))));
    await Promise.all([user(1), user(2), team(5)]);
    team.reset(5);
    expect(user.stats().size).toBe(2);
    team.reset(0);
    expect(user.stats().size).toBe(0);
  });

  test('a batch that waits for one of its own keys is a cycle, and for another key is none', async () => {
    const { app } = graph();
    const depth = app.memoize(
      batched((ids) => Promise.all(ids.map(async (id) => (id ? 1 + (await depth(id - 1)) : 0)))),
    );
    const calls = [depth(1), depth(2)];
    for (const call of calls) await expect(call).rejects.toEqual(failure('CYCLE'));
    await settled();
    expect(await depth(3)).toBe(3);
  });

  test('in a scope', async () => {
    const { app } = graph();
    const scope = createScope();
    const rate = app.memoize(counter());
    const loadMany = (ids) => Array(ids.length).fill(rate());
    const price = app.memoize(batched(loadMany), { scope });
    await scope.run(async () => {
      expect(await Promise.all([price(1), price(2)])).toEqual([1, 1]);
      rate.reset();
      expect(await price(2)).toBe(2);
    });
  });
});

describe.each([0, 1])('dependencies at position %i', (position) => {
  function beside(middleware) {
    const [shared, clock] = [dependencies(), manualClock()];
    const options = { clock, onError: faults().onError };
    return {
      clock,
      plain: { ...options, use: [shared] },
      paired: { ...options, use: [middleware].toSpliced(position, 0, shared) },
    };
  }

  test('with cacheErrors: a reset of what a failed run read ends the failure', async () => {
    const { plain, paired } = beside(cacheErrors(1_000));
    const token = memoize(counter(), plain);
    const fn = jest.fn(async () => (token() === 1 ? Promise.reject(new Error('denied')) : 'ok'));
    const user = memoize(fn, paired);
    const page = memoize(() => user().catch(() => 'sorry'), plain);
    await expect(user()).rejects.toThrow('denied');
    expect([await page(), fn.mock.calls.length]).toEqual(['sorry', 1]);
    token.reset();
    expect(await page()).toBe('ok');
  });

  test('with cacheErrors: what read a remembered failure goes with its reset', async () => {
    const { plain, paired } = beside(cacheErrors(1_000));
    const user = memoize(() => Promise.reject(new Error('down')), paired);
    const page = memoize((id) => user(id).catch(() => 'sorry'), plain);
    await Promise.allSettled([user(1), user(2)]);
    await Promise.all([page(1), page(2)]);
    user.reset(1);
    expect([page.has(1), page.has(2)]).toEqual([false, true]);
  });

  test('with cacheErrors: a failure keeps its own lifetime, so the source is still spared', async () => {
    const { plain, paired, clock } = beside(cacheErrors(1_000));
    const token = memoize(counter(), { ...plain, ttl: 100 });
    const user = memoize(async () => (token() === 1 ? Promise.reject(new Error()) : 'ok'), paired);
    await expect(user()).rejects.toThrow();
    clock.advance(999);
    await expect(user()).rejects.toThrow();
    clock.advance(1);
    expect(await user()).toBe('ok');
  });

  test('with abortable: a signal is no part of an edge', async () => {
    const { plain, paired } = beside(abortable());
    const user = memoize(async (id) => id, paired);
    const page = memoize((id) => user(id, new AbortController().signal), plain);
    await user(2);
    await Promise.all([page(1), page(2), page(3)]);
    user.reset(1);
    user.reset(2);
    expect([1, 2, 3].filter((id) => page.has(id))).toEqual([3]);
  });

  test('with abortable: an aborted run leaves the next one its edges', async () => {
    const { plain, paired } = beside(abortable());
    const { fn, runs } = held();
    const rate = memoize(counter(), plain);
    const price = memoize((signal) => fn(signal, rate()), paired);
    const controller = new AbortController();
    const aborted = price(controller.signal);
    controller.abort(new Error('left'));
    await expect(aborted).rejects.toThrow('left');
    const second = price();
    for (const run of runs) run.resolve('done');
    await second;
    expect([price.has(), rate.reset(), price.has()]).toEqual([true, 1, false]);
  });

  test('with softTimeout: a result of the stale value is not kept', async () => {
    const { plain, paired, clock } = beside(softTimeout(0));
    const { fn, runs } = held();
    const rate = memoize(fn, { ...paired, ttl: 100, stampede: { staleIfError: 1_000 } });
    const price = memoize(async () => await rate(), plain);
    rate.warm([], Promise.resolve('old'));
    await settled();
    clock.advance(100);
    expect([await price(), price.has()]).toEqual(['old', false]);
    runs[0].resolve('new');
    expect([await price(), price.has()]).toEqual(['new', true]);
  });
});

describe('audit', () => {
  test('checks the hits of one turn in one batch', async () => {
    const { onError, seen } = faults();
    const prices = [10, 20];
    const loadMany = jest.fn((ids) => ids.map((id) => prices[id]));
    const price = memoize(batched(loadMany), { use: [audit()], onError });
    await Promise.all([price(0), price(1)]);
    prices[1] = 21;
    expect(await Promise.all([price(0), price(1)])).toEqual([10, 20]);
    await settled();
    expect(loadMany).toHaveBeenCalledTimes(2);
    expect(seen).toMatchObject([{ code: 'MISMATCH', key: [1] }]);
  });

  test("takes a caller's abort for no mismatch, whatever its reason", async () => {
    const { onError, seen } = faults();
    const fn = async (signal) => (await null, signal.throwIfAborted(), 'done');
    const load = memoize(fn, { use: [audit(), abortable()], onError });
    await load(new AbortController().signal);
    const controller = new AbortController();
    const hit = load(controller.signal);
    controller.abort(new Error('left'));
    await hit;
    await settled();
    expect(seen).toEqual([]);
  });

  test('hands a pending check to keepAlive', async () => {
    const { onError, seen } = faults();
    const { fn, runs } = held();
    const work = [];
    const use = [audit(), keepAlive((promise) => work.push(promise))];
    const load = memoize(fn, { use, onError });
    await Promise.all([load(), runs[0].resolve('old')]);
    await load();
    setImmediate(() => runs[1].resolve('new'));
    await Promise.all(work);
    expect(seen).toMatchObject([{ code: 'MISMATCH' }]);
  });
});
