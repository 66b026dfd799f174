import {
  conditional,
  createMemoizer,
  dependencies,
  memoize,
  memoized,
  memoOf,
  stampede,
  ttl,
} from 'memofold';
import { createScope } from 'memofold/node';
import { manualClock } from 'memofold/testing';
import { counter, eventsOf, failure, faults, held, settled, throwing } from '../../support/calls';

/** An inner function that counts its runs, and an outer one that passes its result on. */
function pair(innerOptions = {}, outerOptions = {}) {
  const clock = manualClock();
  const app = createMemoizer({ use: [dependencies()], clock });
  const inner = app.memoize(counter(), innerOptions);
  const outer = app.memoize((id) => inner(id), outerOptions);
  return { app, clock, inner, outer };
}

function heldPair(innerOptions = {}, outerOptions = {}) {
  const clock = manualClock();
  const app = createMemoizer({ use: [dependencies()], clock, onError: faults().onError });
  const { fn, runs } = held();
  const inner = app.memoize(fn, innerOptions);
  const outer = app.memoize(async (id) => await inner(id), outerOptions);
  async function fill(id, value) {
    const result = outer(id);
    runs.at(-1).resolve(value);
    await result;
  }
  return { app, clock, inner, outer, runs, fill };
}

describe('a reset of the inner call', () => {
  const resets = {
    reset: (inner) => inner.reset('a'),
    delete: (inner) => inner.delete('a'),
    resetTag: (inner) => inner.resetTag('tag a'),
    resetWhere: (inner) => inner.resetWhere(({ key }) => key[0] === 'a'),
    refresh: (inner) => inner.refresh('a'),
    warm: (inner) => inner.warm(['a'], 9),
  };
  const tags = (_value, id) => [`tag ${id}`];

  describe.each(Object.entries(resets))('by %s', (_name, reset) => {
    test.each(['a hit', 'a miss'])('removes what read it as %s, and no other', (kind) => {
      const { app, inner, outer } = pair({ tags });
      const top = app.memoize((id) => outer(id));
      if (kind === 'a hit') inner('a');
      expect([top('a'), top('b')]).toEqual([1, 2]);
      const events = eventsOf(top);
      reset(inner);
      expect(events).toEqual(['evict a reset']);
      expect([outer.has('a'), outer.has('b')]).toEqual([false, true]);
      expect(top('a')).toBe(inner('a'));
      expect(top('a')).not.toBe(1);
    });

    test.each([
      ['was evicted', { tags, maxSize: 1 }],
      ['was never kept', { tags, if: () => false }],
    ])('reaches it though the inner entry %s', (_how, options) => {
      const { inner, outer } = pair(options);
      outer('a');
      inner('b');
      expect(inner.has('a')).toBe(false);
      reset(inner);
      expect(outer.has('a')).toBe(false);
    });

    test('reaches what caught its error', () => {
      const use = [dependencies()];
      const fn = jest.fn().mockImplementationOnce(throwing(new Error('down')));
      const inner = memoize(fn, { use, tags });
      const outer = memoize(
        () => {
          try {
            return inner('a');
          } catch {
            return 'fallback';
          }
        },
        { use },
      );
      expect([outer(), outer.has()]).toEqual(['fallback', true]);
      reset(inner);
      expect(outer.has()).toBe(false);
    });

    test('beats a run in flight, which later calls do not join', async () => {
      const { app, inner } = pair({ tags });
      const { fn: pause, runs } = held();
      const outer = app.memoize(async () => [inner('a'), await pause()][0]);
      const before = outer();
      reset(inner);
      const after = outer();
      for (const run of runs.toReversed()) run.resolve('');
      expect([await before, await after, await outer()]).toEqual([1, inner('a'), inner('a')]);
      expect(inner('a')).not.toBe(1);
    });
  });

  test('by reset() spares what read another function', () => {
    const { app, inner, outer } = pair();
    const other = app.memoize(counter());
    const apart = app.memoize(() => other());
    [outer('a'), outer('b'), apart()].forEach(String);
    expect(inner.reset()).toBe(2);
    expect([outer.stats().size, apart.has()]).toEqual([0, true]);
  });

  test('leaves the inner entry when the outer one is reset', () => {
    const { inner, outer } = pair();
    outer('a');
    outer.reset();
    expect(inner.has('a')).toBe(true);
  });

  test('follows what the last run read, and no earlier one', () => {
    const { app, inner } = pair();
    let wanted = 'a';
    const outer = app.memoize(() => inner(wanted));
    outer();
    wanted = 'b';
    outer.refresh();
    inner.reset('a');
    expect(outer.has()).toBe(true);
    inner.reset('b');
    expect(outer.has()).toBe(false);
  });

  test('passes an evicted middle, even one that has since read something else', () => {
    const { app, inner } = pair();
    let wanted = 'a';
    const middle = app.memoize((id) => [id, inner(wanted)], { maxSize: 1 });
    const top = app.memoize(() => middle(1));
    top();
    wanted = 'b';
    middle(2);
    middle(1);
    inner.reset('a');
    expect([top.has(), middle.has(1)]).toEqual([false, true]);
  });

  test('removes what read the old value while a refresh was under way', async () => {
    const { inner, outer, runs, fill } = heldPair();
    await fill('a', 'old');
    const refreshed = inner.refresh('a');
    expect(await outer('a')).toBe('old');
    runs[1].resolve('new');
    await refreshed;
    expect(await outer('a')).toBe('new');
  });

  test('that beats a refresh of the middle takes the value which that was to replace', async () => {
    const { app, inner } = pair();
    let wanted = 'a';
    const middle = app.memoize(async () => inner(wanted));
    await middle();
    wanted = 'b';
    const refreshed = middle.refresh();
    inner.reset('b');
    await refreshed;
    expect(await middle()).toBe(inner('b'));
  });

  test('beats an outer run in whichever promise job it comes', async () => {
    for (let jobs = 0; jobs < 15; jobs++) {
      const { inner, outer, runs } = heldPair();
      void outer('a');
      runs[0].resolve('old');
      for (let left = jobs; left > 0; left--) await null;
      inner.reset('a');
      const later = outer('a');
      runs[1].resolve('new');
      expect([await later, await outer('a')]).toEqual(['new', 'new']);
    }
  });

  test('is whole before a listener can call anything', () => {
    const { app, inner, outer } = pair();
    const top = app.memoize((id) => outer(id));
    top('a');
    const seen = [];
    for (const handle of [inner, outer]) handle.on('evict', () => seen.push(top('a')));
    inner.reset('a');
    expect(seen).toEqual([2, 2]);
  });

  test("goes on past a listener that throws under onError: 'throw'", () => {
    const { app, inner, outer } = pair({}, { onError: 'throw' });
    const top = app.memoize((id) => outer(id));
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    top('a');
    outer.on('evict', throwing(new Error('listener')));
    inner.reset('a');
    expect([top.has('a'), warn.mock.calls.length]).toEqual([false, 1]);
    warn.mockRestore();
  });

  test('reaches what read it through a call that could not be keyed', () => {
    const { app, inner } = pair();
    const cyclic = { self: {} };
    cyclic.self = cyclic;
    const middle = app.memoize((options) => inner(typeof options), { onError: faults().onError });
    const top = app.memoize(() => middle(cyclic));
    for (const handle of [inner, middle]) {
      top();
      handle.reset();
      expect(top.has()).toBe(false);
    }
  });

  test('stays within its namespace, also in a named cache', () => {
    const app = createMemoizer({ use: [dependencies()] });
    const [left, right] = ['left', 'right'].map((namespace) =>
      app.memoize(counter(), { cache: 'both', namespace }),
    );
    const outer = app.memoize((side) => (side === 'left' ? left(1) : right(1)));
    ['left', 'right'].forEach((side) => outer(side));
    left.reset();
    expect([outer.has('left'), outer.has('right')]).toEqual([false, true]);
  });

  test('stays within its graph, but is followed through a function of another', () => {
    const [ours, theirs] = [[dependencies()], [dependencies()]];
    const inner = memoize(counter(), { use: ours });
    const middle = memoize(() => inner(), { use: theirs });
    const top = memoize(() => middle(), { use: ours });
    top();
    inner.reset();
    expect([middle.has(), top.has()]).toEqual([true, false]);
  });
});

