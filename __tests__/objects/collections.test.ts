import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createMemoizer, memoize } from 'memofold';
import { createScope } from 'memofold/node';
import { manualClock } from 'memofold/testing';
import superjson from 'superjson';
import { failure } from '../support/calls';

const square = (n: number) => n * n;
const box = (id: unknown) => ({ id });

function setUp(options = {}) {
  const root = createMemoizer(options);
  const api = root.extend({ group: 'api' });
  const squares = root.memoize(square, { tags: ['maths'] });
  const boxes = api.memoize(box);
  return { root, api, squares, boxes };
}

test('resets reach descendants, a group or a tag, and never a parent', () => {
  const { root, api, squares, boxes } = setUp();
  const after = (reset: () => unknown) => {
    squares(1);
    boxes(1);
    return [reset(), squares.has(1), boxes.has(1)];
  };
  expect(after(root.reset)).toEqual([2, false, false]);
  expect(after(api.reset)).toEqual([1, true, false]);
  expect(after(() => root.resetGroup('api'))).toEqual([1, true, false]);
  expect(after(() => root.resetGroup('none'))).toEqual([0, true, true]);
  expect(after(() => root.resetTag('other', 'maths'))).toEqual([1, false, true]);
  expect(() => root.resetGroup()).toThrow(failure('INVALID_ARGUMENT', /name of a group/));
  expect(root.groups()).toEqual({ api: ['box'] });
  expect(root.handles()).toEqual([squares, boxes]);
});

test('a reset beats pending calls', async () => {
  const app = createMemoizer();
  const fn = app.memoize(async () => 'old');
  const pending = fn();
  expect(app.stats().pending).toBe(1);
  app.reset();
  expect([await pending, fn.has()]).toEqual(['old', false]);
});

test("a listener that refills one member meets no other's old entries", () => {
  let source = 'old';
  const app = createMemoizer();
  const page = app.memoize(() => `page of ${row()}`);
  const row = app.memoize(() => source);
  page.on('evict', () => page());
  page();
  source = 'new';
  app.reset();
  expect(page.peek()).toBe('page of new');
});

test("one member's failure does not spare the others a reset", () => {
  const { root, squares, boxes } = setUp({ onError: 'throw' });
  squares.on('evict', () => {
    throw new Error('listener');
  });
  boxes(squares(1));
  expect(root.reset).toThrow('listener');
  expect(root.stats().size).toBe(0);
});

test('stats add up, weigh averages by runs, and take any name', () => {
  const clock = manualClock();
  const app = createMemoizer({ clock, ttl: 100 });
  const slow = app.memoize((ms: number) => clock.advance(ms), {
    name: '__proto__',
    group: '__proto__',
  });
  const quick = app.memoize(square);
  slow(30);
  for (const n of [1, 2, 2, 2, 2]) quick(n);
  const { byName, ...total } = app.stats();
  expect(total).toMatchObject({
    hits: 3,
    misses: 3,
    hitRate: 0.5,
    size: 3,
    averageComputeTime: 10,
  });
  expect(Object.entries(byName)).toEqual([
    ['__proto__', slow.stats()],
    ['square', quick.stats()],
  ]);
  expect(Object.keys(app.groups())).toEqual(['__proto__']);

  clock.advance(100);
  expect(app.prune()).toBe(3);
  app.resetStats();
  expect(app.stats()).toMatchObject({ hits: 0, misses: 0, expirations: 0, size: 0 });
});

test('listeners hear later members, a named cache once, and stop when told', () => {
  const { root, api, squares } = setUp();
  const [listener, own] = [jest.fn(), jest.fn()];
  const stop = root.on('miss', listener);
  const later = api.memoize(box, { cache: 'boxes' });
  const twin = api.memoize(box, { cache: 'boxes' });
  squares.off();
  squares.on('miss', own);
  twin(later(squares(1)));
  expect(listener.mock.calls.map(([{ name }]) => name)).toEqual(['square', 'boxes', 'boxes']);

  stop();
  root.on('*', listener);
  root.off();
  api.memoize(box)(later(squares(2)));
  expect([listener.mock.calls.length, own.mock.calls.length]).toEqual([3, 2]);
});

