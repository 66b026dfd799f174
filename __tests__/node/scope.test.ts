import { EventEmitter } from 'node:events';
import { memoize } from 'memofold';
import { createScope } from 'memofold/node';
import { moduleArgs, runNode } from '../support/programs';

const turn = () => new Promise((resolve) => setImmediate(resolve));

function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

function setUp(options = {}) {
  const scope = createScope();
  let runs = 0;
  const next = memoize(() => ++runs, { scope, ...options });
  const dropped: unknown[] = [];
  next.on('evict', ({ value, reason }) => reason === 'scope' && dropped.push(value));
  return { scope, next, dropped };
}

test('each run has its own cache, and outside any there is none', () => {
  const { scope, next, dropped } = setUp();
  expect(scope.run(() => [next(), next()])).toEqual([1, 1]);
  expect(scope.run(() => [next(), next()])).toEqual([2, 2]);
  expect([next(), next()]).toEqual([3, 4]);
  expect(dropped).toEqual([1, 2]);
});

test('concurrent runs keep apart across awaits and timers', async () => {
  const { scope, next } = setUp();
  const work = async () => {
    const first = next();
    await turn();
    return [first, await new Promise((resolve) => setTimeout(() => resolve(next())))];
  };
  expect(await Promise.all([scope.run(work), scope.run(work)])).toEqual([
    [1, 1],
    [2, 2],
  ]);
});

test('a nested run neither sees nor disturbs the outer one', () => {
  const { scope, next } = setUp();
  expect(scope.run(() => [next(), scope.run(next), next()])).toEqual([1, 2, 1]);
});

test("one scope's run means nothing to another scope", () => {
  const { scope, next } = setUp();
  const other = createScope();
  expect(other.run(() => [next(), next()])).toEqual([1, 2]);
  expect(scope.run(() => [next(), other.run(next)])).toEqual([3, 3]);
});

test('a throw and a rejection end the run, and reach the caller', async () => {
  const { scope, next, dropped } = setUp();
  const error = new Error('failed');
  const fail = () => {
    next();
    throw error;
  };
  const until = gate().opened;
  expect(() => scope.run(fail)).toThrow(error);
  await expect(scope.run(async () => fail())).rejects.toBe(error);
  await expect(scope.run(async () => fail(), { until })).rejects.toBe(error);
  expect(dropped).toEqual([1, 2, 3]);
});

test('work that outlives its run is uncached, even inside an outer run', async () => {
  const { scope, next } = setUp();
  await scope.run(async () => {
    expect(next()).toBe(1);
    const { late } = scope.run(() => ({ late: turn().then(() => [next(), next()]) }));
    expect(await late).toEqual([2, 3]);
  });
});

test('a call that is pending at the end answers its caller, and is not stored', async () => {
  const scope = createScope();
  const { open, opened } = gate();
  const slow = memoize(() => opened.then(() => 'value'), { scope });
  const [pending] = scope.run(() => [slow()]);
  open();
  expect(await pending).toBe('value');
  expect(slow.stats().stores).toBe(0);
});

test('a lazy thenable starts inside the run, once', async () => {
  const { scope, next } = setUp();
  const then = jest.fn((resolve) => resolve([next(), next()]));
  expect(await scope.run(() => ({ then }))).toEqual([1, 1]);
  expect(then).toHaveBeenCalledTimes(1);
});

test.each(['until', 'fn'])(
  'with until, the run lasts for both when %s ends first',
  async (first) => {
    const { scope, next, dropped } = setUp();
    const gates = { until: gate(), fn: gate() };
    scope.run(() => (next(), gates.fn.opened), { until: gates.until.opened });
    gates[first].open();
    await turn();
    expect(dropped).toEqual([]);
    for (const { open } of Object.values(gates)) open();
    await turn();
    expect(dropped).toEqual([1]);
  },
);

