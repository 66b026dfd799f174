import assert from 'node:assert';
import { inspect } from 'node:util';
import {
  createMemoizer,
  memoize,
  memoizeAll,
  memoized,
  memoizeMethod,
  memoOf,
  memosOf,
} from 'memofold';
import { failure, throwing } from '../support/calls';

let ticks = 0;
const tick = () => ++ticks;
const isCached = (read: () => unknown) => read() === read();

function define() {
  class Base {
    inherited() {
      return tick();
    }
  }
  return class Repo extends Base {
    static Failure = class extends Error {};
    static open() {
      return tick();
    }
    find(id?: unknown) {
      return `${id} ${tick()}`;
    }
    get config() {
      return tick();
    }
    _hidden() {
      return tick();
    }
    *rows() {}
    [Symbol.toPrimitive]() {
      return tick();
    }
  };
}

describe('memoizeMethod', () => {
  test('patches methods, getters and statics of a class, and undoes each exactly', () => {
    const Repo = define();
    const descriptors = () => [
      Object.getOwnPropertyDescriptor(Repo, 'open'),
      Object.getOwnPropertyDescriptors(Repo.prototype),
    ];
    const before = descriptors();
    const repo = new Repo();
    const reads = [() => repo.find(), () => repo.config, () => Repo.open(), () => repo.inherited()];
    const undos = ['find', 'config', 'open', 'inherited'].map((name) => memoizeMethod(Repo, name));
    expect(reads.map(isCached)).toEqual([true, true, true, true]);
    expect(repo.find()).not.toBe(new Repo().find());
    expect(Object.keys(Repo.prototype)).toEqual([]);

    const captured = repo.find.bind(repo);
    for (const undo of [...undos, ...undos]) undo();
    expect([...reads, captured].some(isCached)).toBe(false);
    expect(descriptors()).toEqual(before);
    expect(memosOf(repo).handles()).toEqual([]);
  });

  test("on one object it overrides the class's options, and keeps the rest", () => {
    const Repo = define();
    const app = createMemoizer({ group: 'db' });
    app.memoizeMethod(Repo, 'find', { maxSize: 1, shared: true, key: () => 'all' });
    const [special, other] = [new Repo(), new Repo()];
    const undo = memoizeMethod(special, 'find', { key: (id) => String(id).toLowerCase() });
    other.find('x');

    expect(special.find('A')).toMatch(/^A/);
    expect(special.find('a')).toMatch(/^A/);
    expect(special.find('b')).toMatch(/^b/);
    expect(memoOf(special, 'find').stats().size).toBe(1);
    expect(Object.keys(special)).toEqual([]);
    expect(memoOf(other, 'find').entries()).toMatchObject([{ key: ['all'] }]);
    expect(app.stats().size).toBe(2);
    undo();
    expect(special.find('b')).toMatch(/^x/);
    expect(app.stats().size).toBe(1);
  });

  test('patches that are undone out of order leave no cache', () => {
    const object = { next: tick };
    const undos = [memoizeMethod(object, 'next'), memoizeMethod(object, 'next', { maxSize: 1 })];
    expect(isCached(() => object.next())).toBe(true);
    for (const undo of undos) undo();
    expect(isCached(() => object.next())).toBe(false);
    memoizeMethod(object, 'next');
    expect(isCached(() => object.next())).toBe(true);
  });

  test('refuses what is no method, and says what to do', () => {
    const Repo = define();
    const refuses = (target: unknown, name: unknown, message: RegExp) =>
      expect(() => memoizeMethod(target, name)).toThrow(failure('INVALID_ARGUMENT', message));
    refuses(Repo, 'fnid', /Repo has no method or getter `fnid`. Did you mean `find`/);
    refuses(Repo, 'constructor', /no method or getter/);
    refuses(Repo, '#secret', /Only the decorator/);
    refuses({ size: 1 }, 'size', /use memoize\(\)/);
    refuses(Object.freeze(new Repo()), 'find', /frozen or sealed.*on the class/);
    refuses({ find: memoize(tick) }, 'find', /is from memoize\(\).*the options/);
    refuses(null, 'find', /a class or an object/);
    refuses(Repo, undefined, /a string or a symbol/);
    expect(() => memoizeMethod(Repo, 'rows')).toThrow(/generator/);
  });

  test('a call on no object neither reads nor fills the cache of one', () => {
    const object = {
      label: 'own',
      show() {
        return `${this?.label ?? this}`;
      },
    };
    memoizeMethod(object, 'show');
    const shown = [undefined, 'a', object, 'b', null].map((self) => object.show.call(self));
    expect(shown).toEqual(['undefined', 'a', 'own', 'b', 'null']);
  });

  test('a fault is warned of once, not once for each instance', () => {
    const Repo = define();
    memoizeMethod(Repo, 'find', { if: throwing(new Error('broken')) });
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    for (const repo of [new Repo(), new Repo()]) repo.find();
    expect(warn.mock.calls).toEqual([['memofold: find (policy): broken']]);
    warn.mockRestore();
  });

  test('a `version` that names nothing fails the call instead of never changing', () => {
    const object = { next: tick };
    memoizeMethod(object, 'next', { version: 'revison' });
    expect(() => object.next()).toThrow(failure('INVALID_OPTION', /names `revison`/));
  });
});

