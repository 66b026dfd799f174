import { AsyncLocalStorage } from 'node:async_hooks';
import {
  abortable,
  audit,
  batched,
  cacheErrors,
  createMemoizer,
  dependencies,
  memoize,
  memoOf,
  streamed,
  transactional,
  weakKeys,
} from 'memofold';
import type { Middleware } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { counter, eventsOf, failure, faults, held, settled, throwing } from '../../support/calls';
import { asyncOnly, FULL_DOORS, through } from '../../support/doors';
import { until } from '../../support/processes';

type Tx = ReturnType<typeof transactional>;

/** Opens a transaction. `inside` runs code in it, and the test's own code is outside. */
function begin(tx: Tx) {
  let end!: () => void;
  let inside!: <T>(work: () => T) => T;
  const outcome = tx.run(() => {
    inside = AsyncLocalStorage.snapshot();
    return new Promise<void>((resolve) => (end = resolve));
  });
  return { inside, commit: () => (end(), outcome) };
}

describe('a call inside reads no entry, and stores none', () => {
  through(FULL_DOORS, async (memoize) => {
    const tx = transactional();
    const get = memoize(counter(), { use: [tx] });
    expect(await get('held')).toBe(1);
    const seen = await tx.run(async () => [await get('held'), await get('new'), await get('new')]);
    expect(seen).toEqual([2, 3, 4]);
    expect([await get('held'), await get.has('new')]).toEqual([1, false]);
  });
});

describe('it joins no run, and none joins it', () => {
  through(asyncOnly(FULL_DOORS), async (memoize) => {
    const tx = transactional();
    const { fn, runs } = held();
    const get = memoize(fn, { use: [tx] });
    const { inside, commit } = begin(tx);
    const answers = [inside(() => get(1)), get(1)];
    await until(() => runs.length === 2);
    answers.push(
      inside(() => get(1)),
      get(1),
    );
    ['first', 'outside', 'second'].forEach((value, index) => runs[index].resolve(value));
    expect(await Promise.all(answers)).toEqual(['first', 'outside', 'second', 'outside']);
    await commit();
  });
});

const RESETS = {
  'reset()': (get) => get.reset(),
  'reset(key)': (get) => get.reset('a'),
  delete: (get) => get.delete('a'),
  resetTag: (get) => get.resetTag('tag'),
  resetWhere: (get) => get.resetWhere(({ key }) => key[0] === 'a'),
  warm: (get) => get.warm(['a'], 'uncommitted'),
  'warm with a promise': (get) => get.warm(['a'], Promise.resolve('uncommitted'), { tags: ['x'] }),
  refresh: (get) => get.refresh('a'),
};

describe.each(Object.entries(RESETS))('%s is put off', (_, reset) => {
  describe.each(['before', 'after'])('for an entry stored %s it', (when) => {
    through(FULL_DOORS, async (memoize) => {
      const tx = transactional();
      let row = 'old';
      const get = memoize(() => row, { use: [tx], tags: ['tag'] });
      if (when === 'before') await get('a');
      const { inside, commit } = begin(tx);
      await inside(() => reset(get));
      expect(await get.has('a')).toBe(when === 'before');
      expect(await get('a')).toBe('old');
      row = 'new';
      await commit();
      expect([await get.has('a'), await get('a')]).toEqual([false, 'new']);
    });
  });
});

describe('inside a run, looks find nothing, and calls leave no trace', () => {
  through(FULL_DOORS, async (memoize) => {
    const tx = transactional();
    const get = memoize(counter(), { use: [tx], ttl: 1e9 });
    await get('a');
    const [stats, events] = [get.stats(), eventsOf(get)];
    await tx.run(async () => {
      const looks = [get.has('a'), get.peek('a'), get.inspect('a'), get.touch(['a'])];
      expect(await Promise.all(looks)).toEqual([false, undefined, undefined, false]);
      expect(await get.preload([['a'], ['b']])).toEqual([2, 3]);
      expect(await get.refresh('c')).toBe(4);
    });
    expect([get.stats(), events]).toEqual([stats, []]);
    expect(await get.entries()).toMatchObject([{ key: ['a'], value: 1 }]);
  });
});

