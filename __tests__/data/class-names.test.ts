import { cacheKey, memoize } from 'memofold';
import { memoryStore } from 'memofold/stores';

/** A class as a minifier leaves it: all have one text, and each test gives them one name. */
function minified(name, keyOf = (id) => id) {
  const type = class {
    constructor(readonly id: number) {}
    [cacheKey]() {
      return keyOf(this.id);
    }
  };
  return Object.defineProperty(type, 'name', { value: name });
}

const codesOf = (onError) => onError.mock.calls.map(([error]) => error.code);

describe('two classes of one name', () => {
  test('never share an entry, at any depth', () => {
    const [User, Order] = [minified('a'), minified('a')];
    const run = jest.fn((value) => (value.owner ?? value) instanceof User);
    const isUser = memoize(run);
    const ask = () =>
      [new User(1), new Order(1), { owner: new User(1) }, { owner: new Order(1) }].map((value) =>
        isUser(value),
      );
    expect([ask(), ask()]).toEqual(Array(2).fill([true, false, true, false]));
    expect(run).toHaveBeenCalledTimes(4);
  });

  test('are left out of a snapshot, and not loaded from one', () => {
    const [User, Order] = [minified('b'), minified('b')];
    const onError = jest.fn();
    const isUser = memoize((value) => value instanceof User, { onError });
    isUser(new User(1));
    const before = isUser.dump();
    expect(before.entries).toHaveLength(1);

    isUser(new Order(1));
    expect(isUser.dump().entries).toEqual([]);
    isUser.reset();
    isUser.load(before);
    expect(isUser.has(new User(1))).toBe(false);
    expect(codesOf(onError)).toEqual(Array(3).fill('UNSERIALIZABLE'));
    expect(onError.mock.calls[0][0].message).toMatch(/two classes are named "b".*a tag/);
  });

  test('are dumped and loaded if each returns a tag', () => {
    const User = minified('c', (id) => ['User', id]);
    const Order = minified('c', (id) => ['Order', id]);
    const [from, to] = [0, 1].map(() => memoize((value) => value instanceof User));
    from(new User(1));
    from(new Order(1));
    to.load(from.dump());
    expect([to.peek(new User(1)), to.peek(new Order(1))]).toEqual([true, false]);
  });

  test('are not stored under one name, though a reset still reaches the store', async () => {
    const [User, Order] = [minified('d'), minified('d')];
    const onError = jest.fn();
    const options = { name: 'isUser', store: memoryStore(), onError };
    const [one, other] = [0, 1].map(() => memoize(async (value) => value instanceof User, options));
    expect(await one(new User(1))).toBe(true);
    expect(await other(new Order(1))).toBe(false);
    expect(await one(new User(1))).toBe(true);
    expect(codesOf(onError)).toEqual(['UNKEYABLE', 'UNKEYABLE']);

    const stored = async () => (await one.entries()).length;
    expect(await stored()).toBe(1);
    await one.reset(new User(1));
    expect(await stored()).toBe(0);
  });

  test('are each stored by a function that has met only one', async () => {
    const store = memoryStore();
    for (const [name, Type] of Object.entries({ user: minified('e'), order: minified('e') })) {
      const run = jest.fn(async () => name);
      const find = memoize(run, { name, store });
      expect([await find(new Type(1)), await find(new Type(1))]).toEqual([name, name]);
      expect(run).toHaveBeenCalledTimes(1);
    }
  });
});
