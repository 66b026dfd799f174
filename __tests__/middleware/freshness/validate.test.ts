import {
  batched,
  createMemoizer,
  dependencies,
  memoize,
  memoized,
  memoOf,
  validate,
} from 'memofold';
import { memoryStore } from 'memofold/stores';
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

  test.each([undefined, 1_000])(
    'an old shape in a store is reported once and replaced (localTtl: %s)',
    async (localTtl) => {
      const store = memoryStore();
      const { onError, seen } = faults();
      // It stands for another process. Bound, it has no text to clash with that of `fn`.
      const before = memoize((async () => OLD).bind(null), { name: 'user', store });
      const fn = jest.fn(async () => NEW);
      const user = memoize(fn, { name: 'user', store, localTtl, use: [validate(schema)], onError });
      await before();
      expect(await Promise.all([user(), user()])).toEqual([NEW, NEW]);
      expect([await user(), await before.peek()]).toEqual([NEW, NEW]);
      expect(fn).toHaveBeenCalledTimes(1);
      expect(seen.map(({ code }) => code)).toEqual(['INVALID_VALUE']);
      await store.close();
    },
  );
});

test('an old shape in a store is not shown, loaded, or served in place of an error', async () => {
  const store = memoryStore();
  const options = { name: 'user', store, ttl: 60_000, stampede: { staleIfError: 60_000 } };
  await memoize(async (id) => ({ ...OLD, id }), options)(0);
  const user = memoize(() => Promise.reject(new Error('down')), {
    ...options,
    use: [validate(SCHEMAS.Zod)],
    onError: faults().onError,
  });
  await expect(user(0)).rejects.toThrow('down');
  expect([await user.has(0), await user.peek(0)]).toEqual([false, undefined]);
  expect(await user.entries()).toEqual([]);
  expect(await user.load(snapshotOf(OLD, OLD, NEW))).toBe(1);
  await store.close();
});

test('a batch loads only the keys whose stored values fail', async () => {
  const store = memoryStore();
  const before = memoize(async (id) => (id === 1 ? NEW : OLD), { name: 'user', store });
  await Promise.all([before(0), before(1), before(2)]);
  const loadMany = jest.fn((ids) => ids.map(() => NEW));
  const use = [validate(SCHEMAS.Valibot)];
  const user = memoize(batched(loadMany), { name: 'user', store, use, onError: faults().onError });
  expect(await Promise.all([user(0), user(1), user(2)])).toEqual([NEW, NEW, NEW]);
  expect(loadMany.mock.calls).toEqual([[[0, 2]]]);
  await store.close();
});

test("a method's snapshot is checked too", () => {
  class Users {
    @memoized({ use: [validate(SCHEMAS.Zod)], onError: faults().onError })
    find(id) {
      return id;
    }
  }
  const users = new Users();
  expect(memoOf(users, 'find').load(snapshotOf(OLD, NEW))).toBe(1);
  expect([users.find(0), users.find(1)]).toEqual([0, NEW]);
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