describe('snapshots', () => {
  const fixture = () =>
    JSON.parse(readFileSync(join(__dirname, 'fixtures/collection-v1.json'), 'utf8'));

  function setUpForFixture() {
    const app = createMemoizer({ clock: () => 0, caches: { orders: {} } });
    const squares = app.memoize(square, { tags: ['maths'] });
    return { app, squares, orders: app.memoize(box, { cache: 'orders', namespace: 'eu' }) };
  }

  test('version 1 is what is written, and loads', () => {
    const written = setUpForFixture();
    written.squares(3);
    written.orders(7);
    const now = jest.spyOn(Date, 'now').mockReturnValue(1_700_000_000_000);
    expect(written.app.dump()).toEqual(fixture());
    now.mockRestore();

    const { app, squares, orders } = setUpForFixture();
    expect(app.load(fixture())).toBe(2);
    expect([squares.peek(3), orders.peek(7)]).toEqual([9, { id: 7 }]);
  });

  test('options reach every member, and a member that has gone is skipped', () => {
    const old = setUp();
    old.squares(2);
    old.boxes(new Date(5));
    const { api, boxes } = setUp({ clock: () => 0 });
    const text = JSON.stringify(old.root.dump({ serializer: superjson }));
    expect(api.load(JSON.parse(text), { serializer: superjson, ttl: 9 })).toBe(1);
    expect(boxes.inspect(new Date(5))).toMatchObject({ value: box(new Date(5)), ttlRemaining: 9 });
  });

  test.each([
    [
      (data) => (data.entries[1].entries[0].key = 3),
      'SNAPSHOT_INVALID',
      /collection's entries\[1\].*key/,
    ],
    [(data) => (data.entries[1].version = 2), 'SNAPSHOT_VERSION', /Upgrade/],
    [(data) => (data.version = 2), 'SNAPSHOT_VERSION', /Upgrade/],
    [(data) => (data.entries = {}), 'SNAPSHOT_INVALID', /must be an array/],
    [(data) => data.entries.push(null), 'SNAPSHOT_INVALID', /entries\[2\]/],
    [(data) => data.entries.push(data.entries[0]), 'SNAPSHOT_INVALID', /comes twice/],
    [(data) => delete data.entries[1].name, 'SNAPSHOT_INVALID', /no name/],
  ])('a bad one changes no member: %#', (damage, code, message) => {
    const { app } = setUpForFixture();
    const data = fixture();
    damage(data);
    expect(() => app.load(data)).toThrow(failure(code, message));
    expect(app.stats().size).toBe(0);
  });

  test("a handle's is refused by a collection, and the reverse", () => {
    const [app, fn] = [createMemoizer(), memoize(square)];
    expect(() => app.load(fn.dump())).toThrow(failure('SNAPSHOT_INVALID', /of one function/));
    expect(() => fn.load(app.dump())).toThrow(failure('SNAPSHOT_INVALID', /of a collection/));
  });

  test('two members of one name are refused', () => {
    const { root, api } = setUp();
    const twin = api.memoize(square);
    const error = failure('SNAPSHOT_NAME', /named "square".*its own `name`/);
    expect(root.dump).toThrow(error);
    expect(() => root.load(fixture())).toThrow(error);
    expect([api.load(fixture()), twin.peek(3)]).toEqual([1, 9]);
  });

  test("a request's entries and a subclass's are left out", () => {
    const [app, scope] = [createMemoizer(), createScope()];
    const scoped = app.memoize(square, { scope });
    class Model {
      static table() {
        return this.name;
      }
    }
    class User extends Model {}
    app.memoizeMethod(Model, 'table');
    const { entries } = scope.run(() => {
      expect([scoped(2), User.table(), Model.table()]).toEqual([4, 'User', 'Model']);
      return app.dump();
    });
    expect(entries).toMatchObject([{ name: 'table', entries: [{ value: 'Model' }] }]);
  });

  test("an anonymous member is refused, and gets no other's entries", () => {
    const app = createMemoizer();
    const anonymous = app.memoize((n: number) => -n);
    expect(app.dump).toThrow(failure('SNAPSHOT_NAME', /anonymous.*Give it a `name`/));
    const data = fixture();
    data.entries[1].name = '';
    expect(() => app.load(data)).toThrow(failure('SNAPSHOT_INVALID', /no name/));
    expect(anonymous.entries()).toEqual([]);
  });
});
