import fc from 'fast-check';
import { createBudget, createMemoizer, lru, memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import { failure } from '../support/calls';
import { runs } from '../support/property';

/** A function whose entries are as large as their argument. */
const sized = (options: object) =>
  memoize((size: number) => size, { sizeOf: (size) => size, ...options });
const keysOf = (fn) => fn.entries().map(({ key }) => key[0]);

test('any calls and resets leave what one exact LRU over all the functions would hold', () => {
  const step = fc.record({ fn: fc.nat(2), size: fc.integer({ min: 1, max: 24 }), kind: fc.nat(5) });
  const property = fc.property(fc.array(step, { size: 'large' }), fc.nat(20), (steps, minBytes) => {
    const budget = createBudget({ maxBytes: 20, minBytes });
    const fns = [0, 1, 2].map(() => sized({ budget }));
    let model: { fn: number; size: number }[] = [];
    const bytes = () => model.reduce((sum, { size }) => sum + size, 0);
    for (const { fn, size, kind } of steps) {
      model = model.filter((held) => held.fn !== fn || held.size !== size);
      if (kind === 0) fns[fn].reset(size);
      else if (fns[fn](size) <= 20) model.push({ fn, size });
      if (bytes() > 20) while (bytes() > minBytes && model.length > 1) model.shift();
      expect(budget.bytes).toBe(bytes());
    }
    expect(fns.map(keysOf)).toEqual(
      fns.map((_, index) => model.filter(({ fn }) => fn === index).map(({ size }) => size)),
    );
  });
  fc.assert(property, runs(60));
});

test("an eviction is the victim's event, and its listener fails no other call", () => {
  const budget = createBudget({ maxBytes: 10 });
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const [victim, other] = [
    sized({ budget, onError: 'throw' }),
    sized({ budget, onError: 'throw' }),
  ];
  victim.on('evict', ({ reason }) => {
    throw new Error(`gone for ${reason}`);
  });
  victim(6);
  expect([other(7), other.has(7), budget.bytes]).toEqual([7, true, 7]);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('gone for size'));
  warn.mockRestore();
});

test("a function's own limit frees room before another function pays", () => {
  const budget = createBudget({ maxBytes: 10 });
  const [other, bounded] = [sized({ budget }), sized({ budget, maxSize: 1 })];
  other(5);
  bounded(4);
  bounded(5);
  expect([keysOf(other), keysOf(bounded)]).toEqual([[5], [5]]);
});

test('permanent entries count and stay, until they expire', () => {
  const clock = manualClock();
  const budget = createBudget({ maxBytes: 10 });
  const pinned = sized({ budget, clock, ttl: 5, permanent: (size) => size === 6 });
  const other = sized({ budget });
  pinned(6);
  pinned(6);
  pinned(1);
  other(4);
  other(5);
  expect([keysOf(pinned), keysOf(other)]).toEqual([[6], [4]]);
  clock.advance(5);
  other(5);
  expect([keysOf(other), budget.bytes]).toEqual([[4, 5], 9]);
});

test('a listener that puts back what goes ends within the limit', () => {
  const budget = createBudget({ maxBytes: 10, minBytes: 0 });
  const [stubborn, other] = [sized({ budget }), sized({ budget })];
  stubborn.on('evict', ({ value }) => stubborn(value));
  stubborn(6);
  other(7);
  expect([keysOf(stubborn), keysOf(other), budget.bytes]).toEqual([[6], [], 6]);
});

test('a listener that uses older entries does not leave it over the limit', () => {
  const budget = createBudget({ maxBytes: 10 });
  const [old, other] = [sized({ budget }), sized({ budget })];
  old(3);
  old(4);
  old.on('evict', ({ value }) => value === 3 && old(4));
  other(8);
  expect([keysOf(old), keysOf(other), budget.bytes]).toEqual([[], [8], 8]);
});

test('it takes the `sizeOf` of an lru() too', () => {
  const budget = createBudget({ maxBytes: 10_000 });
  const fn = memoize((n: number) => n, { budget, use: [lru({ maxBytes: 9, sizeOf: (n) => n })] });
  fn(7);
  expect([fn.has(7), budget.bytes]).toEqual([true, 7]);
});

test('it estimates sizes, covers instances and loaded entries, and is left with null', () => {
  const budget = createBudget({ maxBytes: 5_000 });
  const app = createMemoizer({ budget });
  const text = (id: number) => `${id}`.repeat(1_000);
  const [object, bounded, free] = [
    { text },
    app.memoize(text),
    app.memoize(text, { budget: null }),
  ];
  app.memoizeMethod(object, 'text');
  object.text(1);
  for (const id of [1, 2, 3, 4]) free(id);
  bounded.load(free.dump());
  expect(bounded.inspect(4).lruPosition).toBe(0);
  expect([keysOf(bounded), app.stats().size]).toEqual([[3, 4], 6]);
});

test.each([
  [undefined, /an object of options/],
  [{}, /`maxBytes` must be a number above 0/],
  [{ maxBytes: '1mb' }, /`maxBytes` must be/],
  [{ maxBytes: 1, minBytes: 2 }, /Lower it/],
])('refuses %j', (options, message) => {
  expect(() => createBudget(options)).toThrow(failure('INVALID_OPTION', message));
});

test('without `sizeOf`, a Blob counts at its size', () => {
  const app = createMemoizer({ budget: createBudget({ maxBytes: 5_000_000 }) });
  const download = app.memoize((id: number) => new Blob([new Uint8Array(1_000_000).fill(id)]));
  for (let id = 0; id < 20; id++) download(id);
  expect(keysOf(download)).toEqual([16, 17, 18, 19]);
});

test('a result that hides its size draws advice once, for all the instances of a class', () => {
  class Image {
    #pixels = [];
    get count() {
      return this.#pixels.length;
    }
  }
  const onError = jest.fn();
  const app = createMemoizer({ budget: createBudget({ maxBytes: 1e6 }), onError });
  class Gallery {
    @app.memoized open() {
      return new Image();
    }
  }
  for (const gallery of [new Gallery(), new Gallery()]) gallery.open();
  expect(onError.mock.calls.map(([{ code }]) => code)).toEqual(['UNKNOWN_SIZE']);
});
