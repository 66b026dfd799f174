import { createMemoizer, memoize } from 'memofold';
import { held } from '../support/calls';
import { asyncOnly, DOORS, FULL_DOORS, IN_PROCESS_DOORS, through } from '../support/doors';
import { fingerprint, MUTABLE_KINDS } from '../support/values';

const wrap = (options) => ({ options });

describe('a result that holds its argument does not answer once that has changed', () => {
  through(DOORS, async (memoize) => {
    for (const { name, make, change } of MUTABLE_KINDS) {
      const fn = memoize(wrap);
      const mine = make();
      await fn(mine);
      change(mine);
      expect([name, fingerprint((await fn(make())).options)]).toEqual([name, fingerprint(make())]);
    }
  });
});

describe('wherever the result holds it', () => {
  class Query {
    constructor(readonly filter) {}
  }
  const holders: [string, (argument) => unknown, (result) => { page: number }][] = [
    ['as the result itself', ({ filter }) => filter, (result) => result],
    ['in a shallow copy', (argument) => ({ ...argument }), (result) => result.filter],
    ['deep in arrays', ({ filter }) => [[[filter]]], (result) => result[0][0][0]],
    ['in a Map', ({ filter }) => new Map([[1, filter]]), (result) => result.get(1)],
    ['as the key of a Map', ({ filter }) => new Map([[filter, 1]]), (map) => [...map.keys()][0]],
    ['in a Set', ({ filter }) => new Set([filter]), (result) => [...result][0]],
    ['in an instance', ({ filter }) => new Query(filter), (result) => result.filter],
    [
      'in a result with a cycle',
      ({ filter }) => ((list) => (list.push(list), list))([filter]),
      (result) => result[0],
    ],
    [
      'past 20,000 other objects',
      ({ filter }) => [...Array.from({ length: 20_000 }, () => ({})), [filter]],
      (result) => result.at(-1)[0],
    ],
  ];

  test.each(holders)('%s', (_, hold, read) => {
    const fn = memoize(hold);
    const mine = { filter: { page: 1 } };
    fn(mine);
    mine.filter.page = 2;
    expect(read(fn({ filter: { page: 1 } }))).toEqual({ page: 1 });
  });

  test('as another view on the same bytes', () => {
    const head = memoize((bytes: Uint8Array) => bytes.subarray(0, 1));
    const mine = Uint8Array.of(1, 2);
    head(mine);
    mine[0] = 9;
    expect([...head(Uint8Array.of(1, 2))]).toEqual([1]);
  });
});

describe('under any comparison by value', () => {
  describe.each([['ordered'], [(options) => options], [(options) => [options.filter]]])(
    'key: %s',
    (key) =>
      through(DOORS, async (memoize) => {
        const fn = memoize(({ filter }) => ({ filter }), { key });
        const mine = { filter: { page: 1 } };
        await fn(mine);
        mine.filter.page = 2;
        expect(await fn({ filter: { page: 1 } })).toEqual({ filter: { page: 1 } });
      }),
  );
});

describe('it is a hit, with its references, while the part that it holds is unchanged', () => {
  through(IN_PROCESS_DOORS, async (memoize) => {
    const fn = memoize(({ filter }) => ({ filter }));
    const mine = { filter: { page: 1 }, other: [1] };
    const first = await fn(mine);
    mine.other.push(2);
    expect(await fn({ filter: { page: 1 }, other: [1] })).toBe(first);
    expect(first.filter).toBe(mine.filter);
  });
});

describe('an edit that the function makes before it returns does not count', () => {
  through(DOORS, async (memoize) => {
    const send = jest.fn((config) => ({ config: Object.assign(config, { method: 'GET' }) }));
    const request = memoize((config) => send(config));
    await request({ url: '/' });
    expect(await request({ url: '/' })).toEqual({ config: { url: '/', method: 'GET' } });
    expect(send).toHaveBeenCalledTimes(1);
  });
});

describe('looking does not show a result that has changed', () => {
  through(IN_PROCESS_DOORS, async (memoize) => {
    const fn = memoize(wrap);
    const mine = { page: 1 };
    await fn(mine);
    expect(fn.has({ page: 1 })).toBe(true);
    mine.page = 2;
    expect([fn.has({ page: 1 }), fn.peek({ page: 1 })]).toEqual([false, undefined]);
  });

  test('nor does a list or a snapshot', () => {
    const fn = memoize(wrap);
    const mine = { page: 1 };
    fn(mine);
    mine.page = 2;
    expect([fn.entries(), fn.dump().entries]).toEqual([[], []]);
  });
});

describe.each([
  ['warm', (fn, mine) => fn.warm([mine], wrap(mine))],
  ['refresh', (fn, mine) => fn.refresh(mine)],
  ['preload', (fn, mine) => fn.preload([[mine]])],
])('the same holds of what %s has stored', (_, fill) => {
  through(FULL_DOORS, async (memoize) => {
    const fn = memoize(wrap);
    const mine = { page: 1 };
    await fill(fn, mine);
    mine.page = 2;
    expect(await fn({ page: 1 })).toEqual({ options: { page: 1 } });
  });
});

describe('and of a promise that was given to warm', () => {
  through(asyncOnly(FULL_DOORS), async (memoize) => {
    const fn = memoize(wrap);
    const mine = { page: 1 };
    await fn.warm([mine], Promise.resolve(wrap(mine)));
    mine.page = 2;
    expect(await fn({ page: 1 })).toEqual({ options: { page: 1 } });
  });
});

test('another function of a named cache does not get it', () => {
  const app = createMemoizer();
  const [first, second] = [0, 1].map(() => app.memoize(wrap, { cache: 'wrapped' }));
  const mine = { page: 1 };
  first(mine);
  mine.page = 2;
  expect(second({ page: 1 })).toEqual({ options: { page: 1 } });
});

test('it is not served as a stale value either', async () => {
  const { fn, runs } = held<object>();
  const stampede = { beta: 0, staleWhileRevalidate: 1e9, staleIfError: 1e9 };
  let now = 0;
  const load = memoize(fn, { ttl: 10, stampede, clock: () => now });
  const mine = { page: 1 };
  const first = load(mine);
  runs[0].resolve(wrap(mine));
  await first;
  mine.page = 2;
  now = 20;
  const second = load({ page: 1 });
  runs[1].reject(new Error('down'));
  await expect(second).rejects.toThrow('down');
});

describe('a result that is a copy stays a hit', () => {
  through(FULL_DOORS, async (memoize) => {
    const fn = memoize(wrap, { copyOnRead: true });
    const mine = { page: 1 };
    await fn(mine);
    mine.page = 2;
    expect(await fn({ page: 1 })).toEqual({ options: { page: 1 } });
    expect(fn.stats().hits).toBe(1);
  });
});

test('an entry that holds no part of its argument never reads that again', () => {
  let reads = 0;
  const mine = new Proxy({ page: 1 }, { get: (target, name) => (reads++, target[name]) });
  const fn = memoize(({ page }) => ({ next: page + 1 }));
  fn(mine);
  expect(reads).toBeGreaterThan(0);
  reads = 0;
  expect([fn({ page: 1 }), fn.stats().hits, reads]).toEqual([{ next: 2 }, 1, 0]);
});
