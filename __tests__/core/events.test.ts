import { memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import { counter, eventsOf, failure, faults, settled, throwing } from '../support/calls';

test('a listener gets one object for each of the five events', () => {
  const clock = manualClock();
  const fn = memoize(
    function double(n: number) {
      return n * 2;
    },
    { maxSize: 1, ttl: 10, clock },
  );
  const listener = jest.fn();
  fn.on('*', listener);
  [1, 1, 2].forEach((n) => fn(n));
  clock.advance(10);
  fn.prune();
  const name = 'double';
  expect(listener.mock.calls).toStrictEqual([
    [{ type: 'miss', name, key: [1] }],
    [{ type: 'store', name, key: [1], value: 2 }],
    [{ type: 'hit', name, key: [1], value: 2 }],
    [{ type: 'miss', name, key: [2] }],
    [{ type: 'store', name, key: [2], value: 4 }],
    [{ type: 'evict', name, key: [1], value: 2, reason: 'size' }],
    [{ type: 'expire', name, key: [2], value: 4 }],
  ]);
});

test('an expired value leaves by `expire`, whatever removes it', () => {
  const clock = manualClock();
  const fn = memoize(counter(), { ttl: 10, clock });
  fn('a');
  clock.advance(5);
  fn('b');
  clock.advance(5);
  const events = eventsOf(fn);
  expect([fn.reset(), events]).toEqual([1, ['expire a', 'evict b reset']]);
});

test('listeners can be removed one by one, by type, or all at once', () => {
  const fn = memoize(counter());
  const heard: string[] = [];
  const [a, b, c] = ['a', 'b', 'c'].map((name) => () => heard.push(name));
  const missed = (key: number) => (fn(key), heard.splice(0).join(''));

  const unsubscribe = fn.on('miss', a);
  [a, b, c].forEach((listener) => fn.on('miss', listener));
  fn.on('*', c);
  expect(missed(1)).toBe('aabccc');
  unsubscribe();
  unsubscribe();
  fn.off('miss', b);
  expect(missed(2)).toBe('accc');
  fn.off('miss');
  expect(missed(3)).toBe('cc');
  fn.off();
  expect(missed(4)).toBe('');
});

test('a wrong type or listener is refused', () => {
  const { on } = memoize(counter());
  expect(() => on('evicted' as never, () => {})).toThrow(failure('INVALID_ARGUMENT', /"evict"/));
  expect(() => on('hit', undefined as never)).toThrow(failure('INVALID_ARGUMENT', /function/));
});

test('a listener that throws or rejects harms no other', async () => {
  const { onError, seen } = faults();
  const fn = memoize(counter(), { onError });
  fn.on('store', throwing('thrown'));
  fn.on('store', () => Promise.reject('rejected'));
  const events = eventsOf(fn);
  expect([fn(1), fn(1), events]).toEqual([1, 1, ['miss 1', 'store 1', 'hit 1']]);
  await settled();
  expect(seen.map(({ error, source }) => `${source} ${error}`)).toEqual([
    'listener thrown',
    'listener rejected',
  ]);
});

test('a listener that calls the handle meets a whole cache, and keeps the order of events', () => {
  const fn = memoize(counter(), { maxSize: 1 });
  fn('a');
  const sizes: number[] = [];
  fn.on('store', () => (sizes.push(fn.stats().size), fn.reset()));
  const events = eventsOf(fn);
  expect([fn('b'), sizes]).toEqual([2, [1]]);
  expect(events).toEqual(['miss b', 'store b', 'evict a size', 'evict b reset']);
});

test('listeners that cause their own events for ever are stopped', () => {
  const { onError, seen } = faults();
  const fn = memoize((key: string) => key, { maxSize: 1, onError });
  fn.on('evict', ({ key }) => fn(...key));
  expect([fn('a'), fn('b'), fn.stats().size]).toEqual(['a', 'b', 1]);
  expect(seen.map(({ code }) => code)).toEqual(['LISTENER_LOOP']);
});
