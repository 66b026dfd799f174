import { coarseClock, memoize } from 'memofold';
import { wallClock } from '../lib/clock';

const HOUR = 3_600_000;

afterEach(() => {
  jest.useRealTimers();
  jest.restoreAllMocks();
});

const CLOCKS = { default: () => undefined, coarse: () => coarseClock(10), wall: wallClock };

/** The clocks by which an hour's token has expired, after time was moved in some way. */
function expiredAfter(move: () => void) {
  const tokens = Object.entries(CLOCKS).map(
    ([name, create]) => [name, memoize(() => 'token', { ttl: HOUR, clock: create() })] as const,
  );
  for (const [, token] of tokens) token();
  move();
  return tokens.filter(([, token]) => !token.has()).map(([name]) => name);
}

test('every clock follows fake timers that are advanced', () => {
  jest.useFakeTimers();
  expect(expiredAfter(() => jest.advanceTimersByTime(HOUR))).toEqual(['default', 'coarse', 'wall']);
});

test('only the wall clock follows fake timers that leave `performance` real', () => {
  jest.useFakeTimers({ doNotFake: ['performance'] });
  expect(expiredAfter(() => jest.advanceTimersByTime(HOUR))).toEqual(['wall']);
});

test('only the wall clock follows a new system time', () => {
  jest.useFakeTimers();
  expect(expiredAfter(() => jest.setSystemTime(Date.now() + HOUR))).toEqual(['wall']);
});

test('only the wall clock follows a mocked Date.now, as after a sleep', () => {
  const wake = () => jest.spyOn(Date, 'now').mockReturnValue(new Date().getTime() + 2 * HOUR);
  expect(expiredAfter(wake)).toEqual(['wall']);
});

test('the wall clock adds only forward steps', () => {
  const now = jest.spyOn(Date, 'now').mockReturnValue(1_000);
  const clock = wallClock();
  const readings = [1_010, 500, 505, 505, 2_000].map(
    (time) => (now.mockReturnValue(time), clock()),
  );
  expect(readings).toEqual([1_010, 1_010, 1_015, 1_015, 2_510]);
});

test('a coarse clock that was last read under fake timers runs on when they go', () => {
  const clock = coarseClock(HOUR);
  jest.useFakeTimers();
  expect(clock()).toBe(0);
  jest.useRealTimers();
  expect(clock()).toBeGreaterThan(0);
});
