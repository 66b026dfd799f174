import { Readable } from 'node:stream';
import { audit, batched, createMemoizer, dependencies, memoize, memoizeMethod } from 'memofold';
import { abortable, memoOf, streamed, transactional } from 'memofold';
import type { Middleware } from 'memofold';
import * as lite from 'memofold/lite';
import { createScope } from 'memofold/node';
import { fingerprint, memoryStore } from 'memofold/stores';
import { failure, faults } from '../../support/calls';
import { moduleArgs, runNode } from '../../support/programs';
import { all, quiet, reading, seen, Tap, tapped } from './support';

async function* letters(word: string) {
  yield* word;
}

describe('what a caller gets', () => {
  test('a generator gives an iterator at once, whose reads are answered in order', async () => {
    const spell = memoize(streamed(letters));
    for (const iterator of [spell('ab'), spell('ab')]) {
      const steps = await Promise.all([iterator.next(), iterator.next(), iterator.next()]);
      expect(steps.map(({ value, done }) => value ?? done)).toEqual(['a', 'b', true]);
    }
    expect([spell.name, spell.length]).toEqual(['letters', 1]);
  });

  test('a generator reads its arguments within its call', async () => {
    const echo = memoize(
      streamed(async function* (query: { page: number }) {
        yield query.page;
      }),
    );
    const query = { page: 1 };
    const first = echo(query);
    query.page++;
    expect([await all(first), await all(echo({ page: 1 }))]).toEqual([[1], [1]]);
  });

  test('a ReadableStream comes back as one, in a process that never ran the function too', async () => {
    const store = memoryStore();
    const open = async () => new Blob(['ab']).stream();
    for (let start = 0; start < 2; start++) {
      const stream = await memoize(streamed(open), { name: 'open', store })();
      expect(await new Response(stream).text()).toBe('ab');
    }
  });

  test('a loop goes on where a reader of the stream has stopped, and locks it', async () => {
    const spell = memoize(streamed(async (word: string) => ReadableStream.from(word)));
    const [begun, fresh] = [await spell('abc'), await spell('abc')];
    const reader = begun.getReader();
    await reader.read();
    reader.releaseLock();
    expect(await all(begun)).toEqual(['b', 'c']);
    fresh[Symbol.asyncIterator]();
    expect(fresh.locked).toBe(true);
  });

  test('cancelling the stream cancels the source', async () => {
    const { taps, promising } = tapped();
    await (await memoize(streamed(promising))()).cancel();
    expect(taps[0].isCancelled).toBe(true);
  });

  test('neither the source nor a reader can change the bytes of another', async () => {
    const count = memoize(
      streamed(async function* () {
        const buffer = Buffer.alloc(1);
        for (buffer[0] = 1; buffer[0] < 3; buffer[0]++) yield buffer;
      }),
    );
    const together = [count(), count()];
    for (const open of [() => together[0], () => together[1], count, count]) {
      const chunks = await all(open());
      expect(chunks).toEqual([Buffer.of(1), Buffer.of(2)]);
      for (const chunk of chunks) chunk.fill(0);
    }
  });

  test('an object that the source goes on changing is read as it was sent', async () => {
    async function* progress() {
      for (const state = { done: 0 }; state.done < 2; state.done++) yield state;
    }
    expect(await all(memoize(streamed(progress))())).toEqual([{ done: 0 }, { done: 1 }]);
  });

  test('`copyOnRead` gives live readers and later ones their own objects', async () => {
    async function* users() {
      yield { name: 'Ada' };
    }
    const list = memoize(streamed(users), { copyOnRead: true });
    const together = [list(), list()];
    for (const open of [() => together[0], () => together[1], list, list]) {
      const [user] = await all(open());
      expect(user.name).toBe('Ada');
      user.name = 'changed';
    }
  });
});

