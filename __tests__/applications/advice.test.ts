import { Readable } from 'node:stream';
import { ObjectId } from 'bson';
import { createBudget, memoize, memoized } from 'memofold';
import type { Stats } from 'memofold';
import { createScope } from 'memofold/node';
import { manualClock } from 'memofold/testing';
import { counter, failure, faults, held, settled } from '../support/calls';
import { asyncOnly, FULL_DOORS, LITE_DOORS, MEMORY_DOORS, through } from '../support/doors';
import type { Door, Memoize } from '../support/doors';

const newId = () => new ObjectId('5f1d7f3e9b1e8b3a2c4d6e8f');

class Image {
  #pixels = [0];
  get area() {
    return this.#pixels.length;
  }
}

interface Mistake {
  code: string;
  message: RegExp;
  doors: Door[];
  /** Makes the mistake more than once, checks that no result has changed, and returns the handle. */
  make(memoize: Memoize, onError: unknown): Promise<{ stats(): Stats }>;
}

const MISTAKES: Mistake[] = [
  {
    code: 'NEVER_HITS',
    message: /ObjectId is compared by identity.*defineKind/,
    doors: MEMORY_DOORS,
    async make(memoize, onError) {
      const find = memoize(counter(), { name: 'subject', onError });
      for (let call = 1; call < 2002; call++) await find({ id: newId() });
      expect(await find({ id: newId() })).toBe(2002);
      return find;
    },
  },
  {
    code: 'STUCK_RUN',
    message: /`timeout`.*refresh.*dependencies/,
    doors: asyncOnly(FULL_DOORS),
    async make(memoize, onError) {
      const clock = manualClock();
      const { fn, runs } = held();
      const load = memoize(fn, { name: 'subject', clock, onError });
      const first = load();
      while (runs.length === 0) await settled();
      clock.advance(30_000);
      const calls = [first, load(), load()];
      runs[0].resolve('late');
      expect(await Promise.all(calls)).toEqual(['late', 'late', 'late']);
      return load;
    },
  },
  {
    code: 'READ_ONCE',
    message: /only once.*copyOnRead/,
    doors: MEMORY_DOORS,
    async make(memoize, onError) {
      const get = memoize(() => new Response('body'), { name: 'subject', onError });
      for (const id of [1, 1, 2, 2]) expect(await get(id)).toBe(get.peek(id));
      return get;
    },
  },
  {
    code: 'UNDEFINED_KEY',
    message: /`key`.*share one entry/,
    doors: FULL_DOORS,
    async make(memoize, onError) {
      const greet = memoize((user) => user.name, {
        name: 'subject',
        key: (user) => user.id,
        onError,
      });
      for (const name of ['Ada', 'Bo', 'Cy']) expect(await greet({ name })).toBe('Ada');
      return greet;
    },
  },
  {
    code: 'UNKNOWN_SIZE',
    message: /Image.*`sizeOf`/,
    doors: MEMORY_DOORS,
    async make(memoize, onError) {
      const draw = memoize(() => new Image(), { name: 'subject', maxBytes: 1e6, onError });
      for (const id of [1, 2, 1]) expect((await draw(id)).area).toBe(1);
      return draw;
    },
  },
];

afterEach(() => jest.restoreAllMocks());

describe.each(MISTAKES)('$code', ({ code, message, doors, make }) => {
  describe('is told once, with the function, the cause and the remedy, and is not counted', () => {
    through(doors, async (memoize) => {
      const { onError, seen } = faults();
      const handle = await make(memoize, onError);
      expect(seen.map(({ error }) => error)).toEqual([failure(code, message)]);
      expect(seen[0].error).toEqual(failure(code, /^subject\b/));
      expect(handle.stats().errors).toBe(0);
    });
  });

  const makeWith = (onError: unknown) => doors[0].open((memoize) => make(memoize, onError));

  test("is a warning under `onError: 'throw'`, for each handle", async () => {
    const warn = jest.spyOn(console, 'warn').mockImplementation();
    await makeWith('throw');
    await makeWith('throw');
    expect(warn.mock.calls).toEqual([0, 1].map(() => [expect.stringMatching(message)]));
  });

  test('fails no call where `onError` itself throws', async () => {
    const warn = jest.spyOn(console, 'warn').mockImplementation();
    await makeWith(() => {
      throw new Error('the logger is down');
    });
    expect(warn.mock.calls).toEqual([[expect.stringContaining('the logger is down')]]);
  });
});

describe('`memofold/lite` gives no advice', () => {
  const possible = MISTAKES.filter(({ code }) => !['UNKNOWN_SIZE', 'STUCK_RUN'].includes(code));
  test.each(possible)('$code', async ({ make }) => {
    const warn = jest.spyOn(console, 'warn').mockImplementation();
    await LITE_DOORS[1].open((memoize) => make(memoize, undefined));
    expect(warn.mock.calls).toEqual([]);
  });
});

/** The codes that `onError` is told while `use` runs. */
async function adviceFor(use: (onError) => unknown) {
  const { onError, seen } = faults();
  await use(onError);
  return seen.map(({ code }) => code);
}

describe('arguments that never hit', () => {
  const repeat = (times: number, call: (index: number) => unknown) =>
    Array.from({ length: times }, (_, index) => call(index));

  test.each<[string, object, (fn) => unknown, string[]]>([
    ['2,000 new instances', {}, (fn) => repeat(2000, () => fn(newId())), ['NEVER_HITS']],
    ['1,999 of them', {}, (fn) => repeat(1999, () => fn(newId())), []],
    ['a handle that has had a hit', {}, (fn) => [fn(), fn(), repeat(2100, () => fn(newId()))], []],
    ['plain values that differ', {}, (fn) => repeat(2100, (id) => fn({ id })), []],
    ["`key: 'identity'`", { key: 'identity' }, (fn) => repeat(2100, () => fn(newId())), []],
    [
      'one long-lived instance beside values that differ',
      {},
      (fn) => ((client) => repeat(2100, (id) => fn(client, id)))(new Image()),
      [],
    ],
  ])('%s', async (_, options, use, codes) => {
    const fnFor = (onError) => memoize(counter(), { ...options, onError });
    expect(await adviceFor((onError) => use(fnFor(onError)))).toEqual(codes);
  });
});

