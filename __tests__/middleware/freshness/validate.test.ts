import { createMemoizer, dependencies, memoize, validate } from 'memofold';
import * as v from 'valibot';
import { z } from 'zod';
import { counter, failure, faults } from '../../support/calls';

const OLD = { name: 'Ada', emails: ['secret@old'] };
const NEW = { name: 'Ada', emails: [{ address: 'ada@new' }] };

const SCHEMAS = {
  Zod: z.object({ emails: z.array(z.object({ address: z.string() })) }),
  Valibot: v.object({ emails: v.array(v.object({ address: v.string() })) }),
};
const CHECKS = {
  ...SCHEMAS,
  'a predicate': (user) => typeof user.emails[0] === 'object',
  'a predicate that throws': (user) => user.emails[0].address.length > 0,
};

function snapshotOf(...values) {
  const before = memoize((at) => values[at]);
  values.forEach((_, at) => before(at));
  return before.dump();
}

describe.each(Object.entries(CHECKS))('with %s', (_name, schema) => {
  test('a snapshot gives the values that pass, unchanged, and the others are misses', () => {
    const { onError, seen } = faults();
    const user = memoize((id) => ({ ...NEW, id }), { use: [validate(schema)], onError });
    expect(user.load(snapshotOf(OLD, NEW))).toBe(1);
    expect([user(0), user(1)]).toEqual([{ ...NEW, id: 0 }, NEW]);
    expect(seen).toMatchObject([{ code: 'INVALID_VALUE', source: 'validate', key: [0] }]);
  });
});

test.each(Object.entries(SCHEMAS))("%s's fault names the path, not the value", (_name, schema) => {
  const { onError, seen } = faults();
  memoize(counter(), { use: [validate(schema)], onError }).load(snapshotOf(OLD));
  expect(seen[0].error).toEqual(failure('INVALID_VALUE', / at result\.emails\[0\], /));
  expect(seen[0].error.message).not.toContain('secret');
  expect(seen[0].error.cause).toHaveLength(1);
});

test('a schema that is also a function, as those of ArkType are, is used as a schema', () => {
  const schema = Object.assign(() => true, { '~standard': SCHEMAS.Zod['~standard'] });
  const user = memoize(counter(), { use: [validate(schema)], onError: faults().onError });
  expect(user.load(snapshotOf(OLD, NEW))).toBe(1);
});

test('what is computed, warmed or hit in memory is not checked', () => {
  const predicate = jest.fn(() => false);
  const count = memoize(counter(), { use: [validate(predicate)] });
  count.warm(['warmed'], 9);
  expect([count(), count(), count('warmed')]).toEqual([1, 1, 9]);
  expect(predicate).not.toHaveBeenCalled();
});

test("a function's own replaces an inherited one, and a refused value is no part of a graph", () => {
  const app = createMemoizer({ use: [dependencies(), validate(() => false)], onError() {} });
  const user = app.memoize(counter(), { use: [validate(SCHEMAS.Zod)] });
  const view = app.memoize((id) => user(id));
  expect(user.load(snapshotOf(OLD, NEW))).toBe(1);
  expect([view(0), view(1)]).toEqual([1, NEW]);
  user.reset('other');
  expect([view.has(0), view.has(1)]).toEqual([true, false]);
});

test('a schema that turns out to be async passes nothing, and the fault says why', () => {
  const { onError, seen } = faults();
  const schema = z.any().refine(async () => true);
  expect(memoize(counter(), { use: [validate(schema)], onError }).load(snapshotOf(NEW))).toBe(0);
  expect(seen[0].error).toEqual(failure('INVALID_RESULT', /not as a promise/));
});

test.each([undefined, null, {}, 'string', async () => true, v.objectAsync({})])(
  'refuses what is no synchronous schema or predicate (%#)',
  (given) => {
    expect(() => validate(given)).toThrow(failure('INVALID_ARGUMENT', /Standard Schema/));
  },
);