describe('what is no dependency', () => {
  test("a call that is made beside a pending run, or by that run's timer after its end", async () => {
    const { app, inner } = pair();
    const { fn: pause, runs } = held();
    const outer = app.memoize(async () => {
      void pause().then(() => inner('late'));
      await pause();
    });
    const result = outer();
    inner('beside');
    runs[1].resolve('');
    await result;
    runs[0].resolve('');
    await settled();
    expect([inner.reset(), outer.has()]).toEqual([2, true]);
  });

  test('an entry that a run warms', () => {
    const { app, inner } = pair();
    const list = app.memoize(() => inner.warm(['a'], 7));
    list();
    expect([inner.reset('a'), list.has()]).toEqual([1, true]);
  });
});

describe('lifetimes and tags', () => {
  test.each([
    ['none', {}, 100],
    ['a longer one', { ttl: 500 }, 100],
    ['a shorter one', { ttl: 10 }, 70],
    ['a sliding one', { ttl: 500, sliding: true }, 100],
  ])('an outer entry with %s expires no later than what it read', (_name, options, deadline) => {
    const { clock, inner, outer } = pair({ ttl: 100 }, options);
    inner('a');
    clock.advance(60);
    outer('a');
    clock.advance(deadline - 61);
    outer('a');
    expect(outer.stats().hits).toBe(1);
    clock.advance(1);
    expect(outer.has('a')).toBe(false);
  });

  test.each([0, 1])('its own lifetime holds with dependencies() at position %i', (position) => {
    const [clock, graph] = [manualClock(), dependencies()];
    const inner = memoize(counter(), { use: [graph], ttl: 100, clock });
    const outer = memoize(() => inner(), { use: [ttl(10)].toSpliced(position, 0, graph), clock });
    outer();
    expect(outer.inspect().ttlRemaining).toBe(10);
  });

  test('touch cannot stretch it, and a shorter life of the inner entry is passed on', () => {
    const { clock, inner, outer } = pair({ ttl: 100 });
    outer('a');
    outer.touch(['a'], { ttl: 1_000 });
    expect(outer.inspect('a').ttlRemaining).toBe(100);
    inner.touch(['a'], { ttl: 5 });
    clock.advance(5);
    expect(outer.has('a')).toBe(false);
  });

  test('each function may have a clock of its own', () => {
    const own = manualClock();
    own.advance(5_000);
    const { outer } = pair({ ttl: 100 }, { clock: own });
    outer('a');
    expect(outer.inspect('a').ttlRemaining).toBe(100);
  });

  test('a result that holds a pending promise takes on its deadline once that is known', async () => {
    const { app, inner, runs } = heldPair({ ttl: 100 });
    const view = app.memoize(() => ({ price: inner('a') }));
    const page = app.memoize(() => [view()]);
    page();
    runs[0].resolve('');
    await settled();
    expect(page.inspect().ttlRemaining).toBe(100);
  });

  test('it takes on the tags of all that it read', () => {
    const { app, inner, outer } = pair({ tags: ['prices'] }, { tags: ['carts'] });
    const top = app.memoize(() => outer('a'));
    top();
    expect(top.inspect().tags.toSorted()).toEqual(['carts', 'prices']);
    expect([top.resetTag('prices'), inner.has('a')]).toEqual([1, true]);
  });

  describe.each([0, 1])('with stampede at position %i', (position) => {
    async function expired(options) {
      const [clock, graph] = [manualClock(), dependencies()];
      const { fn, runs } = held();
      const use = [stampede({ beta: 0, ...options })].toSpliced(1 - position, 0, graph);
      const inner = memoize(fn, { use, ttl: 100, clock, onError: faults().onError });
      const outer = memoize(async () => await inner(), { use: [graph], clock });
      await inner.warm([], Promise.resolve('old'));
      clock.advance(100);
      return { outer, runs };
    }

    test('a result of a value that is being revalidated is not kept', async () => {
      const { outer, runs } = await expired({ staleWhileRevalidate: 50 });
      const result = outer();
      runs[0].resolve('new');
      expect(await result).toBe('old');
      await settled();
      expect(await outer()).toBe('new');
    });

    test('nor is that of a value that stood in for an error', async () => {
      const { outer, runs } = await expired({ staleIfError: 50 });
      const result = outer();
      runs[0].reject(new Error('down'));
      expect([await result, outer.has()]).toEqual(['old', false]);
    });

    test('a stale value that was not needed shortens nothing', async () => {
      const { outer, runs } = await expired({ staleIfError: 50 });
      const result = outer();
      runs[0].resolve('new');
      expect([await result, outer.inspect().ttlRemaining]).toEqual(['new', 100]);
    });
  });
});

