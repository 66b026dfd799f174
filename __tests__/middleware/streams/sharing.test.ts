import { abortable, cacheErrors, keepAlive, memoize, softTimeout, streamed } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { manualClock } from 'memofold/testing';
import { failure, faults } from '../../support/calls';
import { useFakeTimeouts } from '../source/support';
import { all, quiet, reading, seen, tapped } from './support';

const BROKEN = new Error('broken');

describe.each([
  ['generator', 'in memory'],
  ['promising', 'in memory'],
  ['generator', 'on a store'],
  ['promising', 'on a store'],
] as const)('a %s function %s', (kind, place) => {
  function setUp(options: object = {}, maxBytes?: number) {
    const { taps, [kind]: fn } = tapped();
    const { onError, seen: told } = faults();
    const stored = place === 'on a store' ? { name: 'ask', store: memoryStore() } : {};
    const ask = memoize(streamed(fn as never, { maxBytes }), { onError, ...stored, ...options });
    /** Makes a call, and reads what it gives. */
    async function read(...args: unknown[]) {
      const reader = reading<string>(ask(...args));
      await quiet();
      return reader;
    }
    return { ask, taps, told, read };
  }

  test('callers read along, one who is late catches up, and a later one gets a replay', async () => {
    const { ask, taps, read } = setUp();
    const [first, together] = await Promise.all([read(), read()]);
    await taps[0].send('a', 'b');
    const late = await read();
    expect([first, together, late].map(seen)).toEqual(Array(3).fill(['ab', undefined]));
    expect(await ask.has()).toBe(false);

    await taps[0].end('c');
    expect([first, together, late, await read()].map(seen)).toEqual(Array(4).fill(['abc', 'done']));
    expect(await ask.peek()).toEqual({ chunks: ['a', 'b', 'c'] });
    expect([taps.length, ask.stats()]).toMatchObject([1, { misses: 1, hits: 3, errors: 0 }]);
  });

  test('the entry is there as soon as a loop has ended', async () => {
    const { ask, taps } = setUp();
    const found = all(ask()).then(() => ask.has());
    await quiet();
    await taps[0].end('a');
    expect(await found).toBe(true);
  });

  test('an empty stream is a result too', async () => {
    const { taps, read } = setUp();
    const first = await read();
    await taps[0].end();
    expect([seen(first), seen(await read()), taps.length]).toEqual([['', 'done'], ['', 'done'], 1]);
  });

  test('a caller who reads nothing fills the cache, and can still read later', async () => {
    const { ask, taps } = setUp();
    const unread = ask();
    await quiet();
    await taps[0].end('a', 'b');
    expect([await ask.has(), await all(unread)]).toEqual([true, ['a', 'b']]);
  });

  test('`ttl` counts from the end', async () => {
    const clock = manualClock();
    const { ask, taps, read } = setUp({ ttl: 60_000, clock });
    await read();
    clock.advance(100_000);
    await taps[0].end('a');
    expect((await ask.inspect())!.ttlRemaining).toBeGreaterThan(30_000);
  });

  test('a reset in the middle beats the run, whose readers read on', async () => {
    const { ask, taps, read } = setUp();
    const before = await read();
    await taps[0].send('old');
    await ask.reset();
    const after = await read();
    await taps[1].end('new');
    await taps[0].end('!');
    expect([seen(before), seen(after)]).toEqual([
      ['old!', 'done'],
      ['new', 'done'],
    ]);
    expect(await ask.peek()).toEqual({ chunks: ['new'] });
  });

  test('a failure reaches each reader after its chunks, and nothing is stored', async () => {
    const { ask, taps, read } = setUp();
    const fast = await read();
    const unread = ask();
    await taps[0].send('a', 'b');
    await taps[0].fail(BROKEN);
    const slow = reading(unread);
    await quiet();
    expect([fast, slow].map(seen)).toEqual(Array(2).fill(['ab', BROKEN]));
    expect([await ask.has(), ask.stats().pending]).toEqual([false, 0]);
  });

  test('the source is cancelled only when the last caller has left', async () => {
    const { ask, taps, read, told } = setUp();
    const [starter, joiner] = [await read(), await read()];
    await taps[0].send('a');
    await starter.leave();
    await taps[0].send('b');
    expect([seen(starter), seen(joiner)]).toEqual([
      ['a', 'done'],
      ['ab', undefined],
    ]);
    await joiner.leave();
    // A generator hears of it when its pending read ends.
    await taps[0].send('c');
    expect([taps[0].isCancelled, await ask.has(), told]).toEqual([true, false, []]);

    const next = await read();
    await taps[1].end('again');
    expect(seen(next)).toEqual(['again', 'done']);
  });

  test('a call that comes as the only reader leaves gets a whole stream', async () => {
    const { ask, taps, read } = setUp();
    const first = await read();
    await taps[0].send('a');
    const second = reading(ask());
    await first.leave();
    await taps.at(-1)!.end(...(taps.length > 1 ? ['a', 'b'] : ['b']));
    expect(seen(second)).toEqual(['ab', 'done']);
  });

  test('`if` and `tags` see the recording, and a refused one still reaches its readers', async () => {
    type Value = { chunks: string[] };
    const { ask, taps, read } = setUp({
      if: ({ chunks }: Value) => chunks.length > 1,
      tags: ({ chunks }: Value) => chunks,
    });
    const refused = await read();
    await taps[0].end('a');
    await read();
    await taps[1].end('a', 'b');
    expect([seen(refused), (await ask.inspect())!.tags]).toEqual([
      ['a', 'done'],
      ['a', 'b'],
    ]);
  });

  test('`warm` takes a recording, and refuses anything else', async () => {
    const { ask, taps, told } = setUp();
    await ask.warm([1], { chunks: ['a'] });
    await ask.warm([2], 'a' as never);
    expect([await all(ask(1)), await ask.has(2), taps]).toEqual([['a'], false, []]);
    expect(told.map(({ error }) => error)).toEqual([failure('INVALID_ARGUMENT', /\{ chunks \}/)]);
  });

  test('`refresh` gives the new recording, and goes on when a reader who joined it leaves', async () => {
    const { ask, taps, read } = setUp();
    const refreshed = ask.refresh();
    await quiet();
    await taps[0].send('a');
    const joiner = await read();
    await joiner.leave();
    await taps[0].end('b');
    expect([joiner.chunks, await refreshed]).toEqual([['a'], { chunks: ['a', 'b'] }]);
  });

  test('a snapshot carries the recording', async () => {
    const [from, to] = [setUp(), setUp()];
    await from.read();
    await from.taps[0].end('a', 'b');
    await to.ask.load(JSON.parse(JSON.stringify(await from.ask.dump())));
    expect([await all(to.ask()), to.taps]).toEqual([['a', 'b'], []]);
  });

  describe('past `maxBytes`', () => {
    const BIG = 'x'.repeat(100);

    test('readers get it all, but it is neither joined nor stored, which is reported once', async () => {
      const { ask, taps, told, read } = setUp({}, 100);
      const first = await read();
      await taps[0].send(BIG);
      const second = await read();
      await taps[0].end('a');
      await taps[1].end(BIG, 'b');
      expect([seen(first), seen(second)]).toEqual([
        [`${BIG}a`, 'done'],
        [`${BIG}b`, 'done'],
      ]);
      expect(await ask.has()).toBe(false);
      expect(told.map(({ error }) => error)).toEqual([failure('STREAM_TOO_LARGE', /of 100\b/)]);
    });

    test('the slowest reader sets the pace, until it leaves', async () => {
      const { ask, taps, read } = setUp({}, 100);
      const fast = await read();
      const slow = (await ask())[Symbol.asyncIterator]();
      await quiet();
      await taps[0].send(BIG, 'a', 'b', 'c');
      expect(fast.chunks).toEqual([BIG]);
      await slow.next();
      await quiet();
      expect(fast.chunks).toEqual([BIG, 'a']);
      await slow.return!();
      await quiet();
      expect(fast.chunks).toEqual([BIG, 'a', 'b', 'c']);
      await fast.leave();
    });

    test('a refresh is cancelled, and removes the value that it has outdated', async () => {
      const { ask, taps } = setUp({}, 100);
      await ask.warm([], { chunks: ['old'] });
      const refreshed = ask.refresh().catch((error: unknown) => error);
      await quiet();
      await taps[0].send(BIG);
      expect(await refreshed).toEqual(failure('STREAM_TOO_LARGE'));
      expect([taps[0].isCancelled, await ask.has()]).toEqual([true, false]);
    });
  });

  describe('with `timeout`', () => {
    useFakeTimeouts();

    test('it covers the whole stream, and fails readers after their chunks', async () => {
      const { ask, taps, read } = setUp({ timeout: 50 });
      const readers = [await read(), await read()];
      await taps[0].send('a');
      jest.advanceTimersByTime(50);
      await quiet();
      await taps[0].send('b');
      expect(readers.map(seen)).toEqual(Array(2).fill(['a', failure('TIMEOUT')]));
      expect([taps[0].isCancelled, await ask.has()]).toEqual([true, false]);
    });
  });

  describe('with abortable()', () => {
    test('an abort fails that reader alone, and the last one aborts the source', async () => {
      const { ask, taps, read } = setUp({ use: [abortable()] });
      const [one, other] = [new AbortController(), new AbortController()];
      const [first, second] = [await read(one.signal), await read(other.signal)];
      const [signal] = taps[0].args as AbortSignal[];
      await taps[0].send('a');
      one.abort('first');
      await taps[0].send('b');
      expect([seen(second), signal.aborted]).toEqual([['ab', undefined], false]);
      other.abort('second');
      await quiet();
      expect([first.end, seen(second)]).toEqual(['first', ['ab', 'second']]);
      expect([signal.aborted, await ask.has()]).toEqual([true, false]);
    });

    test('leaving the loop aborts a source that is stuck', async () => {
      const { taps, read } = setUp({ use: [abortable()] });
      const reader = await read(new AbortController().signal);
      await taps[0].send('a');
      await reader.leave();
      expect((taps[0].args[0] as AbortSignal).aborted).toBe(true);
    });

    test('a signal stops a replay, and a call that it has aborted already', async () => {
      const { ask, read } = setUp({ use: [abortable()] });
      await ask.warm([], { chunks: ['a', 'b'] });
      const controller = new AbortController();
      const iterator = (await ask(controller.signal))[Symbol.asyncIterator]();
      await iterator.next();
      controller.abort('stop');
      await expect(iterator.next()).rejects.toBe('stop');
      expect(seen(await read(controller.signal))).toEqual(['', 'stop']);
    });
  });

  test('a source that ends quietly on its signal is not taken for whole', async () => {
    const { ask, taps, read } = setUp({ maxArgs: 0 });
    const controller = new AbortController();
    const [, joiner] = [await read(controller.signal), await read()];
    await taps[0].send('a');
    controller.abort('stop');
    await taps[0].end();
    expect([seen(joiner), await ask.has()]).toEqual([['a', 'stop'], false]);
  });

  describe('with `stampede`', () => {
    useFakeTimeouts();

    test('with `staleWhileRevalidate`, callers get the old stream while the new one is read', async () => {
      const { taps, read } = setUp({
        ttl: 10,
        stampede: { beta: 0, staleWhileRevalidate: 600_000 },
      });
      await read();
      await taps[0].end('old');
      jest.advanceTimersByTime(10);
      expect(seen(await read())).toEqual(['old', 'done']);
      await taps[1].send('ne');
      expect(seen(await read())).toEqual(['old', 'done']);
      await taps[1].end('w');
      expect(seen(await read())).toEqual(['new', 'done']);
    });

    test('with `staleIfError`, an old stream is never spliced onto a new one', async () => {
      const { taps, read } = setUp({ ttl: 10, stampede: { beta: 0, staleIfError: 600_000 } });
      await read();
      await taps[0].end('old');
      jest.advanceTimersByTime(10);
      const cut = await read();
      await taps[1].send('ne');
      await taps[1].fail(BROKEN);
      expect(seen(cut)).toEqual(['ne', BROKEN]);

      // A promise that is fulfilled has given its caller the new stream.
      const unbegun = await read();
      await taps[2].fail(BROKEN);
      expect(seen(unbegun)).toEqual(kind === 'generator' ? ['old', 'done'] : ['', BROKEN]);
    });
  });

  test('`retryWaiters` makes no call for a caller who has begun to read', async () => {
    const { taps, read } = setUp({ retryWaiters: true });
    const readers = [await read(), await read()];
    await taps[0].send('a');
    await taps[0].fail(BROKEN);
    expect([readers.map(seen), taps.length]).toEqual([Array(2).fill(['a', BROKEN]), 1]);
  });

  test('cacheErrors() remembers a stream that broke, and not one that was left', async () => {
    const { taps, read } = setUp({ use: [cacheErrors(60_000)] });
    await (await read()).leave();
    await read();
    await taps[1].send('a');
    await taps[1].fail(BROKEN);
    expect([seen(await read()), taps.length]).toEqual([['', BROKEN], 2]);
  });

  test('keepAlive() holds the platform until the stream has ended', async () => {
    let pending = 0;
    const waitUntil = (work: Promise<void>) => (pending++, work.then(() => pending--));
    const { taps, read } = setUp({ use: [keepAlive(waitUntil)] });
    await read();
    await taps[0].send('a');
    expect(pending).toBe(1);
    await taps[0].end();
    expect(pending).toBe(0);
  });
});

