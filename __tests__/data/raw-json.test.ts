import { memoize } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { counter, faults } from '../support/calls';

const { rawJSON } = JSON as { rawJSON?: (text: string) => object };

// Node 20 has it only under --harmony-json-parse-with-source.
(rawJSON ? describe : describe.skip)('JSON.rawJSON', () => {
  const order = () => ({ id: rawJSON!('12345678901234567890') });
  const TEXT = '{"id":12345678901234567890}';

  test('keeps its effect under copyOnRead, while what holds it is copied', () => {
    const get = memoize(order, { copyOnRead: true, onError: faults().onError });
    expect([get(), get()].map((result) => JSON.stringify(result))).toEqual([TEXT, TEXT]);
    expect(get()).not.toBe(get());
  });

  test('is refused by a store, which is reported, and callers get it as it was', async () => {
    const store = memoryStore();
    const { onError, seen } = faults();
    const get = memoize(async () => order(), { name: 'order', store, onError });
    expect([JSON.stringify(await get()), JSON.stringify(await get())]).toEqual([TEXT, TEXT]);
    expect(await get.has()).toBe(false);
    expect(seen[0]).toMatchObject({ code: 'UNSERIALIZABLE' });
    await store.close();
  });

  test('as an argument shares no entry with an object that looks like it', () => {
    const fn = memoize(counter());
    const lookalike = Object.assign(Object.create(null), { rawJSON: '1' });
    expect([fn(rawJSON!('1')), fn(lookalike)]).toEqual([1, 2]);
  });
});
