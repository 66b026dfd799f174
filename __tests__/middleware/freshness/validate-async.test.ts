import { memoize, validate } from 'memofold';
import { memoryStore, tiered } from 'memofold/stores';
import * as yup from 'yup';
import { faults } from '../../support/calls';

const OLD = { emails: 'one' };
const NEW = { emails: ['one'] };
const YUP = yup.object({ emails: yup.array().strict().required() });

const STORES = {
  'one store': () => memoryStore(),
  tiers: () => tiered([memoryStore(), memoryStore()]),
};

/** A schema whose verdicts wait for `answer`. */
function heldSchema() {
  let answer!: (verdict: object) => void;
  let noteAsked!: () => void;
  const verdict = new Promise<object>((resolve) => (answer = resolve));
  const asked = new Promise<void>((resolve) => (noteAsked = resolve));
  return { answer, asked, '~standard': { validate: () => (noteAsked(), verdict) } };
}

describe.each(Object.entries(STORES))('a Yup schema, on %s', (_, createStore) => {
  async function deployed() {
    const options = { name: 'user', store: createStore() };
    const fn = jest.fn<Promise<object>, [number]>(async () => NEW);
    const before = memoize(fn, options);
    await Promise.all([before.warm([0], OLD), before.warm([1], NEW)]);
    const { onError, seen } = faults();
    return { before, fn, seen, user: memoize(fn, { ...options, use: [validate(YUP)], onError }) };
  }

  test('passes a good value as a hit, and replaces a bad one', async () => {
    const { user, fn, seen } = await deployed();

    expect([await user(0), await user(0), await user(1)]).toEqual([NEW, NEW, NEW]);
    expect(fn.mock.calls).toEqual([[0]]);
    expect(seen.map(({ error }) => error)).toEqual([
      expect.objectContaining({ code: 'INVALID_VALUE', message: expect.stringMatching(/emails/) }),
    ]);
  });

  test('is awaited by peek, entries and load', async () => {
    const { user, before } = await deployed();
    expect([await user.peek(0), await user.peek(1)]).toEqual([undefined, NEW]);
    expect(await user.entries()).toHaveLength(1);

    const snapshot = await before.dump();
    await user.reset();
    expect(await user.load(snapshot)).toBe(1);
    expect([await before.has(0), await before.has(1)]).toEqual([false, true]);
  });
});

test('a schema that rejects makes a miss', async () => {
  const { onError, seen } = faults();
  const schema = { '~standard': { validate: () => Promise.reject(new Error('broken')) } };
  let runs = 0;
  const options = { name: 'count', store: memoryStore(), use: [validate(schema)], onError };
  const count = memoize(async () => ++runs, options);

  expect([await count(), await count()]).toEqual([1, 2]);
  expect(seen.map(({ code }) => code)).toEqual(['INVALID_VALUE']);
});

test('a reset during the wait for a verdict reaches later calls, and leaves no local copy', async () => {
  const options = { name: 'user', store: memoryStore() };
  const fn = async () => 'new';
  const other = memoize(fn, options);
  await other.warm([], 'old');
  const schema = heldSchema();
  const user = memoize(fn, {
    ...options,
    localTtl: 60_000,
    use: [validate(schema)],
  });

  const early = user();
  await schema.asked;
  await other.reset();
  const late = user();
  schema.answer({});

  expect([await early, await late, await user()]).toEqual(['old', 'new', 'new']);
});

test('a load that waits for a verdict does not undo a later reset', async () => {
  const source = memoize(async (id: number) => id, { name: 'id' });
  await source(1);
  const schema = heldSchema();
  const fn = memoize(async (id: number) => id, {
    name: 'id',
    store: memoryStore(),
    use: [validate(schema)],
  });

  const loading = fn.load(source.dump());
  await schema.asked;
  const resetting = fn.reset(1);
  schema.answer({});
  await Promise.all([loading, resetting]);

  expect(await fn.has(1)).toBe(false);
});