test('an until that rejects ends the run too', async () => {
  const { scope, next, dropped } = setUp();
  expect(scope.run(next, { until: Promise.reject(new Error('aborted')) })).toBe(1);
  await turn();
  expect(dropped).toEqual([1]);
});

test('methods act on the current run, and counters span all runs', () => {
  const { scope, next } = setUp();
  scope.run(() => {
    next();
    scope.run(() => {
      expect(next.has()).toBe(false);
      next.warm([], 50);
      expect([next(), next.reset()]).toEqual([50, 1]);
    });
    expect(next.peek()).toBe(1);
  });
  next.warm([], 60);
  expect(next.entries()).toEqual([]);
  expect(next.stats()).toMatchObject({ hits: 1, misses: 1, size: 0 });
});

test("a listener that calls back at the end meets no run's entries", () => {
  const { scope, next } = setUp();
  const seen: number[] = [];
  next.on('evict', () => seen.push(next()));
  scope.run(() => [next(), scope.run(next)]);
  expect(seen).toEqual([3, 4]);
});

test("a throwing listener does not keep other functions' entries from being dropped", () => {
  const { scope, next, dropped } = setUp();
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const faulty = memoize(() => 0, { scope, onError: 'throw' });
  faulty.on('evict', () => {
    throw new Error('listener');
  });
  expect(scope.run(() => faulty() + next())).toBe(1);
  expect(dropped).toEqual([1]);
  expect(warn).toHaveBeenCalledTimes(1);
  warn.mockRestore();
});

test.each([
  ['node:http', { closed: true }],
  ['node:http2', { stream: { destroyed: true } }],
])('the middleware ends a run whose %s response had closed already', async (_module, state) => {
  const { scope, next, dropped } = setUp();
  scope.middleware()({}, Object.assign(new EventEmitter(), state), next);
  await turn();
  expect(dropped).toEqual([1]);
});

test('a wrong use says what to do', () => {
  const scope = createScope();
  expect(() => scope.run(Promise.resolve() as never)).toThrow(/must be a function/);
  expect(() => scope.run(() => 1, { until: 5 as never })).toThrow(/`until` must be a promise/);
  expect(() => Reflect.apply(scope.middleware, scope, [{}, {}])).toThrow(/scope\.middleware\(\)/);
  expect(() => scope.middleware()({}, (() => {}) as never, () => {})).toThrow(/use run\(\)/);
  expect(() => memoize(() => 1, { scope: createScope as never })).toThrow(/createScope\(\)/);
});

test('memory is back where it began after 100,000 requests', async () => {
  const program = `
    import { EventEmitter } from 'node:events';
    import { setImmediate as turn } from 'node:timers/promises';
    import { memoize } from 'memofold';
    import { createScope } from 'memofold/node';

    const scope = createScope();
    const middleware = scope.middleware();
    const load = memoize(async (id) => new Array(1000).fill(id), { scope, ttl: 60_000 });
    const request = (id) => new Promise((resolve) => {
      const response = new EventEmitter();
      middleware({}, response, async () => {
        await load(id);
        // A timer that outlives its request keeps the context, but must not keep the entries.
        if (id % 200 === 0) setTimeout(() => {}, 1e6).unref();
        resolve(response.emit('close'));
      });
    });
    async function heapAfter(requests) {
      for (let id = 0; id < requests; id += 100) {
        await Promise.all(Array.from({ length: 100 }, (_, n) => request(id + n)));
      }
      await turn();
      gc();
      return process.memoryUsage().heapUsed;
    }
    const before = await heapAfter(5_000);
    load.resetStats();
    const growth = (await heapAfter(100_000)) - before;
    console.log(JSON.stringify({ growth, ...load.stats() }));`;
  const { stdout } = await runNode(['--expose-gc', ...moduleArgs(program)]);
  const { growth, stores, evictions } = JSON.parse(stdout);
  expect([stores, evictions]).toEqual([100_000, 100_000]);
  // Ten bytes a request. One entry alone has 8,000.
  expect(growth).toBeLessThan(1_000_000);
});
