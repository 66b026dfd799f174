import { counter, failure } from '../support/calls';

// As on older Hermes and workerd. The library is loaded anew, after the globals have gone.
describe.each([[['FinalizationRegistry']], [['FinalizationRegistry', 'WeakRef']]])(
  'a runtime without %j',
  (names) => {
    const originals = Object.fromEntries(names.map((name) => [name, globalThis[name]]));
    let memofold: typeof import('memofold');
    let stores: typeof import('memofold/stores');

    beforeAll(async () => {
      for (const name of names) delete globalThis[name];
      jest.resetModules();
      memofold = await import('memofold');
      stores = await import('memofold/stores');
    });
    afterAll(() => void Object.assign(globalThis, originals));

    test('has memoizers, which reach their functions', () => {
      const app = memofold.createMemoizer();
      const fn = app.memoize(counter());
      expect([fn(1), fn(1)]).toEqual([1, 1]);
      app.reset();
      expect(fn(1)).toBe(2);
    });

    test('has stores', async () => {
      const map = new Map<string, string>();
      const store = stores.defineStore({
        get: (key) => map.get(key),
        set: (key, value) => map.set(key, value),
        delete: (key) => map.delete(key),
      });
      const count = counter();
      const fn = memofold.memoize(async () => count(), { name: 'fn', store, onError: 'throw' });
      expect([await fn(), await fn()]).toEqual([1, 1]);
      await fn.reset();
      expect(await fn()).toBe(2);
      await store.close();
    });

    test('has budgets', () => {
      const budget = memofold.createBudget({ maxBytes: 15_000 });
      const [first, second] = [0, 1].map(() =>
        memofold.memoize(counter(), { budget, sizeOf: () => 10_000 }),
      );
      first(1);
      second(1);
      expect([first.has(1), second.has(1)]).toEqual([false, true]);
    });

    test('has dependencies', () => {
      const app = memofold.createMemoizer({ use: [memofold.dependencies()] });
      const price = app.memoize(counter());
      const doubled = app.memoize(() => price() * 2);
      expect(doubled()).toBe(2);
      price.reset();
      expect(doubled()).toBe(4);
    });

    test('is told that weakKeys() cannot work, and what can', () => {
      expect(() => memofold.memoize(counter(), { use: [memofold.weakKeys()] })).toThrow(
        failure('UNSUPPORTED', /FinalizationRegistry.*`key: 'identity'`/),
      );
    });
  },
);