describe('run', () => {
  function setUp() {
    const tx = transactional();
    const get = memoize(counter(), { use: [tx] });
    get();
    return { tx, get };
  }

  test('resets after a rollback too, and rejects with its error', async () => {
    const { tx, get } = setUp();
    const error = new Error('rolled back');
    await expect(tx.run(() => (get.reset(), throwing(error)()))).rejects.toBe(error);
    expect(get.has()).toBe(false);
  });

  test('counts a lazy query as part of its work', async () => {
    const { tx, get } = setUp();
    expect(await tx.run(() => ({ then: (resolve) => resolve(get()) }))).toBe(2);
  });

  test('leaves the resets of a nested run to the outermost', async () => {
    const { tx, get } = setUp();
    const { inside, commit } = begin(tx);
    await inside(() => tx.run(() => get.reset()));
    expect(get.has()).toBe(true);
    await commit();
    expect(get.has()).toBe(false);
  });

  test('a nested run that outlives the outer one keeps its own resets', async () => {
    const { tx, get } = setUp();
    const outer = begin(tx);
    const inner = outer.inside(() => begin(tx));
    inner.inside(() => get.reset());
    await outer.commit();
    expect([get(), inner.inside(() => get())]).toEqual([1, 2]);
    await inner.commit();
    expect(get.has()).toBe(false);
  });

  test('work that outlives it acts as usual, even while another is open', async () => {
    const { tx, get } = setUp();
    const [ended, other] = [begin(tx), begin(tx)];
    await ended.commit();
    expect(ended.inside(() => [get(), get.reset(), get(), get()])).toEqual([1, 1, 2, 2]);
    await other.commit();
  });

  test('concerns only the functions of its own database', async () => {
    const { tx, get } = setUp();
    const other = transactional();
    const ofBoth = createMemoizer({ use: [tx] }).memoize(counter(), { use: [other] });
    ofBoth();
    expect(await other.run(() => [get(), ofBoth()])).toEqual([1, 2]);
    const { inside, commit } = begin(tx);
    await inside(() => other.run(() => ofBoth.reset()));
    expect(ofBoth.has()).toBe(true);
    await commit();
    expect(ofBoth.has()).toBe(false);
  });

  test('resets the key as it was when the reset was called', async () => {
    const { tx, get } = setUp();
    const query = { id: 1 };
    get(query);
    await tx.run(() => (get.reset(query), query.id++));
    expect(get.has({ id: 1 })).toBe(false);
  });

  test('beats a run that read before the commit', async () => {
    const tx = transactional();
    const { fn, runs } = held();
    const get = memoize(fn, { use: [tx] });
    const { inside, commit } = begin(tx);
    inside(() => get.reset(1));
    const answer = get(1);
    await commit();
    runs[0].resolve('old');
    expect([await answer, get.has(1)]).toEqual(['old', false]);
  });

  test('refuses bad input', async () => {
    const work = Promise.resolve() as never;
    await expect(transactional().run(work)).rejects.toEqual(
      failure('INVALID_ARGUMENT', /function/),
    );
    expect(() => memoize(counter(), { use: [transactional as never] })).toThrow(
      failure('INVALID_OPTION', /takes no arguments/),
    );
  });

  test('is refused where nothing can follow a transaction', () => {
    const lookUp = jest.spyOn(process, 'getBuiltinModule').mockReturnValue(undefined as never);
    try {
      jest.isolateModules(() => {
        const fresh = jest.requireActual('memofold');
        expect(() => fresh.transactional()).toThrow(failure('UNSUPPORTED', /AsyncLocalStorage/));
      });
    } finally {
      lookUp.mockRestore();
    }
  });
});