describe("Node's Readable", () => {
  test('is shared and replayed', async () => {
    const open = jest.fn(async () => Readable.from([Buffer.from('a'), Buffer.from('b')]));
    const read = memoize(streamed(open), { name: 'read', store: memoryStore() });
    const text = async () => Buffer.concat(await Readable.from(await read()).toArray()).toString();
    expect([...(await Promise.all([text(), text()])), await text()]).toEqual(['ab', 'ab', 'ab']);
    expect(open).toHaveBeenCalledTimes(1);
  });

  test('is destroyed when its reader leaves, though it sends nothing', async () => {
    const source = new Readable({ read() {} });
    await reading(memoize(streamed(async () => source))()).leave();
    expect(source.destroyed).toBe(true);
  });

  test('is not stored if it is destroyed before its end', async () => {
    const source = new Readable({ read() {} });
    const read = memoize(streamed(async () => source));
    const reader = reading(read());
    source.push('a');
    await quiet();
    source.destroy();
    await quiet();
    expect([...seen(reader), read.has()]).toMatchObject([
      'a',
      { code: 'ERR_STREAM_PREMATURE_CLOSE' },
      false,
    ]);
  });
});

describe('where it is used', () => {
  test('a method has its `this`, and a cache for each instance', async () => {
    class Speaker {
      runs = 0;
      constructor(readonly word: string) {}
      declare speak: () => AsyncIterable<string>;
    }
    Speaker.prototype.speak = streamed(async function* (this: Speaker) {
      this.runs++;
      yield* this.word;
    });
    const undo = memoizeMethod(Speaker, 'speak');
    const [one, other] = [new Speaker('ab'), new Speaker('c')];
    const words = await Promise.all([one, one, other].map((speaker) => all(speaker.speak())));
    expect([words, one.runs]).toEqual([[['a', 'b'], ['a', 'b'], ['c']], 1]);
    expect(memoOf(one, 'speak').peek()).toEqual({ chunks: ['a', 'b'] });
    undo();
    expect([await all(one.speak()), one.runs]).toEqual([['a', 'b'], 2]);
  });

  test('a scope shares a stream within a run, and outside one the function answers', async () => {
    const scope = createScope();
    const { taps, generator } = tapped();
    const ask = memoize(streamed(generator), { scope });
    const twice = () => scope.run(() => Promise.all([all(ask()), all(ask())]));
    const answers = Promise.all([twice(), twice(), all(ask())]);
    await quiet();
    await Promise.all(taps.map((tap, index) => tap.end(String(index))));
    expect(await answers).toEqual([[['0'], ['0']], [['1'], ['1']], ['2']]);
  });

  test("a memoizer's options and resets reach it", async () => {
    const app = createMemoizer({ tags: ['words'] });
    const spell = app.memoize(streamed(letters));
    await all(spell('ab'));
    expect([spell.has('ab'), app.resetTag('words'), spell.has('ab')]).toEqual([true, 1, false]);
  });

  test("a call that cannot be keyed gets the function's own stream", async () => {
    const circle: Record<string, unknown> = {};
    circle.self = circle;
    const { taps, generator, promising } = tapped();
    const readers = [generator, promising].map((fn) =>
      reading(memoize(streamed(fn as never), { onError() {} })(circle)),
    );
    await quiet();
    await Promise.all(taps.map((tap) => tap.end('a')));
    expect(readers.map(seen)).toEqual(Array(2).fill(['a', 'done']));
  });

  test('under dependencies(), it goes with what it read between its chunks', async () => {
    const app = createMemoizer({ use: [dependencies()] });
    const price = app.memoize(async () => 1);
    const quote = app.memoize(
      streamed(async function* () {
        yield 0;
        yield await price();
      }),
    );
    const total = app.memoize(async () => (await all(quote())).length);
    expect([await total(), quote.has(), total.has()]).toEqual([2, true, true]);
    price.reset();
    expect([quote.has(), total.has()]).toEqual([false, false]);
  });

  test.each([
    ['in memory', {}],
    ['on a store', { name: 'spell', store: memoryStore() }],
  ])('in a transaction %s, the function answers and nothing is stored', async (_, options) => {
    const tx = transactional();
    const ask = memoize(
      streamed(async function* (word: string, signal?: AbortSignal) {
        if (!signal?.aborted) yield* word;
      }),
      { ...options, use: [abortable(), tx] },
    );
    await ask.warm(['ab'], { chunks: ['old'] });
    await tx.run(async () => {
      expect(await all(ask('ab', new AbortController().signal))).toEqual(['a', 'b']);
      expect(await ask.refresh('c')).toEqual({ chunks: ['c'] });
    });
    expect([await all(ask('ab')), await ask.has('c')]).toEqual([['old'], false]);
  });

  test('fingerprint() goes by the function that was given', () => {
    const prints = [streamed(letters), memoize(streamed(letters), { ttl: 1 })].map((fn) =>
      fingerprint(fn),
    );
    expect(prints).toEqual(Array(2).fill(fingerprint(letters)));
  });

  test('audit() compares recordings', async () => {
    const { onError, seen: told } = faults();
    let word = 'ab';
    const spell = memoize(
      streamed(async () => letters(word)),
      { use: [audit()], onError },
    );
    for (word of ['ab', 'ab', 'ac']) await all(spell()).then(quiet);
    expect(told.map(({ error }) => error)).toEqual([failure('MISMATCH', /chunks\[1\]/)]);
  });

  test('a middleware that tries again never splices two streams for a reader', async () => {
    const again: Middleware = (next) => ({
      obtain: (call) => Promise.resolve(next.obtain(call)).catch(() => next.obtain(call)),
    });
    const { taps, generator } = tapped();
    const ask = memoize(streamed(generator), { use: [again] });
    const cut = reading(ask());
    await taps[0].send('a');
    await taps[0].fail('broken');
    const late = reading(ask());
    await taps[1].end('b');
    expect([seen(cut), seen(late)]).toEqual([
      ['a', 'broken'],
      ['b', 'done'],
    ]);
  });
});

