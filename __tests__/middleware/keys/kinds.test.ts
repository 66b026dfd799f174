import { readFileSync } from 'node:fs';
import { Decimal } from 'decimal.js';
import fc from 'fast-check';
import { audit, batched, createBudget, createMemoizer, defineKind, memoize } from 'memofold';
import { loadSnapshot, persist, saveSnapshot } from 'memofold/node';
import { counter, failure, faults, settled, throwing } from '../../support/calls';
import { temporaryFolder } from '../../support/folders';
import { runs } from '../../support/property';
import { anyValue, fingerprint } from '../../support/values';
import { decimal, Money, money, use } from './money';

const viaText = (data) => JSON.parse(JSON.stringify(data));
const never = throwing(new Error('must not run')) as (...args: unknown[]) => unknown;

describe('keys', () => {
  test('are by value at any depth', () => {
    const fn = memoize(counter(), { use });
    const nested = (amount) => ({ lines: [new Map([['tea', new Money(amount)]])] });
    expect([fn(nested(1)), fn(nested('1.0')), fn(nested(2))]).toEqual([1, 1, 2]);
  });

  test('a value is not its data, nor a value of another kind with that data', () => {
    const url = defineKind({
      name: 'Date',
      is: (value) => value instanceof Error,
      encode: (error: Error) => error.message,
      decode: (text) => new Error(text),
    });
    const [fn, target] = [counter(), never].map((f) => memoize(f, { use: [decimal, url] }));
    const values = [new Decimal(1), '1', new Error('1'), new Date(1)];
    expect(values.map((value) => fn(value))).toEqual([1, 2, 3, 4]);
    target.load(viaText(fn.dump()));
    expect(values.map((value) => target(value))).toEqual([1, 2, 3, 4]);
  });

  test('a mutable value misses once it has changed, and the key shows it as it was', () => {
    const fn = memoize(String, { use });
    const mine = new Money(1);
    fn(mine);
    mine.add(1);
    expect([fn(mine), fn.entries().map(({ key }) => String(key))]).toEqual(['$2', ['$1', '$2']]);
    expect(fn.delete(...fn.entries()[0].key)).toBe(1);
  });

  test('a result that holds the value, or a part of it, stops answering when that changes', () => {
    const whole = memoize((price: Money) => ({ price }), { use });
    const part = memoize((price: Money) => price.notes, { use });
    const mine = new Money(1);
    whole(mine);
    part(mine);
    mine.notes.push('late');
    expect([String(whole(new Money(1)).price), part(new Money(1))]).toEqual(['$1', []]);
  });

  test('only the functions that are given a kind have it', () => {
    const app = createMemoizer({ use: [decimal] });
    const fns = [app.memoize(counter()), app.memoize(counter(), { use: null }), memoize(counter())];
    expect(fns.map((fn) => (fn(new Decimal(1)), fn(new Decimal(1))))).toEqual([1, 2, 2]);
  });

  test("a function's own kind replaces an inherited one of its name", () => {
    const rounded = defineKind({
      name: 'Decimal',
      is: Decimal.isDecimal,
      encode: (value) => value.toFixed(0),
      decode: (text) => new Decimal(text),
    });
    const fn = createMemoizer({ use: [decimal] }).memoize(counter(), { use: [rounded] });
    expect([fn(new Decimal(1.1)), fn(new Decimal(1.2))]).toEqual([1, 1]);
    expect(() => memoize(never, { use: [decimal, rounded] })).toThrow(
      failure('INVALID_OPTION', /Decimal` is given twice/),
    );
  });

  test('`version` and the result of `key` take kinds', () => {
    let rate = 1;
    const options = { use, key: (order) => order.total, version: () => new Decimal(rate) };
    const fn = memoize(counter(), options);
    const call = () => fn({ total: new Money(5), id: Symbol() });
    expect([call(), call(), ((rate = 2), call())]).toEqual([1, 1, 2]);
  });

  test("batched finds them among a Map's keys, and loads what they were at the call", async () => {
    const loadMany = async (prices: Money[]) =>
      new Map(prices.map((price) => [new Money(price.amount), String(price)]));
    const fn = memoize(batched(loadMany), { use });
    const mine = new Money(1);
    const first = fn(mine);
    mine.add(1);
    expect(await Promise.all([first, fn(mine)])).toEqual(['$1', '$2']);
  });

  test('audit compares by their data', async () => {
    const { onError, seen } = faults();
    let amount = 1;
    const fn = memoize(() => ({ price: new Money(amount) }), { use: [audit(), ...use], onError });
    fn();
    fn();
    await settled();
    expect(seen).toEqual([]);
    amount = 2;
    fn();
    await settled();
    expect(seen).toMatchObject([{ error: failure('MISMATCH', /price/) }]);
  });
});

describe('copies and sizes', () => {
  test('copyOnRead copies a value and its parts', () => {
    const fn = memoize(() => [new Money(1, ['a'])], { use, copyOnRead: true, onError: 'throw' });
    const [mine] = fn();
    mine.add(1);
    mine.notes.push('b');
    expect(String(fn())).toBe('$1 a');
  });

  test.each([
    ['maxBytes', () => ({ maxBytes: 50_000 })],
    ['a budget', () => ({ budget: createBudget({ maxBytes: 50_000 }) })],
  ])('%s counts the data', (_, limit) => {
    const { onError, seen } = faults();
    const large = (id: number) => new Money(id, ['x'.repeat(10_000)]);
    const fn = memoize(large, { use, onError, ...limit() });
    [1, 2, 3, 4].forEach((id) => fn(id));
    expect([fn.stats().size, seen]).toEqual([2, []]);
  });
});

describe('snapshots', () => {
  const at = temporaryFolder();

  function filled(create = memoize) {
    const fn = create(never, { name: 'prices', use, version: () => 1 });
    fn.warm([new Decimal('1.5')], 'in the key');
    fn.warm(['plain'], 'plain');
    fn.warm(['value'], { price: new Money(2, ['net']) });
    return fn;
  }
  const empty = (options) => memoize(never, { name: 'prices', version: () => 1, ...options });
  const fixture = () => JSON.parse(readFileSync('__tests__/fixtures/snapshot-kinds.json', 'utf8'));

  test('the format is that of the fixture, which opens', () => {
    expect(filled().dump()).toMatchObject(fixture());
    const fn = empty({ use });
    expect(fn.load(fixture())).toBe(3);
    expect([fn(new Decimal(1.5)), String(fn('value').price)]).toEqual(['in the key', '$2 net']);
  });

  test('any data round-trips, as a key and as a value', () => {
    class Box {
      constructor(readonly data: unknown) {}
    }
    const box = defineKind({
      name: 'Box',
      is: (value) => value instanceof Box,
      encode: ({ data }) => data,
      decode: (data) => new Box(data),
    });
    const property = fc.property(anyValue, (data) => {
      fc.pre(data !== undefined);
      const [source, target] = [(same) => same, never].map((fn) =>
        memoize(fn, { use: [box], onError: 'throw' }),
      );
      source(new Box(data));
      target.load(viaText(source.dump()));
      return fingerprint(target(new Box(data)).data) === fingerprint(data);
    });
    fc.assert(property, runs(500));
  });

  test.each([
    [[], 1, ['Decimal', 'Money']],
    [[decimal], 2, ['Money']],
    [[money], 1, ['Decimal', 'Decimal']],
  ])(
    'a reader that lacks a kind skips those entries, and reports each: %#',
    (use, count, names) => {
      const { onError, seen } = faults();
      const fn = empty({ use, onError });
      expect([fn.load(fixture()), fn('plain')]).toEqual([count, 'plain']);
      expect(seen).toMatchObject(
        names.map((name) => ({ source: 'snapshot', error: failure('UNKNOWN_KIND', RegExp(name)) })),
      );
    },
  );

  test('a version of a kind is carried, and skipped without it', () => {
    const options = { version: () => new Decimal(7), onError: faults().onError };
    const source = memoize(counter(), { ...options, use });
    source();
    const target = memoize(never, { ...options, use });
    expect([target.load(viaText(source.dump())), target()]).toEqual([1, 1]);
    expect(memoize(never, options).load(source.dump())).toBe(0);
  });

  const absent = { $memofold: 'Kind', name: 'Absent', state: 1 };
  test.each([
    [{ key: [absent], value: { $memofold: 'Other' } }, /"Other"/],
    [{ key: [], value: { ...absent, state: { $memofold: 'Other' } } }, /"Other"/],
    [{ key: [], value: { $memofold: 'Decimal', state: '1' } }, /"Decimal"/],
    [{ key: [], value: { $memofold: 'Kind', state: '1' } }, /"Kind"/],
    [{ key: [], value: { $memofold: 'Kind', name: 'Decimal' } }, /"Kind"/],
    [{ key: [], value: { ...absent, name: 'Decimal', state: 'x' } }, /"Decimal" cannot decode/],
  ])('any other unknown tag, or a damaged kind, refuses the snapshot: %#', (entry, message) => {
    const { onError, seen } = faults();
    const fn = empty({ use: [decimal], onError });
    const snapshot = fixture();
    snapshot.entries.push(entry);
    expect(() => fn.load(snapshot)).toThrow(failure('SNAPSHOT_INVALID', message));
    expect([fn.stats().size, seen]).toEqual([0, []]);
  });

  test.each(['cache.json', 'cache.json.gz'])("a memoizer's go through %s", async (name) => {
    const [source, target] = [createMemoizer(), createMemoizer({ use })];
    const kept = filled(source.memoize);
    await saveSnapshot(source, at(name));
    const fn = target.memoize(never, { name: kept.dump().name, version: () => 1 });
    expect([await loadSnapshot(target, at(name)), String(fn('value').price)]).toEqual([
      3,
      '$2 net',
    ]);
  });

  test('persist takes the rest of a file that needs a kind', async () => {
    await saveSnapshot(filled(), at('cache.json'));
    const { onError, seen } = faults();
    const fn = empty({ use: [decimal], onError });
    await (await persist(fn, at('cache.json'))).close();
    expect([fn.stats().size, seen.map(({ code }) => code)]).toEqual([2, ['UNKNOWN_KIND']]);
  });
});

describe('mistakes', () => {
  const good = {
    name: 'Money',
    is: (value) => value instanceof Money,
    encode: String,
    decode: never,
  };

  test.each([
    [undefined, /must be an object/],
    [{ ...good, name: '' }, /`name` must be a non-empty string/],
    [{ ...good, decode: undefined }, /`decode` of defineKind\(\) must be/],
    [{ ...good, encode: async () => 1 }, /`encode` must be a synchronous function/],
    [{ ...good, is: Money }, /`is`.*instanceof/],
    [{ ...good, serialize: String }, /Did you mean `encode`/],
  ])('a bad definition is refused: %#', (definition, message) => {
    expect(() => defineKind(definition as never)).toThrow(failure('INVALID_OPTION', message));
  });

  test.each([
    [() => undefined, /"Money" cannot encode.*got undefined/],
    [throwing(new Error('broken')), /"Money" cannot encode.*broken/],
    [(same) => same, /cyclic/],
  ])('a bad `encode` caches nothing, and is reported: %#', (encode, message) => {
    const { onError, seen } = faults();
    const fn = memoize(String, { use: [defineKind({ ...good, encode })], onError });
    expect([fn(new Money(1)), fn(new Money(2)), fn.stats().size]).toEqual(['$1', '$2', 0]);
    expect(seen[0].error).toEqual(failure('UNKEYABLE', message));
  });

  test('a `decode` that gives something else is reported, and its result is never served', () => {
    const { onError, seen } = faults();
    const kind = defineKind({ ...good, decode: (text) => ({ text }) as never });
    const fn = memoize(() => new Money(1), { use: [kind], copyOnRead: true, onError });
    expect([fn(), fn()].map(String)).toEqual(['$1', '$1']);
    expect(seen[0].error).toEqual(failure('INVALID_RESULT', /`is` accepts/));
  });
});
