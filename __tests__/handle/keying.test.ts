import { cacheKey, createMemoizer, memoize, ttl } from 'memofold';
import { counter, eventsOf, failure, faults, held, throwing } from '../support/calls';

test('`this` is passed on and is no part of the key', () => {
  const name = memoize(function (this: { name: string }) {
    return this.name;
  });
  expect([name.call({ name: 'a' }), name.call({ name: 'b' })]).toEqual(['a', 'a']);
});

test('the result of `key` is compared as an argument would be', () => {
  const fn = memoize(counter(), {
    key(this: unknown, id) {
      return { id, owner: this };
    },
  });
  expect([fn.call('a', 1, 'x'), fn.call('a', 1, 'y'), fn.call('b', 1)]).toEqual([1, 1, 2]);
  expect(fn.entries()[0].key).toEqual([{ id: 1, owner: 'a' }]);
});

test("`key: 'identity'` compares objects by reference, even cyclic ones", () => {
  const fn = memoize(counter(), { key: 'identity', onError: 'throw' });
  const list: unknown[] = [1, 2];
  expect([fn(list), fn([1, 2]), fn(1, 2), fn(0), fn(-0)]).toEqual([1, 2, 3, 4, 5]);
  list.push(list);
  expect(fn(list)).toBe(1);
  expect(fn.entries()[0].key[0]).toBe(list);
});

test("`key: 'ordered'` counts the order of properties", () => {
  const fn = memoize(counter(), { key: 'ordered' });
  expect([fn([{ a: 1, b: 1 }]), fn([{ b: 1, a: 1 }]), fn([{ a: 1, b: 1 }])]).toEqual([1, 2, 1]);
});

describe('maxArgs', () => {
  test('counts only the first arguments, and passes on all', () => {
    const fn = memoize((...args: unknown[]) => args.length, { maxArgs: 1 });
    expect([7, 7].map(fn)).toEqual([3, 3]);
    expect([fn(7), fn.stats().misses]).toEqual([3, 1]);
    const once = memoize(counter(), { maxArgs: 0 });
    expect([once(1), once(2)]).toEqual([1, 1]);
  });

  test('is suggested once to a function used as an array callback', () => {
    const { onError, seen } = faults();
    const fn = memoize((id: number, ...rest: unknown[]) => id + rest.length, { onError });
    fn(1, 0, [2]);
    expect(seen).toEqual([]);
    expect([1, 2, 3].map(fn)).toEqual([3, 4, 5]);
    expect(seen.map(({ error }) => error)).toEqual([failure('ARRAY_CALLBACK', /maxArgs: 1/)]);
  });
});

describe('version', () => {
  test('a changed token is a miss, and inspection sees the current one', () => {
    let token: unknown = { at: 1 };
    const fn = memoize(counter(), { version: () => token });
    const events = eventsOf(fn);
    fn('a');
    token = { at: 1 };
    expect(fn('a')).toBe(1);
    expect(fn.inspect('a')).toMatchObject({ version: { at: 1 } });
    token = undefined;
    expect([fn.has('a'), fn('a'), fn('a')]).toEqual([false, 2, 2]);
    expect(events.slice(3, 6)).toEqual(['evict a replace', 'miss a', 'store a']);
  });

  test('reset removes the call whatever its version, without asking for one', () => {
    const version = jest.fn(() => 1);
    const fn = memoize(counter(), { version });
    fn('a');
    version.mockImplementation(throwing('the file is gone'));
    expect([fn.reset('a'), fn.stats().size]).toEqual([1, 0]);
  });

  test('a pending run of another version is not joined, and does not overwrite', async () => {
    const { fn: source, runs } = held();
    let token = 1;
    const fn = memoize(source, { version: () => token });
    const old = fn();
    token = 2;
    const current = fn();
    runs[1].resolve('new');
    await current;
    runs[0].resolve('old');
    expect([await old, await fn(), runs.length]).toEqual(['old', 'new', 2]);
  });

  test('a token that cannot be keyed runs uncached', () => {
    const { onError, seen } = faults();
    const token: unknown[] = [];
    token.push(token);
    const fn = memoize(counter(), { version: () => token, onError });
    expect([fn(), fn(), seen[0].code]).toEqual([1, 2, 'UNKEYABLE']);
  });
});

