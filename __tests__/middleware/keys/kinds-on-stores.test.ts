import { Decimal } from 'decimal.js';
import { memoize } from 'memofold';
import { createCache } from 'memofold/cache';
import { memoryStore } from 'memofold/stores';
import { failure, faults, settled } from '../../support/calls';
import { createFleet } from '../../support/simulated-fleet';
import { decimal, Money, use } from './money';

function priced(options) {
  const run = jest.fn(async (amount: Decimal | number) => ({ price: new Money(amount) }));
  return { run, fn: memoize(run, { name: 'price', use, onError: 'throw', ...options }) };
}

describe('a function on a store', () => {
  test.each([
    ['one store', (far) => far],
    ['tiers', (far) => [memoryStore(), far]],
  ])('shares keys, versions and values with another, through %s', async (_, around) => {
    const far = memoryStore();
    const [a, b] = [1, 2].map(() => priced({ store: around(far), version: () => new Decimal(3) }));
    await a.fn(new Decimal(1));
    const hits = [await b.fn(new Decimal(1)), await b.fn(new Decimal(1))];
    expect([hits.map(({ price }) => String(price)), b.run.mock.calls]).toEqual([['$1', '$1'], []]);
    expect(await b.fn.entries()).toMatchObject([
      { key: [new Decimal(1)], version: new Decimal(3) },
    ]);
    await b.fn.resetWhere(({ key }) => key[0].equals(1));
    expect(await a.fn.has(new Decimal(1))).toBe(false);
  });

  test('a reset elsewhere reaches a local copy', async () => {
    const store = memoryStore();
    const [a, b] = [priced({ store, localTtl: 60_000 }), priced({ store })];
    await a.fn(new Decimal(1));
    expect(a.fn.stats().size).toBe(1);
    await b.fn.reset(new Decimal(1));
    await settled();
    expect(a.fn.stats().size).toBe(0);
  });

  test('the function gets a mutable argument as it was at the call', async () => {
    const fn = memoize(async (price: Money) => String(price), {
      name: 'f',
      store: memoryStore(),
      use,
    });
    const mine = new Money(1);
    const pending = fn(mine);
    mine.add(1);
    expect([await pending, await fn.peek(new Money(1))]).toEqual(['$1', '$1']);
  });

  test('the fallback of an outage holds them too', async () => {
    const link = createFleet().connect();
    const { fn, run } = priced({ store: link.store, onError: faults().onError });
    link.refuse();
    while (link.store.breaker.state === 'closed') await fn.has(0);
    await fn(1);
    expect([String((await fn(1)).price), run.mock.calls.length]).toEqual(['$1', 1]);
  });

  test('a reader that lacks a kind reports it, and computes', async () => {
    const store = memoryStore();
    const { onError, seen } = faults();
    await priced({ store }).fn(1);
    await priced({ store }).fn.warm([new Decimal(2)], 'plain');
    // It stands for another process. Bound, it has no text to clash with the writer's.
    const own = (async (id: number) => `own ${id}`).bind(null);
    const reader = memoize(own, { name: 'price', store, onError });
    expect(await reader.entries()).toEqual([]);
    expect(seen.map(({ code }) => code)).toEqual(['UNKNOWN_KIND', 'UNKNOWN_KIND']);
    expect(await reader(1)).toBe('own 1');
    expect(seen.at(-1)!.error).toEqual(failure('UNKNOWN_KIND', /"Money"/));
  });
});

describe.each([
  ['by reference', () => undefined],
  ['as text', () => memoryStore()],
])('createCache, which keeps values %s', (_, store) => {
  const create = (options = {}) =>
    createCache<Money>({ store: store(), kinds: use, onError: 'throw', ...options });

  test('takes kinds in keys, versions and values, with every way of naming a key', async () => {
    const cache = create({ version: new Decimal(1) });
    const events: string[] = [];
    cache.on('store', ({ key, version }) => void events.push(`${key} ${version}`));
    const key = (amount: number) => ['price', new Money(amount)];
    await cache.write(key(1), new Money(1));
    await cache.writeMany([[key(2), new Money(2)]]);
    await cache.add(key(3), new Money(3));
    await cache.fetch(key(4), () => new Money(4));
    await cache.fetchMany([key(5)], () => [new Money(5)]);
    const all = [1, 2, 3, 4, 5].map(key);
    expect([...(await cache.readMany(all)).values()].join()).toBe('$1,$2,$3,$4,$5');
    expect(events[0]).toBe('price,$1 1');
    expect(await cache.read(key(1), { version: new Decimal(2) })).toBeUndefined();
    expect(await cache.deleteMany(all)).toBe(5);
  });

  test('an update that fails has changed only a copy', async () => {
    const cache = create();
    await cache.write('k', new Money(1));
    const change = (price: Money) => (price.add(1), Promise.reject(new Error('no')));
    await expect(cache.update('k', change)).rejects.toThrow('no');
    expect(String(await cache.read('k'))).toBe('$1');
  });
});

test('a cache that lacks a kind misses, and reports it', async () => {
  const [store, { onError, seen }] = [memoryStore(), faults()];
  await createCache({ store, kinds: use }).write('k', new Money(1));
  expect(await createCache({ store, kinds: [decimal], onError }).read('k')).toBeUndefined();
  expect(seen).toMatchObject([{ error: failure('UNKNOWN_KIND', /"Money"/) }]);
});

test.each([[decimal], [[Decimal]], [[null]], [[decimal, decimal]]])(
  'bad `kinds` are refused: %#',
  (kinds) => {
    expect(() => createCache({ kinds } as never)).toThrow(failure('INVALID_OPTION', /defineKind/));
  },
);
