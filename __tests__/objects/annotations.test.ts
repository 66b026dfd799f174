import 'reflect-metadata';
import { createMemoizer, memoizeAll, memoized, memoizeMethod, memoOf } from 'memofold';
import { createScope } from 'memofold/node';

const HIDDEN = Symbol('hidden');

/** A standard decorator that marks a function in each way that frameworks do. */
const mark = (label: string) => (fn) => {
  Reflect.defineMetadata(label, `${label} metadata`, fn);
  Object.defineProperty(fn, label, { value: `${label} property` });
  Object.defineProperty(fn, HIDDEN, { get: () => 'symbol', configurable: true });
};
const marksOf = (fn, label: string) => [
  Reflect.getOwnMetadata(label, fn),
  Object.getOwnPropertyDescriptor(fn, label),
  fn[HIDDEN],
];
const marks = (label: string) => [
  `${label} metadata`,
  { value: `${label} property`, enumerable: false, writable: false, configurable: false },
  'symbol',
];
const functionsOf = (Class) => [
  Class.prototype.find,
  Object.getOwnPropertyDescriptor(Class.prototype, 'size').get,
  Class.open,
];

test.each([memoized, createMemoizer().memoized({ ttl: 1 })])(
  'a method, a getter and a static keep the marks of decorators on both sides',
  (cached) => {
    class Repo {
      @mark('outer') @cached @mark('inner') find() {}
      @mark('outer') @cached @mark('inner') get size() {
        return 1;
      }
      @mark('outer') @cached @mark('inner') static open() {}
    }
    for (const fn of functionsOf(Repo))
      for (const label of ['inner', 'outer']) expect(marksOf(fn, label)).toEqual(marks(label));
  },
);

test('a patch keeps the marks, and its undoing keeps the later ones too', () => {
  class Repo {
    @mark('before') find() {}
    @mark('before') get size() {
      return 1;
    }
    @mark('before') static open() {}
  }
  const originals = functionsOf(Repo);
  const undo = memoizeAll(Repo);
  for (const fn of functionsOf(Repo)) {
    expect(originals).not.toContain(fn);
    expect(marksOf(fn, 'before')).toEqual(marks('before'));
    mark('after')(fn);
  }
  undo();
  expect(functionsOf(Repo)).toEqual(originals);
  for (const fn of originals) expect(marksOf(fn, 'after')).toEqual(marks('after'));
});

test('undoing keeps the later marks of an inherited or a frozen method, and stops the caching', () => {
  let runs = 0;
  class Base {
    find() {
      return ++runs;
    }
  }
  class Sub extends Base {}
  const frozen = { find: Object.freeze(() => ++runs) };
  for (const target of [Sub.prototype, frozen]) {
    const undo = memoizeMethod(target, 'find');
    mark('after')(target.find);
    undo();
    expect(marksOf(target.find, 'after')).toEqual(marks('after'));
    expect(target.find()).not.toBe(target.find());
  }
  expect(Reflect.getMetadata('after', Base.prototype.find)).toBeUndefined();
});

test('marks that a function inherits, or is given by an initializer, are found', () => {
  const wrap = (fn) => Object.setPrototypeOf(() => fn(), fn);
  const markLater = (fn, context) => context.addInitializer(() => mark('late')(fn));
  class Repo {
    @memoized @markLater @wrap @mark('deep') find() {}
  }
  const { find } = new Repo();
  for (const label of ['deep', 'late']) {
    expect([Reflect.getMetadata(label, find), find[label]]).toEqual([
      `${label} metadata`,
      `${label} property`,
    ]);
  }
});

test.each([
  ['a proxy', (fn, check) => new Proxy(fn, { apply: (...args) => check(Reflect.apply(...args)) })],
  ['an heir', (fn, check) => Object.setPrototypeOf(() => check(fn()), fn)],
])('a patch never leaves out a wrapper that is %s of a memoized method', (_, wrap) => {
  const checked = (fn) => wrap(fn, (result) => `checked ${result}`);
  class Repo {
    @checked @memoized find() {
      return 'row';
    }
  }
  const repo = new Repo();
  memoizeMethod(repo, 'find', { maxSize: 1 });
  expect([repo.find(), memoOf(repo, 'find').peek()]).toEqual(['checked row', 'checked row']);
});

test.each([
  ['a memoizer', {}],
  ['a named cache', { cache: 'routes' }],
  ['a scope', { scope: createScope() }],
])('a function keeps its metadata and properties in %s', (_, options) => {
  const route = Object.assign(() => 1, { path: '/' });
  Reflect.defineMetadata('guards', ['deny'], route);
  const cached = createMemoizer().memoize(route, options);
  expect([Reflect.getMetadata('guards', cached), cached.path]).toEqual([['deny'], '/']);
});