describe('namespace', () => {
  test('methods that name a call act in the current one, and the others in all', () => {
    let tenant = 'a';
    const fn = memoize(counter(), { namespace: () => tenant });
    fn(1);
    fn(2);
    tenant = 'b';
    expect([fn.has(1), fn(1), fn.reset(2)]).toEqual([false, 3, 0]);
    expect(fn.entries().map(({ namespace, key }) => [namespace, ...key])).toEqual([
      ['a', 1],
      ['a', 2],
      ['b', 1],
    ]);
    expect([fn.reset(1), fn.reset()]).toEqual([1, 2]);
  });

  test('a fixed one shows in entries and events', () => {
    const fn = memoize(counter(), { namespace: 'v2', name: 'count' });
    const listener = jest.fn();
    fn.on('miss', listener);
    fn(1);
    expect(listener).toHaveBeenCalledWith({
      type: 'miss',
      name: 'count',
      key: [1],
      namespace: 'v2',
    });
    expect(fn.inspect(1)?.namespace).toBe('v2');
  });

  test.each([undefined, '', 7])('a function that gives %p fails the call', (tenant) => {
    const fn = memoize(counter(), { namespace: () => tenant as string });
    expect(fn).toThrow(failure('INVALID_RESULT', /namespace.*non-empty string/));
  });
});

test.each(['key', 'version', 'namespace'])(
  'a throw from `%s` reaches the caller',
  async (option) => {
    const error = new Error(option);
    expect(memoize(counter(), { [option]: throwing(error) })).toThrow(error);
    await expect(memoize(async () => 1, { [option]: throwing(error) })()).rejects.toBe(error);
  },
);

describe('a callback gets the arguments as they were at the call', () => {
  const tags = (_: number, query: { id: number }) => [`user:${query.id}`];
  const load = async (query: { id: number }) => query.id;

  test.each([
    ['a function', () => memoize(load, { tags })],
    ['a namespace', () => memoize(load, { tags, namespace: () => 'a' })],
    ['a named cache', () => createMemoizer().memoize(load, { tags, cache: 'users' })],
  ])('so a query that is used again keeps its own tags, in %s', async (_, make) => {
    const fn = make();
    const query = { id: 0 };
    await Promise.all([1, 2].map((id) => fn(Object.assign(query, { id }))));
    expect([fn.resetTag('user:1'), fn.has({ id: 1 }), fn.has({ id: 2 })]).toEqual([1, false, true]);
  });

  test.each(['ttl', 'if', 'unless', 'sizeOf', 'permanent', 'use'])(
    'also `%s`, and after the function has emptied them or made them cyclic',
    (name) => {
      const seen: unknown[][] = [];
      const decide = (_: unknown, ...args: unknown[]) => seen.push(args);
      const options = {
        maxArgs: 1,
        maxBytes: 1_000,
        [name]: name === 'use' ? [ttl(decide)] : decide,
      };
      const fn = memoize(
        (list: unknown[], last: unknown) => list.splice(0, 2, last).length,
        options,
      );
      const cyclic: unknown[] = [3];
      fn([1, 2], 'rest');
      fn(cyclic, cyclic);
      expect(seen).toEqual([
        [[1, 2], 'rest'],
        [[3], cyclic],
      ]);
    },
  );

  test("they are the caller's own where nothing changed, or where the key is no copy of them", () => {
    const seen: unknown[] = [];
    const options = { if: (_: unknown, list: unknown[]) => seen.push(list) > 0 };
    const grow = (list: unknown[]) => list.push(0);
    const lists = [[1], [2], [{ [cacheKey]: () => 3 }]];
    memoize((list: unknown[]) => list.length, options)(lists[0]);
    memoize(grow, { ...options, key: String })(lists[1]);
    memoize(grow, options)(lists[2]);
    expect(lists.map((list) => seen.indexOf(list))).toEqual([0, 1, 2]);
  });
});
