import fc from 'fast-check';
import {
  abortable,
  audit,
  byReference,
  createMemoizer,
  memoize,
  memoizeMethod,
  memoOf,
  weakKeys,
} from 'memofold';
import { createScope } from 'memofold/node';
import { memoryStore } from 'memofold/stores';
import { manualClock } from 'memofold/testing';
import { counter, failure, faults, held, settled, throwing } from '../../support/calls';
import { runs } from '../../support/property';

const weak = (fn = counter(), { use = [], ...options } = {}) =>
  memoize(fn, { ...options, use: [weakKeys(), ...use] });

describe('byReference', () => {
  test('compares one part by identity, however large or cyclic, and the rest by value', () => {
    const tree: Record<string, unknown> = {};
    tree.self = tree;
    const fn = memoize(counter(), { key: (tree: object, options) => [byReference(tree), options] });
    const first = fn(tree, { indent: 2 });
    tree.changed = true;
    const others = [
      fn(tree, { indent: 2 }),
      fn({ ...tree }, { indent: 2 }),
      fn(tree, { indent: 4 }),
    ];
    expect([first, ...others]).toEqual([1, 1, 2, 3]);
  });

  test('its entry is left out of a snapshot, and reported', () => {
    const { onError, seen } = faults();
    const fn = memoize(counter(), { key: (tree: object) => byReference(tree), onError });
    fn({});
    expect([fn.dump().entries, seen[0].error]).toEqual([
      [],
      failure('UNSERIALIZABLE', /Reference/),
    ]);
  });

  test.each([1, 'a', null, undefined])('refuses %p', (value) => {
    expect(() => byReference(value as never)).toThrow(failure('INVALID_ARGUMENT', /an object/));
  });

  test('under weakKeys, the unmarked parts stay by value', () => {
    const tree = {};
    for (const key of [(a, b) => [byReference(a), b], (a, b) => ({ a: byReference(a), b })]) {
      const fn = weak(counter(), { key });
      expect([fn(tree, [1]), fn(tree, [1]), fn({}, [1]), fn(tree, [2])]).toEqual([1, 1, 2, 3]);
    }
  });
});

