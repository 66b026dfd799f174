import { createBudget, createMemoizer, memoize, memoizeAll, memoized, memoOf } from 'memofold';
import { createScope, diagnosticsChannel } from 'memofold/node';
import { openTelemetry, statsd } from 'memofold/telemetry';

const awaitResult = false;

/** A query builder runs its query when its `then` is called. */
function builders() {
  const then = jest.fn();
  return { ran: then, from: jest.fn((table: string) => ({ table, then })) };
}

const tracer = { startActiveSpan: (_name, _options, fn) => fn({ end() {} }) };
const meter = { createCounter: () => ({ add() {} }), createHistogram: () => ({ record() {} }) };

test.each(
  Object.entries({
    'a decorated method': (from) => {
      class Db {
        @memoized({ awaitResult }) from(table) {
          return from(table);
        }
      }
      return memoOf(new Db(), 'from');
    },
    memoizeAll: (from) => {
      const db = { from };
      memoizeAll(db, { awaitResult, shared: true });
      return (table) => db.from(table);
    },
    "a memoizer's default": (from) => createMemoizer({ awaitResult }).extend().memoize(from),
    'a budget': (from) => memoize(from, { awaitResult, budget: createBudget({ maxBytes: 1e6 }) }),
    'an undeclared cache': (from) => createMemoizer().memoize(from, { awaitResult, cache: 'a' }),
    'a declared cache': (from) =>
      createMemoizer({ caches: { a: { awaitResult } } }).memoize(from, { cache: 'a' }),
    'a tracer': (from) => memoize(from, { awaitResult, use: [openTelemetry({ tracer })] }),
    'a meter': (from) => memoize(from, { awaitResult, use: [openTelemetry({ meter })] }),
    counters: (from) =>
      memoize(from, { awaitResult, use: [statsd({ increment() {} }), diagnosticsChannel()] }),
  }),
)('with %s, a result is kept as it is and its `then` is never called', async (_, cache) => {
  const { from, ran } = builders();
  const cached = cache(from);
  const results = [cached('users'), cached('users')];
  await new Promise(setImmediate);
  expect(from).toHaveBeenCalledTimes(1);
  for (const result of results) expect(result).toBe(from.mock.results[0].value);
  expect(ran).not.toHaveBeenCalled();
});

test('the same holds in a scope, and outside its runs', async () => {
  const { from, ran } = builders();
  const scope = createScope();
  const cached = memoize(from, { awaitResult, scope });
  scope.run(() => expect(cached('users')).toBe(cached('users')));
  expect(cached('users').table).toBe('users');
  await new Promise(setImmediate);
  expect(ran).not.toHaveBeenCalled();
});

test("a named cache's own handle warms such a result as it is", async () => {
  const { from, ran } = builders();
  const app = createMemoizer();
  const cached = app.memoize(from, { awaitResult, cache: 'queries' });
  const query = from('users');
  app.cache('queries').warm(['users'], query);
  await new Promise(setImmediate);
  expect(cached('users')).toBe(query);
  expect(ran).not.toHaveBeenCalled();
});

test.each([true, false])('the functions of a named cache must all have %p', (first) => {
  const { from } = builders();
  const app = createMemoizer();
  app.memoize(from, { awaitResult: first, cache: 'queries' });
  expect(() => app.memoize(from, { awaitResult: !first, cache: 'queries' })).toThrow(
    /cache "queries".*`awaitResult`/,
  );
});
