import { conditional, lru, memoize, ttl, type Middleware } from 'memofold';
import { counter } from '../support/calls';

test('the first middleware is outermost, and each is set up once', () => {
  const log: string[] = [];
  const named =
    (name: string): Middleware =>
    (next) => {
      log.push(`set up ${name}`);
      return { compute: (call) => (log.push(name), next.compute(call)) };
    };
  const fn = memoize(counter(), { use: [named('outer'), named('inner')] });
  fn();
  fn();
  expect(log).toEqual(['set up inner', 'set up outer', 'outer', 'inner']);
});

test('one middleware value given to two functions shares no state', () => {
  const use = [lru(1), ttl(1e6)];
  const [first, second] = [memoize(counter(), { use }), memoize(counter(), { use })];
  expect([first('a'), second('b'), first('a'), second('b')]).toEqual([1, 1, 1, 1]);
});

test('no other callback sees a result that `conditional` refuses, in either order', () => {
  const lifetime = jest.fn(() => 1);
  const use = [ttl(lifetime), conditional({ unless: (value) => value === null })];
  for (const order of [use, use.toReversed()])
    expect(memoize(() => null, { use: order })()).toBeNull();
  expect(lifetime).not.toHaveBeenCalled();
});

test('`if` and `unless` must both agree, and get the value, then the arguments', () => {
  const fn = memoize((n: number) => n * 2, { if: (value) => value > 2, unless: (_, n) => n === 3 });
  fn.preload([[1], [2], [3]]);
  expect(fn.entries().map(({ key }) => key)).toEqual([[2]]);
});

test('a user can write a policy on the public type: each value answers two hits', () => {
  const twice: Middleware = (next) => ({
    isFresh: (entry) => entry.hits < 2 && next.isFresh(entry),
    isLive: (entry) => entry.hits < 2 && next.isLive(entry),
  });
  const fn = memoize(counter(), { use: [twice] });
  expect([fn(), fn(), fn(), fn.has(), fn()]).toEqual([1, 1, 1, false, 2]);
  expect(fn.stats().expirations).toBe(1);
});