test('of two instances among the arguments, the advice names the one that is new each time', () => {
  const { onError, seen } = faults();
  const find = memoize(counter(), { onError });
  const client = new Image();
  for (let call = 0; call < 2001; call++) find(client, newId());
  expect(seen.map(({ error }) => error)).toEqual([failure('NEVER_HITS', /ObjectId/)]);
});

describe('a stuck run', () => {
  test('is noticed where a function awaits its own key', async () => {
    const clock = manualClock();
    const codes = await adviceFor(async (onError) => {
      const load = memoize(async () => (await settled(), await load()), { clock, onError });
      void load();
      await settled();
      clock.advance(30_000);
      void load();
    });
    expect(codes).toEqual(['STUCK_RUN']);
  });

  test.each([
    ['under 30 s', {}, 29_999],
    ['with a `timeout`', { timeout: 60_000 }, 30_000],
  ])('is none %s', async (_, options, age) => {
    const clock = manualClock();
    const { fn, runs } = held();
    const codes = await adviceFor(async (onError) => {
      const load = memoize(fn, { ...options, clock, onError });
      const first = load();
      clock.advance(age);
      const second = load();
      runs[0].resolve('done');
      await Promise.all([first, second]);
    });
    expect(codes).toEqual([]);
  });
});

describe('a result that can be read once', () => {
  test.each([
    ['a web stream', () => new ReadableStream()],
    ['a Node stream', () => Readable.from([])],
    ['an iterator', () => [1].values()],
    ['an async iterator', () => (async function* () {})()],
  ])('%s draws advice on its first hit, and not before', async (_, make) => {
    const { onError, seen } = faults();
    const fn = memoize(make, { onError });
    fn();
    fn.peek();
    expect(seen).toEqual([]);
    fn();
    expect(seen).toMatchObject([{ code: 'READ_ONCE' }]);
  });

  const respond = async () => new Response('body');

  test.each<[string, object, (get) => unknown, string[]]>([
    ['joined while pending', {}, (get) => Promise.all([get(), get()]), ['READ_ONCE']],
    ['warmed', {}, async (get) => [get.warm([], await respond()), await get()], ['READ_ONCE']],
    [
      'joined and not kept',
      { if: () => false },
      (get) => Promise.all([get(), get()]),
      ['READ_ONCE'],
    ],
    [
      'cloned by `copyOnRead`',
      { copyOnRead: (response) => response.clone() },
      async (get) => [await (await get()).text(), await (await get()).text()],
      [],
    ],
  ])('%s', async (_, options, use, codes) => {
    const getFor = (onError) => memoize(respond, { ...options, onError });
    expect(await adviceFor((onError) => use(getFor(onError)))).toEqual(codes);
  });

  test.each([
    ['a Set', new Set([1])],
    ['a page with a link to the next', { next: () => 2 }],
    ['data with the names of a stream', { pipe: 'copper', read: true, bodyUsed: 'sedan' }],
  ])('%s is none', async (_, result) => {
    const codes = await adviceFor((onError) =>
      [0, 0].map(memoize(() => result, { maxArgs: 0, onError })),
    );
    expect(codes).toEqual([]);
  });
});

test('a `key` that gives undefined for equal arguments alone draws none', async () => {
  const codes = await adviceFor((onError) => {
    const greet = memoize((user) => user.name, { key: (user) => user.id, onError });
    for (const user of [{ name: 'guest' }, { id: 1 }, { name: 'guest' }]) greet(user);
  });
  expect(codes).toEqual([]);
});

test.each([
  ['a budget', { budget: createBudget({ maxBytes: 1e6 }) }, ['UNKNOWN_SIZE']],
  ['a `sizeOf`', { maxBytes: 1e6, sizeOf: () => 1 }, []],
  ['a limit on the count alone', { maxSize: 10 }, []],
])('private fields under %s', async (_, options, codes) => {
  const draw = (onError) => memoize(() => new Image(), { ...options, onError })();
  expect(await adviceFor(draw)).toEqual(codes);
});

describe('one function with many caches tells once', () => {
  const optionsFor = (onError) => ({ maxBytes: 1e6, key: ({ id }) => id, onError });
  const pages = () =>
    new (class Pages {
      next() {}
      [Symbol.iterator]() {}
    })();
  const codes = ['READ_ONCE', 'UNDEFINED_KEY', 'UNKNOWN_SIZE'];

  test('a method, over its instances', async () => {
    const told = await adviceFor((onError) => {
      class Service {
        @memoized(optionsFor(onError))
        list(user: object) {
          void user;
          return pages();
        }
      }
      for (const service of [new Service(), new Service()])
        for (const name of ['Ada', 'Bo']) service.list({ name });
    });
    expect(told.sort()).toEqual(codes);
  });

  test('a scoped function, over its runs', async () => {
    const told = await adviceFor((onError) => {
      const scope = createScope();
      const list = memoize(pages, { ...optionsFor(onError), scope });
      for (let run = 0; run < 2; run++)
        scope.run(() => ['Ada', 'Bo'].map((name) => list({ name })));
    });
    expect(told.sort()).toEqual(codes);
  });
});