describe('cycles', () => {
  function circle(length, wait) {
    const use = [dependencies()];
    const body = (at) => step((at + 1) % length);
    const step = memoize(wait ? async (at) => (await wait(), await body(at)) : body, {
      use,
      name: 'step',
    });
    return step;
  }

  test('a synchronous call of itself throws with the path', () => {
    expect(() => circle(1)(0)).toThrow(failure('CYCLE', /: step\(0\) → step\(0\)\./));
    expect(() => circle(3)(0)).toThrow(
      failure('CYCLE', /: step\(0\) → step\(1\) → step\(2\) → step\(0\)\./),
    );
  });

  test.each([1, 2, 3])('an async circle of %i rejects, and leaves nothing', async (length) => {
    const step = circle(length, settled);
    await expect(step(0)).rejects.toEqual(failure('CYCLE', /: step\(0\) → .*step\(0\)\./));
    expect(step.stats()).toMatchObject({ size: 0, pending: 0 });
  });

  test('so does one that closes before its first await', async () => {
    const again = memoize(async () => await again(), { use: [dependencies()] });
    await expect(again()).rejects.toEqual(failure('CYCLE'));
  });

  test('so does one whose runs were started apart', async () => {
    const step = circle(3, settled);
    const outcomes = await Promise.allSettled([step(2), step(0), step(1)]);
    expect(outcomes.map(({ reason }) => reason)).toEqual(Array(3).fill(failure('CYCLE')));
  });

  test('a long path is shown by its ends', async () => {
    await expect(circle(10_000, () => null)(0)).rejects.toEqual(
      failure('CYCLE', /step\(5\) → \(9989 more\) → step\(9995\)/),
    );
  });

  test('diamonds are none, and each call in them runs once', async () => {
    const paths = memoize(
      async (x, y) => {
        if ((x + y) % 3 === 0) await null;
        if (x === 0 || y === 0) return 1n;
        const [left, up] = await Promise.all([paths(x - 1, y), paths(x, y - 1)]);
        return left + up;
      },
      { use: [dependencies()] },
    );
    expect(await paths(30, 30)).toBe(118_264_581_564_861_424n);
    expect(paths.stats().misses).toBe(31 * 31 - 1);
    paths.reset(29, 29);
    expect(paths.stats().size).toBe(31 * 31 - 1 - 4);
  });

  test('a retry by refresh from inside is none, nor is a refresh that reads its old value', async () => {
    let tries = 0;
    const use = [dependencies()];
    const retried = memoize(async () => (++tries < 3 ? await retried.refresh() : tries), { use });
    expect([await retried(), await retried()]).toEqual([3, 3]);

    const growing = memoize(async () => (growing.has() ? (await growing()) + 1 : 1), { use });
    expect([await growing(), await growing.refresh(), await growing()]).toEqual([1, 2, 2]);
  });
});

