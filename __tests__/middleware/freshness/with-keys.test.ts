import Decimal from 'decimal.js';
import { audit, defineKind, dependencies, memoize, validate, weakKeys } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { z } from 'zod';
import { counter, faults, settled } from '../../support/calls';

const decimal = defineKind({
  name: 'Decimal',
  is: Decimal.isDecimal,
  encode: (value) => value.toString(),
  decode: (text) => new Decimal(text),
});

describe.each([0, 1])('dependencies at position %i beside weakKeys', (position) => {
  test.each([
    ['reset', (inner, node) => inner.reset(node)],
    ['resetWhere', (inner, node) => inner.resetWhere(({ key }) => key[0] === node)],
    ['refresh', (inner, node) => inner.refresh(node)],
  ])('%s reaches what read that object, as a hit or a miss', (_name, reset) => {
    const use = [weakKeys()].toSpliced(position, 0, dependencies());
    const inner = memoize(counter(), { use });
    const outer = memoize((node) => inner(node), { use });
    const [hit, miss, other] = [{}, {}, {}];
    inner(hit);
    expect([hit, miss, other, hit].map((node) => outer(node))).toEqual([1, 2, 3, 1]);
    reset(inner, hit);
    reset(inner, miss);
    expect([hit, miss, other].map((node) => outer(node))).toEqual([4, 5, 3]);
  });
});

test("an edge is keyed by a kind's value, also in another process's reset", async () => {
  const [store, graph] = [memoryStore(), dependencies()];
  const count = counter();
  const stored = { name: 'tax', store };
  const tax = memoize(async (amount) => count(amount), { ...stored, use: [graph, decimal] });
  const elsewhere = memoize(async (amount) => amount, { ...stored, use: [decimal] });
  const total = memoize(async (text) => await tax(new Decimal(text)), { use: [graph] });
  for (const text of ['1', '2', '3']) await total(text);
  await tax.reset(new Decimal('1.0'));
  await elsewhere.reset(new Decimal('2.0'));
  await settled();
  expect(['1', '2', '3'].filter((text) => total.has(text))).toEqual(['3']);
  await store.close();
});

test('validate is given the instance of a kind, and audit compares its data', () => {
  const { onError, seen } = faults();
  const before = memoize((id) => ({ price: id ? new Decimal(1) : 1 }), { use: [decimal] });
  before(0);
  before(1);
  const use = [decimal, validate(z.object({ price: z.instanceof(Decimal) })), audit()];
  const item = memoize((id) => ({ price: new Decimal(id + 1) }), { use, onError });
  expect(item.load(before.dump())).toBe(1);
  expect(item(1).price.toString()).toBe('1');
  expect(seen.map(({ code }) => code)).toEqual(['INVALID_VALUE', 'MISMATCH']);
  expect(seen[1].error.message).toContain('at result.price.');
});