test('an object shows no sign of its cache to what compares, copies, prints or keys it', () => {
  const prototype = { next: tick };
  memoizeMethod(prototype, 'next');
  const [used, unused] = [1, 2].map(() => ({ id: 1 }));
  prototype.next.call(used);
  expect(Object.getOwnPropertyNames(used)).toEqual(['id', '__memofold']);

  assert.deepStrictEqual(used, unused);
  expect(used).toStrictEqual(unused);
  const copies = [{ ...used }, structuredClone(used), memoize(() => used, { copyOnRead: true })()];
  for (const copy of copies) expect(Reflect.ownKeys(copy)).toEqual(['id']);
  expect([inspect(used), JSON.stringify(used)]).toEqual(['{ id: 1 }', '{"id":1}']);

  const identity = memoize((value: object) => value);
  identity(used);
  expect(identity(unused)).toBe(used);
  expect(identity.dump().entries).toMatchObject([{ key: [{ id: 1 }], value: { id: 1 } }]);
});

describe('an instance that other code meddles with', () => {
  const refuse = () => {
    throw new Error('refused');
  };
  const wrap = (target: object): object =>
    new Proxy(target, {
      get(to, key) {
        const value = Reflect.get(to, key);
        return typeof value === 'object' ? wrap(value) : value;
      },
    });
  function freezeDeeply(object: object): object {
    for (const key of Reflect.ownKeys(object)) freezeDeeply(object[key]);
    return Object.freeze(object);
  }

  test.each<[string, (repo: object) => object]>([
    ['a deep freeze', freezeDeeply],
    [
      'a copy of its descriptors',
      (repo) => Object.create(Object.getPrototypeOf(repo), Object.getOwnPropertyDescriptors(repo)),
    ],
    ['a proxy that wraps what it reads', wrap],
    ['a proxy that takes no property', (repo) => new Proxy(repo, { defineProperty: refuse })],
    [
      'a proxy that knows its names',
      (repo) => new Proxy(repo, { get: (to, key) => (key === 'find' ? to[key] : refuse()) }),
    ],
  ])('is still cached, and apart, after %s', (_, meddle) => {
    const Repo = define();
    memoizeMethod(Repo, 'find');
    const [fresh, used] = [new Repo(), new Repo()];
    const before = used.find(1);
    for (const repo of [fresh, used]) {
      const changed = meddle(repo);
      expect(isCached(() => changed.find(2))).toBe(true);
      expect(changed.find(2) === repo.find(2)).toBe(changed === repo);
    }
    expect(used.find(1)).toBe(before);
  });
});