describe('a chain of 100,000', () => {
  const LENGTH = 100_000;

  test('is reset without recursion', () => {
    const chain = memoize((n) => (n === 0 ? 0 : chain(n - 1) + 1), { use: [dependencies()] });
    for (let n = 0; n <= LENGTH; n++) chain(n);
    chain.reset(1);
    expect(chain.stats().size).toBe(1);
  });

  test('of async runs holds though all but its ends are evicted, and is let go likewise', async () => {
    const chain = memoize(async (n) => (await null, n === 0 ? 0 : (await chain(n - 1)) + 1), {
      use: [dependencies()],
      maxSize: 2,
    });
    expect(await chain(LENGTH)).toBe(LENGTH);
    chain.reset(0);
    expect(chain.stats().size).toBe(0);
  });
});

describe('an entry from a snapshot', () => {
  function loaded() {
    const first = pair({ ttl: 100_000, tags: ['prices'] });
    first.outer('a');
    const second = pair();
    expect(second.outer.load(first.outer.dump())).toBe(1);
    return second;
  }

  test('answers, with the deadline and the tags that it took on', () => {
    const { inner, outer } = loaded();
    expect([outer('a'), inner.stats().misses]).toEqual([1, 0]);
    expect(outer.inspect('a').tags).toEqual(['prices']);
    expect(outer.inspect('a').ttlRemaining).toBeLessThanOrEqual(100_000);
  });

  test.each([
    ['reset', (inner) => inner.reset('other')],
    ['resetTag', (inner) => inner.resetTag('other')],
    ['warm', (inner) => inner.warm(['other'], 1)],
  ])('goes with any %s in the graph, as does what read it', (_name, reset) => {
    const { app, inner, outer } = loaded();
    const top = app.memoize(() => outer('a'));
    top();
    outer('b');
    reset(inner);
    expect([outer.has('a'), top.has(), outer.has('b')]).toEqual([false, false, true]);
  });
});

