import { memoize, type StampedeOptions } from 'memofold';
import { manualClock } from 'memofold/testing';
import { faults, held, settled, throwing } from '../support/calls';

afterEach(() => jest.restoreAllMocks());

/** An entry `'old'` that took 10 ms to compute and has 100 ms to live. */
async function warmed(stampede: StampedeOptions) {
  const clock = manualClock();
  const { fn: source, runs } = held();
  const { onError, seen } = faults();
  const fn = memoize(source, { ttl: 100, stampede, clock, onError });
  const first = fn();
  clock.advance(10);
  runs.shift()!.resolve('old');
  await first;
  return { fn, clock, runs, seen };
}

test('a read refreshes early when now − computeTime × beta × ln(random) reaches expiry', async () => {
  const { fn, clock, runs } = await warmed({ beta: 2 });
  jest.spyOn(Math, 'random').mockReturnValue(Math.exp(-1.01));
  clock.advance(79);
  expect([await fn(), runs.length]).toEqual(['old', 0]);
  clock.advance(1);
  expect([await fn(), await fn(), runs.length]).toEqual(['old', 'old', 1]);
  runs[0].resolve('new');
  await settled();
  expect(await fn()).toBe('new');
});

test('a refresh that fails before expiry is reported, and the old value is served', async () => {
  const { fn, runs, seen } = await warmed({ beta: 1e9 });
  await fn();
  runs[0].reject('down');
  await settled();
  expect([await fn(), seen[0].error, seen[0].source, fn.stats().errors]).toEqual([
    'old',
    'down',
    'refresh',
    1,
  ]);
});

test('ten calls on a stale entry get it at once, and share one refresh', async () => {
  const { fn, clock, runs } = await warmed({ beta: 0, staleWhileRevalidate: 50 });
  clock.advance(149);
  expect(fn.inspect()).toMatchObject({ stale: true, ttlRemaining: 0 });
  expect(await Promise.all(Array.from({ length: 10 }, () => fn()))).toEqual(Array(10).fill('old'));
  clock.advance(1);
  const waiting = fn();
  runs[0].resolve('new');
  expect([await waiting, runs.length]).toEqual(['new', 1]);
});

test('a reset beats a refresh in the background', async () => {
  const { fn, clock, runs } = await warmed({ staleWhileRevalidate: 50 });
  clock.advance(100);
  await fn();
  fn.reset();
  runs[0].resolve('new');
  await settled();
  expect(fn.has()).toBe(false);
});

test('a stale value that a listener resets as it is served starts no refresh', async () => {
  const { fn, clock, runs } = await warmed({ beta: 0, staleWhileRevalidate: 50 });
  fn.on('hit', () => fn.reset());
  clock.advance(100);
  expect([await fn(), runs.length]).toEqual(['old', 0]);
});

describe('staleIfError', () => {
  test('serves the old value to every caller of a failed run, for so long', async () => {
    const { fn, clock, runs, seen } = await warmed({ staleIfError: 50 });
    clock.advance(149);
    const calls = [fn(), fn()];
    runs[0].reject('down');
    expect([await Promise.all(calls), seen.length]).toEqual([['old', 'old'], 1]);
    const late = fn();
    clock.advance(1);
    runs[1].reject('still down');
    await expect(late).rejects.toBe('still down');
  });

  test('serves nothing that was reset from among newer and older entries', async () => {
    const { fn, clock, runs } = await warmed({ beta: 0, staleIfError: 50 });
    fn.warm(['middle'], Promise.resolve('old'));
    await fn.warm(['newest'], Promise.resolve('old'));
    clock.advance(100);
    const call = fn('middle');
    fn.reset('middle');
    runs[0].reject('down');
    await expect(call).rejects.toBe('down');
  });

  test('serves nothing that was reset during the run', async () => {
    const { fn, clock, runs } = await warmed({ staleIfError: 50 });
    clock.advance(100);
    const call = fn();
    fn.reset();
    runs[0].reject('down');
    await expect(call).rejects.toBe('down');
  });
});

test('a sync function refreshes in the call, and falls back on a failure', () => {
  const clock = manualClock();
  const source = jest.fn(() => (clock.advance(10), 'old'));
  const fn = memoize(source, { ttl: 100, stampede: 1e9, clock, onError: () => {} });
  fn();
  source.mockImplementationOnce(throwing('down')).mockReturnValue('new');
  expect([fn(), fn()]).toEqual(['old', 'new']);
});
