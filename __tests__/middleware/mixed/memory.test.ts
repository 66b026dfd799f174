// What the heap holds, each time in a new process that can run the garbage collector.
import { buildSync } from 'esbuild';
import { temporaryFolder } from '../../support/folders';
import { ROOT, runNode } from '../../support/programs';

const PRELUDE = `
  import { AsyncLocalStorage } from 'node:async_hooks';
  import { abortable, batched, cacheErrors, dependencies, memoize, softTimeout } from './lib/index';

  const print = (facts) => console.log(JSON.stringify(facts));
  const range = (length) => Array.from({ length }, (_, at) => at);

  // A WeakRef holds its target until the current task ends.
  async function heap() {
    for (let round = 0; round < 3; round++) {
      await new Promise((resolve) => setTimeout(resolve));
      gc();
    }
    return process.memoryUsage().heapUsed;
  }
`;

const at = temporaryFolder();

async function run(source: string) {
  const outfile = at('program.mjs');
  const stdin = { contents: PRELUDE + source, resolveDir: ROOT };
  buildSync({ stdin, outfile, bundle: true, format: 'esm', platform: 'node' });
  const { stdout } = await runNode(['--expose-gc', outfile]);
  return JSON.parse(stdout);
}

describe('200 requests with 0.5 MB of async context each leave nothing on a stalled run', () => {
  const STALE = 'ttl: 1_000, stampede: { beta: 0, staleIfError: 1e9 }';
  const ALL = `${STALE}, timeout: 1e8, retryWaiters: true`;

  test.each([
    ['abort', 'alone', 'load, { use: [abortable()] }'],
    ['abort', 'with retryWaiters', 'load, { use: [abortable()], retryWaiters: true }'],
    ['abort', 'ahead of a timeout', 'load, { use: [abortable()], timeout: 1e8 }'],
    ['abort', 'after the one who started it', 'load, { use: [abortable()] }'],
    [
      'abort',
      'in a batch that waits',
      'batched((ids) => ids.map(load), { wait: 1 }), { use: [abortable()] }',
    ],
    ['abort', 'in a batch', 'batched((ids) => ids.map(load)), { use: [abortable()] }'],
    [
      'abort',
      'with all the rest',
      `load, { use: [softTimeout(1e8), abortable(), cacheErrors(1), dependencies()], ${ALL} }`,
    ],
    ['get the stale value', 'alone', `load, { use: [softTimeout(1)], ${STALE} }`],
    [
      'get the stale value',
      'with all the rest',
      `load, { use: [abortable(), softTimeout(1), cacheErrors(1), dependencies()], ${ALL} }`,
    ],
    ['time out', 'alone', 'load, { timeout: 20 }'],
    ['time out', 'in a batch', 'batched((ids) => ids.map(load)), { timeout: 20 }'],
  ])('when they %s, %s', async (exit, how, memoized) => {
    const facts = await run(`
      let now = 0;
      // However slow the machine, no run is overdue until all have joined and its timer fires.
      performance.now = () => 0;
      // The source holds what it has yet to answer, as a socket would.
      const stalled = (globalThis.stalled = []);
      const load = (_, signal) => new Promise((resolve) => stalled.push({ resolve, signal }));
      const create = (fn, options) => memoize(fn, { ...options, clock: () => now, onError() {} });
      const get = (globalThis.get = create(${memoized}));
      if (${memoized.includes(STALE)}) await get.warm([1], 'stale');
      now += 2_000;

      const requests = new AsyncLocalStorage();
      const contexts = [];
      const starter = new AbortController();
      function request() {
        const context = new Array(65_536).fill(0.5);
        contexts.push(new WeakRef(context));
        const controller = new AbortController();
        const args = ${memoized.includes('abortable')} ? [1, controller.signal] : [1];
        const answer = requests.run(context, async () => get(...args));
        return { controller, answer: answer.catch((error) => error.name + ' ' + error.code) };
      }
      async function crowd() {
        const all = range(200).map(request);
        await new Promise((resolve) => setImmediate(resolve));
        starter.abort();
        if (${exit === 'abort'}) for (const { controller } of all) controller.abort();
        return [...new Set(await Promise.all(all.map(({ answer }) => answer)))];
      }

      // The one who starts a run is held by it, so that is none of the 200.
      get(1, ...(${how.startsWith('after')} ? [starter.signal] : [])).catch(() => {});
      const before = (gc(), process.memoryUsage().heapUsed);
      const answers = await crowd();
      const bytes = (await heap()) - before;
      const held = contexts.filter((context) => context.deref()).length;
      print({ answers, runs: stalled.length, held, bytes });
      process.exit();
    `);
    const answer = { abort: 'AbortError 20', 'time out': 'MemoizeError TIMEOUT' }[exit] ?? 'stale';
    expect(facts).toMatchObject({ answers: [answer], runs: 1, held: 0 });
    // The contexts come to 100 MB.
    expect(facts.bytes).toBeLessThan(10_000_000);
  });
});

describe('under dependencies, the heap grows in line with', () => {
  /** `build(count)` fills caches, and gives a function that tells whether the graph still works. */
  async function expectLinear(build: string) {
    const { small, large } = await run(`
      ${build}
      // Nothing that is built goes again, so that none of it is taken off a later figure.
      const built = (globalThis.built = []);
      async function measure(count) {
        const before = await heap();
        built.push(await build(count));
        return (await heap()) - before;
      }
      await measure(100);
      const [small, large] = [await measure(500), await measure(2_000)];
      if (!built.every((works) => works())) throw new Error('A reset has missed a dependent.');
      print({ small, large });
    `);
    // Four times the keys take 4 times the room, or 16 times if it is quadratic.
    expect(large / small).toBeLessThan(7);
    expect(large).toBeLessThan(20_000_000);
  }

  test.each([
    ['awaits them all', 'Promise.all(ids.map((id) => user(id)))'],
    ['gives each key a promise', 'ids.map((id) => user(id))'],
  ])('the keys of a batch that calls another loader for each, and %s', (_, results) =>
    expectLinear(`
      async function build(count) {
        const use = [dependencies()];
        const user = memoize(batched(async (ids) => ids), { use });
        const post = memoize(batched((ids) => ${results}), { use });
        await Promise.all(range(count).map((id) => post(id)));
        return () => post.stats().size === count && user.reset(7) && post.stats().size === 0;
      }
    `),
  );

  test.each([
    ['plain', ''],
    ['async', 'async'],
  ])('a chain of %s entries, each with a tag of its own', (_, kind) =>
    expectLinear(`
      async function build(count) {
        const link = memoize(${kind} (at) => (at === 0 ? 0 : link(at - 1)), {
          use: [dependencies()],
          tags: (_, at) => ['link ' + at],
        });
        for (let at = 0; at < count; at++) await link(at);
        return () => link.stats().size === count && link.resetTag('link 7') && link.stats().size === 7;
      }
    `),
  );
});