describe('weakKeys', () => {
  test.each([
    ['alone', {}],
    ['with a size limit', { maxSize: 3 }],
    ['with a lifetime', { ttl: 3 }],
    ['with `maxArgs`', { maxArgs: 1 }],
    ['with a `version`', { version: (_, second) => typeof second }],
    ['with a `namespace`', { namespace: (_, second) => typeof second }],
  ])("does all that key: 'identity' does, %s", (_, options) => {
    const pool = [{}, {}, [], () => {}, 0, -0, NaN, '0', undefined];
    const args = fc.array(fc.nat(pool.length - 1), { maxLength: 3 });
    const action = fc.constantFrom(
      'call',
      'call',
      'call',
      'call',
      'delete',
      'refresh',
      'warm',
      'reset',
      'tick',
    );
    const steps = fc.tuple(
      fc.array(args, { minLength: 1, maxLength: 5 }),
      fc.array(fc.tuple(action, fc.nat()), { size: 'medium' }),
    );
    function play(create, [calls, actions]) {
      const clock = manualClock();
      const fn = create(counter(), { ...options, clock });
      const log: unknown[] = [];
      fn.on('*', ({ type, key, value }) =>
        log.push(
          type,
          key.map((part) => pool.findIndex((one) => Object.is(one, part))),
          value,
        ),
      );
      for (const [action, at] of actions) {
        const args = calls[at % calls.length].map((index) => pool[index]);
        if (action === 'tick') clock.advance(2);
        else if (action === 'warm') fn.warm(args, 'warm', at % 2 ? { ttl: 1 } : {});
        else
          log.push(
            action === 'call' ? fn(...args) : action === 'reset' ? fn.reset() : fn[action](...args),
          );
        log.push(fn.peek(...args), fn.inspect(...args)?.hits);
      }
      return [log, fn.stats()];
    }
    const strong = (fn, options) => memoize(fn, { ...options, key: 'identity', use: [() => ({})] });
    fc.assert(
      fc.property(steps, (given) => void expect(play(weak, given)).toEqual(play(strong, given))),
      runs(100),
    );
  });

  test('shares a pending call, and a hit gives the same promise each time', async () => {
    const { fn: source, runs } = held();
    const [fn, object] = [weak(source), {}];
    const pending = [fn(object), fn(object)];
    runs[0].resolve('done');
    expect([await Promise.all(pending), runs.length]).toEqual([['done', 'done'], 1]);
    expect(fn(object)).toBe(fn(object));
  });

  test('a hit passes through the other middleware, in either order', async () => {
    const object = {};
    const copied = weak(() => [1], { copyOnRead: true });
    copied(object).push(2);
    copied(object).push(3);
    expect(copied(object)).toEqual([1]);

    for (const order of [(use) => use, (use) => use.reverse()]) {
      const { onError, seen } = faults();
      const audited = memoize(counter(), { use: order([weakKeys(), audit()]), onError });
      expect([audited(object), audited(object)]).toEqual([1, 1]);
      await settled();
      expect(seen).toMatchObject([{ code: 'MISMATCH' }]);

      const next = counter();
      const fn = memoize(async (...args: unknown[]) => next(...args), {
        use: order([weakKeys(), abortable()]),
      });
      expect([await fn(object, new AbortController().signal), await fn(object)]).toEqual([1, 1]);
    }
  });

  test("an object in another call's key is not taken for the argument", () => {
    const parent = { parent: {} };
    const byParent = (next) => ({ identify: ([node]) => next.identify([node.parent]) });
    for (const options of [{ key: (node) => node.parent }, { use: [byParent] }]) {
      const fn = weak(counter(), options);
      expect([fn({ parent }), fn({ parent }), fn(parent)]).toEqual([1, 1, 2]);
    }
  });

  test('a reset wins over a middleware that fails', () => {
    const broken = () => ({ remove: throwing(new Error('broken')) });
    const [fn, object] = [memoize(counter(), { use: [broken, weakKeys()], onError: () => {} }), {}];
    expect([fn(object), fn.reset(object), fn(object), fn(object)]).toEqual([1, 1, 2, 2]);
  });

  test("a listener's fault on a hit rejects an async call", async () => {
    const [fn, object] = [weak(async () => 1, { onError: 'throw' }), {}];
    await fn(object);
    fn.on('hit', throwing(new Error('listener')));
    await expect(fn(object)).rejects.toThrow('listener');
  });

  test('callbacks and predicates see the objects themselves', () => {
    const [a, b] = [{ id: 'a' }, { id: 'b' }];
    const fn = weak(counter(), { tags: (_, { id }) => [id] });
    expect([fn(a), fn(b), fn.resetWhere(({ key }) => key[0] === a), fn.resetTag('b')]).toEqual([
      1, 2, 1, 1,
    ]);
  });

  test('works on methods, named caches and scopes', () => {
    const object = {};
    const tryOn = (fn) => [fn(object), fn(object), fn({})];
    const use = [weakKeys()];
    const app = createMemoizer({ use });
    expect(tryOn(app.memoize(counter()))).toEqual([1, 1, 2]);
    expect(tryOn(app.memoize(counter(), { cache: 'shared', namespace: 'a' }))).toEqual([1, 1, 2]);
    expect(tryOn(app.memoize(counter(), { cache: 'shared' }))).toEqual([1, 1, 2]);

    const next = counter();
    class Layout {
      measure(node: object) {
        return next(node);
      }
    }
    memoizeMethod(Layout, 'measure', { use });
    const [first, second] = [new Layout(), new Layout()];
    expect([first, second].map((one) => tryOn((node) => one.measure(node)))).toEqual([
      [1, 1, 2],
      [3, 3, 4],
    ]);
    expect(memoOf(first, 'measure').reset(object)).toBe(1);

    const scope = createScope();
    const scoped = memoize(counter(), { use, scope });
    expect([1, 2].map(() => scope.run(() => tryOn(scoped)))).toEqual([
      [1, 1, 2],
      [3, 3, 4],
    ]);
  });

  test('listing and snapshots are errors that name the function', () => {
    const app = createMemoizer();
    const fn = app.memoize(counter(), { name: 'layout', use: [weakKeys()] });
    const snapshot = memoize(counter()).dump();
    for (const act of [fn.entries, fn.dump, () => fn.load(snapshot), app.dump])
      expect(() => act()).toThrow(failure('UNSUPPORTED', /layout has weakKeys\(\)/));
  });

  test('a store, or another comparison, is refused at creation', () => {
    const [store, load] = [memoryStore(), async () => 1];
    const refusal = failure('INVALID_OPTION', /weakKeys\(\) cannot go with `store`/);
    expect(() => weak(load, { name: 'f', store })).toThrow(refusal);
    expect(() => createMemoizer({ store }).memoize(load, { name: 'f', use: [weakKeys()] })).toThrow(
      refusal,
    );
    expect(() => weak(load, { key: 'ordered' })).toThrow(failure('INVALID_OPTION', /'ordered'/));
  });
});
