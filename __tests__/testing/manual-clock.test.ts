import { memoize } from 'memofold';
import { manualClock } from 'memofold/testing';

test('an entry expires when the clock is advanced to its ttl', () => {
  const clock = manualClock();
  let runs = 0;
  const count = memoize(() => ++runs, { ttl: 100, clock });

  expect(count()).toBe(1);
  clock.advance(99);
  expect(count()).toBe(1);
  clock.advance(1);
  expect(count()).toBe(2);
});

test('each clock has its own time, and advance works detached', () => {
  const [moved, still] = [manualClock(), manualClock()];
  const { advance } = moved;
  advance(1.5);
  expect([moved(), still()]).toEqual([1.5, 0]);
});

test.each([-1, NaN, Infinity, '5', undefined])('a step of %p is refused', (step) => {
  const clock = manualClock();
  expect(() => clock.advance(step as number)).toThrow(/finite number of milliseconds/);
  expect(clock()).toBe(0);
});