describe('where it works', () => {
  test('on methods, each instance apart', () => {
    const use = [dependencies()];
    class Cart {
      count = 1;
      @memoized({ use }) items() {
        return this.count;
      }
      @memoized({ use }) get total() {
        return this.items() * 10;
      }
    }
    const carts = [new Cart(), new Cart()];
    for (const cart of carts) cart.count = cart.total / 5;
    memoOf(carts[0], 'items').reset();
    expect(carts.map(({ total }) => total)).toEqual([20, 10]);
  });

  test('in the runs of a scope', async () => {
    const { app, inner } = pair();
    const scope = createScope();
    const view = app.memoize(async () => inner('a'), { scope });
    const page = app.memoize(async () => await view());
    await scope.run(async () => {
      await page();
      inner.reset('a');
      expect([await view(), await page()]).toEqual([2, 2]);
    });
    inner.reset('a');
    expect(page.has()).toBe(false);
  });

  test('through a sync and two async functions', async () => {
    const [graph, clock] = [dependencies(), manualClock()];
    const inner = memoize(counter(), { use: [graph], ttl: 100, clock });
    const middle = memoize(async (id) => inner(id), { use: [graph], clock });
    const top = memoize(async (id) => await middle(id), { use: [graph], clock });
    inner('a');
    expect(await top('a')).toBe(1);
    inner.reset('a');
    expect(await top('a')).toBe(2);
    clock.advance(100);
    expect(await top('a')).toBe(3);
  });

  test('inside a layer that refuses results', () => {
    const graph = dependencies();
    const inner = memoize(counter(), { use: [graph] });
    const middle = memoize(() => inner(), { use: [conditional({ if: () => false }), graph] });
    const top = memoize(() => middle(), { use: [graph] });
    top();
    inner.reset();
    expect(top()).toBe(2);
  });

  test('it must be called, with nothing', () => {
    expect(() => memoize(counter(), { use: [dependencies] })).toThrow(
      failure('INVALID_OPTION', /use: \[dependencies\(\)\]/),
    );
  });
});
