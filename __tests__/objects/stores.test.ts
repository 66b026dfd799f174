import { createMemoizer, memoized, memoizeMethod, memoOf, memosOf } from 'memofold';
import { defineStore, memoryStore } from 'memofold/stores';
import { failure } from '../support/calls';

let ticks = 0;
const next = async (id?: unknown) => `${id} ${++ticks}`;

describe('a method on a store', () => {
  test('needs a name, and `shared` or a namespace function', () => {
    const store = memoryStore();
    const patch = (options: object) => () => memoizeMethod({ next }, 'next', { store, ...options });
    const apart = failure('INVALID_OPTION', /`shared: true`.*`namespace` function/);
    expect(patch({ shared: true })).toThrow(/needs a `name`/);
    expect(patch({ name: 'next' })).toThrow(apart);
    expect(patch({ name: 'next', namespace: 'fixed' })).toThrow(apart);
  });

  test("a memoizer's namespace function does not tell instances apart", () => {
    const namespace = () => 'tenant';
    const app = createMemoizer({ namespace, caches: { orders: { namespace } } });
    for (const options of [{ store: memoryStore(), name: 'next' }, { cache: 'orders' }]) {
      const object = { next };
      expect(() => app.memoizeMethod(object, 'next', options)).toThrow(/give the method a/);
      app.memoizeMethod(object, 'next', { ...options, namespace });
      // An override keeps the method's own.
      app.memoizeMethod(object, 'next', { namespace: undefined, maxArgs: 1 });
    }
  });

  test.each([undefined, 60_000])(
    'keeps instances apart by namespace (localTtl %s)',
    async (localTtl) => {
      const store = memoryStore();
      class Shop {
        constructor(readonly tenant: string) {}
        @memoized({
          store,
          localTtl,
          name: 'price',
          namespace() {
            return this.tenant;
          },
        })
        price(sku: string) {
          return next(`${this.tenant} ${sku}`);
        }
      }
      const [a, twin, b] = ['a', 'a', 'b'].map((tenant) => new Shop(tenant));
      expect(await a.price('x')).toBe(await twin.price('x'));
      expect(await b.price('x')).toMatch(/^b x/);
      await memoOf(twin, 'price').reset('x');
      const holders = () => Promise.all([a, b].map((shop) => memoOf(shop, 'price').has('x')));
      expect(await holders()).toEqual([false, true]);
      await memosOf(Shop).reset();
      expect(await holders()).toEqual([false, false]);
    },
  );
});

describe('a collection with a store', () => {
  test('resets memory at once, and the store by the time that it resolves', async () => {
    const store = memoryStore();
    const app = createMemoizer({ group: 'all', tags: ['tag'] });
    const [near, far] = [app.memoize(next), app.memoize(next, { store, name: 'far' })];
    const elsewhere = createMemoizer({ store }).memoize(next, { name: 'far' });
    for (const reset of [app.reset, () => app.resetGroup('all'), () => app.resetTag('tag')]) {
      await Promise.all([near(1), far(1)]);
      expect(await elsewhere.has(1)).toBe(true);
      const done = reset();
      expect(near.has(1)).toBe(false);
      await expect(done).resolves.toBeUndefined();
      expect(await elsewhere.has(1)).toBe(false);
    }
  });

  test('with a default store, gives promises even while it is empty', async () => {
    const app = createMemoizer({ store: memoryStore() });
    await expect(app.reset()).resolves.toBeUndefined();
    await expect(app.prune()).resolves.toBe(0);
    await expect(app.load({})).rejects.toMatchObject({ code: 'SNAPSHOT_INVALID' });
    expect(() => app.memoize(next)).toThrow(/needs a `name`/);
  });

  test('rejects a failed reset, reports each further failure, and resets the rest', async () => {
    const down = () => Promise.reject(new Error('down'));
    const store = defineStore({ get: down, set: down, delete: down, clear: down });
    const onError = jest.fn();
    const app = createMemoizer({ onError });
    const broken = ['one', 'two'].map((name) => app.memoize(next, { store, name }));
    const sound = app.memoize(next, { store: memoryStore(), name: 'sound' });
    await sound(1);
    await expect(app.reset()).rejects.toMatchObject({ code: 'STORE_FAILED' });
    expect(onError.mock.calls.map(([, { source }]) => source)).toEqual(
      broken.slice(1).map(() => 'store'),
    );
    expect(await sound.has(1)).toBe(false);
  });

  test('dumps and loads members of both kinds', async () => {
    const setUp = () => {
      const app = createMemoizer();
      const far = app.memoize(next, { store: memoryStore(), name: 'far' });
      return {
        app,
        call: (
          (near) => () =>
            Promise.all([near(1), far(1)])
        )(app.memoize(next)),
      };
    };
    const [old, fresh] = [setUp(), setUp()];
    const results = await old.call();
    expect(await fresh.app.load(await old.app.dump())).toBe(2);
    expect(await fresh.call()).toEqual(results);
  });
});

test('a named cache on a store is shared by its name, between functions and memoizers', async () => {
  const store = memoryStore();
  const [here, there] = [1, 2].map(() => createMemoizer({ caches: { orders: { store } } }));
  const byId = here.memoize(next, { cache: 'orders' });
  const byOrder = there.memoize(next, { cache: 'orders', key: (order) => order.id });
  const apart = there.memoize(next, { cache: 'orders', namespace: 'eu' });
  expect(await byId(1)).toBe(await byOrder({ id: 1 }));
  expect(await apart(1)).not.toBe(await byId(1));
  expect(await byId.entries()).toHaveLength(1);
  expect(await here.cache('orders').entries()).toHaveLength(2);
  await here.dropCache('orders');
  expect([await byOrder.has({ id: 1 }), await apart.has(1)]).toEqual([false, false]);
});
