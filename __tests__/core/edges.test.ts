import { batched, memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import { counter } from '../support/calls';
import { moduleArgs, runNode } from '../support/programs';

test('an overflow in the middle of an eviction harms no other entry', async () => {
  // Each length of padding makes the stack run out at another point.
  const source = `import { memoize } from 'memofold';
    const answers = new Set();
    for (let padding = 0; padding < 10; padding++) {
      const double = memoize((x) => x * 2, { maxSize: 3, onError() {} });
      let [key, left] = [1, 600];
      for (; key < 200; key++) double(0), double(key);
      function dive() {
        try { dive() } catch {}
        if (left-- > 0) try { double(0), double(key++) } catch {}
      }
      Reflect.apply(dive, null, new Array(padding));
      answers.add(double(0));
    }
    console.log([...answers].join());`;
  expect((await runNode(['--stack-size=200', ...moduleArgs(source)])).stdout.trim()).toBe('0');
});

test('a large result of a large argument is kept, until the argument changes', () => {
  const rows = Array.from({ length: 11_000 }, (_, id) => ({ id, cells: new Array(23).fill(id) }));
  const report = () => ({ data: { page: { rows } } });
  const idsOf = memoize(({ data }) => data.page.rows.map(({ id }) => ({ id })));
  const mine = report();
  expect(idsOf(mine)).toBe(idsOf(report()));
  mine.data.page.rows = [];
  expect(idsOf.has(report())).toBe(false);
});

test.each(['ConfigFile', 'File'])('a class that calls itself a %s has a size', (tag) => {
  const fn = memoize(() => Object.assign(Object.create({ [Symbol.toStringTag]: tag }), { a: 1 }), {
    maxBytes: 1_000,
  });
  expect(fn()).toBe(fn());
});

test('entries that are due at once expire in the order that they were stored', () => {
  const clock = manualClock();
  const fn = memoize((id: number) => id, { ttl: 10, clock });
  const expired: unknown[] = [];
  fn.on('expire', ({ value }) => expired.push(value));
  [1, 2, 3, 4, 5, 6].forEach((id) => fn(id));
  clock.advance(10);
  fn(0);
  expect(expired).toEqual([1, 2, 3, 4, 5, 6]);
});

test('a predicate that gives the cache its first lifetime still resets what it matches', () => {
  const fn = memoize(counter());
  [1, 2].forEach((id) => fn(id));
  expect(fn.resetWhere(({ value }) => fn.touch([2], { ttl: 1e6 }) && value === 1)).toBe(1);
  expect([fn.has(1), fn.has(2)]).toEqual([false, true]);
});

test('a batched function that is warmed before its first run still returns a promise', async () => {
  const get = memoize(batched(async (ids: number[]) => ids));
  await get.warm([1], 10);
  await expect(get(1).then((value) => value + 1)).resolves.toBe(11);
});

test('in production, a misspelt option is still refused, with the names that there are', async () => {
  const source = `import { memoize } from 'memofold';
    process.env.NODE_ENV = 'production';
    try { memoize(String, { maxAge: 1 }) } catch ({ message }) { console.log(message) }`;
  expect((await runNode(moduleArgs(source))).stdout).toMatch(/`maxAge` is no option.*takes.*ttl/);
});

test('the built package keeps the times of a plain result', async () => {
  const source = `import { memoize } from 'memofold';
    let now = 100;
    const fn = memoize(() => (now += 5), { clock: () => now });
    fn();
    now += 20;
    const { age, computeTime } = fn.inspect();
    console.log(JSON.stringify({ age, computeTime }));`;
  const { stdout } = await runNode(moduleArgs(source));
  expect(JSON.parse(stdout)).toEqual({ age: 20, computeTime: 5 });
});
