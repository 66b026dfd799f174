import { computed, reactive, readonly, shallowReactive } from 'vue';
import { DOORS, syncOnly, through } from '../support/doors';

const collections: [string, () => object, (items) => unknown, (items) => number][] = [
  ['Set', () => new Set([1]), (items) => items.add(2), (items) => items.size],
  ['Map', () => new Map([[1, 1]]), (items) => items.set(2, 2), (items) => items.size],
  ['array', () => [1], (items) => items.push(2), (items) => items.length],
  ['object', () => ({ a: 1 }), (items) => (items.b = 2), (items) => Object.keys(items).length],
];

describe.each(collections)('a reactive %s', (_, make, add, sizeOf) => {
  describe('is compared by value', () => {
    through(DOORS, async (memoize) => {
      for (const proxyOf of [reactive, shallowReactive, (items) => readonly(reactive(items))]) {
        const count = memoize(sizeOf);
        const items = make();
        const proxy = proxyOf(items);
        const before = await count(proxy);
        add(reactive(items));
        expect([before, await count(proxy), await count(make())]).toEqual([1, 2, 1]);
        expect(count.stats().hits).toBe(1);
      }
    });
  });

  describe('is tracked by a `computed` whose call is a hit', () => {
    through(syncOnly(DOORS), (memoize) => {
      const count = memoize(sizeOf);
      count(make());
      const items = reactive(make());
      const total = computed(() => count(items));
      expect([total.value, count.stats().hits]).toEqual([1, 1]);
      add(items);
      expect(total.value).toBe(2);
    });
  });
});

describe('a result that holds reactive state does not answer once that has changed', () => {
  through(DOORS, async (memoize) => {
    const first = memoize((todos) => todos.slice(0, 1));
    const todos = reactive([{ done: false }]);
    await first(todos);
    todos[0].done = true;
    expect(await first([{ done: false }])).toEqual([{ done: false }]);
  });
});
