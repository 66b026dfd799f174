import { memoize } from 'memofold';
import { counter, faults } from '../support/calls';

/** 23 objects that unfold to millions of values, with a count of the reads at the bottom. */
function sharedParts() {
  const count = { reads: 0 };
  let top: object = {
    get leaf() {
      return (count.reads++, 1);
    },
  };
  for (let level = 1; level < 23; level++) top = { left: top, right: top };
  return { top, count };
}

describe('an argument that is too large to key', () => {
  test.each<[string, object, (top: object) => unknown]>([
    ['by itself', {}, (top) => top],
    ['under a middleware', { use: [() => ({})] }, (top) => top],
    ['inside a new wrapper', {}, (top) => ({ filters: [top] })],
  ])('is refused unread the next time, %s', (_, options, argumentOf) => {
    const { onError, seen } = faults();
    const fn = memoize(counter(), { ...options, onError });
    const { top, count } = sharedParts();
    expect(fn(argumentOf(top))).toBe(1);
    expect(count.reads).toBeGreaterThan(1_000);
    count.reads = 0;
    expect([fn(argumentOf(top)), count.reads]).toEqual([2, 0]);
    expect(seen.map(({ code }) => code)).toEqual(['UNKEYABLE', 'UNKEYABLE']);
  });

  test('is keyed once it has shrunk, and keeps no small part of it from being keyed', () => {
    const fn = memoize(counter(), { onError: faults().onError });
    const small = { page: 1 };
    const query: { small: object; tree?: object } = { small, tree: sharedParts().top };
    expect([fn(query), fn(small), fn(small)]).toEqual([1, 2, 2]);
    delete query.tree;
    expect([fn(query), fn(query)]).toEqual([3, 3]);
  });
});
