import { abortable, batched, cacheErrors, defineKind, memoize, weakKeys } from 'memofold';
import { ordersOf } from './support';

test('batched copies a key of a defined kind, and finds it in a Map by value', async () => {
  class Page {
    constructor(public number: number) {}
  }
  const kind = defineKind({
    name: 'Page',
    is: (value) => value instanceof Page,
    encode: (page: Page) => page.number,
    decode: (number) => new Page(number),
  });
  const loadMany = (pages: Page[]) =>
    new Map(pages.map(({ number }) => [new Page(number), number]));
  const get = memoize(batched(loadMany), { use: [kind] });
  const answers = [];
  for (const page = new Page(1); page.number < 3; page.number++) answers.push(get(page));
  expect([await Promise.all(answers), get.peek(new Page(1))]).toEqual([[1, 2], 1]);
});

test('with weakKeys in any order, equal objects have their own values and failures', async () => {
  for (const use of ordersOf([weakKeys(), abortable(), cacheErrors(60_000)])) {
    const [good, bad, { signal }] = [{}, {}, new AbortController()];
    const loadMany = jest.fn((keys: object[], signal?: AbortSignal) => {
      signal?.throwIfAborted();
      return new Map(keys.map((key) => [key, key === good ? 'value' : new Error('bad')]));
    });
    const get = memoize(batched(loadMany), { use });
    for (const given of [signal, undefined]) {
      const answers = await Promise.allSettled([get(good, given), get(bad, given)]);
      expect(answers).toMatchObject([{ value: 'value' }, { reason: { message: 'bad' } }]);
    }
    expect(loadMany).toHaveBeenCalledTimes(1);
  }
});
