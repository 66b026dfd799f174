import { moduleArgs, runNode } from '../support/programs';

const PRELUDE = `
  import { createBudget, createMemoizer, memoized, memoizeMethod, memoOf, memosOf } from 'memofold';
  const budget = createBudget({ maxBytes: 1e9 });
  const root = createMemoizer({ budget, ttl: 3_600_000 });
  const app = root.extend({ group: 'db' });
  root.on('*', () => {});

  // A WeakRef holds its target until the current task ends, and finalizers run in later ones.
  async function collect() {
    for (let round = 0; round < 6; round++) {
      await new Promise((resolve) => setTimeout(resolve));
      gc();
    }
  }
  // What one finalizer lets go may be waiting for another, so it reads until the heap stops shrinking.
  async function heap(previous = Infinity) {
    await collect();
    const { heapUsed } = process.memoryUsage();
    return heapUsed < previous ? heap(heapUsed) : previous;
  }
  const print = (facts) => console.log(JSON.stringify(facts));

  class Repo { find(id) { return { id, owner: this }; } }
  const descriptor = () => Object.getOwnPropertyDescriptor(Repo.prototype, 'find');
  const ways = {
    standard(decorator) {
      const context = { kind: 'method', name: 'find', static: false, addInitializer() {} };
      Repo.prototype.find = decorator(Repo.prototype.find, context);
    },
    legacy(decorator) {
      Object.defineProperty(Repo.prototype, 'find', decorator(Repo.prototype, 'find', descriptor()));
    },
  };
`;

async function run(source: string, ...flags: string[]) {
  const { stdout } = await runNode(['--expose-gc', ...flags, ...moduleArgs(PRELUDE + source)]);
  return JSON.parse(stdout);
}

test.each(['standard', 'legacy'])(
  'a dropped instance goes with its results, from a group, a memoizer and a budget (%s)',
  async (mode) => {
    const facts = await run(`
      ways.${mode}(app.memoized);
      const kept = new Repo();
      kept.find(1);
      const bytes = budget.bytes;
      const collections = [];
      const references = [new Repo(), Object.freeze(new Repo())].flatMap((repo) => {
        memoOf(repo, 'find').on('hit', () => repo);
        collections.push(memosOf(repo));
        memosOf(repo).on('hit', print);
        return [new WeakRef(repo), new WeakRef(repo.find(1))];
      });
      const before = root.handles().length;
      await collect();
      print({
        before,
        alive: references.filter((reference) => reference.deref()).length,
        after: root.handles().length,
        left: collections.map((collection) => collection.reset()),
        leaked: budget.bytes - bytes,
        isKept: memoOf(kept, 'find').has(1),
      });`);
    expect(facts).toEqual({ before: 3, alive: 0, after: 1, left: [0, 0], leaked: 0, isKept: true });
  },
);

test('a dropped function goes with its results, and one that is held stays a member', async () => {
  const facts = await run(`
    const references = (() => {
      const original = (id) => ({ id, original });
      const handle = app.extend({}).memoize(original);
      return [original, handle, handle(1)].map((target) => new WeakRef(target));
    })();
    const kept = app.extend({}).memoize((id) => id);
    const { warm, has } = app.memoize((id) => id);
    await collect();
    const bytes = budget.bytes;
    kept(1);
    warm([1], 1);
    const alive = references.filter((reference) => reference.deref()).length;
    print({ alive, bytes, removed: root.reset(), left: [kept.has(1), has(1)] });`);
  expect(facts).toEqual({ alive: 0, bytes: 0, removed: 2, left: [false, false] });
});

test('a shared cache keeps no instance alive, and a named one no function', async () => {
  const facts = await run(`
    class Bank { rate() { return 1; } }
    app.memoizeMethod(Bank, 'rate', { shared: true });
    const references = [new Bank()].map((bank) => (memoOf(bank, 'rate')(), new WeakRef(bank)));
    (() => {
      const fn = app.memoize((id) => id, { cache: 'ids' });
      references.push((fn(1), new WeakRef(fn)));
    })();
    await collect();
    print({ alive: references.filter((one) => one.deref()).length, removed: root.reset() });`);
  expect(facts).toEqual({ alive: 0, removed: 2 });
});

test.each(['memoized', 'app.memoized'])(
  'after 100,000 short-lived instances, memory is back where it began (%s)',
  async (decorator) => {
    const { growth, bytes } = await run(`
      ways.standard(${decorator});
      async function churn(count) {
        for (let id = 0; id < count; id++) {
          new Repo().find(id);
          if (id % 1_000 === 0) await new Promise(setImmediate);
        }
      }
      await churn(5_000);
      const before = await heap();
      await churn(100_000);
      print({ growth: (await heap()) - before, bytes: budget.bytes });`);
    // The least that a leak could be is one pointer an instance.
    expect(growth).toBeLessThan(100_000 * 8);
    expect(bytes).toBe(0);
  },
);

test('after 30,000 instances were alive at once, a listener keeps no room for them', async () => {
  // Optimized code is on the heap too, and would take up to the whole allowance.
  const { growth } = await run(
    `
    ways.standard(app.memoized);
    const crowd = (length) => void Array.from({ length }, (_, id) => new Repo().find(id));
    crowd(2_000);
    const before = await heap();
    crowd(30_000);
    print({ growth: (await heap()) - before });`,
    '--no-opt',
  );
  expect(growth).toBeLessThan(30_000 * 8);
});
