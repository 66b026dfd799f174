import { memoize } from 'memofold';
import { held } from '../support/calls';
import { asyncOnly, IN_PROCESS_DOORS, through } from '../support/doors';

describe('an argument that is edited while its run is pending', () => {
  const doors = asyncOnly(IN_PROCESS_DOORS);

  describe('is not stored in a result', () => {
    through(doors, async (memoize) => {
      const search = memoize(async (query) => ({ query }));
      const mine = { page: 1 };
      const pending = search(mine);
      mine.page = 2;
      await pending;
      expect(await search({ page: 1 })).toEqual({ query: { page: 1 } });
    });
  });

  describe('still hits if the result does not hold the edited part', () => {
    through(doors, async (memoize) => {
      const fn = jest.fn(async ({ filter }) => ({ filter }));
      const search = memoize(fn);
      const mine = { page: 1, filter: { tag: 'a' } };
      const pending = search(mine);
      mine.page = 2;
      await pending;
      expect(await search({ page: 1, filter: { tag: 'a' } })).toEqual({ filter: { tag: 'a' } });
      expect(fn).toHaveBeenCalledTimes(1);
    });
  });

  describe.each([
    ['no options', {}],
    ['a lifetime', { ttl: 1e9 }],
    ['copyOnRead', { copyOnRead: true }],
  ])('with %s', (_, options) => {
    test.each<[string, () => unknown, (part) => unknown]>([
      ['an object', () => ({ page: 1 }), (query) => (query.page = 2)],
      ['a nested object', () => ({ range: { to: 1 } }), (query) => (query.range.to = 2)],
      ['an array', () => [1], (ids) => ids.push(2)],
      ['a Map', () => new Map([['a', 1]]), (map) => map.set('a', 2)],
      ['a Date', () => new Date(0), (date) => date.setTime(1)],
      ['bytes', () => Uint8Array.of(1), (bytes) => bytes.fill(2)],
    ])('%s is computed again, and then hits', async (_, make, edit) => {
      const fn = jest.fn(async ({ part }) => ({ found: [part] }));
      const search = memoize(fn, options);
      const part = make();
      const pending = search({ part });
      edit(part);
      await pending;
      for (let call = 0; call < 2; call++)
        expect(await search({ part: make() })).toEqual({ found: [make()] });
      expect(fn).toHaveBeenCalledTimes(2);
    });

    test('a part that is put in meanwhile is not stored', async () => {
      const search = memoize(async (query) => (await null, query.filter), options);
      const mine = { filter: { tag: 'a' } };
      const pending = search(mine);
      mine.filter = { tag: 'b' };
      await pending;
      expect(await search({ filter: { tag: 'a' } })).toEqual({ tag: 'a' });
    });

    test('an edit by the function before it returns its promise still hits', async () => {
      const fn = jest.fn(async (query) => ((query.limit ??= 10), { query }));
      const search = memoize(fn, options);
      await search({ page: 1 });
      expect(await search({ page: 1 })).toEqual({ query: { page: 1, limit: 10 } });
      expect(fn).toHaveBeenCalledTimes(1);
    });

    test('an edit that is undone before the result comes still hits', async () => {
      const { fn, runs } = held<object>();
      const search = memoize(fn, options);
      const mine = { page: 1 };
      const pending = search(mine);
      mine.page = 2;
      await null;
      mine.page = 1;
      runs[0].resolve({ query: mine });
      await pending;
      expect(search.has({ page: 1 })).toBe(true);
    });

    test('a refresh does not store it either', async () => {
      const search = memoize(async (query) => ({ query }), options);
      await search({ page: 1 });
      const mine = { page: 1 };
      const pending = search.refresh(mine);
      mine.page = 2;
      await pending;
      expect(await search({ page: 1 })).toEqual({ query: { page: 1 } });
    });
  });
});
