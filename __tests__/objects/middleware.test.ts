import { batched, createMemoizer, memoizeAll, memoized, memoizeMethod, memoOf } from 'memofold';
import { memoryStore } from 'memofold/stores';

/** A function that carries a middleware, as the result of `batched` does. */
const carrying = (fn, middleware) =>
  Object.defineProperty(fn, Symbol.for('memofold.middleware'), { value: middleware });

const labelled = (label: string, fn = (id) => id) =>
  carrying(fn, (next) => ({ compute: (call) => `${label} ${next.compute(call)}` }));

describe('a middleware that a function carries', () => {
  const app = createMemoizer({ maxSize: 10 });

  test.each([
    ['memoizeMethod', (repo) => memoizeMethod(repo, 'find')],
    ['memoizeAll', (repo) => memoizeAll(repo)],
    ['a second patch', (repo) => (memoizeAll(repo), memoizeMethod(repo, 'find', { ttl: 1e6 }))],
    ['a memoizer', (repo) => (repo.find = app.memoize(repo.find))],
    ['a named cache', (repo) => app.memoizeMethod(repo, 'find', { cache: 'a', shared: true })],
  ])('runs once through %s', (_, patch) => {
    const repo = { find: labelled('carried') };
    patch(repo);
    expect(repo.find(1)).toBe('carried 1');
  });

  test("runs under a decorator, and not again in a cache around the method's", () => {
    const label = (fn) => labelled('carried', fn);
    class Repo {
      @memoized @label find(id) {
        return id;
      }
    }
    const repo = new Repo();
    expect([repo.find(1), memoOf(repo, 'find').peek(1)]).toEqual(['carried 1', 'carried 1']);
    expect(app.memoize(repo.find).call(repo, 2)).toBe('carried 2');
  });

  test("is each function's own in a named cache", () => {
    const functions = [labelled('first'), (id) => id, labelled('third')];
    const [first, plain, third] = functions.map((fn) => app.memoize(fn, { cache: 'b' }));
    expect([first(1), plain(2), third(3), plain(1)]).toEqual(['first 1', 2, 'third 3', 'first 1']);
  });

  test('is refused by a named cache if it overrides more than `compute`', () => {
    const greedy = carrying(
      () => 1,
      () => ({ admit: () => false }),
    );
    expect(() => app.memoize(greedy, { cache: 'c' })).toThrow(/`admit`.*Leave `cache` out/);
    expect(app.caches()).not.toContain('c');
  });
});

describe('a batched method', () => {
  function shopClass() {
    const batches: unknown[] = [];
    class Shop {
      constructor(readonly tenant: string) {}
      declare price: (sku: number) => Promise<string>;
    }
    Shop.prototype.price = batched(async function (this: Shop, skus: number[]) {
      batches.push([this.tenant, skus]);
      return skus.map((sku) => `${this.tenant} ${sku}`);
    });
    return { Shop, batches };
  }
  function namespace(this: { tenant: string }) {
    return this.tenant;
  }

  test.each([
    ['a cache for each instance', {}],
    ['one cache', { shared: true, namespace }],
    ['a named cache', { cache: 'prices', namespace }],
    ['a store', { store: memoryStore(), name: 'price', namespace }],
  ])('with %s, loads each tenant in one batch of its own', async (_, options) => {
    const { Shop, batches } = shopClass();
    createMemoizer().memoizeMethod(Shop, 'price', options);
    const [a, b] = [new Shop('a'), new Shop('b')];
    const prices = await Promise.all([a.price(1), b.price(1), a.price(2), a.price(1)]);
    expect([...prices, await b.price(1)]).toEqual(['a 1', 'b 1', 'a 2', 'a 1', 'b 1']);
    expect(batches).toEqual([
      ['a', [1, 2]],
      ['b', [1]],
    ]);
  });

  test('still answers while its memoizer is disabled', async () => {
    const { Shop } = shopClass();
    const app = createMemoizer();
    app.memoizeAll(Shop);
    app.disable();
    expect(await new Shop('a').price(1)).toBe('a 1');
  });
});

describe("a middleware's check", () => {
  const checking = (check) => Object.assign(() => ({}), { check });
  const [first, second] = [async (id) => id, async (id) => -id];

  test.each([
    ['in defaults', (use) => [{ use, ttl: 5 }, {}]],
    ['in an undeclared cache', (use) => [{}, { use, ttl: 5, cache: 'a' }]],
    ['in a declared cache', (use) => [{ caches: { a: { use, ttl: 5 } } }, { cache: 'a' }]],
    ['on a store', (use) => [{ use, ttl: 5, store: memoryStore() }, { cache: 'a' }]],
  ])('sees each real function once, and no other, %s', (_, optionsOf) => {
    const check = jest.fn();
    const middleware = checking(check);
    const [defaults, own] = optionsOf([middleware]);
    const app = createMemoizer(defaults);
    for (const fn of [first, second]) app.memoize(fn, { ...own, maxArgs: 1 });
    expect(check.mock.calls.map(([{ fn }]) => fn)).toEqual([first, second]);
    expect(check.mock.calls[1][0]).toMatchObject({
      isAsync: true,
      options: { ttl: 5, maxArgs: 1 },
      middleware: expect.arrayContaining([middleware]),
    });
  });

  test('can refuse one function of a named cache', () => {
    const syncOnly = checking(({ isAsync }) => {
      if (isAsync) throw new Error('only sync');
    });
    const app = createMemoizer({ caches: { a: { use: [syncOnly] } } });
    expect(() => app.memoize(first, { cache: 'a' })).toThrow('only sync');
    expect(app.memoize((id) => id, { cache: 'a' })(1)).toBe(1);
  });
});