test('a reader that is dropped unread does not hold up the others for good', async () => {
  const program = `
    import { memoize, streamed } from 'memofold';
    const get = memoize(streamed(async () => ReadableStream.from('abcdef'), { maxBytes: 20 }), {
      onError() {},
    });
    const collecting = setInterval(gc, 5);
    void get();
    for await (const letter of await get()) process.stdout.write(letter);
    clearInterval(collecting);`;
  expect((await runNode(['--expose-gc', ...moduleArgs(program)])).stdout).toBe('abcdef');
});

describe('bad input', () => {
  test.each([
    ['no function', () => streamed('text' as never), 'INVALID_ARGUMENT', /must be a function/],
    [
      'a sync generator',
      () => streamed(function* () {} as never),
      'INVALID_OPTION',
      /async function\*/,
    ],
    ['a limit of 0', () => streamed(letters, { maxBytes: 0 }), 'INVALID_OPTION', /above 0/],
    ['a slip', () => streamed(letters, { maxByte: 1 } as never), 'INVALID_OPTION', /`maxBytes`\?/],
    ['a streamed function', () => streamed(streamed(letters)), 'INVALID_OPTION', /a plain one/],
    ['a batched one', () => streamed(batched(() => []) as never), 'INVALID_OPTION', /a plain one/],
    ['no streamed()', () => memoize(letters), 'INVALID_OPTION', /generator.*streamed\(\)/],
    [
      '`awaitResult: false`',
      () => memoize(streamed(letters), { awaitResult: false }),
      'INVALID_OPTION',
      /streamed\(\).*awaitResult/,
    ],
    ['memofold/lite', () => lite.memoize(streamed(letters)), 'INVALID_OPTION', /needs middleware/],
    [
      'a named cache',
      () => createMemoizer().memoize(streamed(letters), { cache: 'shared' }),
      'INVALID_OPTION',
      /Leave `cache` out/,
    ],
  ])('%s is refused at creation', (_, create, code, message) => {
    expect(create).toThrow(failure(code, message));
  });

  async function used() {
    const response = new Response('a');
    await response.text();
    return response;
  }
  async function locked() {
    const { stream } = new Tap();
    stream.getReader();
    return stream;
  }

  test.each([
    ['an array', async () => ['a'], /but gave an array/],
    ['nothing', async () => {}, /but gave undefined/],
    ['text at once', () => 'a', /but gave "a"/],
    ['a stream at once', () => letters('a'), /Declare it `async function\*`, or `async`/],
    ['a used Response', used, /has been read/],
    ['a locked stream', locked, /has a reader/],
  ])('a function that gives %s fails, and nothing is stored', async (_, fn, message) => {
    const ask = memoize(streamed(fn as never));
    await expect((async () => ask())()).rejects.toEqual(failure('INVALID_RESULT', message));
    expect(ask.stats()).toMatchObject({ size: 0, pending: 0 });
  });
});