describe('resets that take time or fail', () => {
  beforeEach(() => void jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] }));
  afterEach(() => void jest.useRealTimers());

  /** Functions whose resets end when the test says so. */
  function setUp() {
    const tx = transactional();
    const { fn, runs: drops } = held<number>();
    const { onError, seen } = faults();
    const slow: Middleware = (_next, { name }) => ({ drop: () => fn(name) });
    const [source, derived, other] = ['source', 'derived', 'other'].map((name) =>
      memoize(counter(), { name, use: [tx, slow], onError }),
    );
    const outcome = tx.run(async () => {
      await Promise.all([source.reset(), other.reset()]);
      await derived.reset();
      return 'committed';
    });
    return { outcome, drops, seen, names: () => drops.map(({ args }) => args[0]) };
  }

  test('keep the order in which they were awaited, and hold up run', async () => {
    const { outcome, drops, names } = setUp();
    const ended = jest.fn();
    void outcome.then(ended);
    await settled();
    expect(names()).toEqual(['source', 'other']);
    drops.forEach(({ resolve }) => resolve(0));
    await settled();
    expect([names().slice(2), ended.mock.calls]).toEqual([['derived'], []]);
    drops[2].resolve(0);
    expect(await outcome).toBe('committed');
  });

  test.each([
    [1, ['source', 'other', 'derived', 'source', 'derived']],
    [Infinity, ['source', 'other', 'derived', 'source', 'derived', 'source', 'derived']],
  ])('after %d failures, are tried again with all that came later', async (count, expected) => {
    const { outcome, drops, seen, names } = setUp();
    const error = new Error('down');
    let failures = 0;
    await settled();
    for (const { args, resolve, reject } of drops) {
      if (args[0] === 'source' && failures < count) {
        failures++;
        reject(error);
      } else resolve(0);
      await jest.runAllTimersAsync();
    }
    expect([await outcome, names()]).toEqual(['committed', expected]);
    expect(seen).toMatchObject(Array(failures).fill({ error, name: 'source' }));
  });

  test("a store's failure goes to the memoizer's onError", async () => {
    const tx = transactional();
    const store = memoryStore();
    const { onError, seen } = faults();
    await store.close();
    const outcome = tx.run(() => createMemoizer({ store, onError, use: [tx] }).resetTag('tag'));
    await jest.runAllTimersAsync();
    await outcome;
    expect(seen).toMatchObject(Array(3).fill({ code: 'STORE_CLOSED', source: 'store' }));
  });
});

describe('a collection', () => {
  test.each(['reset', 'resetGroup', 'resetTag'])(
    '%s reaches an instance that is first used before the commit',
    async (method) => {
      const tx = transactional();
      const app = createMemoizer({ use: [tx], group: 'db', tags: ['db'] });
      class Users {
        @app.memoized
        find() {
          return 'old';
        }
      }
      const [early, late] = [new Users(), new Users()];
      const kept = () => [early, late].map((users) => memoOf(users, 'find').has());
      early.find();
      const { inside, commit } = begin(tx);
      inside(() => app[method]('db'));
      late.find();
      expect(kept()).toEqual([true, true]);
      await commit();
      expect(kept()).toEqual([false, false]);
    },
  );

  test('resets a member without the middleware at once, and only then', async () => {
    const tx = transactional();
    const app = createMemoizer();
    const [plain, guarded] = [app.memoize(counter()), app.memoize(counter(), { use: [tx] })];
    plain();
    guarded();
    const { inside, commit } = begin(tx);
    expect(inside(() => app.reset())).toBe(1);
    expect([plain(), guarded()]).toEqual([2, 1]);
    await commit();
    expect([plain(), guarded()]).toEqual([2, 2]);
  });

  test('lets no listener refill one member from another that is yet to be reset', async () => {
    const tx = transactional();
    const app = createMemoizer({ use: [tx] });
    const derived = app.memoize(() => source());
    const source = app.memoize(counter());
    derived();
    derived.on('evict', () => derived());
    await tx.run(() => app.reset());
    expect(derived()).toBe(2);
  });

  test.each([
    ['a memoizer with no function', (store, tx) => createMemoizer({ store, use: [tx] }).resetTag],
    ["the store's resetTag", (store) => store.resetTag],
    ["the store's clear", (store) => store.clear],
  ])('%s resets the whole store after the commit', async (_, resetterOf) => {
    const tx = transactional();
    const store = memoryStore();
    const next = counter();
    const get = memoize(async () => next(), { name: 'get', store, tags: ['tag'] });
    await get();
    const { inside, commit } = begin(tx);
    await inside(() => resetterOf(store, tx)('tag'));
    expect(await get()).toBe(1);
    await commit();
    expect(await get()).toBe(2);
    await store.close();
  });

  test('a bad tag is refused at once', async () => {
    const tx = transactional();
    const store = memoryStore();
    const refusal = failure('INVALID_ARGUMENT');
    await expect(tx.run(() => store.resetTag(1 as never))).rejects.toEqual(refusal);
    await store.close();
  });
});

