import { temporaryFolder } from '../support/folders';
import { moduleArgs, runNode } from '../support/programs';

const at = temporaryFolder();

/** Runs `body` in three requests, and counts the requests that something still holds. */
async function heldRequests(body: string) {
  const source = `
    import { AsyncLocalStorage } from 'node:async_hooks';
    import { batched, coarseClock, createBudget, createMemoizer, memoize } from 'memofold';
    import { memoizeAll, memoizeMethod, memosOf } from 'memofold';
    import { createScope, diagnosticsChannel, loadSnapshot, persist, saveSnapshot } from 'memofold/node';
    import { memoryStore } from 'memofold/stores';
    import { openTelemetry, statsd } from 'memofold/telemetry';
    const folder = ${JSON.stringify(at())};
    const storage = new AsyncLocalStorage();
    const kept = (globalThis.kept = []);
    const keep = (value) => (kept.push(value), value);
    const requests = [];
    async function serve(id) {
      const request = { id };
      requests.push(new WeakRef(request));
      await storage.run(request, async () => { ${body} });
    }
    for (const id of [0, 1, 2]) await serve(id);
    for (let round = 0; round < 4; round++) {
      await new Promise((resolve) => setTimeout(resolve));
      gc();
    }
    console.log(requests.filter((request) => request.deref()).length);
    process.exit();`;
  return Number((await runNode(['--expose-gc', ...moduleArgs(source)])).stdout);
}

test('the measurement sees a timer that holds its request', async () => {
  expect(await heldRequests(`setTimeout(() => {}, 60_000);`)).toBe(3);
});

test.each(
  Object.entries({
    'a coarse clock': `keep(memoize((n) => n, { ttl: 1e6, clock: coarseClock(60_000) }))(id);`,
    'persist, with its timer, signals and last save': `
      const fn = keep(memoize((n) => n));
      const { save } = keep(await persist(fn, folder + '/' + id, { signals: true }));
      fn(id);
      if (id > 0) await save();`,
    'a scope': `
      const scope = keep(createScope());
      const fn = keep(memoize(async (n) => n, { scope }));
      await scope.run(() => fn(id));`,
    'a budget, a named cache and a listener': `
      const app = keep(createMemoizer({ budget: createBudget({ maxBytes: 1e6 }) }));
      app.on('*', async () => {});
      keep(app.memoize((n) => n, { cache: 'numbers' }))(id);
      await app.load(await app.dump());`,
    'an async method, with a cache for each instance and with one for all': `
      for (const shared of [false, true]) {
        const repo = keep({ find: async (n) => n });
        memoizeAll(repo, { shared });
        await repo.find(id);
        await repo.find(id);
      }`,
    'an async function in a named cache, under a budget': `
      const app = keep(createMemoizer({ budget: createBudget({ maxBytes: 1e6 }) }));
      await keep(app.memoize(async (n) => n, { cache: 'numbers' }))(id);
      await app.cache('numbers').warm([9], Promise.resolve(9));`,
    'a reset of a tag in a whole store': `
      await keep(createMemoizer({ store: keep(memoryStore()) })).resetTag('tag');`,
    'a batched method': `
      const repo = keep({ find: batched(async (ids) => ids) });
      memoizeMethod(repo, 'find');
      await Promise.all([repo.find(id), repo.find(9)]);`,
    'a function with telemetry': `
      const span = { end() {} };
      const tracer = { startActiveSpan: (name, options, fn) => fn(span) };
      const meter = { createCounter: () => ({ add() {} }), createHistogram: () => ({ record() {} }) };
      const use = [openTelemetry({ tracer, meter }), statsd({ increment() {} }), diagnosticsChannel()];
      await keep(memoize(async (n) => n, { use }))(id);`,
    'an async entry from a file': `
      const fn = keep(memoize(async (n) => n));
      await fn(id);
      await saveSnapshot(fn, folder + '/entries');
      fn.reset();
      await loadSnapshot(fn, folder + '/entries');
      await fn(id);`,
    "an instance's cache and its collection": `
      const repo = keep({ find: (n) => n });
      keep(createMemoizer()).memoizeMethod(repo, 'find');
      memosOf(repo).on('hit', () => {});
      repo.find(id);`,
  }),
)('%s holds no request that it was used in', async (_, body) => {
  expect(await heldRequests(body)).toBe(0);
});