test('a waiter who has had no chunk is retried by `retryWaiters`', async () => {
  const { taps, generator } = tapped();
  const ask = memoize(streamed(generator), { retryWaiters: true });
  const [starter, waiter] = [reading(ask()), reading(ask())];
  await taps[0].fail(BROKEN);
  await taps[1].end('a');
  expect([seen(starter), seen(waiter)]).toEqual([
    ['', BROKEN],
    ['a', 'done'],
  ]);
});

describe('with softTimeout()', () => {
  useFakeTimeouts();

  test('only a caller who has had no chunk gets the old stream, and the run goes on', async () => {
    const { taps, generator } = tapped();
    const options = { ttl: 10, stampede: { staleIfError: 600_000 }, use: [softTimeout(50)] };
    const ask = memoize(streamed(generator), options);
    ask.warm([], { chunks: ['old'] });
    jest.advanceTimersByTime(10);
    const impatient = reading(ask());
    jest.advanceTimersByTime(50);
    await quiet();
    await impatient.leave();
    const begun = reading(ask());
    await taps[0].send('ne');
    jest.advanceTimersByTime(50);
    await taps[0].end('w');
    expect([seen(impatient), seen(begun)]).toEqual([
      ['old', 'done'],
      ['new', 'done'],
    ]);
    expect(ask.peek()).toEqual({ chunks: ['ne', 'w'] });
  });
});

