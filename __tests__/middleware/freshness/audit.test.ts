import { audit, createMemoizer, dependencies, memoize, memoized } from 'memofold';
import { createScope } from 'memofold/node';
import { memoryStore } from 'memofold/stores';
import { manualClock } from 'memofold/testing';
import { counter, eventsOf, failure, faults, held, settled, throwing } from '../../support/calls';

function audited(fn, options = {}) {
  const { onError, seen } = faults();
  return { handle: memoize(fn, { use: [audit()], onError, ...options }), seen };
}

/** Where a hit on `first` is found to differ from `second`. */
function pathBetween(first, second) {
  const { handle, seen } = audited(jest.fn().mockReturnValueOnce(first).mockReturnValue(second));
  handle();
  expect(handle()).toBe(first);
  return seen[0]?.error.message.match(/ at (result\S*)\. /)[1];
}

describe('finds', () => {
  test('an impure function, and leaves the entry, the counters and the events as they were', () => {
    const { handle, seen } = audited(counter(), { name: 'count' });
    const events = eventsOf(handle);
    expect([handle('a'), handle('a'), handle.peek('a')]).toEqual([1, 1, 1]);
    expect(seen).toMatchObject([{ code: 'MISMATCH', source: 'audit', name: 'count', key: ['a'] }]);
    expect(handle.stats()).toMatchObject({ hits: 1, misses: 1, stores: 1, errors: 0 });
    expect(events).toEqual(['miss a', 'store a', 'hit a']);
  });

  test('a key that leaves something out, without showing the values', () => {
    const { handle, seen } = audited((id, secret) => ({ id, secret }), { key: (id) => id });
    ['hunter2', 'hunter2', 'swordfish'].forEach((secret) => handle(1, secret));
    expect(seen.map(({ error }) => error)).toEqual([failure('MISMATCH', / at result\.secret\./)]);
    expect(seen[0].error.stack).not.toMatch(/hunter2|swordfish/);
  });

  test('a result that a caller has changed, which copyOnRead prevents', () => {
    const counts = [false, true].map((copyOnRead) => {
      const { handle, seen } = audited(() => [2, 1], { copyOnRead });
      handle().sort();
      handle();
      return seen.length;
    });
    expect(counts).toEqual([1, 0]);
  });

  test('a forgotten reset of an async function, without making the caller wait', async () => {
    const { fn, runs } = held();
    const { handle, seen } = audited(fn);
    await handle.warm([], Promise.resolve('old'));
    expect(await handle()).toBe('old');
    runs[0].resolve('new');
    await settled();
    expect(seen).toMatchObject([{ code: 'MISMATCH' }]);
  });

  test.each(['sync', 'async'])('a function that now fails (%s)', async (kind) => {
    const cause = new Error('gone');
    const fn = jest.fn(throwing(cause)).mockReturnValueOnce(1);
    const { handle, seen } = audited(kind === 'sync' ? fn : async () => fn());
    expect([await handle(), await handle()]).toEqual([1, 1]);
    await settled();
    expect(seen).toMatchObject([{ code: 'MISMATCH', error: { cause } }]);
  });
});

describe('compares by value', () => {
  class Point {
    constructor(public x) {}
  }
  const cyclic = (leaf) => {
    const node = { self: {}, leaf };
    return Object.assign(node, { self: node });
  };
  const nested = (leaf) => Array.from({ length: 20_000 }).reduce((inner) => [inner], leaf);

  test.each([
    ['result', 0, -0],
    ['result', [], {}],
    ['result', new Date(1), new Date(2)],
    ['result', new Point(1), { x: 1 }],
    ['result.bytes', { bytes: Uint8Array.of(1) }, { bytes: Uint8Array.of(2) }],
    ['result.items[1].price', { items: [1, { price: 1 }], z: 1 }, { items: [1, { price: 2 }] }],
    ['result[1]', [1], [1, undefined]],
    ['result["a-b"]', {}, { 'a-b': undefined }],
    ['result[1]', new Map(Object.entries({ a: 1, b: 1 })), new Map(Object.entries({ a: 1, c: 1 }))],
    ['result.x', new Point(1), new Point(2)],
    ['result.message', new Error('a'), new Error('b')],
    ['result.leaf', cyclic(1), cyclic(2)],
  ])('a difference at %s (%#)', (path, first, second) => {
    expect(pathBetween(first, second)).toBe(path);
  });

  test.each([
    ['properties in another order', (flip) => (flip ? { a: 1, b: NaN } : { b: NaN, a: 1 })],
    ['built-in kinds', () => [new Date(1), new Set([{}]), new URL('a:b'), Buffer.from('a')]],
    ['instances and closures', () => ({ at: new Point(1), later: Promise.resolve(), call() {} })],
    ['cycles', () => cyclic(1)],
    ['any depth', () => nested(1)],
  ])('no difference in %s', (_name, make) => {
    expect(pathBetween(make(true), make(false))).toBeUndefined();
  });
});