describe('with other middleware, listed before it', () => {
  test('cacheErrors neither repeats a failure inside nor remembers one from there', async () => {
    const tx = transactional();
    let isDown = true;
    const read = async (id: number) => (isDown ? throwing(new Error('down'))() : `row ${id}`);
    const get = memoize(read, { use: [cacheErrors(1e9), tx] });
    await expect(get(1)).rejects.toThrow('down');
    const { inside, commit } = begin(tx);
    await expect(inside(() => get(2))).rejects.toThrow('down');
    await expect(inside(() => get.refresh(3))).rejects.toThrow('down');
    isDown = false;
    expect(await Promise.all([inside(() => get(1)), get(2), get(3)])).toEqual([
      'row 1',
      'row 2',
      'row 3',
    ]);
    await commit();
  });

  test('dependencies resets dependents after the commit', async () => {
    const tx = transactional();
    const app = createMemoizer({ use: [dependencies(), tx] });
    const price = app.memoize(counter());
    const double = app.memoize(() => price() * 2);
    double();
    const { inside, commit } = begin(tx);
    inside(() => price.reset());
    expect(double.has()).toBe(true);
    await commit();
    expect(double()).toBe(4);
  });

  test.each([true, false])(
    'dependencies sees what a run reads in its own transaction',
    async (first) => {
      const [tx, graph] = [transactional(), dependencies()];
      const app = createMemoizer({ use: first ? [tx, graph] : [graph, tx] });
      const price = app.memoize(counter(), { tags: ['prices'] });
      const report = app.memoize(async () => tx.run(() => price('tea')));
      expect([await report(), await report()]).toEqual([1, 1]);
      price.reset('tea');
      expect(await report()).toBe(2);
      price.resetTag('prices');
      expect(await report()).toBe(3);
    },
  );

  test('batched keeps a call inside out of the batch of those outside', async () => {
    const tx = transactional();
    const loadMany = jest.fn(async (ids: number[]) => ids);
    const get = memoize(batched(loadMany), { use: [tx] });
    expect(await Promise.all([get(1), tx.run(() => get(2)), get(3)])).toEqual([1, 2, 3]);
    expect(loadMany.mock.calls.map(([ids]) => ids)).toEqual([[2], [1, 3]]);
  });

  test('weakKeys and audit give no hit inside', async () => {
    const tx = transactional();
    const key = new (class Row {})();
    const get = memoize(counter(), { use: [weakKeys(), tx] });
    expect([get(key), get(key), get(key), await tx.run(() => get(key))]).toEqual([1, 1, 1, 2]);
    const audited = memoize(counter(), { use: [audit({ rate: 1 }), tx], onError: 'throw' });
    expect([audited(), await tx.run(() => [audited(), audited()])]).toEqual([1, [2, 3]]);
  });

  test("abortable passes the caller's own signal on", async () => {
    const tx = transactional();
    const { signal } = new AbortController();
    const get = memoize(async (given: AbortSignal) => given, { use: [abortable(), tx] });
    expect(await tx.run(() => get(signal))).toBe(signal);
  });
});

describe.each(['a generator', 'a Response'])('a streamed function that gives %s', (kind) => {
  async function textOf(answer) {
    if (kind === 'a Response') return (await answer).text();
    expect(answer.then).toBeUndefined();
    let text = '';
    for await (const chunk of answer) text += chunk;
    return text;
  }

  test.each(['memory', 'a store'])('goes past %s, and is reset after the commit', async (place) => {
    const tx = transactional();
    const next = counter();
    const store = place === 'a store' ? memoryStore() : undefined;
    async function* generate() {
      yield `run ${next()}`;
    }
    const fn = kind === 'a Response' ? async () => new Response(`run ${next()}`) : generate;
    const get = memoize(streamed(fn), { name: 'get', store, use: [tx], onError: 'throw' });
    expect(await textOf(get())).toBe('run 1');
    await until(() => get.has());
    const { inside, commit } = begin(tx);
    expect(await inside(() => Promise.all([get(), get()].map(textOf)))).toEqual(['run 2', 'run 3']);
    expect(await inside(() => get.refresh())).toMatchObject({ chunks: [expect.anything()] });
    expect(await textOf(get())).toBe('run 1');
    await commit();
    expect(await textOf(get())).toBe('run 5');
    await store?.close();
  });
});
