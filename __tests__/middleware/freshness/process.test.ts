import { moduleArgs, runNode } from '../../support/programs';

const PRELUDE = `
  import { AsyncLocalStorage } from 'node:async_hooks';
  import { createMemoizer, dependencies, memoize, memoizeMethod } from 'memofold';
  const print = (facts) => console.log(JSON.stringify(facts));

  // A WeakRef holds its target until the current task ends, and finalizers run in later ones.
  async function heap() {
    for (let round = 0; round < 6; round++) {
      await new Promise((resolve) => setTimeout(resolve));
      gc();
    }
    return process.memoryUsage().heapUsed;
  }
  /** The bytes that a second round of the work leaves behind. The first warms the code up. */
  async function growth(work) {
    await work(0);
    const before = await heap();
    await work(1);
    return (await heap()) - before;
  }
`;

async function run(source: string) {
  const { stdout } = await runNode(['--expose-gc', ...moduleArgs(PRELUDE + source)]);
  return JSON.parse(stdout);
}

describe('the graph keeps', () => {
  test('no dropped instance or function, and a chain through one still holds', async () => {
    const facts = await run(`
      const use = [dependencies()];
      const rate = memoize(() => 1, { use });
      class Cart { total(self) { return { self, rate: rate() }; } }
      memoizeMethod(Cart.prototype, 'total', { use });
      const dropped = [];
      const page = memoize(async () => {
        const cart = new Cart();
        const fn = async () => cart.total(cart).rate;
        dropped.push(new WeakRef(cart), new WeakRef(fn));
        return await memoize(fn, { use })();
      }, { use });
      await page();
      await heap();
      const facts = { alive: dropped.filter((it) => it.deref()).length, before: page.has() };
      rate.reset();
      print({ ...facts, after: page.has() });
    `);
    expect(facts).toEqual({ alive: 0, before: true, after: false });
  });

  test('no edge of 10,000 dropped instances, or of as many runs of a scope', async () => {
    const bytes = await run(`
      const { createScope } = await import('memofold/node');
      const [use, scope] = [[dependencies()], createScope()];
      const rate = memoize(() => 1, { use });
      const view = memoize(() => rate(), { use, scope });
      class Cart { total() { return rate(); } }
      memoizeMethod(Cart.prototype, 'total', { use });
      print(await growth(() => {
        for (let at = 0; at < 10_000; at++) new Cart().total() + scope.run(view);
      }));
    `);
    // The edges alone would take over 4 MB.
    expect(bytes).toBeLessThan(1_000_000);
  });

  test('nothing of calls that were evicted, refused or failed, under ever new keys', async () => {
    const bytes = await run(`
      const app = createMemoizer({ use: [dependencies()], maxSize: 100 });
      const rate = app.memoize(() => 1, { ttl: 1e9 });
      const fails = app.memoize(async (id) => { throw rate() + id; });
      const refused = app.memoize((id) => rate() + id, { if: () => false });
      const item = app.memoize(({ id }) => rate() + id, { tags: (value) => ['item ' + value] });
      const page = app.memoize(async (id) => item({ id }) + refused(id) + await fails(id).catch(String));
      print(await growth(async (round) => {
        for (let id = 0; id < 10_000; id++) await page(round * 10_000 + id);
      }));
    `);
    expect(bytes).toBeLessThan(500_000);
  });

  test("no request's context, and a timer that a run leaves keeps no argument", async () => {
    const alive = await run(`
      const app = createMemoizer({ use: [dependencies()], maxSize: 1 });
      const requests = new AsyncLocalStorage();
      const rate = app.memoize(async () => 1, { ttl: 1e9 });
      const total = app.memoize(async (id) => id + await rate());
      const connect = app.memoize(async () => void setInterval(() => {}, 1e6).unref(), { key: () => 1 });
      const dropped = [];
      const watch = (object) => (dropped.push(new WeakRef(object)), object);
      await requests.run(watch({}), () => total(1));
      await requests.run(watch({}), () => total(2));
      await connect(watch({}));
      await heap();
      print([dropped.map((it) => !!it.deref()), total.has(2)]);
    `);
    expect(alive).toEqual([[false, false, false], true]);
  });
});

describe('with no process.getBuiltinModule', () => {
  test('synchronous functions are followed, and async ones refused', async () => {
    const facts = await run(`
      delete process.getBuiltinModule;
      const app = createMemoizer({ use: [dependencies()] });
      const inner = app.memoize(() => 1);
      const outer = app.memoize(() => inner());
      outer();
      inner.reset();
      const facts = { isHeld: outer.has() };
      try { app.memoize(async () => 1); } catch (error) { facts.declared = error.code + error.message; }
      const undeclared = app.memoize(() => Promise.resolve(1));
      facts.undeclared = await undeclared().catch((error) => error.code);
      print({ ...facts, size: undeclared.stats().size });
    `);
    expect(facts).toEqual({
      isHeld: false,
      declared: expect.stringMatching(/^UNSUPPORTED.*globalThis\.AsyncLocalStorage/),
      undeclared: 'UNSUPPORTED',
      size: 0,
    });
  });

  test('a global AsyncLocalStorage is used', async () => {
    const facts = await run(`
      delete process.getBuiltinModule;
      globalThis.AsyncLocalStorage = AsyncLocalStorage;
      const app = createMemoizer({ use: [dependencies()] });
      const inner = app.memoize(() => 1);
      const outer = app.memoize(async () => (await null, inner()));
      await outer();
      print([outer.has(), inner.reset(), outer.has()]);
    `);
    expect(facts).toEqual([true, 1, false]);
  });
});