describe('does not check', () => {
  test('a miss, or a call that joins one', async () => {
    const fn = jest.fn(async () => 1);
    const { handle } = audited(fn);
    await Promise.all([handle(), handle()]);
    expect(fn).toHaveBeenCalledTimes(1);
  });

  test('a value that is served stale', async () => {
    const [clock, count] = [manualClock(), counter()];
    const stampede = { staleWhileRevalidate: 10 };
    const { handle, seen } = audited(async () => count(), { ttl: 10, stampede, clock });
    await handle();
    clock.advance(10);
    expect(await handle()).toBe(1);
    await settled();
    expect([handle.peek(), count(), seen]).toEqual([2, 3, []]);
  });

  test('an entry that is reset while the function runs', async () => {
    const { fn, runs } = held();
    const { handle, seen } = audited(fn);
    await handle.warm([], Promise.resolve('old'));
    await handle();
    handle.reset();
    runs[0].resolve('new');
    await settled();
    expect(seen).toEqual([]);
  });

  test('the hits of its own runs, so a recursion stays linear', async () => {
    const fn = jest.fn(async (n) => (n < 2 ? n : (await handle(n - 1)) + (await handle(n - 2))));
    const { handle, seen } = audited(fn);
    expect(await handle(40)).toBe(102_334_155);
    await settled();
    expect([fn.mock.calls.length, seen]).toEqual([41 + 38, []]);
  });

  test('more than its share of hits', () => {
    const random = jest.spyOn(Math, 'random');
    const checked = [0, 0.25, 1].map((rate) => {
      const { handle, seen } = audited(counter(), { use: [audit({ rate })] });
      handle();
      for (let at = 0; at < 100; at++) {
        random.mockReturnValue(at / 100);
        handle();
      }
      return seen.length;
    });
    random.mockRestore();
    expect(checked).toEqual([0, 25, 100]);
  });
});

describe('works', () => {
  test("with onError: 'throw', where the caller still gets the cached value", () => {
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    const { handle } = audited(counter(), { onError: 'throw' });
    expect([handle(), handle()]).toEqual([1, 1]);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('differs')]]);
    warn.mockRestore();
  });

  test('on methods and in scopes', () => {
    const { onError, seen } = faults();
    const options = { use: [audit()], onError };
    class Account {
      balance = 1;
      @memoized(options) read() {
        return this.balance++;
      }
    }
    const [account, scope] = [new Account(), createScope()];
    const calls = [() => account.read(), memoize(counter(), { ...options, scope, name: 'scoped' })];
    scope.run(() => calls.forEach((call) => expect([call(), call()]).toEqual([1, 1])));
    expect(seen.map(({ name }) => name)).toEqual(['read', 'scoped']);
  });

  test.each([undefined, 1_000])('on a store (localTtl: %s)', async (localTtl) => {
    const [store, count] = [memoryStore(), counter()];
    const { handle, seen } = audited(async () => count(), { name: 'count', store, localTtl });
    expect([await handle(), await handle()]).toEqual([1, 1]);
    await settled();
    expect([await handle.peek(), count()]).toEqual([1, 3]);
    expect(seen).toMatchObject([{ code: 'MISMATCH' }]);
    await store.close();
  });

  test.each([0, 1])('at position %i beside dependencies(), whose edges stay', (position) => {
    const { onError, seen } = faults();
    const app = createMemoizer({ use: [dependencies()].toSpliced(position, 0, audit()), onError });
    let rate = 1;
    const price = app.memoize(() => rate);
    const total = app.memoize(() => price() + price());
    expect([total(), total()]).toEqual([2, 2]);
    rate = 2;
    price.reset();
    expect([total(), total(), seen]).toEqual([4, 4, []]);
  });
});

test.each([{ rate: 2 }, { rate: -1 }, { rate: NaN }, { rat: 1 }, 0.5])('refuses %j', (options) => {
  expect(() => audit(options)).toThrow(failure('INVALID_OPTION'));
});

test('it must be called', () => {
  expect(() => memoize(counter(), { use: [audit] })).toThrow(
    failure('INVALID_OPTION', /use: \[audit\(\)\]/),
  );
});