describe('two processes on one store', () => {
  function setUp(maxBytes?: number) {
    const { taps, generator } = tapped();
    const store = memoryStore({ waitInterval: 1 });
    const open = () =>
      memoize(streamed(generator, { maxBytes }), { name: 'ask', store, onError() {} });
    return { taps, here: open(), there: open() };
  }

  test('the other waits for the lease, and gets the whole at the end', async () => {
    const { taps, here, there } = setUp();
    reading(here());
    await quiet();
    await taps[0].send('a');
    const waiting = all(there());
    await quiet();
    await taps[0].end('b');
    expect([await waiting, taps.length]).toEqual([['a', 'b'], 1]);
  });

  test('a call that follows a reset by the other does not join the beaten stream', async () => {
    const { taps, here, there } = setUp();
    reading(here());
    await quiet();
    await taps[0].send('old');
    await there.reset();
    const after = reading(here());
    await quiet();
    await quiet();
    await taps[1].end('new');
    await taps[0].end();
    expect([seen(after), await there.peek()]).toEqual([['new', 'done'], { chunks: ['new'] }]);
  });

  test('an endless stream does not keep its lease', async () => {
    const { taps, here, there } = setUp(10);
    const endless = reading(here());
    await quiet();
    await taps[0].send('far too long');
    const other = reading(there());
    await quiet();
    await taps[1].end('a');
    expect([seen(endless), seen(other)]).toEqual([
      ['far too long', undefined],
      ['a', 'done'],
    ]);
    await taps[0].end();
  });

  test('a call that is let in only after the limit was passed starts a stream of its own', async () => {
    const { taps, here } = setUp(10);
    reading(here());
    await quiet();
    // The store is still vouching for the run when the chunk arrives.
    const late = reading(here());
    await taps[0].send('far too long');
    await taps[1].end('a');
    expect(seen(late)).toEqual(['a', 'done']);
    await taps[0].end();
  });

  test("a caller does not read the stream of another's arguments that were changed", async () => {
    class Query {
      constructor(public word: string) {}
    }
    const spell = memoize(
      streamed(async function* (query: Query) {
        yield* query.word;
      }),
      { name: 'spell', store: memoryStore(), key: ({ word }) => word, onError() {} },
    );
    const changed = new Query('ab');
    const [, joiner] = [reading(spell(changed)), reading(spell(new Query('ab')))];
    changed.word = 'xy';
    await quiet();
    expect([seen(joiner), await spell.peek(new Query('ab'))]).toEqual([
      ['ab', 'done'],
      { chunks: ['a', 'b'] },
    ]);
  });

  test('a value that is no recording is a miss', async () => {
    const store = memoryStore();
    await memoize(async () => 'text', { name: 'ask', store })();
    async function* ask() {
      yield 'a';
    }
    expect(await all(memoize(streamed(ask), { name: 'ask', store, onError() {} })())).toEqual([
      'a',
    ]);
  });
});