describe('memoizeAll', () => {
  const memoizedIn = (options?: object) => {
    const Repo = define();
    memoizeAll(Repo, options);
    const handles = [...memosOf(new Repo()).handles(), ...memosOf(Repo).handles()];
    return handles.map(({ name }) => name).sort();
  };

  test.each([
    [undefined, ['config', 'find', 'open']],
    [{ includePrivate: true }, ['_hidden', 'config', 'find', 'open']],
    [{ only: ['find', '_hidden'] }, ['_hidden', 'find']],
    [{ only: [] }, []],
    [{ except: ['find'] }, ['config', 'open']],
    [{ name: 'repo' }, ['repo.config', 'repo.find', 'repo.static open']],
  ])('with %j takes %j', (options, names) => expect(memoizedIn(options)).toEqual(names));

  test('takes an object, runs no getter, leaves what is memoized, and is undone', () => {
    const getter = jest.fn(tick);
    const handle = memoize(tick);
    const object = Object.defineProperty({ next: tick, brief: tick, handle }, 'lazy', {
      get: getter,
      configurable: true,
    });
    memoizeMethod(object, 'brief', { ttl: 0 });
    const undo = memoizeAll(object, { ttl: 60_000 });
    expect(getter).not.toHaveBeenCalled();
    expect(object.handle).toBe(handle);
    expect([() => object.next(), () => object.lazy, () => object.brief()].map(isCached)).toEqual([
      true,
      true,
      false,
    ]);
    undo();
    expect(object.next).toBe(tick);
  });

  test.each([
    [{ only: ['find'], except: ['open'] }, /`only` and `except`.*Keep one/],
    [{ except: ['fnid'] }, /Did you mean `find`/],
    [{ only: ['inherited'] }, /no own method/],
    [{ only: ['find', 'rows'] }, /generator/],
    [{ cache: 'all' }, /each other's results/],
    [{ maxAge: 1 }, /Did you mean `ttl`/],
  ])('refuses %j and changes nothing', (options, message) => {
    const Repo = define();
    const { find } = Repo.prototype;
    expect(() => memoizeAll(Repo, options)).toThrow(message);
    expect(Repo.prototype.find).toBe(find);
  });

  test("refuses a memoizer's `cache` too, until it is removed", () => {
    const app = createMemoizer({ cache: 'all', shared: true });
    const object = { one: () => 1, two: () => 2 };
    expect(() => app.memoizeAll(object)).toThrow(/each other's results.*`cache: null`/);
    app.memoizeAll(object, { cache: null });
    expect([object.one(), object.two(), app.stats().size]).toEqual([1, 2, 2]);
  });

  test("refuses an instance whose methods are all its class's", () => {
    expect(() => memoizeAll(new (define())())).toThrow(/Give memoizeAll\(\) the class/);
  });
});

describe('memoOf and memosOf', () => {
  test('a handle is one value, and calls on its instance', () => {
    const object = {
      base: 10,
      add(n: number) {
        return this.base + n;
      },
    };
    memoizeMethod(object, 'add');
    const { refresh, preload } = memoOf(object, 'add');
    expect(memoOf(object, 'add')).toBe(memoOf(object, 'add'));
    expect([memoOf(object, 'add')(1), refresh(2), preload([[3]])]).toEqual([11, 12, [13]]);
  });

  test('a wrong name or target is refused with the right one', () => {
    const Repo = define();
    memoizeAll(Repo);
    expect(() => memoOf(new Repo(), 'fnid')).toThrow(/Did you mean `find`/);
    expect(() => memoOf(Repo, 'find')).toThrow(/a cache for each instance/);
    expect(() => memoOf(new Repo(), 'open')).toThrow(/is static/);
    expect(() => memoOf({}, 'find')).toThrow(/Mark it with @memoized/);
    expect(() => memosOf(undefined)).toThrow(failure('INVALID_ARGUMENT', /a class or an object/));
    expect(() => memoized({ cache: 'x' })(tick, { kind: 'method', name: 'f' })).toThrow(
      /needs a memoizer/,
    );
  });

  test('a collection is one instance, and hears members that come later', () => {
    const Repo = define();
    const [repo, other] = [new Repo(), new Repo()];
    const [onRepo, onClass] = [jest.fn(), jest.fn()];
    memosOf(repo).on('miss', onRepo);
    memosOf(Repo).on('miss', onClass);
    memoizeMethod(Repo, 'find', { group: 'db' });
    memoizeMethod(Repo, 'inherited', { shared: true });
    for (const each of [repo, other]) each.find(each.inherited());

    const names = (listener: jest.Mock) => listener.mock.calls.map(([{ name }]) => name);
    expect([names(onRepo), names(onClass)]).toEqual([['inherited', 'find'], ['inherited']]);
    expect(memosOf(repo).groups()).toEqual({ db: ['find'] });
    expect(memosOf(repo).resetGroup('db')).toBe(1);
    expect(memoOf(other, 'find').stats().size).toBe(1);
    memosOf(repo).off();
    repo.find();
    expect(onRepo).toHaveBeenCalledTimes(2);
  });
});
